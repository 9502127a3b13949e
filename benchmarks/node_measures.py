"""Weighted clustering, `core` and `features`, from file to table."""

from pathlib import Path

from benchmarks.bench import TABLE, Bench, Rows, multiple, program
from benchmarks.measure import Run
from benchmarks.payments import payments_file

_PEERS = {"core": ("networkit_core", "igraph_core"), "features": ("igraph_features",)}
_BUDGET = "512MB"


def features(bench: Bench) -> Rows:
    graph = f"rmat-{bench.scale}"
    yield graph, "time, memory", "ratio", "answers"
    if commands := [command for command in _PEERS if bench.wants(command)]:
        jobs = {command: bench.ours(graph, command, *TABLE) for command in commands}
        runs = bench.race({"count": bench.ours(graph), **jobs})
        yield "count", runs["count"], "", ""
        for command in commands:
            ours, verdict = runs[command], bench.verdict(runs[command], runs["count"])
            yield command, ours, f"{multiple(ours, runs['count'])} count", verdict
        for command in commands:
            for name in filter(bench.runs_peer, _PEERS[command]):
                yield _peer_row(bench, name, bench.graph(graph), runs[command])
    if bench.wants("weighted clustering"):
        path = payments_file(bench.folder, bench.scale, "parquet")
        job = program(path, "clustering", "--columns=source,target", *TABLE)
        plain, weighted = bench.race({"plain": job, "weighted": [*job, "--weight=amount"]}).values()
        yield "clustering", plain, "", ""
        ratio = f"{multiple(weighted, plain)} unweighted"
        yield "weighted clustering", weighted, ratio, bench.verdict(weighted, plain)
        if bench.runs_peer("igraph_barrat"):
            yield _peer_row(bench, "igraph_barrat", path, weighted)


def _peer_row(bench: Bench, name: str, path: Path | None, ours: Run) -> tuple[object, ...]:
    theirs = bench.table_peer(name, path)
    return name, theirs, f"{multiple(theirs, ours)} ours", bench.verdict(ours, theirs)


def features_in_budget(bench: Bench) -> Rows:
    """On a graph 16 times as large, whose edges do not fit the budget."""
    graph = f"rmat-{bench.scale + 4}"
    yield f"{graph}, --task_memory {_BUDGET}", "time, memory", "peak scratch", "answers"
    done: list[Run] = []
    for command in filter(bench.wants, _PEERS):
        job = bench.ours(graph, command, f"--task_memory={_BUDGET}", *TABLE)
        done.append(run := bench.race({command: job})[command])
        yield command, run, f"{run.peak_scratch / 2**30:.1f} GB", bench.verdict(*done)
