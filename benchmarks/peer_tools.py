"""What the peers that write a table share. Each imports only what it uses."""

import tempfile
from pathlib import Path
from typing import Any

MAX_DEGREE = 50  # of the items that `project` counts; the hubs would give billions of rows


def columns_of(path: str, *names: str) -> Any:
    import pyarrow.csv
    import pyarrow.parquet

    if path.endswith(".parquet"):
        return pyarrow.parquet.read_table(path, columns=list(names))
    return pyarrow.csv.read_csv(path, None, None, pyarrow.csv.ConvertOptions(include_columns=names))


def write_columns(to: Path, **columns: Any) -> None:
    import pyarrow as pa
    import pyarrow.parquet

    pyarrow.parquet.write_table(pa.table(columns), to)


def connect_duckdb() -> Any:
    import duckdb

    database = duckdb.connect(config={"temp_directory": tempfile.gettempdir() + "/duckdb"})
    return database.execute("SET enable_progress_bar = false; SET preserve_insertion_order = false")
