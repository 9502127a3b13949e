"""What every suite is given: the choices on the command line, and ways to run and check jobs."""

import json
import math
import re
import sys
import tempfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet

from benchmarks.graphs import graph_file
from benchmarks.measure import Run, compare, median, run_once

Rows = Iterator[Sequence[object]]
Job = Sequence[str]
Runner = Callable[[Job, float], Run]

OUTPUT = "{output}"  # in a job of `Bench.race`, a fresh folder
TABLE = ("--output", OUTPUT, "--output_format=parquet")
_NOT_ANSWERS = {
    "command",
    "format_version",
    "seconds",
    "counters",
    "colours",
    "strategies",
    "provenance",
}


@dataclass
class Bench:
    folder: Path
    public_data: Path | None
    rounds: int
    limit: float
    graphs: Sequence[str]
    peers: Sequence[str]
    share: float
    baseline: Path | None
    scale: int
    only: Sequence[str]
    faults: list[str] = field(default_factory=list)

    def wants(self, row: str) -> bool:
        return not self.only or any(re.search(pattern, row) for pattern in self.only)

    def graph(self, name: str) -> Path | None:
        return graph_file(name, self.folder, self.public_data)

    def ours(self, graph: str, *arguments: str) -> list[str]:
        return program(self.graph(graph), *arguments)

    def with_baseline(self, job: Job) -> dict[str, Job]:
        """The job as it is, and as the other checkout runs it."""
        other = {"baseline": ["env", "-C", str(self.baseline), *job]} if self.baseline else {}
        return {**other, "now": job}

    def peer(self, name: str, graph: str) -> list[str]:
        return [sys.executable, "-m", "benchmarks.peers", name, str(self.graph(graph))]

    def compare(self, commands: Mapping[str, Job]) -> dict[str, Run]:
        return compare(commands, self.rounds, self.limit)

    def race(self, jobs: Mapping[str, Job], runner: Runner = run_once) -> dict[str, Run]:
        """Interleaved rounds with none to warm up: a run that compiled a kernel is repeated."""
        runs: dict[str, list[Run]] = {name: [] for name in jobs}
        for _ in range(self.rounds):
            for name, job in jobs.items():
                run = self._run(job, runner)
                runs[name].append(self._run(job, runner) if run.compiled else run)
        return {name: median(some) for name, some in runs.items()}

    def runs_peer(self, name: str) -> bool:
        return name.partition("_")[0] in self.peers

    def table_peer(self, name: str, path: Path | None) -> Run:
        """One run of a peer in `table_peers`."""
        return self._run(self.table_peer_job(name, path))

    def table_peer_job(self, name: str, path: Path | None) -> Job:
        return [sys.executable, "-m", "benchmarks.table_peers", name, str(path), OUTPUT]

    def verdict(self, *answers: Run | Mapping[str, Any]) -> str:
        """Whether runs, and any known figures, agree on every figure that two of them have."""
        found = [figures(answer) if isinstance(answer, Run) else answer for answer in answers]
        names = sorted({name for some in found for name in some} - _NOT_ANSWERS)
        values = {name: [some[name] for some in found if name in some] for name in names}
        shared = {name: each for name, each in values.items() if len(each) > 1}
        wrong = {n: each for n, each in shared.items() if not all(_same(each[0], v) for v in each)}
        if wrong:
            self.faults.append(f"the answers differ: {wrong}")
            return f"DIFFER: {', '.join(wrong)}"
        return f"{len(shared)} agree" if shared else "not compared"

    def _run(self, job: Job, runner: Runner = run_once) -> Run:
        self.folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(dir=self.folder) as parent:
            output = Path(parent, "output")
            run = runner([str(output) if word == OUTPUT else word for word in job], self.limit)
            if run.printed is not None:
                run.totals = _totals(output)
        if run.failed:
            self.faults.append(f"{' '.join(job)} failed")
        return run


def program(path: Path | str | None, *arguments: str) -> list[str]:
    return [sys.executable, "-m", "beam_triangles", *arguments, "--input", str(path), "--json"]


def figures(run: Run) -> dict[str, Any]:
    """The summary that it printed, and the totals of its table."""
    return dict(json.loads(run.printed or "{}")) | run.totals


def multiple(run: Run, base: Run) -> str:
    """One time over another. That of a stopped job is at least so much."""
    if run.failed or base.printed is None:
        return ""
    return f"{'> ' * (run.printed is None)}{run.seconds / base.seconds:.2f} x"


def _same(first: Any, second: Any) -> bool:
    if isinstance(first, float) or isinstance(second, float):
        return math.isclose(first, second, rel_tol=1e-8, abs_tol=1e-12)
    return bool(first == second)


def _totals(folder: Path) -> dict[str, float]:
    """The rows of the Parquet files there, and the sum of each column of numbers."""
    totals: dict[str, float] = {}
    for path in folder.glob("*.parquet"):
        shard = pyarrow.parquet.ParquetFile(path)
        totals["rows"] = totals.get("rows", 0) + shard.metadata.num_rows
        for batch in shard.iter_batches():
            for name, column in zip(batch.schema.names, batch.columns, strict=True):
                if pa.types.is_integer(column.type) or pa.types.is_floating(column.type):
                    key = f"sum of {name}"
                    totals[key] = totals.get(key, 0) + (pc.sum(column).as_py() or 0)
    return totals
