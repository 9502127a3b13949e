"""Scores given pairs of nodes by their common neighbours.

A task holds every node's neighbours of one colour, and all the pairs stream past it. So the graph
is read twice at most, and no list of neighbours travels to a pair.
"""

from typing import NamedTuple

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.node_statistics import ratio
from beam_triangles.algorithms.pairs.neighbours import NeighboursOfColour, places_among
from beam_triangles.engine.counters import Count, CounterName, Counters, exact_sum, expect
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Figures, Phase, Results, Task, addresses, audit_graph, only
from beam_triangles.errors import printable, warning
from beam_triangles.graph import NumberNodes, Records, Simplify
from beam_triangles.graph.routing import CodedPairs
from beam_triangles.graph.simplify import SimpleGraph
from beam_triangles.kernels import scores
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.scores import Intersections, SortedPairs
from beam_triangles.settings import Settings

_EXAMPLES = 3


class _Count(CounterName):
    PAIRS, ENDPOINTS, IDS_FOUND, IDS_MISSED = range(4)


class _PartialScores(NamedTuple):
    """Holds what the neighbours of one colour add to a batch of pairs."""

    pairs: Array  # These have common neighbours of the colour,
    sums: dict[str, Array]  # and these are their `Intersections`.
    endpoints: Array  # These are nodes of the colour,
    degrees: Array
    edges: Array  # and these pairs are edges whose target is one.


def stages(records: Records) -> PCollection:
    names_nodes = bool(records.context.settings.report)
    numbered = records | NumberNodes(Needs(per_record_of_row=48), names_nodes=names_nodes)
    return numbered | Simplify(directed=True) | IntersectNeighbours()


class IntersectNeighbours(Phase):
    """Makes a row for each pair, from its neighbours in each colour."""

    def expand(self, graph: SimpleGraph) -> PCollection:
        inputs = {
            "partitions": (graph.partitions, addresses.to_both_colours),
            "pairs": (graph.pairs | "Select" >> only("codes"), addresses.to_every_colour),
        }
        stage, tasks = graph.context.stage, addresses.colour_count
        partial = stage("Intersect neighbours", inputs, _intersect, ["scores"], tasks)["scores"]
        inputs = {
            "pairs": (graph.pairs, addresses.by_batch),
            "scores": (partial, addresses.by_batch),
        }
        return graph.context.table("Sum by pair", inputs, _rows, None)


def _intersect(task: Task) -> Results:
    lists = NeighboursOfColour.of(task, task["partitions"])
    task.counters.add(_Count.ENDPOINTS, exact_sum(lists.degrees))
    shared = np.maximum(lists.degrees, 2)  # No other node is a common neighbour.
    weights = np.stack([1 / np.log(shared), 1 / shared], axis=1)
    for batch in task["pairs"]:
        found = _scores(lists, weights, batch.array("codes"))
        label = batch.label._replace(colour=task.key.colour)
        yield "scores", task.store(Folder.PAIRS, label, found)


def _scores(lists: NeighboursOfColour, weights: Array, codes: Array) -> _PartialScores:
    rows, numbers = places_among(lists.nodes, codes), places_among(lists.neighbours, codes)
    sums, is_edge = _zeros(len(codes) // 2), np.empty(len(codes) // 2, bool)
    scores.intersect(lists.rows, SortedPairs.of(lists.rows, rows[0::2], rows[1::2]), weights, sums)
    scores.find_entries(lists.rows, rows[0::2], numbers[1::2], is_edge)
    degrees = lists.degrees.take(numbers)
    pairs, endpoints, edges = (
        np.flatnonzero(values).astype(np.uint32) for values in (sums.common, degrees, is_edge)
    )
    kept = {name: values[pairs] for name, values in sums._asdict().items()}
    return _PartialScores(pairs, kept, endpoints, degrees[endpoints], edges)


def _zeros(pairs: int) -> Intersections:
    return Intersections(*np.zeros((2, pairs), np.uint32), *np.zeros((2, pairs)))


def _rows(task: Task) -> Results:
    expect("colours of a batch of pairs", task.layout.colours, len(task["scores"]))
    codes, ids, keys = task.block("pairs").read(CodedPairs)
    sums, is_edge = _zeros(len(codes) // 2), np.zeros(len(codes) // 2, np.uint8)
    degrees = np.zeros(len(codes), np.int64)
    for part in (block.read(_PartialScores) for block in task["scores"]):
        for name, total in sums._asdict().items():
            total[part.pairs] += part.sums[name]
        degrees[part.endpoints], is_edge[part.edges] = part.degrees, 1
    task.counters.add(_Count.PAIRS, len(is_edge))
    task.counters.add(_Count.IDS_FOUND, np.count_nonzero(degrees))
    missed = ids.take(np.flatnonzero(degrees == 0)[:_EXAMPLES])
    task.counters.collect(_Count.IDS_MISSED, map(str, missed.to_pylist()))
    of_sources, of_targets = degrees[0::2], degrees[1::2]
    return task.rows(
        *([] if keys is None else [keys]),
        *(ids.take(np.arange(side, len(ids), 2)) for side in (0, 1)),
        is_edge,
        sums.common,
        ratio(sums.common, of_sources + of_targets - sums.common),
        sums.adamic_adar,
        sums.resource_allocation,
        of_sources * of_targets * (codes[0::2] != codes[1::2]),
        sums.closes_cycles,
    )


def figures(counters: Counters, settings: Settings) -> Figures:
    graph, pairs = audit_graph(counters, "arcs"), counters[_Count.PAIRS]
    expect("pairs read and scored", counters[Count.PAIRS_READ], pairs)
    edges, left_over = divmod(counters[_Count.ENDPOINTS], 2)
    expect("endpoints left over from the edges", 0, left_over)
    if counters[_Count.IDS_FOUND] < pairs:  # That is half of their ids.
        counters.collect(Count.NOTES, [_few_found(counters, pairs)])
    return {"nodes": graph["nodes"], "edges": edges, "pairs": pairs}, {}


def _few_found(counters: Counters, pairs: int) -> str:
    missed, known = (
        ", ".join(f"'{printable(id_, 60)}'" for id_ in counters.collected(name)[:_EXAMPLES])
        for name in (_Count.IDS_MISSED, Count.SOME_IDS)
    )
    return warning(
        f"only {counters[_Count.IDS_FOUND]:,} of the {2 * pairs:,} ids in --pairs have an edge in "
        f"the graph: it lacks {missed}, and has {known or 'none'}. If 007 and 7 are one node, add "
        "--ids integer"
    )
