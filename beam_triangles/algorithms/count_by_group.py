"""Runs `count` with groups, by adding up each node's triangles into its group's row."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import count
from beam_triangles.algorithms.join import CloseWedges, EmitWedges, OrientInBands, SumByNode
from beam_triangles.algorithms.join.actions import CountByNode
from beam_triangles.graph import NumberNodes, Records, Simplify
from beam_triangles.graph.groups import GROUPS, send_group_sums, sum_by_group

figures = count.figures


def stages(records: Records) -> PCollection:
    graph = records | NumberNodes(CountByNode.needs) | Simplify(counts_groups=False)
    triangles = graph | OrientInBands() | EmitWedges() | CloseWedges(CountByNode())
    return sum_by_group(records.context, triangles | SumByNode(send_group_sums, output=GROUPS))
