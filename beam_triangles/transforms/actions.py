"""What a join task does with the triangles it finds: count, credit or list them."""

from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.hubs import LINE_BYTES, pack_rows
from beam_triangles.kernels.walk import walk
from beam_triangles.output.tables import batch_rows
from beam_triangles.transforms.flow import Results, Task
from beam_triangles.transforms.named_rows import named_rows

OUTPUTS = ("credits", "table")
_BITSET_SHARE = 4  # of the budget, at most one part in this many


class Action:
    """Counts. Subclasses do more."""

    needs_names = False

    def walk(self, task: Task, *blocks: SparseBlock) -> Results:
        """Find the triangles of a task's first, second and closing block."""
        _walk(task, blocks, hubs=_hubs(task, blocks[2]))
        yield from ()

    def take(self, task: Task, triangles: Iterable[Array]) -> Results:
        """Take triangles that were found already, as batches of (v, u, w)."""
        for _ in triangles:
            pass
        yield from ()


class CreditNodes(Action):
    """Sends (places, counts), labelled by colour."""

    def walk(self, task: Task, *blocks: SparseBlock) -> Results:
        first, _, closing = blocks
        sizes = dict(zip(task.key[1:], (first.height, closing.height, closing.width), strict=True))
        credits = {colour: np.zeros(size, np.uint64) for colour, size in sizes.items()}
        by_place = tuple(credits[colour] for colour in task.key[1:])
        _walk(task, blocks, hubs=_hubs(task, closing), node_credits=by_place)
        yield from _send(task, {(colour,): counts for colour, counts in credits.items()})

    def take(self, task: Task, triangles: Iterable[Array]) -> Results:
        credits = {(colour,): np.zeros(0, np.int64) for colour in task.key[1:]}
        for batch in triangles:
            for colour, nodes in zip(task.key[1:], batch.T, strict=True):
                before = credits[colour,]
                credits[colour,] = np.bincount(nodes, minlength=len(before))
                credits[colour,][: len(before)] += before
        yield from _send(task, credits)


class CreditEdges(Action):
    """Sends (places, counts), labelled as the block is and with its checksum."""

    def walk(self, task: Task, *blocks: SparseBlock) -> Results:
        labels = [(*block.label, block.checksum) for block in blocks]
        credits = {
            n: np.zeros(len(b.targets), np.uint32) for n, b in zip(labels, blocks, strict=True)
        }
        _walk(task, blocks, edge_credits=tuple(credits[label] for label in labels))
        yield from _send(task, credits)


class ListTriangles(Action):
    needs_names = True

    def walk(self, task: Task, *blocks: SparseBlock) -> Results:
        longest_row = int(np.diff(blocks[2].offsets).max(initial=0))
        size = max(batch_rows(task.settings.task_memory), longest_row)
        listing, cursor = np.empty((size, 3), np.uint32), np.zeros(2, np.int64)

        def batches() -> Iterator[Array]:
            while cursor[0] < blocks[0].height:
                yield listing[: _walk(task, blocks, listing=listing, cursor=cursor)]

        yield from self.take(task, batches())

    def take(self, task: Task, triangles: Iterable[Array]) -> Results:
        for table in named_rows(task, task.key[1:], (batch.T for batch in triangles), "abc"):
            task.tally.add("rows", len(table))
            yield "table", table


def _hubs(task: Task, closing: SparseBlock) -> Any:
    most_lines = min(task.settings.task_memory // _BITSET_SHARE // LINE_BYTES, 2**31)
    return pack_rows(*closing.rows, most_lines)


def _walk(
    task: Task,
    blocks: tuple[SparseBlock, ...],
    hubs: Any = None,
    node_credits: Any = None,
    edge_credits: Any = None,
    listing: Any = None,
    cursor: Array | None = None,
) -> int:
    first, second, closing = (block.rows for block in blocks)
    cursor = np.zeros(2, np.int64) if cursor is None else cursor
    width = blocks[2].width
    found = walk(first, second, closing, width, hubs, node_credits, edge_credits, listing, cursor)
    task.tally.add("found", found)
    return int(found)


def _send(task: Task, credits: dict[Any, Array]) -> Results:
    contents = []
    for label, counts in credits.items():
        places = np.flatnonzero(counts).astype(np.uint32)
        narrowest = np.min_scalar_type(int(counts.max(initial=0)))
        contents.append((label, [places, counts[places].astype(narrowest)]))
    for block in task.store_all("credits", contents):
        yield "credits", block
