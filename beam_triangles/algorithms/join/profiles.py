"""Defines the join's action that counts nodes' triangles by direction, by weight or by both."""

from dataclasses import dataclass

import numpy as np

from beam_triangles.algorithms.join.actions import Action, walk_with, with_room_for_hits
from beam_triangles.algorithms.join.tasks import JoinTask, Legs
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph.attributes import directions_of, weights_of
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.actions import NodeValues
from beam_triangles.kernels.arc_actions import Sides
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.profiles import BARRAT, CYCLES, ProfileTally, profile

_UNWEIGHTED = Needs(
    per_record=36, per_band_record=10, per_column=24, per_node=160, per_joined_record=48
)
_WEIGHTED = Needs(
    per_record=72, per_band_record=28, per_column=40, per_node=200, per_joined_record=72
)


@dataclass
class ProfileNodes(Action):
    """Gives each node the columns that `kernels.profiles` names."""

    is_weighted: bool

    def __post_init__(self) -> None:
        self.needs = _WEIGHTED if self.is_weighted else _UNWEIGHTED

    def zeros(self, size: int) -> Array:
        return np.zeros((size, 1 + (BARRAT if self.is_weighted else CYCLES)))

    def walk(self, task: Task, join: JoinTask) -> Results:
        closing = join.closing()
        rows, slots = with_room_for_hits(closing), np.empty(closing.width, np.uint32)
        closing_roots = self._roots(closing)

        def walk_legs(legs: Legs, counts: NodeValues) -> None:
            directions = Sides(*(directions_of(block.attributes) for block in (*legs, closing)))
            first = self._roots(legs.first)
            second = first if legs.second is legs.first else self._roots(legs.second)
            recent = np.zeros((np.diff(legs.second.offsets).max(initial=0), 1 + BARRAT))
            roots = Sides(first, second, closing_roots)
            tally = ProfileTally(rows, directions, roots, slots, recent, counts)
            walk_with(profile, task, legs, tally)

        return self.count_by_node(task, join, closing.height, closing.width, walk_legs)

    def _roots(self, block: SparseBlock) -> Array:
        """Return the cube roots of a block's weights, which are written over the weights."""
        weights = weights_of(block.attributes if self.is_weighted else {})
        return np.cbrt(weights, out=weights)
