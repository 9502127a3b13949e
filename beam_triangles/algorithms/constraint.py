"""Finds Burt's constraint: the sum of (1 + r)^2 over a node's edges, over its squared degree.

An edge's r is its resource allocation, the sum of 1 / degree over its common neighbours. That needs
a join of its own, so this builds a second graph beside that of `features`, with its own audit.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import count
from beam_triangles.algorithms.join import CloseWedges, EmitWedges, SumByEdge
from beam_triangles.algorithms.join.edge_actions import WeighNeighbours
from beam_triangles.algorithms.node_statistics import ratio
from beam_triangles.engine.counters import Counters, expect
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.stage import Phase, Results, Task, only
from beam_triangles.engine.stage.addresses import by_colour, colour_count
from beam_triangles.engine.stage.audit import audit_stages
from beam_triangles.engine.stage.steps import once_complete
from beam_triangles.graph import Orient, Simplify
from beam_triangles.graph.nodes import Nodes
from beam_triangles.graph.numbering import Numbered
from beam_triangles.graph.partial_counts import PartialCounts, add_up
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.edge_actions import WEIGHT
from beam_triangles.settings import Settings

NEEDS = WeighNeighbours.needs


class FindConstraints(Phase):
    """Gives each colour a block with its nodes' constraints, in the order of their codes."""

    def expand(self, numbered: Numbered) -> PCollection:
        own = replace(numbered.context, counters=list(numbered.context.counters))
        graph = numbered._replace(context=own) | Simplify(alone=False, counts_groups=False)
        wedges = graph | Orient() | EmitWedges(by_edge=True)
        sums = wedges | CloseWedges(WeighNeighbours(_reciprocal)) | SumByEdge(_send, named=False)
        nodes = graph.nodes | "Select" >> only("degrees", "codes")
        inputs = {"sums": (sums, by_colour), "nodes": (nodes, by_colour)}
        found = graph.context.stage("Sum by node", inputs, _total, ["constraints"], colour_count)
        numbered.context.counters.append(once_complete("Audit", own.counters, _audit, own.settings))
        return found["constraints"]


def constraints(task: Task, nodes: Nodes) -> Array:
    """Return the constraints of these nodes, from the input "constraints"."""
    found = np.empty(len(nodes.codes))
    found[np.argsort(nodes.codes)] = task.block("constraints").array()
    return found


def _reciprocal(degrees: Array) -> Array:
    return 1 / degrees


def _send(task: Task, block: SparseBlock, counts: Array) -> Results:
    """Send each endpoint its number of edges here, and the sum of their squares."""
    squares, sums = (1 + counts[:, WEIGHT]) ** 2, []
    for colour, nodes in ((block.label.row, block.sources()), (block.label.column, block.targets)):
        sums.append(
            (Label(colour=colour), PartialCounts.of_sums(nodes, np.ones(len(nodes)), squares))
        )
    return task.emit("table", Folder.RESULTS, sums)


def _total(task: Task) -> Results:
    degrees, codes = (task.block("nodes").array(name) for name in ("degrees", "codes"))
    edges, squares = add_up(task["sums"], np.zeros((len(codes), 2))).T
    expect("nodes that lack an edge's square", 0, int(np.count_nonzero(edges != degrees)))
    by_code = ratio(squares, edges**2)[np.argsort(codes)]
    yield "constraints", task.store(Folder.RESULTS, task.key, by_code)


def _audit(reports: Iterable[Counters], settings: Settings) -> Counters:
    counters = Counters.total(reports)
    audit_stages(counters)
    count.figures(counters, settings)
    return Counters()
