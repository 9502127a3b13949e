"""The triangle join, on the two layers of a directed graph."""

from apache_beam.pvalue import PCollection

from beam_triangles.blocks.counters import Count, Counters
from beam_triangles.blocks.layout import Needs
from beam_triangles.blocks.nodes import Nodes
from beam_triangles.kernels.compiler import Array
from beam_triangles.output import charts
from beam_triangles.settings import Settings
from beam_triangles.transforms.join import CloseWedges, EmitWedges, OrientInBands, SumByNode
from beam_triangles.transforms.join.actions import CreditNodes
from beam_triangles.transforms.preprocessing import NumberNodes, Records, Simplify
from beam_triangles.transforms.stage import Figures, Results, Task, audit_graph, audit_join


def stages(records: Records) -> PCollection:
    by_node = records.context.wants_table or records.context.settings.report
    numbered = records | NumberNodes(CreditNodes.needs if by_node else Needs())
    wedges = numbered | Simplify(directed=True) | OrientInBands() | EmitWedges()
    if by_node:
        return wedges | CloseWedges(CreditNodes()) | SumByNode(_rows)
    return (wedges | CloseWedges()).table


def _rows(task: Task, nodes: Nodes, cycles: Array) -> Results:
    if task.settings.report:
        charts.note_leaders(task.counters, "cycles", cycles, nodes.codes, task.shown(nodes.ids))
    return task.rows(nodes.ids, cycles)


def figures(counters: Counters, settings: Settings) -> Figures:
    found = {"paths2": counters[Count.PATHS2], "cycles": counters[Count.FOUND]}
    wedges = audit_join(counters, "arcs", settings)
    return audit_graph(counters, "arcs") | found, {"directed_wedges": wedges}
