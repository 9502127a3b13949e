"""Suggests for each node the non-neighbours with which it has most neighbours in common."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.pairs.best import RankCandidates
from beam_triangles.algorithms.pairs.cost import CheckCost, Cost, check_suggest
from beam_triangles.algorithms.pairs.indexes import BuildIndexes, PairCount
from beam_triangles.engine.counters import Counters, expect
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Figures, audit_graph
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify
from beam_triangles.settings import Settings


def stages(records: Records) -> PCollection:
    blocks = records | NumberNodes(Needs(per_record_of_row=48)) | Simplify() | Orient()
    return blocks | BuildIndexes() | CheckCost(check_suggest) | RankCandidates()


def figures(counters: Counters, settings: Settings) -> Figures:
    cost = Cost.of_suggest(counters, settings)
    paths, leaves = cost.paths, cost.middles.get(1, 0)  # The one path through a leaf is not walked.
    if settings.chooses_nodes:
        paths, leaves = counters[PairCount.PATHS_OF_CHOSEN], 0
    expect("two-step paths walked", paths - leaves, counters[PairCount.PATHS])
    found = audit_graph(counters, "edges") | {"suggestions": counters[PairCount.PAIRS]}
    if settings.max_degree is not None:
        found["max_degree"] = settings.max_degree
    return found, {"paths": paths}
