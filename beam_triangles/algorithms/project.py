"""Lists the pairs of nodes that share items, in a table whose columns have ids of their own."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.pairs.best import RankCandidates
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
    keeps_best = records.context.settings.keeps_best_pairs
    numbered = records | NumberNodes(Needs(per_record_of_row=48 if keeps_best else 28))
    blocks = numbered | Simplify(directed=True) | Orient(AS_GIVEN)
    checked = blocks | BuildIndexes() | CheckCost(check_project)
    return checked | (RankCandidates() if keeps_best else ListPairs())


def figures(counters: Counters, settings: Settings) -> Figures:
    cost = Cost.of_project(counters, settings)
    wedges = walked = cost.paths
    if settings.keeps_best_pairs:  # Each wedge is walked both ways, and each link there and back.
        walked = 2 * wedges + sum(d * count for d, count in cost.middles.items() if d > 1)
    expect("wedges walked", walked, counters[PairCount.PATHS])
    ids, nodes = audit_graph(counters, "arcs")["nodes"], counters[PairCount.MIDDLES_OF_DEGREE, 0]
    found = {"nodes": nodes, "items": ids - nodes, "pairs": counters[PairCount.PAIRS]}
    if settings.max_degree is not None:
        found["max_degree"] = settings.max_degree
    return found, {"wedges": wedges}
