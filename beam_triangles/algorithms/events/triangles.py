"""Finds the triangles among a task's events, in one short stretch of time after another.

The graph of a short stretch has few of the whole graph's triangles, and fits the processor's cache.
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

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
        self.codes, self._arcs_met, pairs = _distinct_pairs(events.pairs[rows], task.layout.nodes)
        lows, highs = pairs.reshape(-1, 2).T
        degrees = np.bincount(pairs, minlength=len(self.codes))
        self._is_up = degrees[lows] <= degrees[highs]
        sources, targets = np.where(self._is_up, [lows, highs], [highs, lows])
        numbers = np.arange(len(sources), dtype=np.uint32)
        offsets, self._order = sparse_rows(sources, numbers, len(self.codes))
        self._sources, self._edges = sources[self._order], Rows(offsets, targets[self._order])

    @property
    def edge_count(self) -> int:
        return len(self._sources)

    def events_on(self, is_wanted: Array) -> Array:
        """Return the rows of the events on the flagged edges."""
        offsets, positions = self.history.arcs
        rows: Array = self.rows[positions[is_wanted.repeat(np.diff(offsets[::2]))]]
        return rows

    @cached_property
    def history(self) -> History:
        assert self._task.layout.events
        upwards = (2 * inverse(self._order) + ~self._is_up).astype(np.uint32)
        of_events = np.stack([upwards, upwards ^ 1], axis=1).ravel()[self._arcs_met]
        del self._arcs_met
        positions = np.arange(len(self.rows), dtype=np.uint32)
        arcs = sparse_rows(of_events, positions, 2 * self.edge_count)
        del of_events, positions
        times, ranks = self._events.times, self._events.tie_ranks
        ranks = np.empty(0, np.uint32) if ranks is None else ranks
        timeline = timeline_of(self.rows, times, ranks, self._task.layout.events.times.within)
        return History(arcs, timeline, self._owned)

    def triangles(self) -> Iterator[Array]:
        """Yield batches of the task's triangles (v, u, w), as their edges v->u, v->w and u->w."""
        edges, nodes, key = self._edges, len(self.codes), self._task.key
        longest = int(np.diff(edges.offsets).max(initial=0))
        room = np.empty((max(_TRIANGLES_AT_ONCE, longest), 3), np.uint32)
        closing = Closing(*edges, np.empty(longest + 1, np.uint32), False)
        places, cursor = np.empty(nodes, np.uint32), Cursor()
        has_two_colours = len({key.colour, key.row, key.column}) == 2
        while cursor.node < nodes:
            route = Walk(edges, edges, new_marks(nodes), Cursor(u64(cursor.node), u64(cursor.leg)))
            listing = TriangleList(closing, room, filled=np.zeros(1, np.uint64))
            found, cursor = list_sides(route, SideList(listing, places))
            sides = room[:found]
            if has_two_colours:  # Triangles of one colour have their own task.
                codes = self.codes[self.corners(sides)].ravel()
                colours = colours_of(codes, self._events.colours).reshape(3, -1)
                sides = sides[colours.min(axis=0) < colours.max(axis=0)]
            if len(sides):
                yield sides

    def corners(self, sides: Array) -> Array:
        """Return the numbers of the vs, of the us and of the ws."""
        return np.stack([self._sources[sides[:, 0]], *self._edges.targets[sides.T[:2]]])


class _DistinctPairs(NamedTuple):
    codes: Array  # A node's number is its place among these.
    arcs: Array  # An event of the pair p has 2p if it goes to the higher number, and else 2p + 1.
    pairs: Array  # These are a lower and a higher number by turns.


def _distinct_pairs(pairs: Array, most_nodes: int) -> _DistinctPairs:
    """Number the nodes and the unordered pairs of these events, which are written over."""
    endpoints = pairs.view(np.uint32)
    nodes = HashedCodes(min(len(endpoints), most_nodes))
    nodes.number(endpoints)
    sources, targets = endpoints[0::2].copy(), endpoints[1::2]
    is_down = sources > targets
    np.minimum(sources, targets, out=endpoints[0::2])
    np.maximum(sources, targets, out=targets)
    numbers, distinct = encode(pa.array(endpoints.view(np.int64)))
    arcs = np.multiply(numbers, 2, out=sources, casting="unsafe")
    arcs += is_down
    return _DistinctPairs(nodes.members(), arcs, distinct.to_numpy().view(np.uint32))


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
            yield EventGraph(task, events, np.add(rows, np.uint32(start), out=rows), owned_rows)
        start = stop
