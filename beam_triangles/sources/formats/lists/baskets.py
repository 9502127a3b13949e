"""Reads baskets. Each line is a node, which is numbered from 1, and its cells are its items."""

import codecs
import re
from collections.abc import Iterator

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.kernels.integer_lines import PADDING
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import Role, TypedRows
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.formats import lists
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split
from beam_triangles.sources.text.encoding import decode_ids_loosely
from beam_triangles.sources.text.head import comment_marks, read_head, starting_below
from beam_triangles.sources.text.lines import read_lines
from beam_triangles.sources.text.sniffing import delimiter_name

_END_OF_ITEM = "\n"  # No line holds it.


def inspect(part: Part, options: ReadOptions) -> Inspection:
    marks = comment_marks(options)
    head = read_head(part, options.encoding, marks)
    bare = [re.sub(r'"[^"]*"', "", line.text) for line in head.lines]
    lines_with = {mark: sum(mark in text for text in bare) for mark in "\t,;|"}
    commonest = max(lines_with, key=lines_with.__getitem__)
    delimiter = options.delimiter or (commonest if 10 * lines_with[commonest] > len(bare) else " ")
    dialect = Dialect(
        "baskets",
        f"baskets, {delimiter_name(delimiter)}-separated",
        width=2,
        is_untyped=True,
        estimated_records=head.estimated_records,
        delimiter=delimiter,
        comments=marks,
    )
    if options.header and head.lines:
        dialect = starting_below(head.lines[0], dialect)
    return lists.inspect_list(part, head, dialect, in_order=True)


def read(split: Split, log: ReadLog) -> Iterator[TypedRows]:
    dialect = split.dialect
    is_skipped = rf"^\s*([{re.escape(dialect.comments)}]|$)" if dialect.comments else r"^\s*$"
    for text in read_lines(split, log):
        raw = text[: -len(PADDING)].removeprefix(codecs.BOM_UTF8).splitlines()
        texts = decode_ids_loosely(pa.array(raw, pa.large_binary()))
        kept = np.flatnonzero(pc.invert(pc.match_substring_regex(texts, is_skipped)))
        lines, log.lines = kept + log.lines, log.lines + len(raw)
        columns = {0: pa.array(lines + 1), 1: _items(texts.take(kept), dialect.delimiter)}
        yield TypedRows(columns, lines, Role.RECORDS, is_untyped=True)


def _items(lines: pa.Array, delimiter: str) -> pa.Array:
    """Cut each line into a list. An item may be in quotes, and empty cells are left out."""
    gap = r" \t" if delimiter == " " else rf"\x{{{ord(delimiter):x}}}"
    cell = rf' *"((?:[^"]|"")*)" *(?:[{gap}]|$)|([^{gap}]+)[{gap}]?|[{gap}]'
    cut = pc.split_pattern(
        pc.replace_substring_regex(lines, cell, rf"\1\2{_END_OF_ITEM}"), _END_OF_ITEM
    )
    items = pc.utf8_trim_whitespace(pc.replace_substring(cut.flatten(), '""', '"'))
    is_filled = np.array(pc.not_equal(items, ""))
    offsets = np.append(0, np.cumsum(is_filled))[cut.offsets.to_numpy()]
    return pa.LargeListArray.from_arrays(offsets, items.filter(is_filled))
