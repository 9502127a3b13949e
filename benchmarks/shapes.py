"""Every command on a ring, a star and a dense graph, at one size and at ten times that.

The work on each grows as its size does, and so should the time. Memory, and scratch for each
record, should not grow at all.
"""

import math
from functools import partial
from pathlib import Path

import numpy as np

from benchmarks.bench import TABLE, Bench, Rows, multiple, program
from benchmarks.forked import forking
from benchmarks.graphs import write_tsv, written_apart

_BUDGET = "16MB"
HOLD_ALL_NODES = {"core", "features"}  # in one task, so they need a larger budget
_ROOM_FOR_NODES = "64MB"
_SIZES = (1, 10)
_CLIQUE = 40  # nodes
_CLIQUE_EDGES, _CLIQUE_TRIANGLES = math.comb(_CLIQUE, 2), math.comb(_CLIQUE, 3)
_HUBS = "--max_degree=100"  # or a star would give a row for each pair of its leaves
COMMANDS = {
    "count": ["count"],
    "clustering": ["clustering", *TABLE],
    "clustering --directed": ["clustering", "--directed", *TABLE],
    "clustering --merge count": ["clustering", "--merge=count", *TABLE],
    "list": ["list", *TABLE],
    "support": ["support", *TABLE],
    "similarity": ["similarity", *TABLE],
    "cycles": ["cycles", *TABLE],
    "census": ["census"],
    "reach": ["reach", *TABLE],
    "suggest": ["suggest", _HUBS, *TABLE],
    "project": ["project", _HUBS, *TABLE],
    "core": ["core", *TABLE],
    "features": ["features", *TABLE],
    "simplify": ["simplify", *TABLE],
    "plan": ["plan"],
}


def shapes(bench: Bench) -> Rows:
    """Times leave out the program's imports."""
    unit = max(2**bench.scale // 5 // _CLIQUE_EDGES, 1) * _CLIQUE_EDGES
    sizes = [size * unit for size in _SIZES]
    headings = [f"{records:,} records" for records in sizes]
    yield f"--task_memory {_BUDGET}", *headings, "time", "peak scratch, bytes a record", "answers"
    with forking() as runner:
        for command, arguments in COMMANDS.items():
            for shape in ("ring", "star", "dense"):
                if not bench.wants(row := f"{command}, {shape}"):
                    continue
                paths = [_shape_file(bench.folder, shape, records) for records in sizes]
                budget = (
                    f"--task_memory={_ROOM_FOR_NODES if command in HOLD_ALL_NODES else _BUDGET}"
                )
                jobs = {str(path): program(path, *arguments, budget) for path in paths}
                small, large = bench.race(jobs, runner).values()
                scratch = (
                    f"{small.peak_scratch / sizes[0]:.0f}, {large.peak_scratch / sizes[1]:.0f}"
                )
                verdicts = {
                    bench.verdict(run, _known(command, shape, records))
                    for run, records in zip((small, large), sizes, strict=True)
                }
                yield (
                    row,
                    small,
                    large,
                    multiple(large, small),
                    scratch,
                    "; ".join(sorted(verdicts)),
                )


def _shape_file(folder: Path, shape: str, records: int) -> Path:
    return written_apart(folder / f"{shape}-{records}.tsv", partial(_write, shape, records))


def _write(shape: str, records: int, path: Path) -> None:
    """The dense graph is made of cliques, whose triangles are in proportion to their edges."""
    nodes = np.arange(records)
    if shape == "ring":
        ends = np.array([nodes, np.roll(nodes, 1)])
    elif shape == "star":
        ends = np.array([nodes + 1, np.zeros_like(nodes)])
    else:
        firsts = _CLIQUE * np.arange(records // _CLIQUE_EDGES)
        ends = np.array([(firsts[:, None] + end).ravel() for end in np.triu_indices(_CLIQUE, 1)])
    write_tsv(path, iter([np.random.default_rng(0).permutation(ends.max() + 1)[ends]]))


def _known(command: str, shape: str, records: int) -> dict[str, int]:
    cliques = records // _CLIQUE_EDGES
    if command == "project":  # the holders of an item: one; all the leaves; part of a clique
        return {"pairs": cliques * math.comb(_CLIQUE - 1, 2) if shape == "dense" else 0}
    of_shape = {
        "ring": {"nodes": records, "triangles": 0, "max_core": 2},
        "star": {"nodes": records + 1, "triangles": 0, "max_core": 1},
        "dense": {
            "nodes": cliques * _CLIQUE,
            "triangles": cliques * _CLIQUE_TRIANGLES,
            "max_core": _CLIQUE - 1,
        },
    }
    return {"edges": records, "arcs": records, "cycles": 0, **of_shape[shape]}
