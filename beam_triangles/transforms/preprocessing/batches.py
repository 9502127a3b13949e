"""records -> filtered, stored batches, each stamped with the layout chosen from all of them."""

import functools
from collections.abc import Callable, Iterable, Iterator
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import AsSingleton, PCollection, TaggedOutput
from apache_beam.transforms.window import GlobalWindows

from beam_triangles.blocks import ids as id_arrays
from beam_triangles.blocks.block import Block
from beam_triangles.blocks.counters import Count
from beam_triangles.blocks.folders import Folder
from beam_triangles.blocks.ids import EdgeBatch, Role
from beam_triangles.blocks.label import Label
from beam_triangles.blocks.layout import Layout, Needs, batch_records
from beam_triangles.blocks.statistics import Statistics
from beam_triangles.blocks.workspace import Workspace
from beam_triangles.errors import DataLossError, InputError
from beam_triangles.input.pairs import ends_of, ids_of
from beam_triangles.kernels.compiler import u64
from beam_triangles.kernels.hashing import sampled_records
from beam_triangles.settings import Settings
from beam_triangles.transforms.stage import Context, Results, Task
from beam_triangles.transforms.stage.context import MAIN
from beam_triangles.transforms.stage.steps import CountingDoFn, once_complete

Check = Callable[[Layout, Settings], None]

_PAIRS_AT_ONCE = 1 << 16
_BYTES_PER_INTEGER_RECORD = 16


class StoredBatch(NamedTuple):
    role: int
    id_type: int  # its place in ID_TYPES
    ids: pa.Array  # integers that span under 32 bits are 32-bit distances from `base`
    base: int


class Splitters(NamedTuple):
    """The ids at which one name shard ends and the next begins."""

    splitters: pa.Array


class Batches(NamedTuple):
    """StoredBatches, each with a number of its own."""

    narrow: PCollection  # if the whole graph's ids span under 32 bits
    wide: PCollection  # if not; each comes with Splitters under the same label


class Records(NamedTuple):
    """What a command starts from."""

    context: Context
    batches: PCollection  # of EdgeBatches, or of a user's pairs
    summary: PCollection  # of their reading


def gather(records: Records, needs: Needs, check: Check | None) -> Batches:
    context = records.context
    arguments = (context.settings, context.workspace)
    stashed = context.apply("Stash", records.batches, _Stash(*arguments), "statistics")
    read = AsSingleton(records.summary)  # waiting for it stops a job with bad input here
    layout = once_complete(
        "LayOut", [stashed["statistics"]], _lay_out, *arguments, needs, check, read
    )
    stamped = context.stage(
        "Stamp",
        {"alike": (stashed[MAIN], _by_content)},
        _stamp,
        ["narrow", "wide"],
        chosen=AsSingleton(layout),
    )
    return Batches(stamped["narrow"], stamped["wide"])


def load_batch(block: Block) -> pa.Array:
    """A stored batch's ids, in the type of the whole graph's."""
    _, id_type, ids, base = block.read(StoredBatch)
    if ids.type == pa.uint32():
        wide = ids.to_numpy().astype(id_arrays.ID_TYPES[id_type])
        ids = pa.array(np.add(wide, wide.dtype.type(base), out=wide))
    return ids.cast(block.layout.id_type)


class _Stash(CountingDoFn):
    """Has no side input, so that runners fuse it with the reader and records are never encoded."""

    def __init__(self, settings: Settings, workspace: Workspace) -> None:
        self._settings, self._workspace = settings, workspace
        self._most_records = batch_records(settings.task_memory)

    def start_bundle(self) -> None:
        super().start_bundle()
        self._pairs: list[Any] = []
        self._open: dict[tuple[Role, str], tuple[list[pa.Array], Statistics]] = {}
        self._open_bytes = 0
        self._statistics = Statistics()

    def process(self, element: Any) -> Iterator[Any]:
        if isinstance(element, EdgeBatch):
            yield from self._add(element)
            return
        self._pairs.extend(ends_of(element))
        if len(self._pairs) >= 2 * _PAIRS_AT_ONCE:
            yield from self._add_pairs()

    def finish_bundle(self) -> Iterator[Any]:
        for block in [*self._add_pairs(), *self._flush()]:
            yield GlobalWindows.windowed_value(block)
        yield TaggedOutput("statistics", GlobalWindows.windowed_value(self._statistics))
        yield from super().finish_bundle()

    def _add_pairs(self) -> Iterator[Block]:
        pairs, self._pairs = self._pairs, []
        if pairs:
            yield from self._add(EdgeBatch(ids_of(pairs)))

    def _add(self, batch: EdgeBatch) -> Iterator[Block]:
        ids = self._select(batch)
        for start in range(0, len(ids), 2 * self._most_records):
            part = ids.slice(start, 2 * self._most_records)
            parts, statistics = self._open.setdefault(
                (batch.role, str(ids.type)), ([], Statistics())
            )
            parts.append(part)
            statistics.merge(Statistics.of(part, self._most_records))
            self._open_bytes += part.nbytes
            if self._open_bytes >= self._most_records * _BYTES_PER_INTEGER_RECORD:
                yield from self._flush()

    def _select(self, batch: EdgeBatch) -> pa.Array:
        """Apply `--max_id` and `--sample`."""
        ids, settings = batch.ids, self._settings
        sizes = [len(ids) // 2]
        if settings.max_id is not None:
            if id_arrays.is_text(ids):
                raise InputError("--max_id needs integer ids, and the input has text ids")
            small = ids.to_numpy() <= settings.max_id
            ids = id_arrays.take_records(ids, np.flatnonzero(small[::2] & small[1::2]))
        sizes.append(len(ids) // 2)
        if settings.sample < 1:
            seed, threshold = u64(settings.seed % 2**64), u64(settings.sample * 2**64)
            kept = sampled_records(id_arrays.hashes_of(ids), seed, threshold)
            ids = id_arrays.take_records(ids, np.flatnonzero(kept))
        if batch.role != Role.DECLARED:
            self.counters.add(Count.GATHERED, sizes[0])
            self.counters.add(Count.FILTERED, sizes[0] - sizes[1])
            self.counters.add(Count.UNSAMPLED, sizes[1] - len(ids) // 2)
        return ids

    def _flush(self) -> Iterator[Block]:
        while self._open:
            (role, id_type), (parts, statistics) = self._open.popitem()
            base, highest = statistics.bounds or (0, 2**64)
            if highest - base < 2**32:
                narrow = np.empty(2 * statistics.records, np.uint32)
                cuts = np.cumsum([len(part) for part in parts])
                for part, room in zip(parts, np.split(narrow, cuts), strict=False):
                    np.subtract(part.to_numpy(), base, out=room, casting="unsafe")
                ids = pa.array(narrow)
            else:
                ids = pa.concat_arrays(parts)
            statistics.batches, statistics.batch_ids = 1, statistics.nodes
            self._statistics.merge(statistics)
            stored = StoredBatch(role, id_arrays.ID_TYPES.index(id_type), ids, base)
            yield from self._workspace.store(Folder.BATCHES, Layout(), [(Label(), stored)])
        self._open_bytes = 0


def _lay_out(
    reports: Iterable[Statistics],
    settings: Settings,
    workspace: Workspace,
    needs: Needs,
    check: Check | None,
    _read: Any,
) -> tuple[Layout, list[Any]]:
    statistics = functools.reduce(Statistics.merge, reports, Statistics())
    layout, splitters = statistics.lay_out(settings.task_memory, workspace.workers, needs)
    with workspace.cleared_on_error():
        if check:
            check(layout, settings)
        workspace.require_space_for_records(statistics.records, stored_bytes=8 * statistics.records)
    return layout, splitters


def _by_content(batch: Block) -> list[Label]:
    return [Label(batch=batch.fingerprint(""))]


def _stamp(task: Task, chosen: tuple[Layout, list[Any]]) -> Results:
    """A batch is numbered by its content, so that one which is made again gets the same number.

    Batches of the same content meet here, and are told apart by counting them.
    """
    layout, splitters = chosen
    if not layout.batches:
        raise DataLossError("the layout was chosen before any record had been counted")
    task.counters.peak(Count.COLOURS, layout.colours)
    task.counters.collect(Count.ID_TYPE, [layout.id_type])
    for copy, batch in enumerate(task["alike"]):
        label = Label(batch=copy << 32 | task.key.batch)  # the key has 32 bits
        batch = batch._replace(label=label, layout=layout)
        if not layout.name_shards:
            yield "narrow", batch
            continue
        bounds = Splitters(pa.array(splitters, layout.id_type))
        yield "wide", batch
        yield "wide", Workspace().store(Folder.BATCHES, layout, [(label, bounds)])[0]
