from apache_beam.pvalue import PCollection

from beam_triangles.commands import count
from beam_triangles.transforms.join import CloseWedges, EmitWedges
from beam_triangles.transforms.join.edge_actions import ListTriangles
from beam_triangles.transforms.preprocessing import NumberNodes, Orient, Records, Simplify
from beam_triangles.transforms.writing.room import CheckRoom

figures = count.figures


def stages(records: Records) -> PCollection | None:
    if not records.context.wants_table:
        count.stages(records)
        return None
    blocks = records | NumberNodes() | Simplify() | Orient() | CheckRoom(of_triangles=True)
    return (blocks | EmitWedges() | CloseWedges(ListTriangles())).table
