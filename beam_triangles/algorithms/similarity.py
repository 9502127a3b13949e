"""Scores each edge by its common neighbours, which are the third nodes of its triangles."""

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import count
from beam_triangles.algorithms.join import CloseWedges, EmitWedges, SumByEdge
from beam_triangles.algorithms.join.edge_actions import WeighNeighbours
from beam_triangles.algorithms.naming import named_edges
from beam_triangles.algorithms.table_size import CheckRoom
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify, charts
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels import edge_actions as kernels
from beam_triangles.kernels.compiler import Array

figures = count.figures


def stages(records: Records) -> PCollection | None:
    if not (records.context.wants_table or records.context.settings.report):
        count.stages(records)
        return None
    blocks = records | NumberNodes(WeighNeighbours.needs) | Simplify() | Orient() | CheckRoom()
    triangles = blocks | EmitWedges(by_edge=True) | CloseWedges(WeighNeighbours(_adamic_adar))
    return triangles | SumByEdge(_rows)


def _adamic_adar(degrees: Array) -> Array:
    weights: Array = 1 / np.log(degrees)
    return weights


def _degrees(task: Task, colour: int) -> Array:
    return task.of_colour("nodes", colour).array("degrees")


def _rows(task: Task, block: SparseBlock, counts: Array) -> Results:
    of_rows, of_columns = _degrees(task, block.label.row), _degrees(task, block.label.column)
    for edges in named_edges(task, block):
        common = counts[edges.places, kernels.TRIANGLES]
        adamic_adar = counts[edges.places, kernels.WEIGHT]
        jaccard = common / (of_rows[edges.rows] - common + of_columns[edges.columns])
        if task.settings.report:
            shown = map(task.shown, edges.ids)
            charts.note_pairs(task.counters, "edges by common neighbours", common, *shown)
        yield from task.rows(*edges.ids, common, jaccard, adamic_adar)
