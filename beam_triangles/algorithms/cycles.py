"""Counts directed 3-cycles, by the triangle join on the two layers of a directed graph."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.join import CloseWedges, EmitWedges, OrientInBands, SumByNode
from beam_triangles.algorithms.join.actions import Action, CountByNode
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.stage import Figures, Results, Task, audit_graph, audit_join
from beam_triangles.graph import NumberNodes, Records, Simplify, charts
from beam_triangles.graph.nodes import Nodes
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings import Settings


def stages(records: Records) -> PCollection | None:
    if not (records.context.wants_table or records.context.settings.report):
        count(records)
        return None
    graph = records | NumberNodes(CountByNode.needs) | Simplify(directed=True)
    return graph | OrientInBands() | EmitWedges() | CloseWedges(CountByNode()) | SumByNode(_rows)


def count(records: Records) -> None:
    graph = records | NumberNodes(Action.needs) | Simplify(directed=True)
    graph | OrientInBands() | EmitWedges() | CloseWedges()


def _rows(task: Task, nodes: Nodes, cycles: Array) -> Results:
    if task.settings.report:
        charts.note_leaders(task.counters, "cycles", cycles, nodes.codes, task.shown(nodes.ids))
    return task.rows(nodes.ids, cycles)


def figures(counters: Counters, settings: Settings) -> Figures:
    found = {"paths2": counters[Count.PATHS2], "cycles": counters[Count.FOUND]}
    wedges = audit_join(counters, "arcs", settings)
    return audit_graph(counters, "arcs") | found, {"directed_wedges": wedges}
