"""The exact reach of chosen users. Task (k, j) counts, for users of colour k, those of colour j."""

from collections.abc import Callable
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.block import Block
from beam_triangles.blocks.counters import Count
from beam_triangles.blocks.folders import Folder
from beam_triangles.blocks.label import UP, Label
from beam_triangles.blocks.nodes import Names
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.kernels import reach as kernels
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings import ALL
from beam_triangles.transforms.preprocessing import Blocks
from beam_triangles.transforms.stage import Results, Task, block_count, by_colour, colour_count

_STATE_BYTES_PER_NODE = 12


class Users(NamedTuple):
    users: Array  # node numbers


class _Reach(NamedTuple):
    reach: Array


class BestUsers(NamedTuple):
    reach: Array
    codes: Array
    ids: pa.Array


def count_reach(name: str, users: PCollection, graph: Blocks) -> dict[str, PCollection]:
    """`users` has node numbers by colour. "leaders" has each colour's best: reach, codes, ids."""
    stage = graph.context.stage
    inputs = {
        "users": (users, lambda block: _row_of_tasks(block, block.label.colour)),
        "arcs": (graph.blocks, _tasks_with_block),
    }
    parts = stage(name, inputs, _count_in_colour, ["parts"], block_count)["parts"]
    sums = {
        "parts": (parts, by_colour),
        "users": (users, by_colour),
        "names": (graph.nodes, by_colour),
    }
    return stage(f"{name}: sum", sums, _sum_parts, ["leaders"], colour_count)


def best_first(reach: Array, codes: Array, most: int) -> Array:
    """Places by reach descending, then id ascending."""
    return np.lexsort((codes, -reach))[: min(most, len(reach))]


def _row_of_tasks(block: Block, k: int) -> list[Label]:
    return [Label(colour=k, column=j) for j in range(block.layout.colours)]


def _tasks_with_block(block: Block) -> list[Label]:
    row, column = block.label.row, block.label.column
    as_second_step = [
        Label(colour=k, column=column) for k in range(block.layout.colours) if k != row
    ]
    return _row_of_tasks(block, row) + as_second_step


def _count_in_colour(task: Task) -> Results:
    users = task.block("users").read(Users).users
    reach = np.zeros(len(users), np.int64)
    if len(users):
        _fill_reach(task, users, reach)
    yield "parts", task.store(Folder.RESULTS, task.key, _Reach(reach))


def _fill_reach(task: Task, users: Array, reach: Array) -> None:
    """If the blocks do not all fit, they are read again for each pass of as many words as do."""
    k, j = task.key.colour, task.key.column
    budget = task.settings.task_memory

    def read(row: int, column: int) -> SparseBlock:
        return SparseBlock.load(task.block("arcs", Label(UP, row=row, column=column)))

    resident = sum(block.size for block in task["arcs"]) <= budget * 3 // 4
    load: Callable[[int, int], SparseBlock] = cache(read) if resident else read
    width = load(k, j).width
    tallest = max(block.fact("height") + 1 for block in task["arcs"])
    frontier = (np.zeros(tallest, np.uint64), np.empty(tallest + 1, np.uint32))
    starts = range(0, len(users), kernels.USERS_PER_WORD)
    fitting = max(budget // 2, 1 << 20) // (_STATE_BYTES_PER_NODE * (width + 1))
    at_once = 1 if resident else int(np.clip(fitting, 1, len(starts)))
    seen, touched = np.zeros((at_once, width), np.uint64), np.empty((at_once, width + 1), np.uint32)
    for first in range(0, len(starts), at_once):
        words = [slice(s, s + kernels.USERS_PER_WORD) for s in starts[first : first + at_once]]
        sizes = [0] * len(words)
        for i in range(task.layout.colours):
            near, far = load(k, i).rows, load(i, j).rows
            for n, word in enumerate(words):
                state = (frontier, seen[n], touched[n], sizes[n])
                sizes[n] = kernels.spread(users[word], near, far, i == j, *state)
            del near, far
        for n, word in enumerate(words):
            kernels.count_and_clear(
                users[word], k == j, seen[n], touched[n, : sizes[n]], reach[word]
            )


def _sum_parts(task: Task) -> Results:
    users = task.block("users").read(Users).users
    reach = np.zeros(len(users), np.int64)
    for j in range(task.layout.colours):
        reach += task.block("parts", task.key._replace(column=j)).read(_Reach).reach
    task.counters.add(Count.USERS_COUNTED, len(users))
    names = task.block("names").read(Names)
    best = best_first(reach, names.codes[users], task.settings.top)
    reach, codes, ids = reach[best], names.codes[users[best]], names.ids.take(users[best])
    if task.settings.top != ALL:
        task.counters.collect(Count.LEADERS, zip((-reach).tolist(), codes.tolist(), strict=True))
    yield "leaders", task.store(Folder.RESULTS, task.key, BestUsers(reach, codes, ids))
