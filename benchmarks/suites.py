"""The measurements. Each suite yields the rows of one table, the heading first."""

import json
import os
import sys
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from benchmarks import coverage as sampling
from benchmarks.graphs import RECORDS_PER_NODE, graph_file
from benchmarks.kronecker import product_graph
from benchmarks.measure import Run, compare, run_once
from benchmarks.plot import plot_growth

Rows = Iterator[Sequence[object]]
LIBRARIES = ("graphblas", "networkit", "igraph", "duckdb", "graphx")
_DAY = 86_400
_SCRATCH_SEEN_SECONDS = 5  # scratch is sized once a second, which misses a short job's peak


@dataclass
class Bench:
    folder: Path
    public_data: Path | None
    rounds: int
    limit: float
    graphs: Sequence[str]
    peers: Sequence[str]
    share: float

    def graph(self, name: str) -> Path | None:
        return graph_file(name, self.folder, self.public_data)

    def ours(self, graph: str, *arguments: str) -> list[str]:
        return _program(self.graph(graph), *arguments)

    def peer(self, name: str, graph: str) -> list[str]:
        return [sys.executable, "-m", "benchmarks.peers", name, str(self.graph(graph))]

    def compare(self, commands: Mapping[str, Sequence[str]]) -> dict[str, Run]:
        return compare(commands, self.rounds, self.limit)


def _program(path: Path | None, *arguments: str) -> list[str]:
    return [sys.executable, "-m", "beam_triangles", *arguments, "--input", str(path), "--json"]


def _answer(run: Run) -> Any:
    answer = json.loads(run.printed or "null")
    return answer["triangles"] if isinstance(answer, dict) else answer


def _check_agreement(runs: Mapping[str, Run]) -> None:
    answers = {name: _answer(run) for name, run in runs.items() if run.printed}
    if len(set(answers.values())) > 1:
        raise SystemExit(f"the answers differ: {answers}")


def _ratios(runs: Mapping[str, Run], base: str) -> Rows:
    for name, run in runs.items():
        extra = run.seconds - runs[base].seconds
        yield name, run, f"{run.seconds / runs[base].seconds:.2f} x {base} ({extra:+.1f} s)"


def peers(bench: Bench) -> Rows:
    yield "graph", "triangles", "beam_triangles", *LIBRARIES, "lead over the fastest"
    too_slow: set[str] = set()  # R-MAT graphs come in order of size
    for graph in filter(bench.graph, bench.graphs):
        names = [n for n in bench.peers if not (graph.startswith("rmat") and n in too_slow)]
        runs = bench.compare(
            {"ours": bench.ours(graph), **{n: bench.peer(n, graph) for n in names}}
        )
        _check_agreement(runs)
        if graph.startswith("rmat"):
            too_slow |= {name for name in names if runs[name].seconds > bench.limit / 3}
        lead = min(runs[name].seconds for name in names) / runs["ours"].seconds if names else 0
        cells = [runs.get(name, "not run") for name in ("ours", *LIBRARIES)]
        yield graph, f"{_answer(runs['ours']):,}", *cells, f"{lead:.1f} x"


def textbook(bench: Bench) -> Rows:
    yield "rmat-14", "time, memory", "ratio"
    runs = bench.compare(
        {"ours": bench.ours("rmat-14"), "textbook": bench.peer("textbook", "rmat-14")}
    )
    _check_agreement(runs)
    yield from _ratios(runs, "ours")


def startup(bench: Bench) -> Rows:
    yield "ego-Twitter", "time, memory", "ratio"
    if bench.graph("ego-Twitter"):
        jobs = {
            s: bench.ours("ego-Twitter", "--strategy", s) for s in ("block", "wedge", "broadcast")
        }
        runs = bench.compare({"import": [sys.executable, "-c", "import apache_beam"], **jobs})
        _check_agreement(runs)
        yield from _ratios({name: runs[name] for name in ("import", "block")}, "import")
        yield from _ratios({name: runs[name] for name in jobs}, "block")


def commands(bench: Bench) -> Rows:
    yield "rmat-20", "time, memory", "ratio"
    output = ["--output", str(bench.folder / "output"), "--overwrite"]
    jobs = {
        c: bench.ours("rmat-20", c, *output) for c in ("count", "clustering", "cycles", "reach")
    }
    runs = bench.compare({**jobs, "count, text ids": bench.ours("text-20", *output)})
    _check_agreement({name: runs[name] for name in ("count", "clustering", "count, text ids")})
    yield from _ratios(runs, "count")


def runners(bench: Bench) -> Rows:
    yield "rmat-20", "time, memory", "ratio"
    jobs = {"local": bench.ours("rmat-20")}
    for name in ("Flink", "Spark"):
        jobs[name] = bench.ours("rmat-20", f"--runner={name}Runner")
        jobs[f"{name}, inline"] = [*jobs[name], "--scratch=none"]
    runs = bench.compare(jobs)
    _check_agreement(runs)
    yield from _ratios(runs, "local")


def graphx(bench: Bench) -> Rows:
    yield "rmat-18", "time, memory", "ratio"
    jobs = {"ours on Spark": bench.ours("rmat-18", "--runner=SparkRunner")}
    runs = bench.compare({**jobs, "GraphX": bench.peer("graphx", "rmat-18")})
    _check_agreement(runs)
    yield from _ratios(runs, "ours on Spark")


def cores(bench: Bench) -> Rows:
    yield "rmat-22", "time, memory", "ratio"
    cpus = [str(cpu) for cpu in sorted(os.sched_getaffinity(0))]
    pinned = {"two cores": ",".join(cpus[:2]), "one core": cpus[0]}
    runs = bench.compare(
        {n: ["taskset", "-c", c, *bench.ours("rmat-22")] for n, c in pinned.items()}
    )
    _check_agreement(runs)
    yield from _ratios(runs, "two cores")


def sample(bench: Bench) -> Rows:
    yield "rmat-22", "time, memory", "ratio"
    jobs = {"exact": bench.ours("rmat-22"), "--sample 0.1": bench.ours("rmat-22", "--sample=0.1")}
    runs = bench.compare(jobs)
    yield from _ratios(runs, "exact")
    yield "error", f"{_answer(runs['--sample 0.1']) / _answer(runs['exact']) - 1:+.2%}", ""


def coverage(bench: Bench) -> Rows:
    yield "graph", "error of the mean", "its standard error", "intervals that cover"
    for name in sampling.GRAPHS:
        if bench.public_data and (bench.public_data / name).exists():
            yield sampling.coverage(bench.public_data / name)


def growth(bench: Bench) -> Rows:
    """Also draws growth.png in the benchmark's folder."""
    yield "graph", "records", "triangles", "time, memory", "peak scratch, bytes a record"
    points = []
    for scale in range(16, 25, 2):
        run = compare({"": bench.ours(f"rmat-{scale}")}, bench.rounds, _DAY)[""]
        records = RECORDS_PER_NODE << scale
        points.append((records, run.seconds, run.peak_bytes))
        yield (
            f"rmat-{scale}",
            f"{records:,}",
            f"{_answer(run):,}",
            run,
            f"{run.peak_scratch / records:.1f}" if run.seconds > _SCRATCH_SEEN_SECONDS else "",
        )
    plot_growth(points, bench.folder / "growth.png")


def directed(bench: Bench) -> Rows:
    yield "rmat-24", "time, memory", "answer"
    for command, key in (("reach", "top"), ("cycles", "cycles")):
        run = run_once(bench.ours("rmat-24", command), _DAY)
        yield command, run, str(json.loads(run.printed or "{}").get(key))[:70]


def full(bench: Bench) -> Rows:
    yield "Kronecker product", "value"
    path, expected = product_graph(bench.folder, bench.share)
    yield from ((name, f"{value:,}") for name, value in expected.items())
    run = run_once(_program(path), _DAY)
    summary = json.loads(run.printed or "{}")
    if wrong := {
        k: summary.get(k) for k in expected.keys() - {"max_degree"} if summary.get(k) != expected[k]
    }:
        raise SystemExit(f"wrong figures: {wrong}")
    yield "wedges", f"{summary['counters']['wedges']:,}"
    yield "time, memory", run
    yield "peak scratch, bytes a record", f"{run.peak_scratch / expected['edges']:.1f}"


USUAL = [peers, textbook, startup, commands, runners, graphx, cores, sample, coverage]
LARGE = [growth, directed, full]
