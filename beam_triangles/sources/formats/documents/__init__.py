"""Formats that are read whole. Each parses into a `Document`; the limit and the ids are here."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.errors import InputError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.settings.sizes import format_size
from beam_triangles.sources.batches import Role
from beam_triangles.sources.containers import open_content
from beam_triangles.sources.dialect import Dialect, IdRule, Inspection, ReadLog, Split
from beam_triangles.sources.formats import tables
from beam_triangles.sources.formats.documents.document import Document, Malformed
from beam_triangles.sources.formats.tables.edges import plan_edges, refuse_undirected
from beam_triangles.sources.part import Part
from beam_triangles.sources.text import encoding
from beam_triangles.table.edges import EdgeBatch
from beam_triangles.table.values.typed_ids import good_ids

LARGEST = 128 << 20
_INTEGER = re.compile(r"0|-?[1-9][0-9]*")
_UNDECLARED = "{} is not among the nodes that the file declares; it is read as one more"


class _Needs(NamedTuple):
    """What the job asks of a document."""

    attributes: bool
    two_modes: bool


class Reader:
    """The `inspect` and `read` of a format whose `parse` fills a document from the content."""

    def __init__(
        self, name: str, title: str, parse: Callable[[bytes, str | None, Document], None]
    ) -> None:
        self._name, self._title, self._parse = name, title, parse

    def inspect(self, part: Part, options: ReadOptions) -> Inspection:
        check_size(part, self._title, part.size)
        needs = _Needs(bool(options.attribute_flags), options.is_two_mode)
        dialect = Dialect(
            self._name,
            self._title,
            unit="edge",
            ids=IdRule.NAMES,
            encoding=options.encoding,
            details=needs,
        )
        document = self._load(part, dialect) if needs.attributes or needs.two_modes else Document()
        split = plan_edges(part, options, dialect, document.edges())
        return Inspection(None, lambda _: [split])

    def read(self, split: Split, log: ReadLog) -> Iterator[EdgeBatch]:
        needs: _Needs = split.dialect.details
        document = self._load(split.part, split.dialect)
        dialect = replace(split.dialect, untyped=not _declares_names(document))
        _remark_on_undeclared(document, log)
        edges, is_arc = document.edges(), np.array(document.is_arc, np.bool_) | needs.two_modes
        for role, has_role in ((Role.RECORDS, is_arc), (Role.SYMMETRIC, ~is_arc)):
            with_role = split._replace(dialect=replace(dialect, role=role))
            places = np.flatnonzero(has_role)
            for start in range(0, len(places), tables.BATCH_ROWS):
                some = places[start : start + tables.BATCH_ROWS]
                yield tables.edges_of(with_role, edges.take(some), some + log.lines, log)
        log.lines += edges.num_rows
        if needs.two_modes:  # a node without an edge is of neither kind
            return
        nodes, apart = pa.array(document.nodes, id_arrays.TEXT), ReadLog()
        declared = good_ids(nodes, nodes, dialect, np.arange(len(nodes)), apart)
        for bad in apart.bad:
            raise InputError(f"{split.part.name}, node {bad.line + 1}: {bad.reason}")
        yield EdgeBatch(declared, Role.DECLARED)

    def _load(self, part: Part, dialect: Dialect) -> Document:
        needs: _Needs = dialect.details
        with open_content(part) as content:
            data = content.stream.read(LARGEST + 1)
        check_size(part, self._title, len(data))
        document = Document(keeps_attributes=needs.attributes)
        try:
            self._parse(data, dialect.encoding, document)
        except (Malformed, UnicodeError, RecursionError) as error:
            problem = printable(str(error))
            raise InputError(f"{part.name} cannot be read as {self._title}: {problem}") from None
        if needs.two_modes and not document.is_two_mode and not all(document.is_arc):
            raise refuse_undirected(part.name)
        return document


def _declares_names(document: Document) -> bool:
    """Then `1e-05` is one more name, and not a number that has lost digits."""
    nodes = document.nodes
    return not all(map(_INTEGER.fullmatch, nodes)) and len(set(nodes)) == len(nodes)


def _remark_on_undeclared(document: Document, log: ReadLog) -> None:
    if document.nodes and (undeclared := document.undeclared() - {""}):
        for edge, ends in enumerate(zip(document.sources, document.targets, strict=True)):
            for id_ in undeclared.intersection(ends):
                log.remark(_UNDECLARED, log.lines + edge, id_)
                return


def check_size(part: Part, title: str, size: int) -> None:
    if size > LARGEST:
        raise InputError(
            f"{part.name} is {title} of over {format_size(LARGEST)}, the limit for a format "
            "that is read whole: export it as an edge list"
        )


def decoded(data: bytes, given: str | None) -> str:
    name = given or encoding.detect_encoding(data[:4096])
    return (data.decode(name) if name else encoding.decode_loosely(data)).removeprefix("\ufeff")
