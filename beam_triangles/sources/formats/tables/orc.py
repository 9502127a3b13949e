"""Reads ORC, with a split for each run of stripes."""

from collections.abc import Iterator
from functools import partial

import pyarrow as pa
from pyarrow import orc

from beam_triangles.errors import InputError, printable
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
        dialect = typed.table_dialect("orc", "ORC", file.nrows)
        cut = typed.by_groups(file.nstripes)
        return typed.inspect_table(part, dialect, file.schema, partial(_sample, part), cut)


def _sample(part: Part, names: list[str]) -> list[pa.Array]:
    """Sample one column at a time, as no less than a whole stripe can be read."""
    with open_content(part) as content:
        file = orc.ORCFile(content.stream)
        return [typed.thinned(_stripe(part, file, 0, [n])[0]) for n in names if file.nstripes]


def read(split: Split, log: ReadLog) -> Iterator[TypedRows]:
    names = typed.wanted_names(split)
    with open_content(split.part) as content:
        file = orc.ORCFile(content.stream)
        numbers = range(split.start, split.stop or 0)
        stripes = (_stripe(split.part, file, number, names) for number in numbers)
        yield from typed.read_table(split, log, stripes)


def _stripe(part: Part, file: orc.ORCFile, number: int, names: list[str]) -> pa.RecordBatch:
    try:
        return file.read_stripe(number, names)
    except pa.ArrowInvalid as error:
        if "out of range for nanosecond" not in str(error):
            raise
        times = [name for name in names if pa.types.is_timestamp(file.schema.field(name).type)]
        raise InputError(
            f"{part.name}: {printable(' or '.join(times))} has a time outside the years 1678 to "
            "2261, which Arrow cannot read from ORC: export the table as Parquet"
        ) from None
