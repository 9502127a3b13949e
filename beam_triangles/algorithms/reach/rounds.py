"""Chooses the users whose reach is counted exactly."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles.algorithms.reach.bounds import BoundedGraph, UserBounds
from beam_triangles.algorithms.reach.counts import Standing, best_first, count_reach
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.stage import COUNTERS, Phase, Results, Task
from beam_triangles.engine.stage.addresses import by_colour, colour_count
from beam_triangles.engine.stage.steps import once_complete
from beam_triangles.engine.stage.task import Work
from beam_triangles.graph import Blocks
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.reach import USERS_PER_WORD


class Leaders(NamedTuple):
    """Holds each colour's BestUsers, from one round or two."""

    graph: Blocks
    first: PCollection
    second: PCollection | None = None
    bounds: PCollection | None = None
    counters: PCollection | None = None  # These are the first round's.


class CountEveryone(Phase):
    """Counts every user's reach, or that of every chosen one."""

    def expand(self, graph: Blocks) -> Leaders:
        return Leaders(graph, _round("Count reach", graph, graph.nodes, _choose_all)["leaders"])


class CountLikelyUsers(Phase):
    """Counts the reach of the users with the highest bounds."""

    def expand(self, bounded: BoundedGraph) -> Leaders:
        found = _round("Count likely users", bounded.graph, bounded.bounds, _choose_likely)
        return Leaders(
            bounded.graph, found["leaders"], bounds=bounded.bounds, counters=found[COUNTERS]
        )


class CountOtherUsers(Phase):
    """Counts the reach of all users whose bound may still beat the leaders so far."""

    def expand(self, likely: Leaders) -> Leaders:
        top = likely.graph.context.settings.top
        bar = AsSingleton(once_complete("Bar", [likely.counters], _bar, top))
        found = _round("Count other users", likely.graph, likely.bounds, _choose_others, bar=bar)
        return Leaders(likely.graph, likely.first, found["leaders"])


def _round(
    name: str, graph: Blocks, source: PCollection, choose: Work, **side: AsSingleton
) -> dict[str, PCollection]:
    inputs = {"users": (source, by_colour)}
    users = graph.context.stage(f"{name}: choose", inputs, choose, ["users"], colour_count, **side)
    return count_reach(name, users["users"], graph)


def _send_users(task: Task, users: Array) -> Results:
    task.counters.add(Count.USERS_CHOSEN, len(users))
    yield "users", task.store(Folder.RESULTS, task.key, np.sort(users).astype(np.uint32))


def _choose_all(task: Task) -> Results:
    nodes = task.block("users")
    if nodes.has("is_chosen"):
        return _send_users(task, np.flatnonzero(nodes.array("is_chosen")))
    return _send_users(task, np.arange(nodes.part("codes").length))


def _likely(task: Task, users: UserBounds) -> Array:
    bounds, most = users.bounds, max(task.settings.top, USERS_PER_WORD)
    lowest = np.partition(bounds, -most)[-most] if most < len(bounds) else 0
    high = np.flatnonzero(bounds >= lowest)
    return high[best_first(bounds[high], users.codes[high], most)]


def _choose_likely(task: Task) -> Results:
    return _send_users(task, _likely(task, task.block("users").read(UserBounds)))


def _bar(reports: Iterable[Counters], top: int) -> Standing:
    """Return the standing of the last user who has a place so far."""
    leaders: list[Standing] = Counters.total(reports).collected(Count.LEADERS)[:top]
    return leaders[-1] if leaders else Standing(negated_reach=0, code=0)


def _choose_others(task: Task, bar: Standing) -> Results:
    users = task.block("users").read(UserBounds)
    wins_a_tie = (users.bounds == bar.reach) & (users.codes < bar.code)
    in_the_running = (users.bounds > bar.reach) | wins_a_tie
    in_the_running[_likely(task, users)] = False
    return _send_users(task, np.flatnonzero(in_the_running))
