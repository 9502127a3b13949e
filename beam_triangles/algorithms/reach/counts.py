"""Counts the exact reach of chosen users.

A task counts, for the users of its `colour`, the nodes that they reach in the colour `column`.
"""

from collections.abc import Callable, Iterator
from functools import cache
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import UP, Label
from beam_triangles.engine.stage import Results, Task
from beam_triangles.engine.stage.addresses import block_count, by_colour, colour_count
from beam_triangles.graph import Blocks
from beam_triangles.graph.nodes import Names
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels import reach as kernels
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.reach import USERS_PER_WORD, Marks, TwoSteps
from beam_triangles.settings import ALL

_MARK_BYTES = 12  # Each node takes this many.


class BestUsers(NamedTuple):
    reach: Array
    codes: Array
    ids: pa.Array


class Standing(NamedTuple):
    """Sorts the better user first: by reach descending, then by id."""

    negated_reach: int
    code: int

    @property
    def reach(self) -> int:
        return -self.negated_reach


def standings(reach: Array, codes: Array) -> Iterator[Standing]:
    return map(Standing, (-reach).tolist(), codes.tolist())


def count_reach(name: str, users: PCollection, graph: Blocks) -> dict[str, PCollection]:
    """Turn each colour's user numbers into its BestUsers, on the output "leaders"."""
    stage = graph.context.stage
    inputs = {
        "users": (users, lambda block: _tasks_of_colour(block, block.label.colour)),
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
    """Return the places of the best users, by descending reach and then by ascending id."""
    return np.lexsort((codes, -reach))[: min(most, len(reach))]


def _tasks_of_colour(block: Block, colour: int) -> list[Label]:
    return [Label(colour=colour, column=column) for column in range(block.layout.colours)]


def _tasks_with_block(block: Block) -> list[Label]:
    row, column = block.label.row, block.label.column
    others = (colour for colour in range(block.layout.colours) if colour != row)
    as_second_step = [Label(colour=colour, column=column) for colour in others]
    return _tasks_of_colour(block, row) + as_second_step


def _count_in_colour(task: Task) -> Results:
    users = task.block("users").array()
    reach = np.zeros(len(users), np.int64)
    if len(users):
        _fill_reach(task, users, reach)
    yield "parts", task.store(Folder.RESULTS, task.key, reach)


def _fill_reach(task: Task, users: Array, reach: Array) -> None:
    """Fill `reach`. Blocks that do not all fit are read again for each pass of some users."""
    own, far, budget = task.key.colour, task.key.column, task.settings.task_memory

    def read(row: int, column: int) -> SparseBlock:
        return SparseBlock.load(task.block("arcs", Label(UP, row=row, column=column)))

    resident = sum(block.size for block in task["arcs"]) <= budget * 3 // 4
    load: Callable[[int, int], SparseBlock] = cache(read) if resident else read
    width = load(own, far).width
    followers = _new_marks(max(block.fact("height") for block in task["arcs"]))
    words = [slice(at, at + USERS_PER_WORD) for at in range(0, len(users), USERS_PER_WORD)]
    fitting = max(budget // 2, 1 << 20) // (_MARK_BYTES * (width + 1))
    at_once = 1 if resident else int(np.clip(fitting, 1, len(words)))
    reached = [_new_marks(width) for _ in range(at_once)]
    for first in range(0, len(words), at_once):
        in_pass = list(zip(words[first : first + at_once], reached, strict=False))
        sizes = [0] * len(in_pass)
        for middle in range(task.layout.colours):
            steps = TwoSteps(load(own, middle).rows, load(middle, far).rows, middle == far)
            sizes = [
                kernels.spread(users[word], steps, followers, marks, size)
                for (word, marks), size in zip(in_pass, sizes, strict=True)
            ]
            del steps
        for (word, marks), size in zip(in_pass, sizes, strict=True):
            kernels.count_and_clear(users[word], own == far, marks, size, reach[word])


def _new_marks(nodes: int) -> Marks:
    return Marks(words=np.zeros(nodes, np.uint64), marked=np.empty(nodes + 1, np.uint32))


def _sum_parts(task: Task) -> Results:
    users = task.block("users").array()
    reach = np.zeros(len(users), np.int64)
    for column in range(task.layout.colours):
        reach += task.block("parts", task.key._replace(column=column)).array()
    task.counters.add(Count.USERS_COUNTED, len(users))
    names = task.block("names").read(Names)
    best = best_first(reach, names.codes[users], task.settings.top)
    reach, codes, ids = reach[best], names.codes[users[best]], names.ids.take(users[best])
    if task.settings.top != ALL:
        task.counters.collect(Count.LEADERS, standings(reach, codes))
    yield "leaders", task.store(Folder.RESULTS, task.key, BestUsers(reach, codes, ids))
