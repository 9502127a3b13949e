"""An R-MAT graph as a table of payments, with an amount, a time, a type and a tenant.

The times span 30 days. The tenants are drawn at random, as many as the scale has ids.
"""

import shutil
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.dataset

from benchmarks.graphs import edge_chunks, write_csv, write_parquet, written_apart

MEDIAN_AMOUNT = 100
DAYS, ONE_DAY = 30, "2024-04-15"
_START = np.datetime64("2024-04-01T00:00:00", "s")
_TYPES = pa.array(["WIRE", "CASH", "CARD", "CHEQUE"])
_DAY_SECONDS = 86_400


def payments_file(folder: Path, scale: int, form: str, copies: int = 1) -> Path:
    """`form` is `parquet`, `csv`, or `days` for a folder of Parquet partitions.

    Each further copy has accounts of its own, so it adds as many triangles as the first has.
    """
    path = folder / f"payments-{scale}x{copies}.{form}"
    return written_apart(path, partial(_write, scale, form, copies))


def _write(scale: int, form: str, copies: int, path: Path) -> None:
    tables = _tables(scale, copies)
    if form == "parquet":
        write_parquet(path, tables)
    elif form == "csv":
        write_csv(path, tables)
    else:
        shutil.rmtree(path, ignore_errors=True)
        whole = pa.concat_tables(tables)
        pyarrow.dataset.write_dataset(
            whole.append_column("day", whole["time"].cast("date32")),
            path,
            format="parquet",
            partitioning=["day"],
            partitioning_flavor="hive",
            min_rows_per_group=1 << 20,
        )


def _tables(scale: int, copies: int) -> Iterator[pa.Table]:
    random = np.random.default_rng(0)
    for sources, targets in edge_chunks("rmat", scale):
        size = len(sources)
        attributes = {
            "amount": random.lognormal(np.log(MEDIAN_AMOUNT), 1.5, size).round(2),
            "time": _START + random.integers(0, DAYS * _DAY_SECONDS, size),
            "type": _TYPES.take(random.integers(0, len(_TYPES), size)),
            "tenant": random.integers(0, 1 << scale, size),
        }
        for shift in range(0, copies << scale, 1 << scale):
            yield pa.table({"source": sources + shift, "target": targets + shift, **attributes})
