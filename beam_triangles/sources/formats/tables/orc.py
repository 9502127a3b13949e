"""Reads ORC, with a split for each run of stripes."""

from collections.abc import Iterator
from typing import Any

from pyarrow import orc

from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import typed
from beam_triangles.sources.batches import TypedRows
from beam_triangles.sources.containers import open_content
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split


def inspect(part: Part, options: ReadOptions) -> Inspection:
    with open_content(part) as content:
        file = orc.ORCFile(content.stream)

        def sample_of(names: list[str]) -> Iterator[Any]:
            """Sample one column at a time, as no less than a whole stripe can be read."""
            return (file.read_stripe(0, [name])[0] for name in names if file.nstripes)

        dialect = typed.table_dialect("orc", "ORC", file.nrows)
        cut = typed.by_groups(file.nstripes)
        return typed.inspect_table(part, dialect, file.schema, sample_of, cut)


def read(split: Split, log: ReadLog) -> Iterator[TypedRows]:
    names = typed.wanted_names(split)
    with open_content(split.part) as content:
        file = orc.ORCFile(content.stream)
        stripes = (file.read_stripe(n, names) for n in range(split.start, split.stop or 0))
        yield from typed.read_table(split, log, stripes)
