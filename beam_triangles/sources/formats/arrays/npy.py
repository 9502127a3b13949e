"""One array of edges, by runs of rows."""

import contextlib
import io
from collections.abc import Iterator

from beam_triangles.errors import InputError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.containers import damaged, open_content
from beam_triangles.sources.dialect import Inspection, ReadLog, Split
from beam_triangles.sources.file import File
from beam_triangles.sources.formats import tables
from beam_triangles.sources.formats.arrays import StoredArray, dense
from beam_triangles.table.edges import EdgeBatch

_GROUP_ROWS = 1 << 22


def inspect(source: File, settings: ReadOptions) -> Inspection:
    with _opened(source, is_told=bool(settings.columns)) as columns:
        form = tables.table_form("npy", "NumPy array", columns.rows)
        cut = tables.by_groups(source, -(-columns.rows // _GROUP_ROWS))
        return dense.inspect_columns(source, settings, form, columns, cut)


def read(piece: Split, log: ReadLog) -> Iterator[EdgeBatch]:
    with _opened(piece.source, is_told=True) as columns:
        stop = min((piece.stop or 0) * _GROUP_ROWS, columns.rows)
        yield from dense.read_columns(piece, log, columns, piece.start * _GROUP_ROWS, stop)


@contextlib.contextmanager
def _opened(source: File, is_told: bool) -> Iterator[dense.Columns]:
    with open_content(source) as content:
        array = StoredArray(source, content.stream)
        size = content.stream.seek(0, io.SEEK_END)
        if size < array.end:
            raise damaged(source, "its array ends early")
        if size > array.end:
            raise InputError(f"{source.name} goes on after its array: save each array as a file")
        yield dense.columns_of(source, lambda: array, is_told)
