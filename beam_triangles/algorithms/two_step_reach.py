"""Ranks users by reach. It counts those with the highest bounds, then all not ruled out."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.reach.bounds import BoundReach
from beam_triangles.algorithms.reach.ranking import RankUsers, summary_length
from beam_triangles.algorithms.reach.rounds import CountEveryone, CountLikelyUsers, CountOtherUsers
from beam_triangles.engine.counters import Count, Counters, expect
from beam_triangles.engine.stage import Figures, audit_graph
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify
from beam_triangles.graph.orient import AS_GIVEN
from beam_triangles.settings import ALL, Settings


def stages(records: Records) -> PCollection:
    blocks = records | NumberNodes() | Simplify(directed=True) | Orient(AS_GIVEN)
    if records.context.settings.top == ALL:
        return blocks | CountEveryone() | RankUsers()
    return blocks | BoundReach() | CountLikelyUsers() | CountOtherUsers() | RankUsers()


def figures(counters: Counters, settings: Settings) -> Figures:
    found = audit_graph(counters, "arcs")
    expect("users chosen and counted", counters[Count.USERS_CHOSEN], counters[Count.USERS_COUNTED])
    users = counters[Count.USERS_CHOSEN] if settings.chooses_nodes else found["nodes"]
    expect("users ranked", min(settings.top, users), counters[Count.ROWS])
    top = counters.collected(Count.TOP)[: summary_length(settings)]
    found["top"] = [{"node": node, "reach": standing.reach} for standing, node in top]
    if len(top) < counters[Count.ROWS]:
        found["top_is_cut"] = True
    return found, {}
