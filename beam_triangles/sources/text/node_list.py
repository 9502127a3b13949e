"""Detects the dialect of a text file that lists nodes, which may have a single column."""

import re
from collections.abc import Sequence

from beam_triangles.errors import InputError, printable
from beam_triangles.kernels import fields
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.dialect import ANY_NUMBER, Dialect
from beam_triangles.sources.headers import vocabulary
from beam_triangles.sources.headers.names import is_header_word, node_column
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection
from beam_triangles.sources.text import sniffing
from beam_triangles.sources.text.detect import SMALL_FILE
from beam_triangles.sources.text.head import comment_marks, read_head, starting_below
from beam_triangles.sources.text.lines import text_splits
from beam_triangles.sources.text.refusals import is_number

_HEADING = re.compile(r"(?i).*[_ ]ids?|(user|screen)_?name|userid|login|e?mail|address|vertices")


def inspect_node_list(part: Part, options: ReadOptions) -> Inspection:
    comments = comment_marks(options)
    head = read_head(part, options.encoding, comments)
    texts = [line.text for line in head.lines]
    delimiter = _delimiter(texts)
    escapes = sniffing.has_escapes(texts, delimiter)
    texts = list(map(sniffing.without_escapes, texts)) if escapes else texts
    quotes = sniffing.detect_quotes(texts, delimiter)
    if delimiter in ",;" and part.size <= SMALL_FILE:
        quotes = fields.MULTILINE_QUOTES
    rows = [row for row in sniffing.split_rows(texts, delimiter, quotes != fields.NO_QUOTES) if row]
    header = tuple(rows[0]) if texts and _has_header(rows) else ()
    if not header and _is_one_list(texts, rows):
        raise InputError(f"--nodes {part.name} is not a table: give each id a line of its own")
    place = node_column(header)
    described = [*part.packing, "one id to a line", "header" if header else "no header"]
    doubts = []
    if rows and len(rows[0]) > 1:
        if not header and not any(map(is_number, rows[0])):
            first = printable(rows[0][0], 60)
            doubts.append(f"'{first}' is read as a node; if it heads the column, rename it to id")
        described[-2] = f"{sniffing.delimiter_name(delimiter)}-separated"
        described.append(f"column {printable(header[place]) if header else 1}")
    dialect = Dialect(
        description=", ".join(described),
        warnings=tuple(doubts),
        header=header,
        width=len(header) if place else ANY_NUMBER,  # A stray delimiter shifts later columns.
        estimated_records=head.estimated_records,
        encoding=head.encoding,
        delimiter=delimiter,
        quotes=quotes,
        escapes=escapes,
        comments=comments,
    )
    splits = text_splits(part, starting_below(head.lines[0], dialect) if header else dialect)
    return Inspection(None, lambda _: splits, (place, place), first_rows=rows[bool(header) :])


def _delimiter(lines: Sequence[str]) -> str:
    """Detect the delimiter. Names may hold blanks or commas, so single ids get a tab."""
    for mark in "\t\x01,;|" if lines else "":
        widths = [len(row) for row in sniffing.split_rows(lines, mark)]
        if widths[0] > 1 and 2 * widths.count(widths[0]) > len(widths):
            return mark
    words = sniffing.split_rows(lines, " ")
    if all(len(row) == 1 for row in words):
        return "\t"
    is_named = len(words[0]) > 1 and words[0][0].lower() in vocabulary.NODE_COLUMNS
    body = words[1:] or words
    has_numbers = all(is_number(row[0]) for row in body)
    has_values = all(
        len(row) == len(body[0]) > 1 and "." in row[-1] and is_number(row[-1]) for row in body
    )
    return " " if is_named or has_numbers or has_values else "\t"


def _is_one_list(lines: Sequence[str], rows: Sequence[Sequence[str]]) -> bool:
    """Recognise a JSON array or a lone `1,2,3`, of which all but the first id would be lost."""
    is_bracketed = bool(lines) and bool(re.fullmatch(r"\s*\[([^]]*|.*,.*]\s*)", lines[0]))
    return is_bracketed or (len(rows) == 1 and len(rows[0]) > 2)


def _sounds_like_a_heading(name: str) -> bool:
    is_usual = is_header_word(name) or _HEADING.fullmatch(name)
    return bool(is_usual) and not re.search(r"\d", name)


def _has_header(rows: Sequence[Sequence[str]]) -> bool:
    first, *others = rows
    if any(name.lower() in vocabulary.NODE_COLUMNS for name in first):
        return True
    if any(map(is_number, first)):
        return False
    if any(_sounds_like_a_heading(name) for name in first) or (len(first) > 1 and not first[0]):
        return True
    columns = ([row[n] for row in others if n < len(row) and row[n]] for n in range(len(first)))
    return any(cells and all(map(is_number, cells)) for cells in columns)
