"""Turns node numbers back into ids."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles import id_arrays
from beam_triangles.engine.result_table import batch_rows
from beam_triangles.engine.stage import Phase, Results, Task
from beam_triangles.engine.stage.addresses import block_count, by_label, to_blocks_of_colour
from beam_triangles.graph import Blocks
from beam_triangles.graph.attributes import WEIGHT
from beam_triangles.graph.nodes import Names, NodesOfColour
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
    colours, step = (block.label.row, block.label.column), batch_rows(task.settings.task_memory)
    by_colour = {colour: names_of(task, [NodesOfColour(colour)]) for colour in set(colours)}
    names = [by_colour[colour] for colour in colours]
    for number, ends in enumerate(block.edges(step)):
        ids = ascending_ids(names, ends) if ascending else _ids(names, ends)
        yield NamedEdges(slice(number * step, (number + 1) * step), *ends, ids)


def names_of(task: Task, nodes: Sequence[NodesOfColour]) -> Names:
    """Return the names of these nodes, one colour after another, from the input "nodes"."""
    parts = []
    for some in nodes:
        names = task.of_colour("nodes", some.colour).read(Names)
        parts.append(Names(some.chosen_from(names.codes), some.chosen_from(names.ids)))
    if len(parts) == 1:
        return parts[0]
    codes, ids = zip(*parts, strict=True)
    return Names(np.concatenate(codes), pa.concat_arrays(ids))


def ascending_ids(names: Sequence[Names], places: Iterable[Array]) -> list[pa.Array]:
    """Return columns of ids, each from its own table of names, with every row sorted."""
    places = list(places)
    if not id_arrays.is_text(names[0].ids):
        return list(map(pa.array, _sorted_rows([ids.to_numpy() for ids in _ids(names, places)])))
    rows = np.arange(len(places[0]), dtype=np.uint64)
    keys = [  # The low half of a key is a place in `ids`.
        table.codes.take(at).astype(np.uint64) << HALF | rows + np.uint64(column * len(rows))
        for column, (table, at) in enumerate(zip(names, places, strict=True))
    ]
    ids = pa.concat_arrays(_ids(names, places))
    return [ids.take(key.astype(np.uint32)) for key in _sorted_rows(keys)]


def rotated_ids(names: Sequence[Names], places: Array) -> list[pa.Array]:
    """Return columns of ids as `ascending_ids` does, but only turn each row to its smallest id."""
    count, rows = places.shape
    smallest = np.argmin([table.codes.take(at) for table, at in zip(names, places, strict=True)], 0)
    ids = pa.concat_arrays(_ids(names, places))
    return [ids.take((smallest + n) % count * rows + np.arange(rows)) for n in range(count)]


def _sorted_rows(columns: list[Array]) -> list[Array]:
    for a, b in _SORTING_SWAPS[len(columns)]:
        first, second = columns[a], columns[b]
        columns[a], columns[b] = np.minimum(first, second), np.maximum(first, second)
    return columns


def _ids(names: Sequence[Names], places: Iterable[Array]) -> list[pa.Array]:
    return [table.ids.take(at) for table, at in zip(names, places, strict=True)]
