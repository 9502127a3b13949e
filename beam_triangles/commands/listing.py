from apache_beam.pvalue import PCollection

from beam_triangles.commands import count
from beam_triangles.transforms.join import CloseWedges, EmitWedges
from beam_triangles.transforms.join.actions import ListTriangles
from beam_triangles.transforms.preprocessing import NumberNodes, Orient, Records, Simplify
from beam_triangles.transforms.writing.room import CheckRoom

figures = count.figures


def stages(records: Records) -> PCollection:
    if not records.context.wants_table:
        return count.stages(records)
    blocks = records | NumberNodes() | Simplify() | Orient() | CheckRoom(of_triangles=True)
    return (blocks | EmitWedges() | CloseWedges(ListTriangles())).table
