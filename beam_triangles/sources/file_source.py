"""Finds files, unpacks them, and hands each to the reader of its format."""

import contextlib
import os
import tempfile
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

import pyarrow as pa

from beam_triangles import files
from beam_triangles.errors import InputError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import formats
from beam_triangles.sources.batches import RowBatch
from beam_triangles.sources.containers import archives, fetched, open_content, unwrapped
from beam_triangles.sources.dialect import PACKED, Dialect
from beam_triangles.sources.finding.listing import list_inputs
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Estimate, Inspection, Listing, Source, Split, bare_edges
from beam_triangles.sources.text.head import TYPICAL_RATIO
from beam_triangles.sources.text.node_list import inspect_node_list

_MOST_ARCHIVES = 2  # So many archives may lie within one another.
_LARGE_FILE = 64 << 20
_TRIAL_BYTES = 16 << 20  # So much of a large file is unpacked, to learn how well it is compressed.
_MARGIN = 1.15  # It errs upward: batches that are sorted for too few colours are sorted again.


@dataclass
class FileSource(Source):
    """Reads the files that `options.input` names."""

    options: ReadOptions
    flag: str = "--input"
    lists_nodes: bool = False
    is_graph: bool = True

    def list_parts(self) -> Listing:
        if paths := self.options.paths:
            return self._checked(list_inputs(paths, self.flag))
        raise InputError(f"{self.flag} is required")

    def inspect(self, part: Part) -> Inspection | Listing:
        part, start = unwrapped(part)
        if archives.is_tar(start) or (archives.is_zip(start) and part.is_packed):
            return _packed(part)
        if not archives.is_zip(start):
            name = formats.recognise(part, start, self.options)
        elif members := archives.zip_members(part):
            return self._checked(members)
        else:
            name = formats.of_zip(part)
        if formats.needs_a_copy(name, part):
            return _packed(part)
        if self.lists_nodes and name == "text":
            return inspect_node_list(part, self.options)
        found = formats.module_of(name).inspect(part, self.options)
        if self.lists_nodes and (found.endpoints or not (found.sample and found.sample.all_names)):
            raise InputError(f"{self.flag} {part.name} is {name}: give a table or a list of ids")
        return found._replace(split=lambda wanted: self._with_idle_options(found.split(wanted)))

    def estimate(self, parts: Sequence[Part], splits: Sequence[Split]) -> Estimate:
        size = sum(part.size for part in parts)
        records = sum({s.part.name: s.dialect.estimated_records for s in splits}.values())
        records = records * size // max(sum(split.size for split in splits), 1)
        largest = max(splits, key=lambda split: split.part.size, default=None)
        return Estimate(size, records, _margin(largest) if largest else 1.0)

    def read(self, split: Split, log: ReadLog) -> Iterator[RowBatch]:
        return formats.module_of(split.dialect.format).read(split, log)

    def fetched(self, part: Part) -> Part:
        return fetched(part)

    def read_alike(self, split: Split, parts: Iterable[Part]) -> Iterator[pa.Table]:
        if split.dialect.format != "parquet" or not split.part.content:
            return iter(())
        from beam_triangles.sources.formats.tables import parquet

        return parquet.read_alike(split, map(fetched, parts))

    @contextlib.contextmanager
    def unpacked(self, split: Split, scratch: str | None) -> Iterator[Listing]:
        here = scratch if scratch and files.is_local(scratch) and os.path.isdir(scratch) else None
        with tempfile.TemporaryDirectory(prefix="beam_triangles-", dir=here) as folder:
            yield self._checked(archives.unpack(split.part, folder))

    def _checked(self, listing: Listing) -> Listing:
        if self.options.format == "baskets" and len(listing.parts) > 1:
            first, second, *_ = listing.parts
            raise InputError(
                f"baskets are numbered by their lines, so those of {first.name} and {second.name} "
                "would be merged: join the files into one, as in `cat FILES | beam-triangles ... -`"
            )
        return listing

    def _with_idle_options(self, splits: list[Split]) -> list[Split]:
        """Add a warning for each override that the format has no use for."""
        dialect = splits[0].dialect
        unused = formats.overrides_without_effect(dialect.format, self.options)
        if not unused:
            return splits
        idle = [f"--{name} has no effect on {dialect.format}" for name in unused]
        dialect = replace(dialect, warnings=(*dialect.warnings, *idle))
        return [split._replace(dialect=dialect) for split in splits]


def _packed(part: Part) -> Inspection:
    if part.depth > _MOST_ARCHIVES:
        raise InputError(f"{part.name} is packed many times over: unpack it first")
    dialect = Dialect(PACKED, ", ".join([*part.packing, "unpacked by one reader"]))
    return bare_edges(part, dialect)


def _margin(split: Split) -> float:
    part = split.part
    if split.dialect.format not in ("text", "jsonl"):
        return 1.0
    if not part.layers or part.member or part.size < _LARGE_FILE:
        return _MARGIN
    with open_content(part) as content:
        ratio = len(content.stream.read(_TRIAL_BYTES)) / content.stored.tell()
    return _MARGIN * ratio / TYPICAL_RATIO
