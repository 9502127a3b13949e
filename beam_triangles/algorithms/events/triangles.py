"""Finds the triangles among a task's events, in one short stretch of time after another.

The graph of a short stretch has few of the whole graph's triangles, and fits the processor's cache.
"""

from collections.abc import Iterator
from functools import cached_property

import numpy as np
import pyarrow as pa

from beam_triangles.algorithms.events.table import Events
from beam_triangles.engine.dictionary import encode
from beam_triangles.engine.stage import Task
from beam_triangles.graph.code_tables import HashedCodes
from beam_triangles.id_arrays import inverse
from beam_triangles.kernels.compiler import Array, u64
from beam_triangles.kernels.edge_actions import SideList, TriangleList, list_sides
from beam_triangles.kernels.hits import Closing
from beam_triangles.kernels.routing import colours_of
from beam_triangles.kernels.rows import Rows, sparse_rows
from beam_triangles.kernels.timelines import History, events_that_may_close, timeline_of
from beam_triangles.kernels.walk import Cursor, Walk, new_marks

_FEWEST_EVENTS = 1 << 15  # A shorter stretch would spend its time in Python.
_TRIANGLES_AT_ONCE = 1 << 14


class EventGraph:
    """Is the simple graph of a stretch of events. Its edges point up the order of degrees."""

    def __init__(self, task: Task, events: Events, rows: Array, owned: int) -> None:
        self.rows, self._task, self._events, self._owned = rows, task, events, owned
        endpoints = events.pairs.take(rows).view(np.uint32)
        nodes = HashedCodes(min(len(endpoints), task.layout.nodes))
        nodes.number(endpoints)
        self.codes, self._event_sources = nodes.members(), endpoints[0::2].copy()
        np.minimum(self._event_sources, endpoints[1::2], out=endpoints[0::2])
        np.maximum(self._event_sources, endpoints[1::2], out=endpoints[1::2])
        self._edges_met, edges = encode(pa.array(endpoints.view(np.int64)))
        lows, highs = edges.to_numpy().view(np.uint32).reshape(-1, 2).T
        degrees = np.bincount(edges.to_numpy().view(np.uint32), minlength=len(self.codes))
        is_up = degrees[lows] <= degrees[highs]
        sources, targets = np.where(is_up, lows, highs), np.where(is_up, highs, lows)
        numbers = np.arange(len(sources), dtype=np.uint32)
        offsets, self._order = sparse_rows(sources, numbers, len(self.codes))
        self._sources, self._edges = sources[self._order], Rows(offsets, targets[self._order])

    @property
    def edge_count(self) -> int:
        return len(self._sources)

    @cached_property
    def edge_of_event(self) -> Array:
        return inverse(self._order).take(self._edges_met)

    @cached_property
    def history(self) -> History:
        assert self._task.layout.events
        times, ranks = self._events.times[self.rows], self._events.tie_ranks
        ranks = np.empty(0, np.uint32) if ranks is None else ranks[self.rows]
        timeline = timeline_of(times, ranks, self._task.layout.events.times.within)
        is_against = self._sources.take(self.edge_of_event) != self._event_sources
        arcs, positions = (
            2 * self.edge_of_event + is_against,
            np.arange(len(times), dtype=np.uint32),
        )
        return History(sparse_rows(arcs, positions, 2 * self.edge_count), timeline, self._owned)

    def triangles(self) -> Iterator[Array]:
        """Yield batches of the task's triangles (v, u, w), as their edges v->u, v->w and u->w."""
        edges, nodes, key = self._edges, len(self.codes), self._task.key
        longest = int(np.diff(edges.offsets).max(initial=0))
        room = np.empty((max(_TRIANGLES_AT_ONCE, longest), 3), np.uint32)
        closing = Closing(*edges, np.empty(longest + 1, np.uint32), False)
        places, cursor = np.empty(nodes, np.uint32), Cursor()
        while cursor.node < nodes:
            route = Walk(edges, edges, new_marks(nodes), Cursor(u64(cursor.node), u64(cursor.leg)))
            listing = TriangleList(closing, room, filled=np.zeros(1, np.uint64))
            found, cursor = list_sides(route, SideList(listing, places))
            sides = room[:found]
            if (
                len({key.colour, key.row, key.column}) == 2
            ):  # Those of one colour have their own task.
                codes = self.codes[self.corners(sides)].ravel()
                colours = colours_of(codes, self._events.colours).reshape(3, -1)
                sides = sides[colours.min(axis=0) < colours.max(axis=0)]
            if len(sides):
                yield sides

    def corners(self, sides: Array) -> Array:
        """Return the numbers of the vs, of the us and of the ws."""
        return np.stack([self._sources[sides[:, 0]], *self._edges.targets[sides.T[:2]]])


def graphs_of(task: Task, events: Events, only_rings: bool) -> Iterator[EventGraph]:
    """Yield a graph for each stretch of these sorted events. Each owned event leads in just one."""
    assert task.layout.events
    times, scale = events.times, task.layout.events.times

    def end_of(ticks: Array) -> int:
        return int(np.searchsorted(times, ticks, "right"))

    start, owned = 0, end_of(np.array(events.last))
    while start < owned:
        fewest = times[min(start + _FEWEST_EVENTS, owned) - 1]
        stop = min(end_of(np.maximum(scale.reach(scale.reach(times[start])), fewest)), owned)
        end = end_of(scale.reach(times[stop - 1]))
        stop = owned if end == len(times) else stop
        rows = events_that_may_close(events.pairs[start:end].view(np.uint32), only_rings)
        if owned_rows := int(np.searchsorted(rows, np.uint32(stop - start))):
            yield EventGraph(task, events, np.add(rows, start, dtype=np.intp), owned_rows)
        start = stop
