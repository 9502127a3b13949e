"""Reads a .npy file of edges, with a split for each run of rows."""

import contextlib
import io
from collections.abc import Iterator

from beam_triangles.errors import InputError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import typed
from beam_triangles.sources.batches import TypedRows
from beam_triangles.sources.containers import damaged, open_content
from beam_triangles.sources.formats.arrays import StoredArray, dense
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split

_GROUP_ROWS = 1 << 22


def inspect(part: Part, options: ReadOptions) -> Inspection:
    with _opened(part, is_told=bool(options.columns)) as columns:
        dialect = typed.table_dialect("npy", "NumPy array", columns.rows)
        cut = typed.by_groups(-(-columns.rows // _GROUP_ROWS))
        return dense.inspect_columns(part, dialect, columns, cut)


def read(split: Split, log: ReadLog) -> Iterator[TypedRows]:
    with _opened(split.part, is_told=True) as columns:
        stop = min((split.stop or 0) * _GROUP_ROWS, columns.rows)
        yield from dense.read_columns(split, log, columns, split.start * _GROUP_ROWS, stop)


@contextlib.contextmanager
def _opened(part: Part, is_told: bool) -> Iterator[dense.Columns]:
    with open_content(part) as content:
        array = StoredArray(part, content.stream)
        size = content.stream.seek(0, io.SEEK_END)
        if size < array.end:
            raise damaged(part, "its array ends early")
        if size > array.end:
            raise InputError(f"{part.name} goes on after its array: save each array as a file")
        yield dense.columns_of(part, lambda: array, is_told)
