"""Finds every core number, in one task.

Beam has no loops, and a chain of removals can be as long as the graph, so no fixed number of
shuffles would do. The loop is therefore inside a task, to which all the blocks are sent.
"""

from typing import NamedTuple

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.cores.memory import check_nodes, inline_warnings
from beam_triangles.algorithms.cores.neighbours import WholeGraph
from beam_triangles.engine.counters import Count, CounterName, Counters, expect
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.spill_file import reader
from beam_triangles.engine.stage import Phase, Results, Task, only
from beam_triangles.errors import DataLossError
from beam_triangles.graph import Blocks, charts
from beam_triangles.graph.sparse import ROW_LENGTHS
from beam_triangles.kernels.cores import peel


class _Count(CounterName):
    NODES = "nodes removed"
    ENDPOINTS = "entries in their lists of neighbours"
    MAX_CORE = "the last level"


class Cores(NamedTuple):
    graph: Blocks
    numbers: PCollection  # These are the core numbers by node number, with a block for each colour.


class PeelCores(Phase):
    """Finds the core numbers of each colour's nodes from the blocks."""

    def expand(self, graph: Blocks) -> Cores:
        edges = graph.blocks | "Edges alone" >> only(*ROW_LENGTHS, "targets")
        inputs = {"blocks": (edges, lambda _: [Label()])}
        made = graph.context.stage("Peel", inputs, _peel, ["cores"], lambda _: 1, graph.spent)
        return Cores(graph, made["cores"])


def audit_cores(counters: Counters, nodes: int, edges: int) -> int:
    """Check that each node was removed once and each edge seen twice. Return the largest core."""
    expect("nodes peeled", nodes, counters[_Count.NODES])
    expect("endpoints of the edges peeled", 2 * edges, counters[_Count.ENDPOINTS])
    return counters.peaks.get(_Count.MAX_CORE, 0)


def _peel(task: Task) -> Results:
    colours = task.layout.colours
    expect("blocks to peel", colours**2, len(task["blocks"]))
    graph = WholeGraph(task["blocks"], colours)
    with task.workspace.cleared_on_error():
        check_nodes(graph.node_count, task.settings)
    if not task.workspace.scratch:
        held = sum(block.size for block in task["blocks"])
        task.counters.collect(Count.NOTES, inline_warnings(held, task.settings))
    levels = graph.degrees()  # Peeling lowers them to the core numbers.
    with graph.lists(levels, task.settings.task_memory, task.workspace) as lists:
        peeled = peel(levels, lists, reader())
    del lists
    if peeled.nodes < graph.node_count or peeled.imbalance:
        raise DataLossError(
            "the lists of neighbours were cut short or damaged on the worker's disk"
        )
    task.counters.add(_Count.NODES, peeled.nodes)
    task.counters.add(_Count.ENDPOINTS, peeled.endpoints)
    task.counters.peak(_Count.MAX_CORE, levels.max(initial=0))
    for colour in range(colours):
        numbers = levels[graph.nodes_of(colour)]
        if task.settings.report:
            charts.note_cores(task.counters, numbers)
        yield "cores", task.store(Folder.RESULTS, Label(colour=colour), numbers)
