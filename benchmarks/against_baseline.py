"""This checkout against another: `count` on each kind of graph and id, and the older commands."""

import sys
from pathlib import Path

from benchmarks.bench import TABLE, Bench, Job, Rows, multiple, program
from benchmarks.measure import Run
from benchmarks.payments import payments_file

_EXAMPLE = Path(__file__).parents[1] / "examples" / "followers.csv"
# With how many scales below the suite's: on R-MAT 20, `list` would write 424 million rows.
_COMMANDS = {
    "clustering": 0,
    "clustering --directed": 0,
    "cycles": 0,
    "census": 0,
    "reach": 0,
    "support": 0,
    "similarity": 0,
    "simplify": 0,
    "plan": 0,
    "suggest": 4,
    "list": 4,
}
_WITHOUT_TABLE = ("census", "plan")
_BY_DAY_WITH_WEIGHTS = "--columns=source,target --group_by=time --every=day --weight=amount".split()
_COUNT_A_FRAME = """
import json, sys, pandas, beam_triangles
print(json.dumps(beam_triangles.summarize(pandas.read_parquet(sys.argv[1]))))
"""


def baseline(bench: Bench) -> Rows:
    yield "job", "baseline", "now", "faster by", "answers"
    scale = bench.scale
    if bench.wants("count, tiny"):
        yield "count, tiny", *_cells(bench, program(_EXAMPLE))
    for graph in (f"uniform-{scale}", f"rmat-{scale}", f"communities-{scale}", f"rmat-{scale + 2}"):
        if bench.wants(row := f"count, {graph}"):
            yield row, *_cells(bench, bench.ours(graph))
    parquet = f"rmat-{scale}.parquet"
    if bench.wants(row := f"count, {parquet}"):
        yield row, *_cells(bench, bench.ours(parquet))
    if bench.wants(row := f"count, rmat-{scale} as a DataFrame"):
        yield row, *_cells(bench, [sys.executable, "-c", _COUNT_A_FRAME, str(bench.graph(parquet))])
    if bench.wants(row := f"features by day with weights, payments-{scale}"):
        payments = payments_file(bench.folder, scale, "parquet")
        yield row, *_cells(bench, program(payments, "features", *_BY_DAY_WITH_WEIGHTS, *TABLE))
    for command, smaller in _COMMANDS.items():
        graph, table = f"rmat-{scale - smaller}", () if command in _WITHOUT_TABLE else TABLE
        if bench.wants(row := f"{command}, {graph}"):
            yield row, *_cells(bench, bench.ours(graph, *command.split(), *table))


def _cells(bench: Bench, job: Job) -> tuple[Run | str, Run, str, str]:
    runs = bench.race(bench.with_baseline(job))
    before, now = runs.get("baseline"), runs["now"]
    faster = multiple(before, now) if before else ""
    return before or "not run", now, faster, bench.verdict(*runs.values())


def long_ids(bench: Bench) -> Rows:
    """The same R-MAT graph with small and with long ids, both as Parquet."""
    yield "ids", "checkout", "small ids", "long ids", "long over small", "answers"
    kinds = [("62-bit", "wide", bench.scale + 2), ("42 characters", "address", bench.scale)]
    for title, kind, scale in kinds:
        if not bench.wants(row := f"{title}, rmat-{scale}"):
            continue
        small, long = (
            bench.with_baseline(bench.ours(f"{k}-{scale}.parquet")) for k in ("rmat", kind)
        )
        jobs = {f"small {n}": job for n, job in small.items()}
        runs = bench.race(jobs | {f"long {n}": job for n, job in long.items()})
        verdict = bench.verdict(*runs.values())
        for checkout in small:
            quick, slow = runs[f"small {checkout}"], runs[f"long {checkout}"]
            yield row, checkout, quick, slow, multiple(slow, quick), verdict
