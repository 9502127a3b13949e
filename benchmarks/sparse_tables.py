"""The headline table of payments, which is sparse: beside DuckDB, and at ten times its size."""

from collections.abc import Sequence

from benchmarks.bench import TABLE, Bench, Job, Rows, figures, multiple, program
from benchmarks.measure import Run
from benchmarks.shapes import COMMANDS, HOLD_ALL_NODES
from benchmarks.sparse_payments import sparse_payments_file

_ROWS = 20_000_000
_BY_MONTH = ("count", "--group_by=time", "--every=month", *TABLE)
_COUNT, _MONTHS = (("count",), "duckdb_count"), (_BY_MONTH, "duckdb_months")
_RACES = {
    "count": ("22 characters", "parquet", *_COUNT),
    "by month": ("22 characters", "parquet", *_MONTHS),
    "count, CSV": ("22 characters", "csv", *_COUNT),
    "by month, CSV": ("22 characters", "csv", *_MONTHS),
    "count, 62-bit ids": ("62-bit", "parquet", *_COUNT),
    "count, UUIDs": ("UUID", "parquet", *_COUNT),
}
_MORE_COMMANDS = {
    "clustering --weight": ["clustering", "--weight=amount", *TABLE],
    "count, a group for each second": ["count", "--group_by=time", *TABLE],
}
_WORKERS, _MB_BESIDE_BUDGET = 2, 200


def payments(bench: Bench) -> Rows:
    yield f"{payment_rows(bench):,} payments", "ours", "DuckDB", "its time", "its memory", "answers"
    for row, (ids, form, arguments, peer) in _RACES.items():
        if bench.wants(row):
            path = sparse_payments_file(bench.folder, payment_rows(bench), ids, form)
            jobs = {"ours": program(path, *arguments), "theirs": bench.table_peer_job(peer, path)}
            ours, theirs = bench.race(jobs).values()
            memory = f"{theirs.peak_bytes / ours.peak_bytes:.2f} x"
            known = {"triangles": figures(theirs).get("sum of triangles")}
            yield row, ours, theirs, multiple(theirs, ours), memory, bench.verdict(ours, known)
    if bench.wants(row := "features --weight amount"):
        path = sparse_payments_file(bench.folder, payment_rows(bench))
        jobs = {"count": program(path), row: program(path, *row.split(), *TABLE)}
        count, features = bench.race(jobs).values()
        ratio = f"{multiple(features, count)} count's {count}"
        yield row, features, "", ratio, "", bench.verdict(count, features)


def payments_tenfold(bench: Bench) -> Rows:
    """The table at ten times its size, and then every command on one without hubs."""
    yield "job", "--task_memory", "1 x", "10 x", "ratio", "of the stated memory"
    rows = payment_rows(bench)
    if bench.wants("the headline"):
        paths = [sparse_payments_file(bench.folder, size) for size in (rows, 10 * rows)]
        yield "the headline", *growth_in_budget(bench, [program(path) for path in paths], 512)
    for command, arguments in (COMMANDS | _MORE_COMMANDS).items():
        if bench.wants(command):
            sizes, budget = (rows // 10, rows), 256 if command in HOLD_ALL_NODES else 128
            paths = [sparse_payments_file(bench.folder, n, "small", hubs=False) for n in sizes]
            yield (
                command,
                *growth_in_budget(bench, [program(path, *arguments) for path in paths], budget),
            )


def growth_in_budget(
    bench: Bench, jobs: Sequence[Job], megabytes: int
) -> tuple[str, Run, Run, str, str]:
    flags = f"--task_memory={megabytes}MB", f"--direct_num_workers={_WORKERS}"
    small, large = bench.race({str(n): [*job, *flags] for n, job in enumerate(jobs)}).values()
    stated = _WORKERS * (megabytes + _MB_BESIDE_BUDGET) * 2**20
    used = max(small.peak_bytes, large.peak_bytes) / stated
    return f"{megabytes} MB", small, large, multiple(large, small), f"{used:.0%}"


def payment_rows(bench: Bench) -> int:
    """`--scale` doubles the table with each step, as it does the R-MAT graph."""
    return int(_ROWS * 2 ** (bench.scale - 20))
