"""Counts the triangles of each edge."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import count
from beam_triangles.algorithms.join import CloseWedges, EmitWedges, SumByEdge
from beam_triangles.algorithms.join.edge_actions import CountByEdge
from beam_triangles.algorithms.naming import named_edges
from beam_triangles.algorithms.table_size import CheckRoom
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.compiler import Array

figures = count.figures


def stages(records: Records) -> PCollection | None:
    if not records.context.wants_table:
        count.stages(records)
        return None
    blocks = records | NumberNodes(CountByEdge.needs) | Simplify() | Orient() | CheckRoom()
    return blocks | EmitWedges(by_edge=True) | CloseWedges(CountByEdge()) | SumByEdge(_rows)


def _rows(task: Task, block: SparseBlock, triangles: Array) -> Results:
    for edges in named_edges(task, block):
        yield from task.rows(*edges.ids, triangles[edges.places])
