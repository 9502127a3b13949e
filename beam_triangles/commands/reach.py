"""Count the users with the highest bounds, then all whom that result does not rule out."""

from apache_beam.pvalue import PCollection

from beam_triangles.blocks.counters import Count, Counters, expect
from beam_triangles.settings import ALL, Settings
from beam_triangles.transforms.preprocessing import NumberNodes, Orient, Records, Simplify
from beam_triangles.transforms.preprocessing.orient import AS_GIVEN
from beam_triangles.transforms.reach.bounds import BoundReach
from beam_triangles.transforms.reach.ranking import RankUsers, summary_length
from beam_triangles.transforms.reach.rounds import CountEveryone, CountLikelyUsers, CountOtherUsers
from beam_triangles.transforms.stage import Figures, audit_graph


def stages(records: Records) -> PCollection:
    blocks = records | NumberNodes() | Simplify(directed=True) | Orient(AS_GIVEN)
    if records.context.settings.top == ALL:
        return blocks | CountEveryone() | RankUsers()
    return blocks | BoundReach() | CountLikelyUsers() | CountOtherUsers() | RankUsers()


def figures(counters: Counters, settings: Settings) -> Figures:
    found = audit_graph(counters, "arcs")
    expect("users chosen and counted", counters[Count.USERS_CHOSEN], counters[Count.USERS_COUNTED])
    expect("users ranked", min(settings.top, found["nodes"]), counters[Count.ROWS])
    top = counters.collected(Count.TOP)[: summary_length(settings)]
    found["top"] = [{"node": node, "reach": standing.reach} for standing, node in top]
    if len(top) < counters[Count.ROWS]:
        found["top_is_cut"] = True
    return found, {}
