"""The one scan: splits any file into readers' tasks, and reads one."""

import contextlib
import dataclasses
import functools
import os
import tempfile
from collections.abc import Callable, Iterator, Sequence

import numpy as np
import pyarrow as pa

from beam_triangles import files
from beam_triangles.errors import InputError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import formats
from beam_triangles.sources.batches import Role
from beam_triangles.sources.containers import archives, unwrapped
from beam_triangles.sources.dialect import Dialect, Inspection, ReadLog, Split
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import SAMPLE_ROWS, Sample
from beam_triangles.table.attributes.request import refuse_attributes
from beam_triangles.table.columns.choice import Choice, choose_columns
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.where.skipping import Chosen, files_to_read

_DECLARED_BATCH = 1 << 18
_PARTS_POOLED = 48
_MOST_ARCHIVES = 2  # within one another
_PACKED = "packed"  # as a split's format: it must be unpacked before it can be planned
_LISTS = ("adjlist", "metis", "dimacs", "sif")
_OVERRIDES = ("columns", "header", "delimiter", "encoding", "quotes", "comments")
_OVERRIDES_TAKEN: dict[str, tuple[str, ...]] = {  # a typed table takes --columns alone
    "text": _OVERRIDES,
    "jsonl": ("columns", "encoding"),
    "xlsx": ("columns", "header"),
    "adjlist": ("header", "delimiter", "encoding", "comments"),
    "sif": ("delimiter", "encoding", "comments"),
    **dict.fromkeys(("metis", "dimacs", "gml", "pajek", "node-link"), ("encoding",)),
    **dict.fromkeys(("graphml", "gexf"), ()),
}


def spread_parts(parts: Sequence[Part]) -> tuple[Part, ...]:
    """Enough of many files to choose their columns by."""
    return tuple(parts[:: -(-len(parts) // _PARTS_POOLED) or 1])


class Scanner:
    """`parts` are files of the same input, whose rows help where one file has too few."""

    flag = "--input"

    def __init__(self, options: ReadOptions, parts: Sequence[Part] = ()) -> None:
        self._options, self._parts = options, parts
        self._samples = functools.cache(self._sample_parts)

    def files(self, paths: str | Sequence[str]) -> Chosen:
        return files_to_read(paths, self._options)

    def plan(self, file: Part) -> list[Split]:
        """Their weights add up to the file's size."""
        warnings: list[str] = []
        splits = self._plan(file, warnings.append)
        unaccounted = file.size - sum(split.size for split in splits)
        if splits[0].part.member:  # an archive's own records
            splits[0] = splits[0]._replace(size=splits[0].size + unaccounted)
        return _with_warnings(splits, warnings)

    @contextlib.contextmanager
    def unpacked(self, split: Split, scratch: str | None) -> Iterator[list[list[Split]]]:
        """The splits of each file within a packed split. They can be read only in this block."""
        here = scratch if scratch and files.is_local(scratch) and os.path.isdir(scratch) else None
        with tempfile.TemporaryDirectory(prefix="beam_triangles-", dir=here) as folder:
            warnings: list[str] = []
            members = archives.unpack(split.part, folder, warnings.append)
            scanner = type(self)(self._options, spread_parts(members))
            plans = [scanner.plan(member) for member in members]
            yield [_with_warnings(plans[0], warnings), *plans[1:]]

    def _plan(self, file: Part, warn: Callable[[str], None]) -> list[Split]:
        found = self._inspect(file, warn)
        if isinstance(found, Inspection):
            splits = found.plan(self._choose(found.sample) if found.sample else Choice())
            return self._held_to_the_options(splits)
        scanner = type(self)(self._options, spread_parts(found))
        return [split for member in found for split in scanner._plan(member, warn)]

    def _choose(self, sample: Sample) -> Choice:
        return choose_columns(sample, self._options, self._samples)

    def _held_to_the_options(self, splits: list[Split]) -> list[Split]:
        """An option that the format has no use for is refused, or else warned of."""
        part, dialect = splits[0].part, splits[0].dialect
        if dialect.format == _PACKED:
            return splits
        if dialect.further is None and (dialect.format != "text" or dialect.estimated_records):
            is_guessed = dialect.format in _LISTS and self._options.format == "auto"
            remedy = " (if it is a table, add --format text)" * is_guessed
            refuse_attributes(self._options, f"{part.name}, read as {dialect.description},", remedy)
        taken = _OVERRIDES_TAKEN.get(dialect.format, ("columns",))
        idle = [name for name in _OVERRIDES if name in self._options.given and name not in taken]
        return _with_warnings(
            splits, [f"--{name} has no effect on {dialect.format}" for name in idle]
        )

    def _inspect_as(self, name: str, part: Part) -> Inspection:
        inspection: Inspection = formats.module_of(name).inspect(part, self._options)
        return inspection

    def _inspect(self, file: Part, warn: Callable[[str], None]) -> Inspection | list[Part]:
        """Or the members, of a zip archive."""
        part, start = unwrapped(file)
        if archives.is_tar(start) or (archives.is_zip(start) and part.is_packed):
            return _packed(part)
        if archives.is_zip(start):
            if members := archives.zip_members(part, warn):
                return members
            name = formats.of_zip(part)
        else:
            name = formats.recognise(part, start, self._options)
        if formats.needs_a_copy(name, part):
            return _packed(part)
        return self._inspect_as(name, part)

    def _sample_parts(self) -> list[Sample]:
        samples: list[Sample] = []
        for part in self._parts:
            with contextlib.suppress(InputError):  # that file's own reader will say it
                found = self._inspect(part, lambda _: None)
                if isinstance(found, Inspection) and found.sample:
                    samples.append(found.sample)
            if len(samples) >= 12 and sum(sample.rows for sample in samples) > 4 * SAMPLE_ROWS:
                break
        return samples


def is_packed(split: Split) -> bool:
    return split.dialect.format == _PACKED


def read_split(split: Split, log: ReadLog) -> Iterator[EdgeBatch]:
    dialect = split.dialect
    yield from formats.module_of(dialect.format).read(split, log)
    if dialect.declared_nodes and split.number == 0:
        for first in range(1, dialect.declared_nodes + 1, _DECLARED_BATCH):
            nodes = np.arange(first, min(first + _DECLARED_BATCH, dialect.declared_nodes + 1))
            yield EdgeBatch(pa.array(np.repeat(nodes, 2)), Role.DECLARED)


def _packed(part: Part) -> Inspection:
    if part.depth > _MOST_ARCHIVES:
        raise InputError(f"{part.name} is packed many times over: unpack it first")
    dialect = Dialect(_PACKED, ", ".join([*part.packing, "unpacked by one reader"]))
    return Inspection(None, lambda _: [Split(part, dialect, size=part.size)])


def _with_warnings(splits: list[Split], warnings: Sequence[str]) -> list[Split]:
    if not warnings:
        return splits
    first = splits[0].dialect
    dialect = dataclasses.replace(first, warnings=(*first.warnings, *dict.fromkeys(warnings)))
    return [
        split._replace(dialect=dialect) if split.dialect is first else split for split in splits
    ]
