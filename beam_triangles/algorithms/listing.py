"""Lists every triangle."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import count
from beam_triangles.algorithms.join import CloseWedges, EmitWedges
from beam_triangles.algorithms.join.edge_actions import EnumerateTriangles
from beam_triangles.algorithms.table_size import CheckRoom
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify

figures = count.figures


def stages(records: Records) -> PCollection | None:
    if not records.context.wants_table:
        count.stages(records)
        return None
    graph = records | NumberNodes(EnumerateTriangles.needs) | Simplify()
    blocks = graph | Orient() | CheckRoom(of_triangles=True)
    return (blocks | EmitWedges() | CloseWedges(EnumerateTriangles())).table
