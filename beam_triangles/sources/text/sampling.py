"""Samples the columns of a text file, with their names, so that endpoints can be chosen."""

from collections import Counter
from collections.abc import Sequence

from beam_triangles.kernels import fields
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.headers.kinds import Kinds, kinds_of
from beam_triangles.sources.headers.names import named_pairs
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import Sample
from beam_triangles.sources.text import sniffing
from beam_triangles.sources.text.head import Head, is_comment, spread_lines
from beam_triangles.sources.text.preamble import Preamble
from beam_triangles.sources.text.refusals import SampleRows


def fields_of_lines(texts: Sequence[str], dialect: Dialect) -> SampleRows:
    """Return the fields of the lines that are not empty."""
    if dialect.wrapper:
        texts = [sniffing.unwrapped(text, dialect.wrapper) for text in texts]
    elif dialect.escapes:
        texts = list(map(sniffing.without_escapes, texts))
    rows = sniffing.split_rows(texts, dialect.delimiter, dialect.quotes != fields.NO_QUOTES)
    return [row for row in rows if any(row)]


def sample_of(
    part: Part,
    head: Head,
    dialect: Dialect,
    rows: SampleRows,
    preamble: Preamble,
    options: ReadOptions,
) -> Sample:
    """Sample a file from its first `rows` on. Without a header, a comment may name the columns."""
    names, widths = list(dialect.header), Counter(map(len, rows))
    usual = widths.most_common(1)[0][0] if rows else len(names) or 2
    aliases = list(preamble.aliases)
    if names and set(widths) == {len(names) + 1} and _are_row_names(rows):
        names = ["", *names]
    elif not names and head.comments and options.header is None and preamble.is_plain:
        comment = head.comments[-1].lstrip(dialect.comments + " ")
        (words,) = sniffing.split_rows([comment], dialect.delimiter)
        if len(words) == usual:
            aliases += [(word, place) for place, word in enumerate(words)]
            are_kinds = len(words) > 1 and kinds_of(words[0], words[1]) is Kinds.TWO
            names = words if named_pairs(words) or are_kinds else []
    width = max(len(names) or usual, 1 if part.partitions else 2)
    if not names and not part.partitions and options.attribute_flags:
        width = max([width, *widths])  # Only some rows may have an attribute.
    if not preamble.is_plain:
        part = part._replace(partitions=())
    elif width + len(part.partitions) > 2 and not head.complete and not _spans_lines(dialect, head):
        texts = spread_lines(part, head, dialect.data_start)
        texts = [text for text in texts if not is_comment(text, dialect.comments)]
        rows = [row for row in fields_of_lines(texts, dialect) if row != list(dialect.header)]
    full = [row for row in rows if len(row) >= min(width, usual)]
    columns = [[row[n] if n < len(row) else "" for row in full] for n in range(width)]
    known = tuple((name, place) for name, place in aliases if place < width)
    return Sample(part, tuple(names or [""] * width), columns, known)


def _spans_lines(dialect: Dialect, head: Head) -> bool:
    has_open_quote = any(line.text.count('"') % 2 for line in head.lines)
    return has_open_quote and dialect.quotes != fields.NO_QUOTES


def _are_row_names(rows: SampleRows) -> bool:
    """Recognise R's write.table, which starts each row with a number that has no heading."""
    firsts = [row[0] for row in rows]
    numbered = firsts == [str(number + 1) for number in range(len(rows))]
    return bool(rows) and numbered and all(row[-1] for row in rows)
