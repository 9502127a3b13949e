"""Filters, groups and `project`, on a table of payments."""

import os

from benchmarks.bench import TABLE, Bench, Rows, figures, multiple, program
from benchmarks.measure import Run
from benchmarks.payments import DAYS, MEDIAN_AMOUNT, ONE_DAY, payments_file
from benchmarks.peer_tools import MAX_DEGREE

_ENDS = "--columns=source,target"
_HALF, _BY_DAY, _BY_TENANT, _PROJECT = "where, half", "30 groups", "many groups", "project"
_QUESTIONS = {
    _HALF: ("count", f"--where=amount >= {MEDIAN_AMOUNT}"),
    _BY_DAY: ("count", "--group_by=time", "--every=day", *TABLE),
    _BY_TENANT: ("count", "--group_by=tenant", *TABLE),
    _PROJECT: ("project", f"--max_degree={MAX_DEGREE}", *TABLE),
}
_PEERS = {
    _BY_DAY: ("graphblas_days", "duckdb_days"),
    _PROJECT: ("scipy_project", "duckdb_project"),
}
_COPIES, _BUDGET = 10, "256MB"
_ADDITIVE = ("nodes", "edges", "triangles", "triplets", "items", "pairs", "sum of common")


def tables(bench: Bench) -> Rows:
    """Each question on Parquet and on CSV, whose answers must agree; the peers get Parquet."""
    yield f"payments-{bench.scale}", "job", "time, memory", "ratio", "answers"
    plain: dict[str, Run] = {}
    for question, arguments in _QUESTIONS.items():
        if not bench.wants(question):
            continue
        forms = ["parquet"] if question == _PROJECT else ["parquet", "csv"]
        paths = {form: payments_file(bench.folder, bench.scale, form) for form in forms}
        jobs = {form: program(path, *arguments, _ENDS) for form, path in paths.items()}
        if question != _PROJECT and not plain:
            plain = bench.race({form: program(path, _ENDS) for form, path in paths.items()})
            for form, run in plain.items():
                yield "plain count", form, run, "", bench.verdict(*plain.values())
        runs = bench.race(jobs)
        for form in forms:
            ratio = "" if question == _PROJECT else f"{multiple(runs[form], plain[form])} plain"
            verdict = bench.verdict(*(runs[name] for name in forms)) if len(forms) > 1 else ""
            yield question, form, runs[form], ratio, verdict
        for name in _PEERS.get(question, ()):
            if not bench.runs_peer(name):
                continue
            ours, theirs = runs["parquet"], bench.table_peer(name, paths["parquet"])
            memory = f"{theirs.peak_bytes / ours.peak_bytes:.1f} x our memory"
            ratio = f"{multiple(theirs, ours)} our time, {memory}"
            yield question, name, theirs, ratio, bench.verdict(ours, theirs)
    if bench.wants("where, one partition"):
        yield _one_partition(bench)


def _one_partition(bench: Bench) -> tuple[object, ...]:
    """A file that is read gets a new time of access, on any mount but a `noatime` one."""
    folder = payments_file(bench.folder, bench.scale, "days")
    shards = list(folder.rglob("*.parquet"))
    for shard in shards:
        os.utime(shard, (0, shard.stat().st_mtime))
    run = bench.race({"": program(folder, f"--where=day = '{ONE_DAY}'", _ENDS)})[""]
    read = len({shard.parent for shard in shards if shard.stat().st_atime})
    alone = bench.race({"": program(folder / f"day={ONE_DAY}", _ENDS)})[""]
    ratio = f"{read} of {DAYS} partitions read; {multiple(run, alone)} that one alone"
    return "where, one partition", "parquet", run, ratio, bench.verdict(run, alone)


def tenfold(bench: Bench) -> Rows:
    """The same questions, at a fixed budget, on the table and on ten copies of it."""
    title = f"payments-{bench.scale}, --task_memory {_BUDGET}"
    yield title, "1 x", f"{_COPIES} x", "ratio", "answers"
    for question, arguments in _QUESTIONS.items():
        if bench.wants(question):
            paths = [payments_file(bench.folder, bench.scale, "parquet", n) for n in (1, _COPIES)]
            jobs = {
                str(p): program(p, *arguments, _ENDS, f"--task_memory={_BUDGET}") for p in paths
            }
            small, large = bench.race(jobs).values()
            found = figures(small)
            expected = {name: _COPIES * found[name] for name in _ADDITIVE if name in found}
            yield question, small, large, multiple(large, small), bench.verdict(large, expected)
