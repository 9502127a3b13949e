"""Each node's non-neighbours with most common neighbours.

Task (k, j) counts, for one node of colour k at a time, its two-step paths to the nodes of colour j,
and keeps the best. So only `--top` candidates for each node and colour are ever held or shuffled.
"""

from collections.abc import Iterable
from functools import partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.block import Block, Label, labelled, single
from beam_triangles.blocks.counters import Count, CounterName, Counters, expect
from beam_triangles.blocks.layout import Layout, Needs
from beam_triangles.blocks.nodes import CODES, DEGREES, Names
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.errors import TrianglesError
from beam_triangles.kernels import candidates as kernels
from beam_triangles.kernels.cells import sparse_rows
from beam_triangles.kernels.compiler import HALF, Array
from beam_triangles.kernels.routing import colours_of
from beam_triangles.output import charts
from beam_triangles.settings import Settings
from beam_triangles.transforms.preprocessing import Blocks, NumberNodes, Orient, Records, Simplify
from beam_triangles.transforms.preprocessing.orient import UP
from beam_triangles.transforms.stage import (
    COUNTERS,
    Figures,
    Phase,
    Results,
    Task,
    audit_graph,
    block_count,
    by_label,
    colour_count,
    only,
)
from beam_triangles.transforms.stage.steps import once_checked

# In reach: a few minutes' paths for each worker, or as many as suit a graph of its size.
_PATHS_PER_WORKER, _PATHS_PER_EDGE = 5 * 10**10, 2000
_BYTES_PER_CANDIDATE = 48


class _Count(CounterName):
    NODES_OF_DEGREE, PATHS, CANDIDATES_SENT, CANDIDATES_RANKED = range(4)


class Candidates(NamedTuple):
    graph: Blocks
    best: PCollection  # (colour, part): rows of keys, as `kernels.candidates` makes them


def stages(records: Records) -> PCollection:
    blocks = records | NumberNodes(Needs(per_record_of_row=40)) | Simplify() | Orient()
    return blocks | CheckCost() | FindCandidates() | RankCandidates()


class CheckCost(Phase):
    """blocks -> the same, once the sum of the squared degrees is known to be in reach"""

    def expand(self, graph: Blocks) -> Blocks:
        context, inputs = graph.context, {"nodes": (graph.nodes | only(DEGREES), by_label(0))}
        counters = context.stage("Count paths", inputs, _note_degrees, tasks=colour_count)[COUNTERS]
        checked = once_checked(graph.blocks, counters, _check, context.settings, context.workspace)
        return graph._replace(blocks=checked)


class FindCandidates(Phase):
    """blocks -> each node's best candidates of each colour"""

    def expand(self, graph: Blocks) -> Candidates:
        nodes = graph.nodes | only(DEGREES, CODES)
        inputs = {
            "blocks": (graph.blocks, _tasks_with_block),
            "nodes": (nodes, lambda block: block.layout.cells(directed=True)),
        }
        found = graph.context.stage(
            "Find candidates", inputs, _find, ["best"], block_count, graph.spent
        )
        return Candidates(graph, found["best"])


class RankCandidates(Phase):
    """candidates of each colour -> rows of the best of all"""

    def expand(self, found: Candidates) -> PCollection:
        context = found.graph.context
        tasks = partial(_ranking_tasks, settings=context.settings)
        inputs = {
            "best": (found.best, by_label(0, 1)),
            "nodes": (found.graph.nodes, lambda block: tasks(block.layout)),
        }
        return context.stage(
            "Rank candidates", inputs, _rank, ["table"], lambda it: len(tasks(it))
        )["table"]


def _note_degrees(task: Task) -> None:
    degrees, nodes = np.unique(single(task["nodes"]).load()[0], return_counts=True)
    for degree, count in zip(degrees.tolist(), nodes.tolist(), strict=True):
        task.counters.add((_Count.NODES_OF_DEGREE, degree), count)


def _max_degree(settings: Settings) -> int:
    return 2**32 - 1 if settings.max_degree is None else min(settings.max_degree, 2**32 - 1)


def _paths(counters: Counters, max_degree: int) -> int:
    by_degree = counters.family(_Count.NODES_OF_DEGREE).items()
    return sum(degree**2 * nodes for degree, nodes in by_degree if degree <= max_degree)


def _check(reports: Iterable[Counters], settings: Settings, workspace: Workspace) -> None:
    counters = Counters.total(reports)
    by_degree = counters.family(_Count.NODES_OF_DEGREE)
    edges = sum(degree * nodes for degree, nodes in by_degree.items()) // 2
    left = max(_PATHS_PER_WORKER * max(workspace.workers, 2), _PATHS_PER_EDGE * edges)
    for degree, nodes in by_degree.items():
        left -= degree**2 * nodes
        if left < 0 and degree <= _max_degree(settings):
            workspace.clear()
            raise TrianglesError(
                f"suggest would walk {_paths(counters, _max_degree(settings)):,} two-step paths, "
                f"which is out of reach: add --max_degree {degree - 1}, or more workers"
            )


def _tasks_with_block(block: Block) -> list[Label]:
    return [key for key in block.layout.cells(directed=True) if set(key) & set(block.label[1:])]


def _ranking_tasks(layout: Layout, settings: Settings) -> list[Label]:
    """A colour's nodes are ranked in as many parts as it takes for their candidates to fit."""
    size = layout.nodes * min(settings.top, layout.nodes) * _BYTES_PER_CANDIDATE
    parts = size // max(settings.task_memory, 1 << 20) + 1
    return [(colour, part) for colour in range(layout.colours) for part in range(parts)]


def _part(task: Task, nodes: int, part: int) -> range:
    parts = _ranking_tasks(task.layout, task.settings)[-1][1] + 1
    return range(nodes * part // parts, nodes * (part + 1) // parts)


def _links(task: Task, a: int, b: int) -> tuple[Array, Array]:
    """The ends of all edges between two colours, whichever way they point."""
    ours, theirs = (
        SparseBlock.load(labelled(task["blocks"], UP, *key)) for key in ((a, b), (b, a))
    )
    return (
        np.concatenate([ours.sources(), theirs.targets]),
        np.concatenate([ours.targets, theirs.sources()]),
    )


def _two_steps(task: Task, height: int) -> tuple[Any, Any]:
    """Rows from the task's nodes to the middle nodes that count and lead on, and from those."""
    k, j = task.key
    nodes, middles, lengths, ends = [], [], [np.zeros(1, np.uint32)], []
    for i in range(task.layout.colours):
        (degrees,) = labelled(task["nodes"], i).only(0).load()
        offsets, targets = sparse_rows(*_links(task, i, j), len(degrees))
        length = np.diff(offsets)
        counts = (length > 0) & (degrees <= _max_degree(task.settings))
        numbers = np.cumsum(counts, dtype=np.uint32) + np.uint32(sum(map(len, lengths)) - 1) - 1
        sources, vias = _links(task, k, i)
        nodes.append(sources[counts[vias]])
        middles.append(numbers[vias[counts[vias]]])
        lengths.append(length[counts])
        ends.append(targets[np.repeat(counts, length)])
    near = sparse_rows(np.concatenate(nodes), np.concatenate(middles), height)
    return near, (np.cumsum(np.concatenate(lengths), dtype=np.uint64), np.concatenate(ends))


def _find(task: Task) -> Results:
    k, j = task.key
    height, (codes,) = (
        labelled(task["nodes"], k).parts[0].length,
        labelled(task["nodes"], j).only(1).load(),
    )
    near, far = _two_steps(task, height)
    linked, top = sparse_rows(*_links(task, k, j), height), min(task.settings.top, len(codes))
    for _, part in (key for key in _ranking_tasks(task.layout, task.settings) if key[0] == k):
        rows = _part(task, height, part)
        offsets, keys, paths = kernels.best_of_colour(
            rows.start, rows.stop, near, far, linked, k == j, codes, top
        )
        task.counters.add(_Count.PATHS, paths)
        task.counters.add(_Count.CANDIDATES_SENT, len(keys))
        yield "best", task.store("candidates", (k, part, j), offsets, keys)


def _rank(task: Task) -> Results:
    lists = [block.load() for block in task["best"]]
    starts = np.cumsum([0, *(len(keys) for _, keys in lists[:-1])])
    offsets = np.stack([own + start for (own, _), start in zip(lists, starts, strict=True)])
    keys = np.concatenate([keys for _, keys in lists])
    task.counters.add(_Count.CANDIDATES_RANKED, len(keys))
    rows, keys = kernels.best_of_all(offsets, keys, min(task.settings.top, len(keys)))
    ids = Names.load(labelled(task["nodes"], task.key[0])).ids
    nodes = ids.take(rows + _part(task, len(ids), task.key[1]).start)
    candidates, common = _ids_of(task, ~keys.astype(np.uint32)), keys >> HALF
    if task.settings.report:
        charts.note_pairs(
            task.counters, "suggestions by common neighbours", common, nodes, candidates
        )
    return task.rows(nodes, candidates, common)


def _ids_of(task: Task, codes: Array) -> pa.Array:
    ids: list[pa.Array] = []
    colours, places = colours_of(codes, task.layout.colours), np.empty(len(codes), np.int64)
    for colour in range(task.layout.colours):
        names, ours = Names.load(labelled(task["nodes"], colour)), np.flatnonzero(colours == colour)
        order = np.argsort(names.codes)
        places[ours] = sum(map(len, ids)) + np.arange(len(ours))
        ids.append(names.ids.take(order[np.searchsorted(names.codes[order], codes[ours])]))
    return pa.concat_arrays(ids).take(places)


def figures(counters: Counters, settings: Settings) -> Figures:
    paths = _paths(counters, _max_degree(settings))
    expect("two-step paths walked", paths, counters[_Count.PATHS])
    expect(
        "candidates ranked", counters[_Count.CANDIDATES_SENT], counters[_Count.CANDIDATES_RANKED]
    )
    found = audit_graph(counters, "edges") | {"suggestions": counters[Count.ROWS]}
    if settings.max_degree is not None:
        found["max_degree"] = settings.max_degree
    return found, {"paths": paths}
