"""Reads a .npz file: a SciPy sparse matrix, an array of edges, or an array for each column."""

import contextlib
import zipfile
from collections.abc import Callable, Iterator, Mapping

import numpy as np
import pyarrow as pa

from beam_triangles.errors import InputError, TrianglesError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources import typed
from beam_triangles.sources.batches import TypedRows
from beam_triangles.sources.containers import damaged, open_content
from beam_triangles.sources.containers.archives import SPARSE_MEMBERS
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.formats.arrays import StoredArray, as_arrow, dense
from beam_triangles.sources.formats.arrays.sparse import Entries, Matrix
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.source import Inspection, Split
from beam_triangles.sources.typed import NAMES_OF_EDGES

_ZEROS = "stored zeros are read as edges; eliminate_zeros() drops them"

Members = Mapping[str, Callable[[], StoredArray]]  # Each value opens the array of that name.


def inspect(part: Part, options: ReadOptions) -> Inspection:
    with _opened(part) as members:
        if not _is_sparse(members):
            columns = _columns(part, members, is_told=bool(options.columns))
            dialect = typed.table_dialect("npz", "NumPy arrays", columns.rows)
            return dense.inspect_columns(part, dialect, columns)
        with _matrix(part, members) as matrix:
            nothing = np.empty(0, np.int64)
            first = _as_table(next(matrix.entries(), Entries(nothing, nothing, nothing)))
    rows, width = matrix.shape
    dialect = Dialect(
        "npz",
        "SciPy sparse matrix",
        warnings=("--columns has no effect on a sparse matrix",) * bool(options.columns),
        unit="entry",
        details=not (options.weight or options.where),  # This says whether to warn of zeros.
        is_matrix=True,
        declared_nodes=range(rows),
        estimated_records=matrix.stored,
    )
    error = (
        f"{part.name} is a sparse matrix of {rows:,} x {width:,}, so its rows and columns "
        "are not the same nodes: save a square one, or use the command `project`"
    )
    found = typed.inspect_edges(part, options, dialect, first)
    return found if rows == width else found._replace(error_if_one_mode=error)


def read(split: Split, log: ReadLog) -> Iterator[TypedRows]:
    part = split.part
    with _opened(part) as members:
        if not _is_sparse(members):
            columns = _columns(part, members, is_told=True)
            yield from dense.read_columns(split, log, columns, 0, columns.rows)
            return
        warns_of_zeros: bool = split.dialect.details
        with _matrix(part, members) as matrix:
            for entries in matrix.entries():
                if warns_of_zeros and not entries.values.all():
                    log.remark(_ZEROS, log.lines + int(np.argmin(entries.values != 0)))
                log.note_progress(log.lines + len(entries.rows), matrix.stored)
                yield from typed.read_table(split, log, [_as_table(entries)])


@contextlib.contextmanager
def _opened(part: Part) -> Iterator[Members]:
    with open_content(part) as content, contextlib.ExitStack() as stack:
        archive = zipfile.ZipFile(content.stream)

        def opener(name: str) -> Callable[[], StoredArray]:
            return lambda: StoredArray(part, stack.enter_context(archive.open(name)))

        yield {name.removesuffix(".npy"): opener(name) for name in archive.namelist()}


def _is_sparse(members: Members) -> bool:
    return SPARSE_MEMBERS <= {f"{name}.npy" for name in members}


@contextlib.contextmanager
def _matrix(part: Part, members: Members) -> Iterator[Matrix]:
    try:
        yield Matrix({name: opened() for name, opened in members.items()})
    except TrianglesError:
        raise
    except (KeyError, ValueError) as error:
        problem = f"it lacks {error}" if isinstance(error, KeyError) else str(error)
        raise damaged(part, printable(f"as a sparse matrix, {problem}")) from None


def _as_table(entries: Entries) -> pa.Table:
    values = entries.values.astype(np.int64) if entries.values.dtype == np.bool_ else entries.values
    weights = {"weight": as_arrow(values)}
    return typed.edge_table(pa.array(entries.rows), pa.array(entries.columns), weights)


def _columns(part: Part, members: Members, is_told: bool) -> dense.Columns:
    named = [name for name in members if name.lower() in NAMES_OF_EDGES or len(members) == 1]
    if len(named) == 1:
        return dense.columns_of(part, members[named[0]], is_told)
    arrays = {name: opened() for name, opened in members.items()}
    shapes = {array.shape for array in arrays.values()}
    if len(shapes) != 1 or len(shape := shapes.pop()) != 1:
        raise InputError(
            f"{part.name} has several arrays ({printable(', '.join(members))}) that are not the "
            "columns of one table: name one of them edges"
        )
    row_bytes = sum(array.dtype.itemsize for array in arrays.values())
    return dense.Columns(shape[0], {name: array.items for name, array in arrays.items()}, row_bytes)
