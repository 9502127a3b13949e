"""Common neighbours are triangles, which Adamic-Adar weighs by their third node."""

from typing import Any

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.block import Block, labelled
from beam_triangles.blocks.layout import Needs
from beam_triangles.blocks.nodes import DEGREES
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.commands import count
from beam_triangles.kernels.actions import find_hits
from beam_triangles.kernels.compiler import LOW_HALF, ZERO, Array, bare, kernel
from beam_triangles.kernels.walk import walk
from beam_triangles.output import charts
from beam_triangles.transforms.join import CloseWedges, EmitWedges, SumByEdge, actions
from beam_triangles.transforms.join.tasks import Sweep
from beam_triangles.transforms.preprocessing import NumberNodes, Orient, Records, Simplify
from beam_triangles.transforms.stage import Results, Task
from beam_triangles.transforms.writing.naming import named_edges
from beam_triangles.transforms.writing.room import CheckRoom

figures = count.figures


def stages(records: Records) -> PCollection | None:
    if not (records.context.wants_table or records.context.settings.report):
        return count.stages(records)
    blocks = records | NumberNodes(Needs(96)) | Simplify() | Orient() | CheckRoom()
    triangles = blocks | EmitWedges() | CloseWedges(_WeighNeighbours())
    return triangles | SumByEdge(_rows, dtype=np.float64, more=(2,))


class _WeighNeighbours(actions.Action):
    """An edge's credits are its triangles and the sum of their weights."""

    def of_nodes(self, nodes: Block) -> Block:
        return nodes.only(DEGREES)

    def walk(self, task: Task, sweep: Sweep) -> Results:
        blocks = sweep.triple()
        credits, by_role = actions.edge_credits(blocks, np.float64, 2)
        weights = tuple(1 / np.log(np.maximum(degrees, 2)) for degrees in _degrees(task))
        places = np.empty(blocks[2].width, np.uint32)
        state = (actions.rows_and_hits(blocks[2]), places, weights, by_role)
        actions.walk_with(_weigh, task, blocks, state)
        return actions.send_credits(task, credits)


@bare
def _weigh_row(
    state: Any, marks: Array, v: Any, us: Array, legs: Any, ws: Array, marked: Any
) -> Any:
    closing, places, (v_weights, u_weights, w_weights), (first, second, third) = state
    for place in range(marked[0], marked[1]):
        places[ws[place]] = place
    total, of_v = ZERO, v_weights[v]
    for leg in range(legs[0], legs[1]):
        found, of_u, of_ws = find_hits(closing, marks, us, leg, LOW_HALF), u_weights[us[leg]], 0.0
        for hit in range(found):
            place = closing[2][hit]
            w = closing[1][place]
            _credit(second, places[w], 1.0, of_u)
            _credit(third, place, 1.0, of_v)
            of_ws += w_weights[w]
        _credit(first, leg, float(found), of_ws)
        total += found
    return total, legs[1]


@bare
def _credit(credits: Array, edge: Any, triangles: float, weight: float) -> None:
    credits[edge, 0], credits[edge, 1] = credits[edge, 0] + triangles, credits[edge, 1] + weight


@kernel
def _weigh(first: Any, second: Any, marks: Array, state: Any, cursor: Array) -> Any:
    return walk(first, second, marks, _weigh_row, state, cursor)


def _degrees(task: Task) -> list[Array]:
    return [labelled(task["nodes"], colour).only(DEGREES).load()[0] for colour in task.key[1:]]


def _rows(task: Task, block: SparseBlock, credits: Array) -> Results:
    of_rows, of_columns = _degrees(task)
    for places, (rows, columns), ids in named_edges(task, block):
        common, adamic_adar = credits[places].T
        jaccard = common / (of_rows[rows] - common + of_columns[columns])
        if task.settings.report:
            charts.note_pairs(task.counters, "edges by common neighbours", common, *ids)
        yield from task.rows(*ids, common, jaccard, adamic_adar)
