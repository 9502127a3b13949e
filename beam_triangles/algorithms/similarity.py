"""Scores each edge by its common neighbours, which are the third nodes of its triangles."""

from collections.abc import Sequence

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import count
from beam_triangles.algorithms.join import CloseWedges, EmitWedges, SumByEdge
from beam_triangles.algorithms.join.actions import walk_with, with_room_for_hits
from beam_triangles.algorithms.join.edge_actions import CountByEdge, EdgeWalk
from beam_triangles.algorithms.join.tasks import JoinTask, Legs
from beam_triangles.algorithms.naming import named_edges
from beam_triangles.algorithms.table_size import CheckRoom
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify, charts
from beam_triangles.graph.nodes import NodesOfColour
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels import edge_actions as kernels
from beam_triangles.kernels.actions import NodeValues
from beam_triangles.kernels.arc_actions import Sides
from beam_triangles.kernels.compiler import Array

figures = count.figures


def stages(records: Records) -> PCollection | None:
    if not (records.context.wants_table or records.context.settings.report):
        count.stages(records)
        return None
    blocks = records | NumberNodes(_WeighNeighbours.needs) | Simplify() | Orient() | CheckRoom()
    triangles = blocks | EmitWedges(by_edge=True) | CloseWedges(_WeighNeighbours())
    return triangles | SumByEdge(_rows)


class _WeighNeighbours(CountByEdge):
    """Counts each edge's triangles, and adds up Adamic-Adar's weights of their third nodes."""

    needs = Needs(per_record=96, per_joined_record=64)
    node_arrays = ("degrees",)

    def zeros(self, size: int) -> Array:
        return np.zeros((size, 2), np.float64)

    def walker(self, task: Task, join: JoinTask, closing: SparseBlock) -> EdgeWalk:
        rows, places = with_room_for_hits(closing), np.empty(closing.width, np.uint32)
        us, ws = _weights(task, [join.us]), _weights(task, join.ws)

        def walk_legs(colour: int, legs: Legs, counts: Sides) -> None:
            edges = kernels.EdgeTally(rows, places, counts)
            weights = NodeValues(_weights(task, [join.vs(colour)]), us, ws)
            walk_with(kernels.weigh_edges, task, legs, kernels.WeighedTally(edges, weights))

        return walk_legs


def _weights(task: Task, nodes: Sequence[NodesOfColour]) -> Array:
    degrees = [some.chosen_from(_degrees(task, some.colour)) for some in nodes]
    weights: Array = 1 / np.log(np.maximum(np.concatenate(degrees), 2))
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
