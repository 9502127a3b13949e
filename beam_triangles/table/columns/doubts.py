"""Warns of what the first rows of a text file leave in doubt."""

import math
import re
from collections.abc import Iterator

from beam_triangles.errors import printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.text.header import is_a_guess
from beam_triangles.sources.text.refusals import SampleRows, cells_at
from beam_triangles.table.columns.packed import parts_of
from beam_triangles.table.schema import IdRule, PartSchema

_VAST = 10**8


def doubts(schema: PartSchema, rows: SampleRows, options: ReadOptions) -> Iterator[str]:
    dialect = schema.dialect
    if options.split and rows:
        counts = (
            [len(parts_of(cell, options.split)) for cell in cells_at([row], schema.endpoints)]
            for row in rows
        )
        edges = sum(map(math.prod, counts)) * dialect.estimated_records // len(rows)
        if edges >= _VAST:
            yield f"--split will make about {edges:,} edges of its records"
    if schema.choice.items:
        return
    if dialect.header and not options.columns and not schema.choice.by_name:
        chosen = [name for place, name in enumerate(dialect.header) if place in schema.endpoints]
        if any(re.fullmatch("weight|type|label|time(stamp)?|date", n.lower()) for n in chosen):
            yield f"the ids are taken from {printable(' and '.join(chosen))}; see --columns"
        if options.header is None and is_a_guess(dialect.header, rows):
            yield (
                f"the first row ({printable(', '.join(dialect.header), 80)}) is read as a header; "
                "if it is a record, add --header no"
            )
    if dialect.header or len(rows) < 3 or schema.declared_nodes is not None or dialect.wrapper:
        return
    first, *rest = ([row[place] for place in schema.endpoints if place < len(row)] for row in rows)
    later = {cell for row in rest for cell in row}
    if options.header is None and schema.ids is IdRule.NAMES and not later & set(first):
        if len(first) == 2 and all(re.fullmatch(r"[^\W\d]+( [^\W\d]+)?", cell) for cell in first):
            yield (
                f"the first row ({printable(', '.join(first), 80)}) is read as a record; "
                "if it names the columns, add --header yes"
            )
