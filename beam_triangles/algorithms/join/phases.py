"""Holds the two phases of the join, which are the same in every mode."""

import os
import socket
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.join.actions import Action
from beam_triangles.algorithms.join.choice import choose_mode
from beam_triangles.algorithms.join.modes import JoinMode, Wedges
from beam_triangles.algorithms.join.tasks import STAGE
from beam_triangles.engine.counters import Count
from beam_triangles.engine.stage import Phase, Results, Task, only
from beam_triangles.graph import Blocks
from beam_triangles.kernels.compiler import Array


class Triangles(NamedTuple):
    graph: Blocks
    counts: PCollection  # These are PartialCounts, by colour or by block.
    table: PCollection
    zeros: Callable[[int], Array]  # It makes empty counts for this many nodes or edges.


@dataclass(eq=False)
class EmitWedges(Phase):
    """Sends each task the two blocks whose product is its wedges."""

    by_edge: bool = False  # The action will keep a partial count for each edge.

    def expand(self, graph: Blocks) -> Wedges:
        return choose_mode(graph, self.by_edge).emit(graph)


@dataclass(eq=False)
class CloseWedges(Phase):
    """Finds triangles, in a CoGroupByKey of the wedges with their closing block."""

    action: Action = field(default_factory=Action)

    def expand(self, wedges: Wedges) -> Triangles:
        (graph, mode, inputs, side), action = wedges, self.action
        if action.node_arrays:
            nodes = graph.nodes | "Select" >> only(*action.node_arrays)
            inputs = {**inputs, "nodes": (nodes, mode.of_colour)}
        work, outputs = partial(_close, mode=mode, action=action), ["partial counts", "table"]
        stage = graph.context.stage
        found = stage(STAGE, inputs, work, outputs, mode.task_count, graph.spent, **side)
        return Triangles(graph, found["partial counts"], found["table"], action.zeros)


def _close(task: Task, mode: JoinMode, action: Action, **side: Any) -> Results:
    task.counters.collect(Count.JOINING_PROCESSES, [f"{socket.gethostname()}:{os.getpid()}"])
    return mode.run(task, action, **side)
