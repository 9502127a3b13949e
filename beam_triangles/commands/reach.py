"""reach: count the users with the highest bounds, then all whom that result does not rule out."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles.blocks import ids as id_arrays
from beam_triangles.blocks.block import Block, Label, single
from beam_triangles.blocks.tally import Tally, expect
from beam_triangles.commands.command import ID, Command, Figures, emit_table, graph_figures
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.reach import USERS_PER_WORD
from beam_triangles.settings import ALL, Settings
from beam_triangles.transforms.flow import (
    Flow,
    Results,
    Task,
    Work,
    by_label,
    colour_count,
    once_complete,
)
from beam_triangles.transforms.graph import build_graph, names_of
from beam_triangles.transforms.numbering import Numbered
from beam_triangles.transforms.orient import orient
from beam_triangles.transforms.reach_bounds import bound_reach
from beam_triangles.transforms.reach_counts import best_first, count_reach
from beam_triangles.transforms.shuffle import Address
from beam_triangles.transforms.steps import TALLY

MOST_IN_SUMMARY = 1_000_000  # with `--top all`; the table has every user


def _build(flow: Flow, numbered: Numbered, _wants_table: bool) -> PCollection:
    graph = build_graph(flow, numbered, directed=True)
    blocks, names = orient(flow, graph, "as given"), names_of("Names of users", graph)

    def count(name: str, source: PCollection, choose: Work, **side: Any) -> dict[str, PCollection]:
        inputs = {"users": (source, by_label(0))}
        users = flow.stage(f"{name}: choose", inputs, choose, ["users"], colour_count, **side)
        return count_reach(flow, name, users["users"], blocks, names)

    leaders: dict[str, tuple[PCollection, Address]]
    if flow.settings.top == ALL:
        leaders = {"all": (count("Count reach", names, _choose_all)["leaders"], _one_list_if_small)}
    else:
        bounds = bound_reach(flow, graph, blocks)
        likely = count("Count likely users", bounds, _choose_likely)
        bar = once_complete("Bar", [likely[TALLY]], _bar, flow.settings.top)
        others = count("Count other users", bounds, _choose_others, bar=AsSingleton(bar))
        rounds = {"likely": likely["leaders"], "others": others["leaders"]}
        leaders = {name: (found, lambda _: [(0,)]) for name, found in rounds.items()}
    return flow.stage("Rank users", leaders, _rank, ["table"])["table"]


def _send_users(task: Task, users: Array) -> Results:
    task.tally.add("users chosen", len(users))
    yield "users", task.store("reach", task.key, np.sort(users).astype(np.uint32))


def _choose_all(task: Task) -> Results:
    return _send_users(task, np.arange(single(task["users"]).parts[0].length))


def _likely(task: Task, bounds: Array, codes: Array) -> Array:
    most = max(task.settings.top, USERS_PER_WORD)
    lowest = np.partition(bounds, -most)[-most] if most < len(bounds) else 0
    high = np.flatnonzero(bounds >= lowest)
    return high[best_first(bounds[high], codes[high], most)]


def _choose_likely(task: Task) -> Results:
    return _send_users(task, _likely(task, *single(task["users"]).load()))


def _bar(tallies: Iterable[Tally], top: int) -> tuple[int, int]:
    """The reach and code of the last user who has a place so far."""
    leaders = Tally.total(tallies).collected("leaders")[:top]
    return (-leaders[-1][0], leaders[-1][1]) if leaders else (0, 0)


def _choose_others(task: Task, bar: tuple[int, int]) -> Results:
    bounds, codes = single(task["users"]).load()
    in_the_running = (bounds > bar[0]) | ((bounds == bar[0]) & (codes < bar[1]))
    in_the_running[_likely(task, bounds, codes)] = False
    return _send_users(task, np.flatnonzero(in_the_running))


def _one_list_if_small(leaders: Block) -> list[Label]:
    return [(0,) if leaders.layout.nodes <= 2 * MOST_IN_SUMMARY else leaders.label]


def _rank(task: Task) -> Results:
    lists = [block.load() for blocks in task.inputs.values() for block in blocks]
    reach, codes = (np.concatenate([arrays[place] for arrays in lists]) for place in (0, 1))
    ids = pa.concat_arrays([id_arrays.from_arrays(arrays[2:]) for arrays in lists])
    best = best_first(reach, codes, task.settings.top)
    shown = best[: _summary_length(task.settings)]
    ranks = zip((-reach[shown]).tolist(), codes[shown].tolist(), strict=True)
    task.tally.collect("top", zip(ranks, ids.take(shown).to_pylist(), strict=True))
    yield from emit_table(task, pa.table([ids.take(best), reach[best]], list(REACH.columns)))


def _summary_length(settings: Settings) -> int:
    return MOST_IN_SUMMARY if settings.top == ALL else settings.top


def _conclude(tally: Tally, settings: Settings) -> tuple[Figures, dict[str, int]]:
    figures = graph_figures(tally, "arcs")
    expect("users chosen and counted", tally["users chosen"], tally["users counted"])
    expect("users ranked", min(settings.top, figures["nodes"]), tally["rows"])
    top = tally.collected("top")[: _summary_length(settings)]
    figures["top"] = [{"node": node, "reach": -rank[0]} for rank, node in top]
    if len(top) < tally["rows"]:
        figures["top_is_cut"] = True
    return figures, {}


REACH = Command(
    _build,
    _conclude,
    links="arcs",
    columns={"node": ID, "reach": "int64"},
    row_count=lambda figures, settings: min(settings.top, figures["nodes"]),
)
