"""Lists every directed 3-cycle."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import cycles
from beam_triangles.algorithms.join import CloseWedges, EmitWedges
from beam_triangles.algorithms.join.edge_actions import EnumerateCycles
from beam_triangles.algorithms.table_size import CheckRoom
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify

figures = cycles.figures


def stages(records: Records) -> PCollection | None:
    if not records.context.wants_table:
        cycles.count(records)
        return None
    graph = records | NumberNodes(EnumerateCycles.needs) | Simplify(directed=True)
    blocks = graph | Orient() | CheckRoom(of_triangles=True)
    return (blocks | EmitWedges() | CloseWedges(EnumerateCycles())).table
