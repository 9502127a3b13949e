"""Turns node numbers back into ids."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.engine.result_table import batch_rows
from beam_triangles.engine.stage import Phase, Results, Task
from beam_triangles.engine.stage.addresses import block_count, by_label, to_blocks_of_colour
from beam_triangles.graph import Blocks
from beam_triangles.graph.attributes import WEIGHT
from beam_triangles.graph.nodes import Names
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.compiler import HALF, Array

_SORTING_SWAPS = {2: [(0, 1)], 3: [(0, 1), (1, 2), (0, 1)]}  # These sort 2 or 3 columns.


class NamedEdges(NamedTuple):
    """Holds some of a block's edges, with their ids."""

    places: slice
    rows: Array
    columns: Array
    ids: list[pa.Array]


class NameEdges(Phase):
    """Makes a row for each edge, with its two ids and any weight."""

    def expand(self, graph: Blocks) -> PCollection:
        inputs = {"block": (graph.blocks, by_label), "nodes": (graph.nodes, to_blocks_of_colour)}
        return graph.context.table("Name edges", inputs, _rows, block_count, graph.spent)


def _rows(task: Task) -> Results:
    block = SparseBlock.load(task.block("block"))
    for edges in named_edges(task, block, ascending=False):
        weights = [block.attributes[WEIGHT][edges.places]] if WEIGHT in block.attributes else []
        yield from task.rows(*edges.ids, *weights)


def named_edges(task: Task, block: SparseBlock, ascending: bool = True) -> Iterator[NamedEdges]:
    name = namer(task, (block.label.row, block.label.column), ascending)
    step = batch_rows(task.settings.task_memory)
    for number, (rows, columns) in enumerate(block.edges(step)):
        places = slice(number * step, (number + 1) * step)
        yield NamedEdges(places, rows, columns, name((rows, columns)))


def namer(
    task: Task, colours: Sequence[int], ascending: bool = True
) -> Callable[[Iterable[Array]], list[pa.Array]]:
    """Return a function that turns node numbers, an array for each of `colours`, into ids."""
    names = {c: task.of_colour("nodes", c).read(Names) for c in dict.fromkeys(colours)}
    starts = dict(zip(names, np.cumsum([0, *(len(n.codes) for n in names.values())]), strict=False))
    codes = np.concatenate([n.codes for n in names.values()]).astype(np.uint64)
    ids = pa.concat_arrays([n.ids for n in names.values()])
    ranks = codes << HALF | np.arange(len(codes), dtype=np.uint64)  # The low half indexes `ids`.

    def name(numbers: Iterable[Array]) -> list[pa.Array]:
        keys = [ranks[nodes + starts[c]] for c, nodes in zip(colours, numbers, strict=True)]
        for a, b in _SORTING_SWAPS[len(keys)] if ascending else ():
            keys[a], keys[b] = np.minimum(keys[a], keys[b]), np.maximum(keys[a], keys[b])
        return [ids.take(key.astype(np.uint32)) for key in keys]

    return name
