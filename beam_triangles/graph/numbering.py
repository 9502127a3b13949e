"""Gives text ids, and integers too far apart, 32-bit codes that sort as the ids do.

This is a distributed sort. A reader has sorted each batch's distinct ids, so a name shard, which
has a range of ids, reads one slice of each batch, merges the slices, and answers with their codes.
With narrow integer ids these stages have nothing to do.
"""

from bisect import bisect_left
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles import id_arrays
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, expect
from beam_triangles.engine.dictionary import encode
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.ranking import ranked
from beam_triangles.engine.stage import Context, Phase, Results, Task
from beam_triangles.engine.stage.addresses import by_shard
from beam_triangles.errors import DataLossError, InputError
from beam_triangles.graph.attributes import Attributes
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.graph.code_tables import code_table
from beam_triangles.graph.gathering import Check, Records, gather
from beam_triangles.graph.lookalikes import note_lookalikes
from beam_triangles.graph.nodes import Names
from beam_triangles.graph.statistics import Plan
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.routing import colours_of
from beam_triangles.kernels.rows import renumbered, sparse_rows
from beam_triangles.sources.batches import Role


class Distinct(NamedTuple):
    """Holds those of a batch's distinct ids that belong to one shard."""

    ids: pa.Array


class CodedBatch(NamedTuple):
    codes: Array  # Sources and targets alternate.
    shift: int  # This is yet to be added to each code.
    role: Role
    attributes: Attributes
    record_keys: pa.Array | None

    @property
    def is_symmetric(self) -> bool:
        return self.role == Role.SYMMETRIC


class Numbered(NamedTuple):
    context: Context
    batches: PCollection  # These are StoredBatches.
    codes: PCollection  # These are the shards' answers, by batch and shard, if there are shards.
    names: PCollection  # These are `Names` with ascending codes, by colour and shard.
    plan: PCollection  # This has the one Plan.
    chosen: PCollection | None  # This has the one ChosenIds, with `--only`.


@dataclass(eq=False)
class NumberNodes(Phase):
    """Gives each id a 32-bit code, and chooses the layout: how many colours."""

    needs: Needs = Needs()
    check: Check | None = None  # It may refuse the job once its size is known.
    names_nodes: bool = True  # If not, no later stage asks for ids, even if the table has some.

    def expand(self, records: Records) -> Numbered:
        stored, plan = gather(records, self.needs, self.check, self.names_nodes)
        stage = records.context.stage
        encoded = stage(
            "Encode",
            {"alike": (stored, _by_content)},
            _stamp,
            ["batches", "distinct"],
            frees=[Folder.BEFORE_WINDOWS],
            plan=AsSingleton(plan),
        )
        named = stage(
            "Number",
            {"distinct": (encoded["distinct"], by_shard)},
            _number,
            ["codes", "names"],
            tasks=lambda layout: layout.name_shards,
        )
        codes, names = named["codes"], named["names"]
        return Numbered(records.context, encoded["batches"], codes, names, plan, records.chosen)


def load_codes(task: Task) -> CodedBatch:
    """Return the batch that is a task's key, with codes in place of its ids."""
    layout, batch = task.layout, task.block("batch").read(StoredBatch)
    codes, shift = batch.endpoints, 0
    if layout.name_shards:
        answers = np.concatenate([block.array() for block in _by_shard(task, "codes")])
        codes = renumbered(codes, answers << np.uint32(layout.space_bits))
        if layout.keys and layout.space_bits:
            numbers = layout.keys.space_numbers(batch.groups).astype(np.uint32)
            codes |= renumbered(batch.spaces(layout.keys.kinds), numbers)
    elif layout.keys:
        codes = batch.keys(layout.keys).to_numpy().astype(np.uint32)
    else:
        shift = batch.base - layout.lowest_id
    keys = None if batch.record_keys is None else batch.record_keys.cast(layout.record_key_type)
    return CodedBatch(codes, shift, Role(batch.role), batch.attributes, keys)


def ids_of_codes(task: Task, codes: Array) -> pa.Array:
    """Return the ids or keys of these codes, which must be of the task's colour if it has names."""
    layout = task.layout
    if not layout.name_shards:
        ids = codes.astype(layout.id_type)
        return pa.array(ids + ids.dtype.type(layout.lowest_id))
    shards = [block.read(Names) for block in _by_shard(task, "names")]
    named = np.concatenate([names.codes for names in shards])
    table, places = code_table(layout, len(named)), codes >> np.uint32(layout.space_bits)
    table.add(named)
    table.number(places)
    expect("nodes with a name", len(table.members()), len(named))
    ids = pa.concat_arrays([names.ids for names in shards])
    del shards, table
    if layout.keys and layout.space_bits:
        return layout.keys.join(ids.take(places), *layout.keys.spaces_of_codes(codes))
    return ids.take(places)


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
    layout = task.layout
    numbers_ids = layout.keys is None or layout.space_bits
    if numbers_ids and block.has("ids") and block.part("ids").arrow_type == layout.id_type:
        ids = block.read(Distinct).ids
    else:
        batch = block.read(StoredBatch).for_numbering(layout)
        block, ids = task.store(Folder.BATCHES, task.key, batch), batch.ids
    others = (field for field in StoredBatch._fields if field != "ids")
    yield "batches", block if block.fact("role") == Role.PAIRS else block.only(*others)
    # Python orders text by code points, as UTF-8 does by bytes.
    cuts = (bisect_left(ids, each, key=lambda id_: id_.as_py()) for each in splitters.to_pylist())
    for shard, (start, stop) in enumerate(pairwise([0, *cuts, len(ids)])):
        ours = block.slice_of("ids", ids, start, stop)
        yield "distinct", ours._replace(label=task.key._replace(shard=shard))


def _number(task: Task) -> Results:
    layout, shard = task.layout, task.key.shard
    slices: list[Block] = task["distinct"]
    lists = [each.read(Distinct).ids for each in slices]
    cuts, ids = np.cumsum([len(ids) for ids in lists])[:-1], id_arrays.concatenated(lists)
    del lists
    ranks, distinct = ranked(ids)
    del ids
    room = (2**32 - 1 >> layout.space_bits) // layout.name_shards
    if len(distinct) > room:
        raise InputError("the graph has too many nodes: codes of 32 bits allow about 3 billion")
    first = np.uint32(shard * room)
    ranks += first
    replies = zip((each.label for each in slices), np.split(ranks, cuts), strict=True)
    yield from task.emit("codes", Folder.CODES, list(replies))
    if not (layout.space_bits or task.settings.takes("pairs")):  # Each id is then one node.
        task.counters.add(Count.NODES_NUMBERED, len(distinct))
    if layout.keys is None or (layout.space_bits and layout.keys.kinds == 1):
        note_lookalikes(task.counters, distinct)
    elif layout.keys.id_types == (id_arrays.TEXT,):
        note_lookalikes(task.counters, encode(layout.keys.ids(distinct))[1])
    if layout.keeps_ids:
        yield from _names(task, np.arange(len(distinct), dtype=np.uint32) + first, distinct)


def _names(task: Task, codes: Array, ids: pa.Array) -> Results:
    colours, places = task.layout.colours, np.arange(len(codes), dtype=np.uint32)
    offsets, by_colour = sparse_rows(colours_of(codes, colours), places, colours)
    names = [
        (task.key._replace(colour=colour), Names(codes[members], ids.take(members)))
        for colour, members in enumerate(np.split(by_colour, offsets[1:-1]))
    ]
    return task.emit("names", Folder.NAMES, names)
