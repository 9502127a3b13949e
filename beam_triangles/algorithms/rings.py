"""Counts the rings of events, and then lists them if they are wanted.

Counting also finds the events that may be in a ring. Only those are kept and given their ids, so
the number of rows is known before any is made, and no ring ever waits in scratch.
"""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles.algorithms.events.counters import EventCount, audit_events, check_counts
from beam_triangles.algorithms.events.counting import STAGE, MotifCounter, load_events
from beam_triangles.algorithms.events.listing import list_rings_of
from beam_triangles.algorithms.events.nodes import by_node_colour, to_node_colour, to_sender
from beam_triangles.algorithms.events.routing import RoutedEvents, RouteEvents
from beam_triangles.algorithms.events.triangles import graphs_of
from beam_triangles.algorithms.table_size import check_room
from beam_triangles.commands.motifs import RING
from beam_triangles.engine.counters import Count, Counters, expect
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import COUNTERS, Context, Figures, Phase, Results, Task
from beam_triangles.engine.stage.addresses import by_colour, by_label
from beam_triangles.engine.stage.steps import once_complete
from beam_triangles.errors import warning
from beam_triangles.graph import NumberNodes, Records
from beam_triangles.graph.nodes import Names
from beam_triangles.graph.numbering import ids_of_codes
from beam_triangles.id_arrays import sorted_distinct
from beam_triangles.process import progress
from beam_triangles.settings import Settings

_NEEDS = Needs(per_record=0)  # Colours only cut the nodes here.
_VAST = 10**8


def stages(records: Records) -> PCollection | None:
    context = records.context
    names_nodes = context.wants_table or bool(context.settings.report)
    numbered = records | NumberNodes(_NEEDS, names_nodes=names_nodes)
    return numbered | RouteEvents() | JoinRings(names_nodes)


@dataclass(eq=False)
class JoinRings(Phase):
    """Counts the rings of every triangle, and lists those that are wanted."""

    names_nodes: bool

    def expand(self, routed: RoutedEvents) -> PCollection | None:
        context = routed.context
        lists = self.names_nodes or context.settings.tolerance is not None
        work, spent = partial(_count, keeps_events=lists), [Folder.BATCHES, Folder.CODES]
        counted = context.stage(STAGE, routed.join_inputs, work, ["events", "nodes"], frees=spent)
        if not lists:
            return None
        inputs = {"events": (counted["events"], by_label)}
        if self.names_nodes:
            asked = {
                "nodes": (counted["nodes"], to_node_colour),
                "names": (routed.names, by_colour),
            }
            named = context.stage("Name nodes", asked, _name, ["names"])
            inputs["names"] = (named["names"], to_sender)
        for_workers = replace(context, counters=[])  # PCollections cannot be pickled.
        verdict = once_complete("Check", [counted[COUNTERS]], _is_worth_listing, for_workers)
        work = partial(_list, makes_rows=context.wants_table)
        return context.stage(
            "List rings",
            inputs,
            work,
            ["table"],
            frees=[Folder.FRAGMENTS],
            wanted=AsSingleton(verdict),
        )["table"]


def _count(task: Task, keeps_events: bool) -> Results:
    events, counter = load_events(task), MotifCounter(task, [RING])
    is_kept = np.zeros(len(events.times), bool)
    for graph in graphs_of(task, events, only_rings=True):
        has_ring = np.zeros(graph.edge_count, bool)
        for sides, _ in counter.triangles_with_motifs(graph):
            has_ring[sides] = True
        if keeps_events and has_ring.any():
            is_kept[graph.events_on(has_ring)] = True
    if is_kept.any():
        events = events.take(np.flatnonzero(is_kept))
        yield "events", task.store(Folder.RINGS, task.key, events)
        task.counters.peak(Count.ID_WIDTH, task.layout.id_width)
        if task.layout.keeps_ids:
            codes = sorted_distinct(events.endpoints)
            asked = [(label, codes[at]) for label, at in by_node_colour(task, codes)]
            yield from task.emit("nodes", Folder.RINGS, asked)


def _name(task: Task) -> Results:
    asked = [block.array() for block in task["nodes"]]
    if asked:
        ids, ends = ids_of_codes(task, np.concatenate(asked)), np.cumsum(list(map(len, asked)))
        answers = [
            (block.label, Names(codes, ids[end - len(codes) : end]))
            for block, codes, end in zip(task["nodes"], asked, ends, strict=True)
        ]
        yield from task.emit("names", Folder.RINGS, answers)


def _is_worth_listing(reports: Iterable[Counters], context: Context) -> bool:
    """Warn of a vast number of rings, or refuse a table that cannot fit, before any is listed."""
    counters, settings = Counters.total(reports), context.settings
    rings = counters[EventCount.MOTIFS, RING]
    is_exact = settings.tolerance is None and not settings.chooses_nodes
    with context.workspace.cleared_on_error():
        check_counts(counters)
        if is_exact and context.destination:
            check_room(rings, counters, context)
            return True
    if is_exact and not context.wants_table:
        return rings < _VAST  # The report can do without them.
    if rings >= _VAST:
        work = "to list" if is_exact else "to test, and as many rows at most"
        note = f"there are {rings:,} rings {work}: shorten --within, or add --where"
        progress.say(context.workspace.token, warning(note))
    return True


def _list(task: Task, makes_rows: bool, wanted: bool) -> Results:
    if wanted:
        yield from list_rings_of(task, makes_rows)


def figures(counters: Counters, settings: Settings) -> Figures:
    events, rings = audit_events(counters), counters[EventCount.MOTIFS, RING]
    listed = counters[EventCount.LISTED]
    if settings.tolerance is not None or EventCount.LISTED in counters.sums:
        expect("rings counted and listed", rings, listed + counters[EventCount.REFUSED])
    if settings.tolerance is None:
        return {"events": events, "rings": rings}, {}
    return {"events": events, "rings": listed}, {"rings_of_any_weight": rings}
