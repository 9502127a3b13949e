"""The closing edges' side of the join, and the join itself."""

import os
import socket
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any, NamedTuple

from apache_beam.pvalue import AsList, PCollection

from beam_triangles.algorithms.join.actions import Action
from beam_triangles.algorithms.join.edge_actions import CountByEdge
from beam_triangles.algorithms.join.emit import Wedges
from beam_triangles.algorithms.join.materialised import closed_wedges
from beam_triangles.algorithms.join.tasks import STAGE, JoinTask, JoinTasks
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count
from beam_triangles.engine.stage import Inputs, Phase, Results, Task, only
from beam_triangles.graph import Blocks
from beam_triangles.kernels.compiler import Array


class Triangles(NamedTuple):
    graph: Blocks
    counts: PCollection  # of `blocks.credits.Credits`, by colour or by block
    table: PCollection
    zeros: Callable[[int], Array]  # makes the credits of so many nodes or edges


@dataclass(eq=False)
class CloseWedges(Phase):
    """wedges, in a CoGroupByKey with their closing block -> triangles"""

    action: Action = field(default_factory=Action)

    def expand(self, wedges: Wedges) -> Triangles:
        graph, tasks, action = wedges.graph, wedges.tasks, self.action
        inputs: Inputs = {
            "wedges": wedges.keyed,
            "closing": (wedges.closing, tasks.closed_by),
        }
        side: dict[str, Any] = {}
        if graph.context.settings.strategy == "broadcast":
            side["whole"] = AsList(wedges.closing)
            del inputs["closing"]
        if action.node_arrays:
            inputs["nodes"] = (graph.nodes | "Select" >> only(*action.node_arrays), tasks.of_colour)
        work, outputs = partial(_close, tasks=tasks, action=action), ["partial counts", "table"]
        found = graph.context.stage(STAGE, inputs, work, outputs, tasks.total, graph.spent, **side)
        return Triangles(graph, found["partial counts"], found["table"], action.zeros)


def _close(task: Task, tasks: JoinTasks, action: Action, whole: Sequence[Block] = ()) -> Results:
    task.counters.collect(Count.JOINING_PROCESSES, [f"{socket.gethostname()}:{os.getpid()}"])
    if tasks.materialised:
        return action.take(task, closed_wedges(task, tasks))
    legs, closing = whole or task["wedges"], whole or task["closing"]
    if isinstance(action, CountByEdge) and tasks.is_by_block(task.layout):
        return action.walk_for_block(task, tasks, legs)
    return action.walk(task, JoinTask(tasks, task.key, legs, closing, task.counters))
