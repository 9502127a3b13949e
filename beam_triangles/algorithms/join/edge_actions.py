"""Defines the actions that need each triangle's edges: counting by edge, and listing."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

import numpy as np
import pyarrow as pa

from beam_triangles.algorithms.join import actions
from beam_triangles.algorithms.join.actions import Action, walk_with
from beam_triangles.algorithms.join.rows import RowTask
from beam_triangles.algorithms.join.tasks import BlockTask, JoinTask, Legs, colours_of
from beam_triangles.algorithms.naming import ascending_ids, names_of, rotated_ids
from beam_triangles.engine.label import UP, Label
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.result_table import batch_rows
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph.attributes import PLACE
from beam_triangles.graph.nodes import Names, NodesOfColour
from beam_triangles.graph.partial_counts import PartialCounts
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels import edge_actions as kernels
from beam_triangles.kernels.actions import NodeValues, count
from beam_triangles.kernels.arc_actions import Sides
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.edge_actions import EdgeTally, TriangleList
from beam_triangles.kernels.walk import Cursor

EdgeWalk = Callable[[int, Legs, Sides], None]  # It takes the colour of the vs, and adds to counts.


class CountByEdge(Action):
    """Counts each edge's triangles. Subclasses add up more for each edge."""

    needs = Needs(per_record=56, per_joined_record=44)  # Every edge has a counter beside it.

    def zeros(self, size: int) -> Array:
        return np.zeros(size, np.uint32)

    def walker(self, task: Task, join: JoinTask, closing: SparseBlock) -> EdgeWalk:
        """Return the function that walks legs past this closing block."""
        rows, places = actions.with_room_for_hits(closing), np.empty(closing.width, np.uint32)

        def walk_legs(_colour: int, legs: Legs, counts: Sides) -> None:
            walk_with(kernels.count_by_edge, task, legs, EdgeTally(rows, places, counts))

        return walk_legs

    def walk(self, task: Task, join: JoinTask) -> Results:
        if isinstance(join, RowTask):
            return self._count_row(task, join)
        assert isinstance(join, BlockTask)
        counts, checksums = self.count_triple(task, join, {}), join.checksums()
        packed = {label: PartialCounts.of(counts[label], checksums[label]) for label in counts}
        return actions.send_counts(task, packed)

    def count_triple(
        self, task: Task, join: BlockTask, so_far: dict[Label, Array]
    ) -> dict[Label, Array]:
        """Return the partial counts of each block of a triple. Those in `so_far` are added to."""
        legs, closing = join.whole()
        counts = {block.label: self.zeros(len(block.targets)) for block in (*legs, closing)}
        counts |= so_far
        by_role = Sides(*(counts[block.label] for block in (*legs, closing)))
        self.walker(task, join, closing)(join.key.colour, legs, by_role)
        return counts

    def _count_row(self, task: Task, join: RowTask) -> Results:
        """Send partial counts to the rows of blocks that their edges were cut from."""

        def sent(row: int, block: SparseBlock, counts: Array, checksum: int) -> Results:
            packed = PartialCounts.of(counts, checksum, at=block.attributes[PLACE])
            return actions.send_counts(task, {Label(UP, row=row): packed})

        closing = join.closing()
        walk_legs, of_closing = self.walker(task, join, closing), self.zeros(len(closing.targets))
        for colour in join.v_colours:
            legs = join.legs(colour)
            firsts, seconds = (self.zeros(len(block.targets)) for block in legs)
            walk_legs(colour, legs, Sides(firsts, seconds, of_closing))
            yield from sent(colour, legs.first, firsts, join.row_checksum(colour))
            yield from sent(colour, legs.second, seconds, join.row_checksum(colour))
        yield from sent(join.us.colour, closing, of_closing, join.closing_checksum)


@dataclass
class WeighNeighbours(CountByEdge):
    """Counts each edge's triangles, and adds up the weights of their third nodes."""

    weight_of: Callable[[Array], Array]  # It takes degrees of 2 or more.
    needs = Needs(per_record=96, per_joined_record=64)
    node_arrays = ("degrees",)

    def zeros(self, size: int) -> Array:
        return np.zeros((size, 2), np.float64)

    def walker(self, task: Task, join: JoinTask, closing: SparseBlock) -> EdgeWalk:
        rows, places = actions.with_room_for_hits(closing), np.empty(closing.width, np.uint32)
        us, ws = self._weights(task, [join.us]), self._weights(task, join.ws)

        def walk_legs(colour: int, legs: Legs, counts: Sides) -> None:
            edges = EdgeTally(rows, places, counts)
            weights = NodeValues(self._weights(task, [join.vs(colour)]), us, ws)
            walk_with(kernels.weigh_edges, task, legs, kernels.WeighedTally(edges, weights))

        return walk_legs

    def _weights(self, task: Task, nodes: Sequence[NodesOfColour]) -> Array:
        degrees = [n.chosen_from(task.of_colour("nodes", n.colour).array("degrees")) for n in nodes]
        return self.weight_of(np.maximum(np.concatenate(degrees), 2))


class EnumerateTriangles(Action):
    """Lists triangles. If only leading rows are wanted, it lists one batch and counts the rest."""

    needs = Needs(per_joined_record=40)
    node_arrays = Names._fields

    def walk(self, task: Task, join: JoinTask) -> Results:
        closing = join.closing()
        longest_row = int(np.diff(closing.offsets).max(initial=0))
        room = np.empty((max(batch_rows(task.settings.task_memory), longest_row), 3), np.uint32)
        rows, is_sample = actions.with_room_for_hits(closing), task.settings.shows_a_glimpse
        lister = task.unaudited() if is_sample else task
        hubs = actions.pack_hubs(task, closing) if is_sample else None
        us, ws = names_of(task, [join.us]), names_of(task, join.ws)

        def batches(legs: Legs) -> Iterator[Array]:
            cursor = Cursor()
            while cursor.node < legs.first.height:
                listing = TriangleList(rows, room, filled=np.zeros(1, np.uint64))
                found, cursor = walk_with(kernels.list_triangles, lister, legs, listing, cursor)
                yield room[:found]

        for colour in join.v_colours:
            legs, names = join.legs(colour), (names_of(task, [join.vs(colour)]), us, ws)
            if hubs is not None:
                walk_with(count, task, legs, hubs)
            for batch in islice(batches(legs), 1 if is_sample else None):
                yield from lister.rows(*self._ids(task, names, batch))

    def take(self, task: Task, triangles: Iterable[Array]) -> Results:
        names = [names_of(task, [NodesOfColour(colour)]) for colour in colours_of(task.key)]
        is_sample = task.settings.shows_a_glimpse
        lister = task.unaudited() if is_sample else task
        for number, batch in enumerate(triangles):
            if not (is_sample and number):
                yield from lister.rows(*self._ids(task, names, batch))

    def _ids(self, task: Task, names: Sequence[Names], triangles: Array) -> list[pa.Array]:
        return ascending_ids(names, triangles.T)


class EnumerateCycles(EnumerateTriangles):
    def _ids(self, task: Task, names: Sequence[Names], triangles: Array) -> list[pa.Array]:
        # The lower layer's arcs are transposed, so its cycles run from v to w.
        order = [0, 1, 2] if task.key.layer == UP else [0, 2, 1]
        return rotated_ids([names[at] for at in order], triangles.T[order])
