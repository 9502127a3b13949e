"""Chooses the mode of the join: by the options, and then by the layout once the job runs."""

from dataclasses import dataclass
from functools import partial
from typing import Any

from beam_triangles.algorithms.join.actions import Action
from beam_triangles.algorithms.join.modes import (
    BandJoin,
    BlockJoin,
    BroadcastJoin,
    JoinMode,
    MaterialisedJoin,
    RowJoin,
    TripleJoin,
    Wedges,
)
from beam_triangles.algorithms.join.tasks import (
    CLOSING,
    LEGS,
)
from beam_triangles.engine.block import Block
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.stage import Results, Task
from beam_triangles.engine.stage.addresses import (
    colour_count,
)
from beam_triangles.graph import Blocks

_MOST_COLOURS_FOR_TRIPLES = 4


def choose_mode(graph: Blocks, by_edge: bool) -> JoinMode:
    """Choose the mode. `by_edge` says that the action keeps a partial count for each edge."""
    strategy, mode = graph.context.settings.strategy, TripleJoin(graph.directed)
    if strategy == "wedge":
        return MaterialisedJoin(graph.directed)
    # Without scratch, a task with more than one triple would hold all their blocks at once.
    if graph.context.workspace.scratch:
        mode = LaidOutJoin(graph.directed, graph.in_bands, by_edge)
    return BroadcastJoin(mode) if strategy == "broadcast" else mode


@dataclass
class LaidOutJoin(TripleJoin):
    """Stands for the mode that suits the layout, which is not known until the job runs."""

    in_bands: bool
    by_edge: bool

    def mode(self, layout: Layout) -> TripleJoin:
        if layout.joins_rows:
            return RowJoin(self.directed, self.by_edge)
        if self.in_bands:
            return BandJoin(self.directed)
        is_by_block = self.by_edge and layout.colours > _MOST_COLOURS_FOR_TRIPLES
        return BlockJoin(self.directed) if is_by_block else TripleJoin(self.directed)

    def emit(self, graph: Blocks) -> Wedges:
        if graph.closing is not None:
            return self._send(graph, graph.blocks, self.with_leg, graph.closing)
        name = "Stitch bands" if self.in_bands else f"Count wedges ({graph.order})"
        inputs = {"blocks": (graph.blocks, self.prepared_by)}
        work = partial(self.prepare, order=graph.order)
        made = graph.context.stage(name, inputs, work, [LEGS, CLOSING], colour_count, graph.spent)
        return self._send(graph, made[LEGS], self.with_leg, made[CLOSING])

    def prepared_by(self, block: Block) -> list[Label]:
        return self.mode(block.layout).prepared_by(block)

    def prepare(self, task: Task, order: str) -> Results:
        return self.mode(task.layout).prepare(task, order)

    def task_count(self, layout: Layout) -> int:
        return self.mode(layout).task_count(layout)

    def of_colour(self, nodes: Block) -> list[Label]:
        return self.mode(nodes.layout).of_colour(nodes)

    def with_leg(self, block: Block) -> list[Label]:
        return self.mode(block.layout).with_leg(block)

    def closed_by(self, block: Block) -> list[Label]:
        return self.mode(block.layout).closed_by(block)

    def run(self, task: Task, action: Action, **side: Any) -> Results:
        return self.mode(task.layout).run(task, action)
