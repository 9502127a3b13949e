"""Fagiolo weighs a triangle by all its arcs, and LDBC by those opposite the node."""

from typing import Any

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.counters import CounterName, Counters
from beam_triangles.blocks.layout import Needs
from beam_triangles.blocks.nodes import Nodes
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.kernels.actions import find_hits, last_mark
from beam_triangles.kernels.cells import MUTUAL
from beam_triangles.kernels.compiler import ONE, ZERO, Array, bare, kernel, u64
from beam_triangles.kernels.walk import walk
from beam_triangles.output import charts
from beam_triangles.settings import Settings
from beam_triangles.transforms.join import CloseWedges, EmitWedges, SumByNode, actions
from beam_triangles.transforms.join.tasks import Sweep
from beam_triangles.transforms.preprocessing import (
    MergeLayers,
    NumberNodes,
    Orient,
    Records,
    Simplify,
)
from beam_triangles.transforms.preprocessing.merge import audit_merge, mutual_pairs
from beam_triangles.transforms.stage import Figures, Results, Task, audit_graph, audit_join

_TRIANGLES, _FAGIOLO, _LDBC = range(3)  # a node's credits
_NEEDS = Needs(per_record=36, per_column=33)


class _Count(CounterName):
    FAGIOLO, LDBC = range(2)


def stages(records: Records) -> PCollection:
    blocks = (
        records
        | NumberNodes(_NEEDS)
        | Simplify(directed=True)
        | Orient(for_bands=True)
        | MergeLayers()
    )
    return blocks | EmitWedges() | CloseWedges(_WeighArcs()) | SumByNode(_coefficients, more=(3,))


class _WeighArcs(actions.Action):
    def walk(self, task: Task, sweep: Sweep) -> Results:
        closing = sweep.closing()
        rows, arcs = actions.rows_and_hits(closing), _arcs(closing)
        of_marks, recent = np.empty(closing.width, np.uint8), np.zeros(closing.width, np.uint64)

        def state_for(first: SparseBlock, second: SparseBlock) -> Any:
            return rows, (_arcs(first), _arcs(second), arcs), of_marks, recent

        shape = (closing.height, closing.width, 3)
        return actions.credit_nodes(_weigh, task, sweep, shape, state_for)


def _arcs(block: SparseBlock) -> Array:
    arcs: Array = 1 + (block.directions == MUTUAL).view(np.uint8)
    return arcs


_FIELD = u64(21)  # bits for each of a w's three recent credits, which are added as one word
_FIELD_MASK = (ONE << _FIELD) - ONE
_LEGS_PER_WORD = u64(1 << 17)  # a leg adds 8 at most


@bare
def _weigh_row(
    state: Any, marks: Array, v: Any, us: Array, legs: Any, ws: Array, marked: Any
) -> Any:
    closing, (first_arcs, second_arcs, closing_arcs), of_marks, recent, credits = state
    for place in range(marked[0], marked[1]):
        of_marks[ws[place]] = second_arcs[place]
    total, last = ZERO, last_mark(closing, ws, marked)
    for leg in range(legs[0], legs[1]):
        found, vu = find_hits(closing, marks, us, leg, last), u64(first_arcs[leg])
        products = opposite_v = opposite_u = ZERO
        for hit in range(found):
            place = closing[2][hit]
            w = closing[1][place]
            vw, uw = u64(of_marks[w]), u64(closing_arcs[place])
            recent[w] += ONE | vu * (vw * uw | ONE << _FIELD) << _FIELD
            products, opposite_v, opposite_u = products + vw * uw, opposite_v + uw, opposite_u + vw
        _credit(credits[0], v, found, vu * products, opposite_v)
        _credit(credits[1], us[leg], found, vu * products, opposite_u)
        total += found
        if leg + ONE == legs[1] or (leg - legs[0] + ONE) % _LEGS_PER_WORD == ZERO:
            for place in range(marked[0], marked[1]):
                word, recent[ws[place]] = recent[ws[place]], 0
                fagiolo, ldbc = word >> _FIELD & _FIELD_MASK, word >> _FIELD + _FIELD
                _credit(credits[2], ws[place], word & _FIELD_MASK, fagiolo, ldbc)
    return total, legs[1]


@bare
def _credit(credits: Array, node: Any, triangles: Any, fagiolo: Any, ldbc: Any) -> None:
    credits[node, _TRIANGLES] += triangles
    credits[node, _FAGIOLO] += fagiolo
    credits[node, _LDBC] += ldbc


@kernel
def _weigh(first: Any, second: Any, marks: Array, state: Any, cursor: Array) -> Any:
    return walk(first, second, marks, _weigh_row, state, cursor)


def _coefficients(task: Task, nodes: Nodes, credits: Array) -> Results:
    arcs, mutual = nodes.degrees.astype(np.float64), mutual_pairs(task)
    fagiolo, ldbc = (
        np.divide(credits[:, kind], most, out=np.zeros(len(most)), where=most > 0)
        for kind, most in (
            (_FAGIOLO, arcs * (arcs - 1) - 2 * mutual),
            (_LDBC, (arcs - mutual) * (arcs - mutual - 1)),
        )
    )
    task.counters.add_shares(_Count.FAGIOLO, fagiolo)
    task.counters.add_shares(_Count.LDBC, ldbc)
    if task.settings.report:
        charts.note_clustering(task.counters, nodes.degrees, fagiolo)
        triangles = credits[:, _TRIANGLES]
        charts.note_leaders(task.counters, "triangles", triangles, nodes.codes, nodes.ids)
    return task.rows(nodes.ids, nodes.in_degrees, nodes.degrees - nodes.in_degrees, fagiolo, ldbc)


def figures(counters: Counters, settings: Settings) -> Figures:
    found = audit_graph(counters, "arcs")
    audit_merge(counters)
    found["average_clustering"] = counters.mean_share(_Count.FAGIOLO, found["nodes"])
    found["average_clustering_ldbc"] = counters.mean_share(_Count.LDBC, found["nodes"])
    return found, {"wedges": audit_join(counters, "edges", settings)}
