"""What the user is told of a text file: its detected dialect, and what it cannot settle."""

import re
from collections.abc import Iterator

from beam_triangles.errors import printable
from beam_triangles.kernels import fields
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.dialect import Dialect, IdRule
from beam_triangles.sources.sample import Sample
from beam_triangles.sources.text import sniffing
from beam_triangles.sources.text.header import is_a_guess
from beam_triangles.sources.text.preamble import Preamble
from beam_triangles.sources.text.refusals import SampleRows


def describe(sample: Sample, dialect: Dialect, preamble: Preamble, titles: int) -> Iterator[str]:
    yield from filter(None, [*sample.part.packing, dialect.encoding, preamble.format])
    if dialect.role:
        yield "symmetric"
    yield "tuples" if dialect.wrapper else f"{sniffing.delimiter_name(dialect.delimiter)}-separated"
    if dialect.quotes == fields.NO_QUOTES:
        yield "no quoting"
    if dialect.escapes:
        yield "backslash escapes"
    if preamble.size_lines and not preamble.format:
        yield "sizes above the edges"
    if titles:
        yield f"{titles} title line{'s' * (titles > 1)} skipped"
    yield "header" if dialect.header else "no header"
    yield dialect.choice.describe(sample.all_names)


def doubts(dialect: Dialect, rows: SampleRows, options: ReadOptions) -> Iterator[str]:
    """What cannot be settled from the file alone."""
    if dialect.header and not options.columns and not dialect.choice.by_name:
        chosen = [name for place, name in enumerate(dialect.header) if place in dialect.columns]
        if any(re.fullmatch("weight|type|label|time(stamp)?|date", n.lower()) for n in chosen):
            yield f"the ids are taken from {printable(' and '.join(chosen))}; see --columns"
        if options.header is None and is_a_guess(dialect.header, rows):
            yield (
                f"the first row ({printable(', '.join(dialect.header), 80)}) is read as a header; "
                "if it is a record, add --header no"
            )
    if dialect.header or len(rows) < 3 or dialect.declared_nodes is not None or dialect.wrapper:
        return
    first, *rest = ([row[place] for place in dialect.columns if place < len(row)] for row in rows)
    later = {cell for row in rest for cell in row}
    if options.header is None and dialect.ids is IdRule.NAMES and not later & set(first):
        if len(first) == 2 and all(re.fullmatch(r"[^\W\d]+( [^\W\d]+)?", cell) for cell in first):
            yield (
                f"the first row ({printable(', '.join(first), 80)}) is read as a record; "
                "if it names the columns, add --header yes"
            )
