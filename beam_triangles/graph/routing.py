"""Cuts each batch into a fragment for every edge partition.

Where the size of the input is known beforehand, readers sort their batches for the colours that it
calls for. If the layout then has those colours, a fragment is just a stretch of the batch, and the
records are spared a trip through scratch. If not, the batch is sorted again like any other.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, links_of
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph.attributes import DIVISOR, concatenated, packed, taken, unpacked
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.graph.numbering import CodedBatch, load_codes
from beam_triangles.graph.partition import Fragment
from beam_triangles.graph.presorting import Cuts, is_sorted_for
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.routing import Partitioning, route
from beam_triangles.kernels.rows import Carried
from beam_triangles.kernels.weights import MERGES, SUM
from beam_triangles.sources.batches import Role
from beam_triangles.table.edges import WEIGHT


class CodedPairs(NamedTuple):
    """Holds a batch of the pairs that are asked about. Sources and targets alternate."""

    codes: Array
    ids: pa.Array
    record_keys: pa.Array | None = None


def route_batch(task: Task, directed: bool) -> Results:
    block = task.block("batch")
    if block.fact("role") == Role.PAIRS:
        pairs = _coded_pairs(task, block.read(StoredBatch))
        yield "pairs", task.store(Folder.PAIRS, task.key, pairs)
        return
    is_sorted = is_sorted_for(block, task.layout, directed)
    for fragment in _stretches(task, block, directed) if is_sorted else _fragments(task, directed):
        yield "fragments", fragment


def _coded_pairs(task: Task, stored: StoredBatch) -> CodedPairs:
    batch = load_codes(task)
    ids = stored.ids_of(stored.endpoints).cast(task.layout.id_type)
    return CodedPairs(batch.codes + np.uint32(batch.shift), ids, batch.record_keys)


def _stretches(task: Task, block: Block, directed: bool) -> Iterator[Block]:
    cuts = block.read(Cuts)
    task.counters.add((Count.SELF_LOOPS, links_of(directed)), cuts.loops)
    for partition in task.layout.partitions(directed):
        number = partition.row * task.layout.colours + partition.column
        start, stop = 2 * cuts.starts[number : number + 2]
        part = block.part("endpoints").stretch("pairs", start, stop, cuts.checksums[number])
        yield Block(partition, task.layout, (part,), path=block.path)


def _fragments(task: Task, directed: bool) -> list[Block]:
    batch, colours = load_codes(task), task.layout.colours
    if directed and batch.is_symmetric:
        batch = _with_both_arcs(task, batch)
    pairs, carried = np.empty_like(batch.codes), Carried.of(packed(batch.attributes))
    partitioning = Partitioning(colours, directed, task.layout.space_bits)
    starts, loops = route(batch.codes, batch.shift, partitioning, pairs, carried)
    if batch.role != Role.DECLARED:
        task.counters.add((Count.SELF_LOOPS, links_of(directed)), loops)
    fragments, attributes = [], unpacked(carried.placed, batch.attributes)
    for partition in task.layout.partitions(directed):
        start, stop = starts[partition.row * colours + partition.column :][:2]
        ours = taken(attributes, slice(start, stop))
        fragments.append((partition, Fragment(pairs[2 * start : 2 * stop], ours)))
    return task.store_all(Folder.FRAGMENTS, fragments)


def _with_both_arcs(task: Task, batch: CodedBatch) -> CodedBatch:
    pairs = batch.codes.reshape(-1, 2)
    is_link = pairs[:, 0] != pairs[:, 1]
    task.counters.add(Count.MIRRORED, np.count_nonzero(is_link))
    mirrored = taken(batch.attributes, is_link)
    if WEIGHT in mirrored:  # The two arcs are one record, so a sum must have its weight once.
        mirrored[WEIGHT] *= MERGES[task.settings.merge] != SUM
        task.counters.add_amount(Count.WEIGHT_SENT, mirrored[WEIGHT].sum())
    if DIVISOR in mirrored:
        mirrored[DIVISOR] *= 0
    codes = np.concatenate([batch.codes, pairs[is_link, ::-1].ravel()])
    return batch._replace(codes=codes, attributes=concatenated([batch.attributes, mirrored]))
