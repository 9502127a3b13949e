"""The table of payments in a warehouse, beside the same rows in a file."""

import os
from pathlib import Path

import pyarrow.parquet

from benchmarks.bench import Bench, Rows, multiple, program
from benchmarks.sparse_payments import sparse_payments_file
from benchmarks.sparse_tables import growth_in_budget, payment_rows

_CATALOG, _NAMESPACE = "bench", "bank"


def warehouses(bench: Bench) -> Rows:
    yield "job", "ours", "beside", "its time and memory", "our time over its", "answers"
    rows = payment_rows(bench)
    if bench.wants(row := "count from Iceberg"):
        path = sparse_payments_file(bench.folder, rows)
        jobs = {"ours": program(_iceberg_table(path)), "file": program(path)}
        ours, file = bench.race(jobs).values()
        yield row, ours, "Parquet", file, multiple(ours, file), bench.verdict(ours, file)
    if bench.wants(row := "ten times the rows of Iceberg, in 512 MB"):
        paths = [sparse_payments_file(bench.folder, n * rows) for n in (1, 10)]
        tenfold = [program(_iceberg_table(path)) for path in paths]
        _, small, large, ratio, used = growth_in_budget(bench, tenfold, 512)
        yield row, large, "a tenth", small, ratio, f"{used} of the stated memory"


def _iceberg_table(path: Path) -> str:
    """Return the address of a table whose one data file is this very file."""
    from pyiceberg.catalog.sql import SqlCatalog

    uri = f"sqlite:///{path.parent.resolve()}/iceberg.db"
    os.environ[f"PYICEBERG_CATALOG__{_CATALOG.upper()}__URI"] = uri  # The jobs inherit it.
    with SqlCatalog(_CATALOG, uri=uri, warehouse=path.parent.resolve().as_uri()) as catalog:
        catalog.create_namespace_if_not_exists(_NAMESPACE)
        name, schema = (_NAMESPACE, path.stem), pyarrow.parquet.read_schema(path)
        table = catalog.create_table_if_not_exists(name, schema)
        if table.current_snapshot() is None:
            table.add_files([str(path.resolve())])
    return f"iceberg://{_CATALOG}/{'.'.join(name)}"
