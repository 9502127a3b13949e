"""Lists the pairs of nodes that share items, in a table whose columns have ids of their own."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.pairs.cost import CheckCost, Cost, check_project
from beam_triangles.algorithms.pairs.every import ListPairs
from beam_triangles.algorithms.pairs.indexes import BuildIndexes, PairCount
from beam_triangles.engine.counters import Counters, expect
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Figures, audit_graph
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify
from beam_triangles.graph.orient import AS_GIVEN
from beam_triangles.settings import Settings


def stages(records: Records) -> PCollection:
    numbered = records | NumberNodes(Needs(per_record_of_row=28))
    blocks = numbered | Simplify(directed=True) | Orient(AS_GIVEN)
    return blocks | BuildIndexes() | CheckCost(check_project) | ListPairs()


def figures(counters: Counters, settings: Settings) -> Figures:
    wedges = Cost.of_project(counters, settings).paths
    expect("wedges walked", wedges, counters[PairCount.PATHS])
    ids, nodes = audit_graph(counters, "arcs")["nodes"], counters[PairCount.MIDDLES_OF_DEGREE, 0]
    found = {"nodes": nodes, "items": ids - nodes, "pairs": counters[PairCount.PAIRS]}
    if settings.max_degree is not None:
        found["max_degree"] = settings.max_degree
    return found, {"wedges": wedges}
