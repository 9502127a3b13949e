"""Finds directed clustering: Fagiolo weighs a triangle by all its arcs, LDBC by opposite ones."""

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.join import CloseWedges, EmitWedges, SumByNode, actions
from beam_triangles.algorithms.join.tasks import JoinTask, Legs
from beam_triangles.algorithms.node_statistics import ratio
from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Figures, Results, Task, audit_graph, audit_join
from beam_triangles.graph import MergeLayers, NumberNodes, Orient, Records, Simplify, charts
from beam_triangles.graph.attributes import DIRECTIONS
from beam_triangles.graph.merge import audit_merge, mutual_pairs
from beam_triangles.graph.nodes import Nodes
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.actions import NodeValues
from beam_triangles.kernels.arc_actions import FAGIOLO, LDBC, TRIANGLES, ArcTally, Sides, weigh_arcs
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.orienting import MUTUAL
from beam_triangles.settings import Settings


class _Count(CounterName):
    FAGIOLO, LDBC = range(2)


def stages(records: Records) -> PCollection:
    arcs = records | NumberNodes(_WeighArcs.needs) | Simplify(directed=True)
    blocks = arcs | Orient(for_bands=True) | MergeLayers()
    return blocks | EmitWedges() | CloseWedges(_WeighArcs()) | SumByNode(_coefficients)


class _WeighArcs(actions.Action):
    needs = Needs(per_record=36, per_column=33, per_joined_record=48)

    def zeros(self, size: int) -> Array:
        return np.zeros((size, 3), np.uint64)

    def walk(self, task: Task, join: JoinTask) -> Results:
        closing = join.closing()
        rows, closing_arcs = actions.with_room_for_hits(closing), _arcs(closing)
        of_marks, recent = np.empty(closing.width, np.uint8), np.zeros(closing.width, np.uint64)

        def walk_legs(legs: Legs, counts: NodeValues) -> None:
            arcs = Sides(_arcs(legs.first), _arcs(legs.second), closing_arcs)
            tally = ArcTally(rows, arcs, of_marks, recent, counts)
            actions.walk_with(weigh_arcs, task, legs, tally)

        return self.count_by_node(task, join, closing.height, closing.width, walk_legs)


def _arcs(block: SparseBlock) -> Array:
    arcs: Array = 1 + (block.attributes[DIRECTIONS] == MUTUAL).view(np.uint8)
    return arcs


def _coefficients(task: Task, nodes: Nodes, counts: Array) -> Results:
    arcs, mutual = nodes.degrees.astype(np.float64), mutual_pairs(task, len(nodes.codes))
    fagiolo = ratio(counts[:, FAGIOLO], arcs * (arcs - 1) - 2 * mutual)
    ldbc = ratio(counts[:, LDBC], (arcs - mutual) * (arcs - mutual - 1))
    task.counters.add_fractions(_Count.FAGIOLO, fagiolo)
    task.counters.add_fractions(_Count.LDBC, ldbc)
    charts.note_triangles(task, nodes, counts[:, TRIANGLES], fagiolo)
    return task.rows(nodes.ids, nodes.in_degrees, nodes.degrees - nodes.in_degrees, fagiolo, ldbc)


def figures(counters: Counters, settings: Settings) -> Figures:
    found = audit_graph(counters, "arcs")
    audit_merge(counters)
    found["average_clustering"] = counters.mean_fraction(_Count.FAGIOLO, found["nodes"])
    found["average_clustering_ldbc"] = counters.mean_fraction(_Count.LDBC, found["nodes"])
    return found, {"wedges": audit_join(counters, "edges", settings)}
