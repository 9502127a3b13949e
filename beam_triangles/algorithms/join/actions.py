"""Defines what a join task does with its triangles: count them in all, or count them by node."""

from collections.abc import Callable, Iterable, Mapping
from typing import TypeVar

import numpy as np

from beam_triangles.algorithms.join.tasks import JoinTask, Legs, colours_of
from beam_triangles.engine.counters import Count
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import BITSET_DIVISOR, Needs
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph.nodes import NodesOfColour
from beam_triangles.graph.partial_counts import PartialCounts
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels import actions as kernels
from beam_triangles.kernels.actions import NodeTally, NodeValues
from beam_triangles.kernels.compiler import Array, u64
from beam_triangles.kernels.hits import Closing
from beam_triangles.kernels.hubs import LINE_BYTES, Hubs, pack_rows
from beam_triangles.kernels.walk import Cursor, Walk, Walked, new_marks

Tally = TypeVar("Tally")
WalkLegs = Callable[[Legs, NodeValues], None]
_START = Cursor()


class Action:
    """Counts the triangles. Subclasses do more with them."""

    needs = Needs(per_joined_record=24)
    node_arrays: tuple[str, ...] = ()  # Its tasks need these arrays of the node tables.

    def zeros(self, size: int) -> Array:
        """Return the partial counts of this many nodes or edges before any triangle is found."""
        return np.zeros(size, np.uint64)

    def walk(self, task: Task, join: JoinTask) -> Results:
        """Find a task's triangles."""
        hubs = pack_hubs(task, join.closing())
        for colour in join.v_colours:
            walk_with(kernels.count, task, join.legs(colour), hubs)
        yield from ()

    def take(self, task: Task, triangles: Iterable[Array]) -> Results:
        """Take triangles that were found already, as batches of (v, u, w)."""
        for _ in triangles:
            pass
        yield from ()

    def count_by_node(
        self, task: Task, join: JoinTask, height: int, width: int, walk_legs: WalkLegs
    ) -> Results:
        """Let `walk_legs` walk each pair of legs, and send what it has counted to the nodes.

        `height` and `width` are those of the closing block.
        """
        us, ws = self.zeros(height), self.zeros(width)
        for colour in join.v_colours:
            legs = join.legs(colour)
            vs = self.zeros(legs.first.height)
            walk_legs(legs, NodeValues(vs, us, ws))
            del legs
            yield from _send_to_nodes(task, join.vs(colour), vs)
        yield from _send_to_nodes(task, join.us, us)
        for nodes in join.ws:
            yield from _send_to_nodes(task, nodes, ws)


class CountByNode(Action):
    needs = Needs(per_column=9, per_joined_record=24)

    def walk(self, task: Task, join: JoinTask) -> Results:
        closing = join.closing()
        hubs, recent = pack_hubs(task, closing), np.zeros(64 * len(new_marks(closing.width)), "u1")

        def walk_legs(legs: Legs, counts: NodeValues) -> None:
            walk_with(kernels.count_by_node, task, legs, NodeTally(hubs, recent, counts))

        return self.count_by_node(task, join, closing.height, closing.width, walk_legs)

    def take(self, task: Task, triangles: Iterable[Array]) -> Results:
        labels = [Label(colour=colour) for colour in colours_of(task.key)]
        counts: dict[Label, Array] = dict.fromkeys(labels, np.zeros(0, np.int64))
        for batch in triangles:
            for label, nodes in zip(labels, batch.T, strict=True):
                before = counts[label]
                counts[label] = np.bincount(nodes, minlength=len(before))
                counts[label][: len(before)] += before
        return send_counts(task, {label: PartialCounts.of(each) for label, each in counts.items()})


def walk_with(
    kernel: Callable[[Walk, Tally], Walked],
    task: Task,
    legs: Legs,
    tally: Tally,
    start: Cursor = _START,
) -> Walked:
    """Run one of the kernels that are built on `kernels.walk`."""
    start = Cursor(u64(start.node), u64(start.leg))  # One signature means one compilation.
    marks = new_marks(legs.second.width)
    walked = kernel(Walk(legs.first.rows, legs.second.rows, marks, start), tally)
    task.counters.add(Count.FOUND, walked.triangles)
    return walked


def pack_hubs(task: Task, closing: SparseBlock) -> Hubs:
    most_lines = min(task.settings.task_memory // BITSET_DIVISOR // LINE_BYTES, 2**31)
    return pack_rows(closing.rows, closing.is_band, most_lines)


def with_room_for_hits(closing: SparseBlock) -> Closing:
    hits = np.empty(closing.width + 1, np.uint32)
    return Closing(closing.offsets, closing.targets, hits, closing.is_band)


def _send_to_nodes(task: Task, nodes: NodesOfColour, counts: Array) -> Results:
    packed = PartialCounts.of(counts[nodes.places], at=nodes.numbers)
    return send_counts(task, {Label(colour=nodes.colour): packed})


def send_counts(task: Task, counts: Mapping[Label, PartialCounts]) -> Results:
    return task.emit("partial counts", Folder.PARTIAL_COUNTS, list(counts.items()))
