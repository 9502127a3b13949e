"""Reads Cytoscape's SIF: a node, a relation and more nodes, separated by tabs if it has any."""

from collections.abc import Iterator

from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import TextRows
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.formats import lists
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split
from beam_triangles.sources.text.head import read_head


def inspect(part: Part, options: ReadOptions) -> Inspection:
    marks = options.comments or ""
    head = read_head(part, options.encoding, marks)
    delimiter = options.delimiter or ("\t" if any("\t" in x.text for x in head.lines) else " ")
    separators = " \t" if delimiter == " " else delimiter
    dialect = Dialect("sif", "SIF", delimiter=separators, comments=marks)
    return lists.inspect_list(part, head, dialect)


def read(split: Split, log: ReadLog) -> Iterator[TextRows]:
    return lists.read_neighbours(split, log, skip=2)
