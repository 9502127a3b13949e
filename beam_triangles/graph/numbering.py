"""Gives text ids, and integers too far apart, 32-bit codes that sort as the ids do.

This is a distributed dictionary. Each batch sends its distinct ids to the name shards, which hold
ranges of ids, and gets their codes back. With narrow integer ids these stages have nothing to do.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles import id_arrays
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, expect
from beam_triangles.engine.dictionary import encode, encode_in_order
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Context, Phase, Results, Task
from beam_triangles.engine.stage.addresses import by_shard
from beam_triangles.errors import DataLossError, InputError
from beam_triangles.graph.attributes import Attributes
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.graph.gathering import Check, Records, gather
from beam_triangles.graph.lookalikes import note_lookalikes
from beam_triangles.graph.nodes import Names
from beam_triangles.graph.statistics import Plan
from beam_triangles.id_arrays import inverse
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.routing import colours_of
from beam_triangles.kernels.rows import renumbered
from beam_triangles.sources.batches import Role


class Distinct(NamedTuple):
    """Holds those of a batch's distinct ids that belong to one shard."""

    ids: pa.Array


class CodedBatch(NamedTuple):
    codes: Array  # Sources and targets alternate.
    shift: int  # This is yet to be added to each code.
    role: Role
    attributes: Attributes


class Numbered(NamedTuple):
    context: Context
    batches: PCollection  # These are StoredBatches. The rest are empty if no dictionary is needed.
    orders: PCollection  # For each batch, these place its distinct ids once they are in shards.
    codes: PCollection  # These are the shards' answers, by batch and shard.
    names: PCollection  # These are `Names` with ascending codes, by colour and shard.


@dataclass(eq=False)
class NumberNodes(Phase):
    """Gives each id a 32-bit code, and chooses the layout: how many colours."""

    needs: Needs = Needs()
    check: Check | None = None  # It may refuse the job once its size is known.

    def expand(self, records: Records) -> Numbered:
        (stored, plan), stage = gather(records, self.needs, self.check), records.context.stage
        encoded = stage(
            "Encode",
            {"alike": (stored, _by_content)},
            _stamp,
            ["batches", "orders", "distinct"],
            plan=AsSingleton(plan),
        )
        named = stage(
            "Number",
            {"distinct": (encoded["distinct"], by_shard)},
            _number,
            ["codes", "names"],
            tasks=lambda layout: layout.name_shards,
        )
        batches, orders = encoded["batches"], encoded["orders"]
        return Numbered(records.context, batches, orders, named["codes"], named["names"])


def load_codes(task: Task) -> CodedBatch:
    """Return the batch that is a task's key, with codes in place of its ids."""
    layout, batch = task.layout, task.block("batch").read(StoredBatch)
    codes, shift = batch.endpoints, 0
    if layout.name_shards:
        answers = np.concatenate([block.array() for block in _by_shard(task, "codes")])
        codes = renumbered(codes, renumbered(task.block("order").array(), answers))
    elif layout.keys:
        codes = batch.keys(layout.keys).to_numpy().astype(np.uint32)
    else:
        shift = batch.base - layout.lowest_id
    return CodedBatch(codes, shift, Role(batch.role), batch.attributes)


def ids_of_codes(task: Task, codes: Array) -> pa.Array:
    """Return the ids of these codes, which must be those of all nodes of the task's colour."""
    layout = task.layout
    if not layout.name_shards:
        ids = codes.astype(layout.id_type)
        return pa.array(ids + ids.dtype.type(layout.lowest_id))
    shards = [block.read(Names) for block in _by_shard(task, "names")]
    named = np.concatenate([names.codes for names in shards])
    expect("nodes with a name", len(named), len(codes))
    places = np.minimum(np.searchsorted(named, codes), max(len(named) - 1, 0))
    expect("nodes with another's name", 0, int((named[places] != codes).sum()))
    return pa.concat_arrays([names.ids for names in shards]).take(places)


def _by_shard(task: Task, name: str) -> list[Block]:
    return [task.block(name, task.key._replace(shard=s)) for s in range(task.layout.name_shards)]


def _by_content(batch: Block) -> list[Label]:
    return [Label(batch=batch.fingerprint(""))]


def _stamp(task: Task, plan: Plan) -> Results:
    """Number a batch by its content, so that one which is made again gets the same number.

    Batches of the same content meet here, and are told apart by counting them.
    """
    layout = plan.layout
    if not layout.batches:
        raise DataLossError("the layout was chosen before any record had been counted")
    task.counters.peak(Count.COLOURS, layout.colours)
    task.counters.collect(Count.ID_TYPE, [layout.types])
    for copy, batch in enumerate(task["alike"]):
        label = Label(batch=copy << 32 | task.key.batch)  # The key has 32 bits.
        batch = batch._replace(label=label, layout=layout)
        if layout.name_shards:
            yield from _encode(replace(task, key=label, layout=layout), batch, plan.splitters)
        else:
            yield "batches", batch


def _encode(task: Task, block: Block, splitters: pa.Array) -> Results:
    if block.has("ids") and not task.layout.keys:  # Its reader has done most of the work.
        distinct = block.read(Distinct).ids.cast(task.layout.id_type)
        yield "batches", block.only("endpoints", "attributes")
    else:
        batch = block.read(StoredBatch)
        places, distinct = batch.distinct_nodes(task.layout)
        batch = StoredBatch(batch.role, places, attributes=batch.attributes)
        yield "batches", task.store(Folder.BATCHES, task.key, batch)
    shard_of = _shards(distinct, splitters).astype(np.min_scalar_type(len(splitters)))
    order = np.argsort(shard_of, kind="stable")
    cuts = np.searchsorted(shard_of[order], np.arange(1, task.layout.name_shards))
    fragments = [
        (task.key._replace(shard=shard), Distinct(distinct.take(members)))
        for shard, members in enumerate(np.split(order, cuts))
    ]
    yield from task.emit("distinct", Folder.DISTINCT_IDS, fragments)
    yield "orders", task.store(Folder.CODES, task.key, inverse(order))


def _shards(ids: pa.Array, splitters: pa.Array) -> Array:
    """Return how many splitters each id is at or past, by a binary search of all ids at once."""
    if not id_arrays.is_text(ids):
        return np.searchsorted(splitters.to_numpy(), ids.to_numpy(), "right")
    shard_of = np.zeros(len(ids), np.int32)
    for bit in reversed(range(len(splitters).bit_length())):
        tried = np.minimum(shard_of + (1 << bit), len(splitters))
        passed = np.array(pc.greater_equal(ids, splitters.take(tried - 1)))
        shard_of = np.where(passed, tried, shard_of)
    return shard_of


def _number(task: Task) -> Results:
    layout, shard = task.layout, task.key.shard
    fragments: list[Block] = task["distinct"]
    lists = [fragment.read(Distinct).ids for fragment in fragments]
    cuts = np.cumsum([len(ids) for ids in lists])[:-1]
    places, distinct = encode_in_order(pa.concat_arrays(lists))
    del lists
    room = (2**32 - 1) // layout.name_shards
    if len(distinct) > room:
        raise InputError("the graph has too many nodes: codes of 32 bits allow about 3 billion")
    if layout.keys is None:
        note_lookalikes(task.counters, distinct)
    elif layout.keys.id_types == (id_arrays.TEXT,):
        note_lookalikes(task.counters, encode(layout.keys.ids(distinct))[1])
    first = np.uint32(shard * room)
    answers = np.split(places + first, cuts)
    replies = [(fragment.label, codes) for fragment, codes in zip(fragments, answers, strict=True)]
    yield from task.emit("codes", Folder.CODES, replies)

    codes = np.arange(len(distinct), dtype=np.uint32) + first
    colours = colours_of(codes, layout.colours)
    for colour in range(layout.colours):
        members = np.flatnonzero(colours == colour)
        names = Names(codes[members], distinct.take(members))
        yield "names", task.store(Folder.NAMES, Label(colour=colour, shard=shard), names)
