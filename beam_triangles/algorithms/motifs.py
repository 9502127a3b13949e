"""Counts the eight temporal triangle motifs, in all and for each node."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.events.counters import EventCount, audit_events
from beam_triangles.algorithms.events.counting import STAGE, MotifCounter, load_events
from beam_triangles.algorithms.events.nodes import by_node_colour, to_node_colour
from beam_triangles.algorithms.events.routing import RoutedEvents, RouteEvents
from beam_triangles.algorithms.events.triangles import EventGraph, graphs_of
from beam_triangles.commands.motifs import MOTIFS, RING
from beam_triangles.engine.counters import Counters, exact_sum, expect
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Figures, Phase, Results, Task
from beam_triangles.engine.stage.addresses import by_colour
from beam_triangles.graph import NumberNodes, Records, charts
from beam_triangles.graph.numbering import ids_of_codes
from beam_triangles.id_arrays import sorted_distinct
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.motifs import add_rows
from beam_triangles.settings import Settings

_NEEDS = Needs(per_record=0, per_node=160)  # Colours only cut the nodes here.


class _NodeCounts(NamedTuple):
    codes: Array
    counts: Array  # Each node has one for each motif.


def stages(records: Records) -> PCollection:
    names_nodes = records.context.wants_table or bool(records.context.settings.report)
    numbered = records | NumberNodes(_NEEDS, names_nodes=names_nodes)
    return numbered | RouteEvents() | JoinMotifs(names_nodes)


@dataclass(eq=False)
class JoinMotifs(Phase):
    """Counts the motifs of every triangle, and adds them up for each node."""

    names_nodes: bool

    def expand(self, routed: RoutedEvents) -> PCollection:
        context, spent = routed.context, [Folder.BATCHES, Folder.CODES]
        counts = context.stage(STAGE, routed.join_inputs, _count, ["counts"], frees=spent)["counts"]
        inputs = {"counts": (counts, to_node_colour), "names": (routed.names, by_colour)}
        work = partial(_sum_for_nodes, names_nodes=self.names_nodes)
        return context.table("Sum by node", inputs, work, None, [Folder.FRAGMENTS])


def _count(task: Task) -> Results:
    counter = MotifCounter(task, MOTIFS)
    graphs = graphs_of(task, load_events(task), only_rings=False)
    parts = [_of_graph(graph, counter) for graph in graphs]
    if parts:
        codes, counts = _added_up(parts, sorted_distinct(np.concatenate([p.codes for p in parts])))
        by_label = by_node_colour(task, codes)
        sent = [(label, _NodeCounts(codes[at], counts[at])) for label, at in by_label]
        yield from task.emit("counts", Folder.PARTIAL_COUNTS, sent)


def _of_graph(graph: EventGraph, counter: MotifCounter) -> _NodeCounts:
    sums, takes_part = _zeros(len(graph.codes)), np.zeros(len(graph.codes), bool)
    for sides, counts in counter.triangles_with_motifs(graph):
        for nodes in graph.corners(sides):
            add_rows(sums, nodes, counts)
            takes_part[nodes] = True
    return _NodeCounts(graph.codes[takes_part], sums[takes_part])


def _added_up(parts: Iterable[_NodeCounts], codes: Array) -> _NodeCounts:
    """Add the parts up, given all their codes in ascending order."""
    sums = _zeros(len(codes))
    for part in parts:
        places = np.searchsorted(codes, part.codes).astype(np.uint32)
        add_rows(sums, places, part.counts.reshape(-1, len(MOTIFS)))
    return _NodeCounts(codes, sums)


def _zeros(nodes: int) -> Array:
    return np.zeros((nodes, len(MOTIFS)), np.int64)


def _sum_for_nodes(task: Task, names_nodes: bool) -> Results:
    codes = np.empty(0, np.uint32)
    for block in task["counts"]:
        codes = sorted_distinct(np.append(codes, block.array("codes")))
    _, counts = _added_up((block.read(_NodeCounts) for block in task["counts"]), codes)
    task.counters.add(EventCount.NODES, len(codes))
    task.counters.add(EventCount.AT_NODES, exact_sum(counts.view(np.uint64).ravel()))
    if names_nodes and len(codes):
        ids = ids_of_codes(task, codes)
        if task.settings.report:
            rings = counts[:, MOTIFS.index(RING)]
            charts.note_leaders(task.counters, "rings", rings, codes, task.shown(ids))
        yield from task.rows(ids, *counts.T)


def figures(counters: Counters, settings: Settings) -> Figures:
    events, motifs = audit_events(counters), {n: counters[EventCount.MOTIFS, n] for n in MOTIFS}
    expect("motifs at their nodes", 3 * sum(motifs.values()), counters[EventCount.AT_NODES])
    return {"events": events, "motifs": motifs}, {"nodes_in_motifs": counters[EventCount.NODES]}
