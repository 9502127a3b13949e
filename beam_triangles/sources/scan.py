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
from beam_triangles.sources.file import File
from beam_triangles.sources.sample import SAMPLE_ROWS, Sample
from beam_triangles.table.attributes.request import refuse_attributes
from beam_triangles.table.columns.choice import Choice, choose_columns
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.where.skipping import Chosen, files_to_read

_DECLARED_BATCH = 1 << 18
_PARTS_POOLED = 48
_MOST_ARCHIVES = 2  # within one another
_PACKED = "packed"  # as a piece's format: it must be unpacked before it can be planned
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


def spread_parts(parts: Sequence[File]) -> tuple[File, ...]:
    """Enough of many files to choose their columns by."""
    return tuple(parts[:: -(-len(parts) // _PARTS_POOLED) or 1])


class Scanner:
    """`parts` are files of the same input, whose rows help where one file has too few."""

    flag = "--input"

    def __init__(self, settings: ReadOptions, parts: Sequence[File] = ()) -> None:
        self._settings, self._parts = settings, parts
        self._samples = functools.cache(self._sample_parts)

    def files(self, paths: str | Sequence[str]) -> Chosen:
        return files_to_read(paths, self._settings)

    def plan(self, file: File) -> list[Split]:
        """Their weights add up to the file's size."""
        warnings: list[str] = []
        pieces = self._plan(file, warnings.append)
        unaccounted = file.size - sum(piece.weight for piece in pieces)
        if pieces[0].source.member:  # an archive's own records
            pieces[0] = pieces[0]._replace(weight=pieces[0].weight + unaccounted)
        return _with_warnings(pieces, warnings)

    @contextlib.contextmanager
    def unpacked(self, piece: Split, scratch: str | None) -> Iterator[list[list[Split]]]:
        """The pieces of each file within a packed piece. They can be read only in this block."""
        here = scratch if scratch and files.is_local(scratch) and os.path.isdir(scratch) else None
        with tempfile.TemporaryDirectory(prefix="beam_triangles-", dir=here) as folder:
            warnings: list[str] = []
            members = archives.unpack(piece.source, folder, warnings.append)
            scanner = type(self)(self._settings, spread_parts(members))
            plans = [scanner.plan(member) for member in members]
            yield [_with_warnings(plans[0], warnings), *plans[1:]]

    def _plan(self, file: File, warn: Callable[[str], None]) -> list[Split]:
        found = self._inspect(file, warn)
        if isinstance(found, Inspection):
            pieces = found.plan(self._choose(found.sample) if found.sample else Choice())
            return self._held_to_the_options(pieces)
        scanner = type(self)(self._settings, spread_parts(found))
        return [piece for member in found for piece in scanner._plan(member, warn)]

    def _choose(self, sample: Sample) -> Choice:
        return choose_columns(sample, self._settings, self._samples)

    def _held_to_the_options(self, pieces: list[Split]) -> list[Split]:
        """An option that the format has no use for is refused, or else warned of."""
        source, form = pieces[0].source, pieces[0].form
        if form.format == _PACKED:
            return pieces
        if form.further is None and (form.format != "text" or form.estimated_records):
            is_guessed = form.format in _LISTS and self._settings.format == "auto"
            remedy = " (if it is a table, add --format text)" * is_guessed
            refuse_attributes(self._settings, f"{source.name}, read as {form.description},", remedy)
        taken = _OVERRIDES_TAKEN.get(form.format, ("columns",))
        idle = [name for name in _OVERRIDES if name in self._settings.given and name not in taken]
        return _with_warnings(pieces, [f"--{name} has no effect on {form.format}" for name in idle])

    def _inspect_as(self, name: str, source: File) -> Inspection:
        inspection: Inspection = formats.module_of(name).inspect(source, self._settings)
        return inspection

    def _inspect(self, file: File, warn: Callable[[str], None]) -> Inspection | list[File]:
        """Or the members, of a zip archive."""
        source, start = unwrapped(file)
        if archives.is_tar(start) or (archives.is_zip(start) and source.is_packed):
            return _packed(source)
        if archives.is_zip(start):
            if members := archives.zip_members(source, warn):
                return members
            name = formats.of_zip(source)
        else:
            name = formats.recognise(source, start, self._settings)
        if formats.needs_a_copy(name, source):
            return _packed(source)
        return self._inspect_as(name, source)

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


def is_packed(piece: Split) -> bool:
    return piece.form.format == _PACKED


def read_piece(piece: Split, log: ReadLog) -> Iterator[EdgeBatch]:
    form = piece.form
    yield from formats.module_of(form.format).read(piece, log)
    if form.declared_nodes and piece.number == 0:
        for first in range(1, form.declared_nodes + 1, _DECLARED_BATCH):
            nodes = np.arange(first, min(first + _DECLARED_BATCH, form.declared_nodes + 1))
            yield EdgeBatch(pa.array(np.repeat(nodes, 2)), Role.DECLARED)


def _packed(source: File) -> Inspection:
    if source.depth > _MOST_ARCHIVES:
        raise InputError(f"{source.name} is packed many times over: unpack it first")
    form = Dialect(_PACKED, ", ".join([*source.packing, "unpacked by one reader"]))
    return Inspection(None, lambda _: [Split(source, form, weight=source.size)])


def _with_warnings(pieces: list[Split], warnings: Sequence[str]) -> list[Split]:
    if not warnings:
        return pieces
    first = pieces[0].form
    form = dataclasses.replace(first, warnings=(*first.warnings, *dict.fromkeys(warnings)))
    return [piece._replace(form=form) if piece.form is first else piece for piece in pieces]
