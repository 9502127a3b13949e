"""Reads the formats that are loaded whole, up to a limit. Each parses into a `Document`."""

import functools
import re
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.errors import InputError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.settings.sizes import format_size
from beam_triangles.sources.batches import BATCH_ROWS, DeclaredNodes, Role, RowBatch, batch_ranges
from beam_triangles.sources.containers import first_bytes
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.formats.documents.document import Document, Malformed
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split
from beam_triangles.sources.text import encoding
from beam_triangles.sources.typed import inspect_edges, typed_rows

LARGEST = 128 << 20
_INTEGER = re.compile(r"0|-?[1-9][0-9]*")
_UNDECLARED = "{} is not among the nodes that the file declares; it is read as one more"


class Reader(NamedTuple):
    """Provides `inspect` and `read` for a format whose `parse` fills a document from bytes."""

    name: str
    title: str
    parse: Callable[[bytes, str | None, Document], None]

    def inspect(self, part: Part, options: ReadOptions) -> Inspection:
        check_size(part, self.title, part.size)
        keeps_attributes = bool(options.attribute_flags)
        dialect = Dialect(self.name, self.title, unit="edge", encoding=options.encoding)
        loaded = functools.cache(lambda: self._load(part, dialect, keeps_attributes))
        edges = (loaded() if keeps_attributes else Document()).edges()
        return inspect_edges(part, options, dialect, edges)._replace(
            has_undirected_edges=lambda: not (loaded().has_two_modes or all(loaded().is_arc))
        )

    def read(self, split: Split, log: ReadLog) -> Iterator[RowBatch]:
        document = self._load(split.part, split.dialect, split.projection.attributes is not None)
        is_untyped, has_two_modes = not _declares_names(document), document.has_two_modes
        _remark_on_undeclared(document, log)
        edges, is_arc = document.edges(), np.array(document.is_arc, np.bool_)
        for role, has_role in ((Role.RECORDS, is_arc), (Role.SYMMETRIC, ~is_arc)):
            places = np.flatnonzero(has_role)
            for start, stop in batch_ranges(len(places), BATCH_ROWS):
                some = places[start:stop]
                rows = typed_rows(split, edges.take(some), some + log.lines)
                yield rows._replace(role=role, is_untyped=is_untyped, has_two_modes=has_two_modes)
        log.lines += edges.num_rows
        yield DeclaredNodes(pa.array(document.nodes, id_arrays.TEXT), is_untyped)

    def _load(self, part: Part, dialect: Dialect, keeps_attributes: bool) -> Document:
        data = first_bytes(part, LARGEST + 1)
        check_size(part, self.title, len(data))
        document = Document(keeps_attributes)
        try:
            self.parse(data, dialect.encoding, document)
        except (Malformed, UnicodeError, RecursionError) as error:
            problem = printable(str(error))
            raise InputError(f"{part.name} cannot be read as {self.title}: {problem}") from None
        return document


def _declares_names(document: Document) -> bool:
    """Say whether the nodes are names, so that `1e-05` is not a number that has lost digits."""
    nodes = document.nodes
    return not all(map(_INTEGER.fullmatch, nodes)) and len(set(nodes)) == len(nodes)


def _remark_on_undeclared(document: Document, log: ReadLog) -> None:
    if document.nodes and (undeclared := document.undeclared() - {""}):
        for edge, endpoints in enumerate(zip(document.sources, document.targets, strict=True)):
            for id_ in undeclared.intersection(endpoints):
                log.remark(_UNDECLARED, log.lines + edge, id_)
                return


def check_size(part: Part, title: str, size: int) -> None:
    if size > LARGEST:
        raise InputError(
            f"{part.name} is {title} of over {format_size(LARGEST)}, the limit for a format "
            "that is read whole: export it as an edge list"
        )


def decoded(data: bytes, given: str | None) -> str:
    name = given or encoding.detect_encoding(data)
    return (data.decode(name) if name else encoding.decode_loosely(data)).removeprefix("\ufeff")
