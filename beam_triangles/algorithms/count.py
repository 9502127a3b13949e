"""Counts the triangles of an undirected graph, and finds its transitivity."""

from beam_triangles.algorithms.join import CloseWedges, EmitWedges, OrientInBands
from beam_triangles.algorithms.join.actions import Action
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.stage import Figures, audit_graph, audit_join
from beam_triangles.graph import NumberNodes, Records, Simplify
from beam_triangles.settings import Settings


def stages(records: Records) -> None:
    graph = records | NumberNodes(Action.needs) | Simplify()
    graph | OrientInBands() | EmitWedges() | CloseWedges()


def figures(counters: Counters, settings: Settings) -> Figures:
    found = audit_graph(counters, "edges")
    triangles, triplets = counters[Count.FOUND], counters[Count.TRIPLETS]
    found |= {"triangles": triangles, "triplets": triplets}
    found["transitivity"] = 3 * triangles / triplets if triplets else 0.0
    return found, {"wedges": audit_join(counters, "edges", settings)}
