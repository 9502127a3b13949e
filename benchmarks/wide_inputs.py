"""The same rows as one file and as many, and a folder of tiny files."""

from collections.abc import Callable
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq

from benchmarks.bench import Bench, Rows, multiple, program

_BUDGET = "128MB"


def wide_inputs(bench: Bench) -> Rows:
    yield "input", "as one file", "as many", "ratio", "answers"
    kinds = [
        (2_000, 10_000, "parquet", pq.write_table, ()),
        (50_000, 5, "parquet", pq.write_table, (f"--task_memory={_BUDGET}",)),
        (50_000, 5, "csv", pyarrow.csv.write_csv, (f"--task_memory={_BUDGET}",)),
    ]
    for files, rows, extension, write, flags in kinds:
        if bench.wants(row := f"{files:,} {extension} files of {rows:,} rows"):
            whole = bench.folder / f"wide-{files}x{rows}.{extension}"
            folder = whole.with_name(f"{whole.name}-in-parts")
            if not whole.exists():
                _save(whole, folder, files, rows, write)
            jobs = {"one": program(whole, *flags), "many": program(folder, *flags)}
            one, many = bench.race(jobs).values()
            yield row, one, many, multiple(many, one), bench.verdict(one, many)


def _save(
    whole: Path, folder: Path, files: int, rows: int, write: Callable[[pa.Table, Path], None]
) -> None:
    """Write uniform edges, 16 for each node. The one file comes last, and shows that all exist."""
    rng, records = np.random.default_rng(0), files * rows
    sources, targets = rng.integers(0, records // 16, (2, records))
    amounts = rng.integers(1, 100_000, records) / 100
    table = pa.table({"source": sources, "target": targets, "amount": amounts})
    folder.mkdir(parents=True, exist_ok=True)
    for number in range(files):
        write(table.slice(number * rows, rows), folder / f"{number:05}{whole.suffix}")
    write(table, whole)
