"""Questions about a part of the graph: given pairs, chosen nodes, and each node's best pairs."""

from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.bench import TABLE, Bench, Rows, figures, multiple, program
from benchmarks.graphs import edge_chunks, write_parquet, written_apart
from benchmarks.measure import Run
from benchmarks.payments import payments_file
from benchmarks.peer_tools import MAX_DEGREE
from benchmarks.question_peers import PAIRS_MARK, TOP
from benchmarks.sparse_tables import growth_in_budget

_CHOSEN = 100
_SCORERS = ("networkit_score", "igraph_score", "scipy_score", "duckdb_score")


def questions(bench: Bench) -> Rows:
    yield "job", "ours", "beside", "its time and memory", "its time over ours", "answers"
    yield from _score(bench)
    yield from _only(bench)
    yield from _best_pairs(bench)


def _score(bench: Bench) -> Rows:
    graph, pairs = f"rmat-{bench.scale}", int(10**6 * 2 ** (bench.scale - 20))
    if bench.wants(row := f"score, {pairs:,} pairs"):
        path = _pairs_file(bench, pairs)
        job = bench.ours(graph, "score", f"--pairs={path}", *TABLE)
        ours, count = bench.race({"ours": job, "count": bench.ours(graph)}).values()
        yield row, ours, "count", count, multiple(count, ours), ""
        yield from _beside_peers(bench, row, ours, path, _SCORERS)
    if bench.wants(row := "score, ten times the pairs, in 512 MB"):
        paths = [_pairs_file(bench, size) for size in (pairs, 10 * pairs)]
        jobs = [bench.ours(graph, "score", f"--pairs={path}", *TABLE) for path in paths]
        _, small, large, _, used = growth_in_budget(bench, jobs, 512)
        yield row, large, "a tenth", small, multiple(small, large), f"{used} of the stated memory"


def _only(bench: Bench) -> Rows:
    if bench.wants(row := f"--only, {_CHOSEN} nodes"):
        graph, (sources, _) = f"rmat-{bench.scale + 2}", next(edge_chunks("rmat", bench.scale + 2))
        nodes = np.random.default_rng(0).choice(np.unique(sources), _CHOSEN, replace=False)
        only = [f"--only={node}" for node in nodes]
        jobs = {name: bench.ours(graph, name, *only, *TABLE) for name in ("clustering", "suggest")}
        runs = bench.race({**jobs, "count": bench.ours(graph)})
        for name in jobs:
            ours, count = runs[name], runs["count"]
            yield f"{name} {row}", ours, "count", count, multiple(count, ours), ""


def _best_pairs(bench: Bench) -> Rows:
    if bench.wants(row := f"project --score jaccard --top {TOP}"):
        path = payments_file(bench.folder, bench.scale, "parquet")
        flags = "--columns=source,target", f"--max_degree={MAX_DEGREE}", *TABLE
        jobs = {
            "ours": program(path, *row.split(), *flags),
            "plain": program(path, "project", *flags),
        }
        ours, plain = bench.race(jobs).values()
        yield row, ours, "project", plain, multiple(plain, ours), ""
        yield from _beside_peers(bench, row, ours, path, ("scipy_best", "duckdb_best"))


def _beside_peers(bench: Bench, row: str, ours: Run, path: Path, peers: tuple[str, ...]) -> Rows:
    for peer in filter(bench.runs_peer, peers):
        theirs = bench.table_peer(peer, path)
        sums = {name: total for name, total in figures(theirs).items() if name != "rows"}
        yield (
            row,
            ours,
            peer.partition("_")[0],
            theirs,
            multiple(theirs, ours),
            bench.verdict(ours, sums),
        )


def _pairs_file(bench: Bench, count: int) -> Path:
    path = Path(f"{bench.graph(f'rmat-{bench.scale}')}{PAIRS_MARK}{count}.parquet")
    return written_apart(path, partial(_write_pairs, bench.scale, count))


def _write_pairs(scale: int, count: int, path: Path) -> None:
    """Half of the pairs are of endpoints of records, and so in proportion to degree."""
    random = np.random.default_rng(0)
    endpoints = np.concatenate([ends.ravel() for ends in edge_chunks("rmat", scale)])
    halves = [random.choice(ids, (count // 2, 2)) for ids in (endpoints, np.unique(endpoints))]
    pairs = random.permutation(np.concatenate(halves))
    write_parquet(path, [pa.table({"source": pairs[:, 0].copy(), "target": pairs[:, 1].copy()})])
