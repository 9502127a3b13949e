"""Reads adjacency lists, in which each line has a node and then its neighbours."""

import re
from collections.abc import Iterator, Sequence

from beam_triangles.errors import InputError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import TextRows
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.formats import lists
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split
from beam_triangles.sources.text.head import comment_marks, read_head, starting_below
from beam_triangles.sources.text.shapes import list_separators, words_of


def inspect(part: Part, options: ReadOptions) -> Inspection:
    marks = comment_marks(options)
    head = read_head(part, options.encoding, marks)
    texts = [line.text for line in head.lines[bool(options.header) :]]
    separators = list_separators(texts, options.delimiter)
    if problem := _more_than_ids(texts, [words_of(text, separators) for text in texts]):
        raise InputError(f"{part.name} is an adjacency list {problem}: export it as an edge list")
    dialect = Dialect("adjlist", "adjacency list", delimiter=separators, comments=marks)
    if options.header and head.lines:
        dialect = starting_below(head.lines[0], dialect)
    return lists.inspect_list(part, head, dialect)


def read(split: Split, log: ReadLog) -> Iterator[TextRows]:
    return lists.read_neighbours(split, log, skip=1)


def _more_than_ids(texts: Sequence[str], rows: Sequence[Sequence[str]]) -> str | None:
    if len(rows) > 3 and all(row[1:2] == [str(len(row) - 2)] for row in rows):
        return "with a count before the neighbours"
    whole_heads = all(row[0].isdigit() for row in rows if row)
    if whole_heads and any(re.fullmatch(r"\d+[:=].+|\d*\.\d+", w) for row in rows for w in row[1:]):
        return "with weights"
    if any(re.search(r"\(\d+, ?[\d.]+\).*\(|\d:\d.*[ ,]\d+:\d", text) for text in texts):
        return "with weights"
    if any(re.search(r"[\[{] *\(.*, ?[\d.]+\)", text) for text in texts):
        return "with weights"
    quoted = [word for row in rows for word in row[1:] if word[0] in "'\""]
    if 2 * len(quoted) > sum(len(row[1:]) for row in rows):
        return "with quoted names"
    if any(row[0].endswith(("->", "=>")) or row[1:2] == ["->"] for row in rows if row):
        return "with arrows"
    return None
