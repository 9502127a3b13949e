"""Triangles in time: beside our own `count`, DuckDB and Raphtory, and at ten times the events."""

from benchmarks.bench import TABLE, Bench, Rows, figures, multiple, program
from benchmarks.event_logs import busy_accounts_file, busy_edge_file, rmat_events_file
from benchmarks.payments import payments_file
from benchmarks.sparse_payments import sparse_payments_file
from benchmarks.sparse_tables import growth_in_budget, payment_rows

_RINGS = ("rings", "--time=time", "--within=72h")
_WITHIN = {"an hour": "1h", "a day": "1d"}


def events(bench: Bench) -> Rows:
    yield "job", "ours", "beside", "its time and memory", "its time over ours", "answers"
    yield from _motifs(bench)
    yield from _rings(bench)
    yield from _windows(bench)


def events_tenfold(bench: Bench) -> Rows:
    yield "job", "--task_memory", "1 x", "10 x", "ratio", "of the stated memory"
    rows = payment_rows(bench)
    for name, within in _WITHIN.items():
        if bench.wants(row := f"motifs within {name}"):
            paths = [
                rmat_events_file(bench.folder, n * rows // 2, bench.scale - 3) for n in (1, 10)
            ]
            jobs = [program(path, "motifs", "--time=time", f"--within={within}") for path in paths]
            yield row, *growth_in_budget(bench, jobs, 512)
    if bench.wants(row := "rings of payments"):
        paths = [sparse_payments_file(bench.folder, n * rows) for n in (1, 10)]
        yield row, *growth_in_budget(bench, [program(path, *_RINGS) for path in paths], 512)
    if bench.wants(row := "motifs on one busy edge"):
        paths = [busy_edge_file(bench.folder, n * rows // 20) for n in (1, 10)]
        jobs = [program(path, "motifs", *_RINGS[1:], *TABLE) for path in paths]
        yield row, *growth_in_budget(bench, jobs, 512)


def _motifs(bench: Bench) -> Rows:
    for name, within in _WITHIN.items():
        if bench.wants(row := f"motifs within {name}"):
            path = rmat_events_file(bench.folder, payment_rows(bench) // 2, bench.scale - 3)
            job = program(path, "motifs", "--time=time", f"--within={within}")
            ours, count = bench.race({"ours": job, "count": program(path)}).values()
            yield row, ours, "count", count, multiple(count, ours), ""
            if bench.runs_peer("raphtory"):
                theirs = bench.table_peer(f"raphtory_{name.split()[-1]}", path)
                yield row, ours, "Raphtory", theirs, multiple(theirs, ours), ""


def _rings(bench: Bench) -> Rows:
    rows = payment_rows(bench)
    tables = {
        "rings of payments": lambda: sparse_payments_file(bench.folder, rows),
        "rings of busy accounts": lambda: busy_accounts_file(bench.folder, rows // 200),
    }
    for row in filter(bench.wants, tables):
        path = tables[row]()
        jobs = {
            "ours": program(path, *_RINGS),
            "theirs": bench.table_peer_job("duckdb_rings", path),
        }
        ours, theirs = bench.race(jobs).values()
        known = {"rings": figures(theirs)["sum of rings"]} if theirs.totals else {}
        yield row, ours, "DuckDB", theirs, multiple(theirs, ours), bench.verdict(ours, known)


def _windows(bench: Bench) -> Rows:
    tables = {
        "--window 4, sparse, by week": (
            "week",
            lambda: sparse_payments_file(bench.folder, payment_rows(bench)),
        ),
        "--window 4, R-MAT, by day": (
            "day",
            lambda: payments_file(bench.folder, bench.scale, "parquet"),
        ),
    }
    for row in filter(bench.wants, tables):
        every, table = tables[row]
        plain = program(table(), "--columns=source,target", "--group_by=time", f"--every={every}")
        ours, without = bench.race({"ours": [*plain, "--window=4"], "plain": plain}).values()
        yield row, ours, "no window", without, multiple(without, ours), ""
