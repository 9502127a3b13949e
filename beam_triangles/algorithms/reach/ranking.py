"""Puts the colours' leaders in one order."""

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.reach.counts import BestUsers, best_first, standings
from beam_triangles.algorithms.reach.rounds import Leaders
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count
from beam_triangles.engine.label import Label
from beam_triangles.engine.stage import Phase, Results, Task
from beam_triangles.settings import ALL, Settings

_ONE_LIST = Label(part=0)
_MOST_IN_SUMMARY = 1_000_000  # This limits `--top all`. The table still has every user.


class RankUsers(Phase):
    """Makes rows of the leaders, by reach and then by id."""

    def expand(self, leaders: Leaders) -> PCollection:
        if leaders.second is None:
            inputs = {"first": (leaders.first, _one_list_if_small)}
        else:
            inputs = {"first": (leaders.first, _one_list), "second": (leaders.second, _one_list)}
        return leaders.graph.context.table("Rank users", inputs, _rank, tasks=None)


def summary_length(settings: Settings) -> int:
    return _MOST_IN_SUMMARY if settings.top == ALL else settings.top


def _one_list(leaders: Block) -> list[Label]:
    return [_ONE_LIST]


def _one_list_if_small(leaders: Block) -> list[Label]:
    return [_ONE_LIST if leaders.layout.nodes <= 2 * _MOST_IN_SUMMARY else leaders.label]


def _rank(task: Task) -> Results:
    lists = [block.read(BestUsers) for blocks in task.inputs.values() for block in blocks]
    reach = np.concatenate([users.reach for users in lists])
    codes = np.concatenate([users.codes for users in lists])
    ids = pa.concat_arrays([users.ids for users in lists])
    best = best_first(reach, codes, task.settings.top)
    shown = best[: summary_length(task.settings)]
    ranks = standings(reach[shown], codes[shown])
    task.counters.collect(Count.TOP, zip(ranks, ids.take(shown).to_pylist(), strict=True))
    return task.rows(ids.take(best), reach[best])
