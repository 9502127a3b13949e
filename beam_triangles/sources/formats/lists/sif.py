"""Cytoscape's SIF: a node, a relation, and any number of nodes. Tabs separate, if there are any."""

from collections.abc import Iterator

from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.dialect import Dialect, IdRule, Inspection, ReadLog, Split
from beam_triangles.sources.file import File
from beam_triangles.sources.formats import lists
from beam_triangles.sources.text.head import read_head
from beam_triangles.table.edges import EdgeBatch


def inspect(source: File, settings: ReadOptions) -> Inspection:
    marks = settings.comments or ""
    head = read_head(source, settings.encoding, marks)
    delimiter = settings.delimiter or ("\t" if any("\t" in x.text for x in head.lines) else " ")
    form = Dialect(
        "sif",
        "SIF",
        ids=IdRule.NAMES.unless(settings.ids),
        delimiter=" \t" if delimiter == " " else delimiter,
        comments=marks,
    )
    return lists.inspect_list(source, settings, head, form)


def read(piece: Split, log: ReadLog) -> Iterator[EdgeBatch]:
    return lists.read_neighbours(piece, log, skip=2)
