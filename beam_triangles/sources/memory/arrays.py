"""Makes sources of NumPy arrays, tensors, sparse matrices and Python's sequences of rows."""

import itertools
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.errors import InputError
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.array_shapes import WIDEST_RECORD, edge_array
from beam_triangles.sources.memory import rows
from beam_triangles.sources.memory.frames import Frame, of_columns, unnamed
from beam_triangles.sources.memory.source import MemorySource, PairSource, integer_pairs
from beam_triangles.sources.memory.tables import of_frame, with_columns_by_label

_ROWS = "the list of rows"


def of_array(array: Any, options: ReadOptions) -> MemorySource:
    if np.ma.is_masked(array):
        raise InputError("the array has masked values: drop their rows first")
    array = np.asarray(array)
    is_square = array.ndim == 2 and len(array) == array.shape[1] > 2
    is_rows = is_square and _names_a_column(options)  # Nobody names a column of a matrix.
    columns = list(array.T) if is_rows else _columns(array)
    if array.dtype.kind not in "iufSOUT":
        raise InputError(f"an array of {array.dtype} cannot hold ids: pass integers or text")
    if rows.needs_a_table(options) or array.dtype.kind in "fS":
        columns = columns if _names_a_column(options) else columns[:2]
        labelled = list(zip(unnamed(len(columns)), map(_native, columns), strict=True))
        frame = of_columns("the array", labelled, options.attribute_names)
        return _of_table(frame, options)
    sources, targets = columns[:2]
    if sources.dtype.kind in "iu":
        sources, targets = _native(sources), _native(targets)
        pairs = _of_integers(sources, targets, options)
        return replace(pairs, column_types=[pa.from_numpy_dtype(sources.dtype)] * 2)

    def endpoints(some: slice) -> pa.Array | list[object]:
        ids = np.stack([sources[some], targets[some]], axis=1).ravel()
        are_ids = ids.dtype.kind == "U" and 0 < np.char.str_len(ids).min()
        return pa.array(ids, id_arrays.TEXT) if are_ids else ids.tolist()

    return PairSource(options=options, records=len(sources), endpoints=endpoints)


def _of_integers(sources: Array, targets: Array, options: ReadOptions) -> MemorySource:
    endpoints = partial(integer_pairs, sources, targets)
    return PairSource(options=options, records=len(sources), endpoints=endpoints)


def _native(column: Any) -> Any:
    """Return the column in this machine's byte order, as Arrow takes no other."""
    return column if column.dtype.isnative else column.astype(column.dtype.newbyteorder("="))


def _names_a_column(options: ReadOptions) -> bool:
    return bool(options.columns or options.attribute_flags)


def _of_table(frame: Frame, options: ReadOptions) -> MemorySource:
    return of_frame(frame, rows.with_implied_columns(frame.data.schema.names, options))


def _columns(array: Any) -> list[Any]:
    shape = " x ".join(map(str, array.shape))
    if not (found := edge_array(array.shape)):
        raise InputError(f"cannot read an array of shape {shape}: pass N x 2, a row for each edge")
    if found.is_in_doubt and len(array) == array.shape[1]:
        raise InputError(
            f"a {shape} array may be a matrix or a list of edges: pass "
            "scipy.sparse.coo_array(it) for the one, or it[:, :2] for the other"
        )
    if found.is_in_doubt:
        raise InputError(
            f"a {shape} array may have an edge in each row or in each column: "
            "pass it[:, :2] for the one, or it[:2].T for the other"
        )
    return list(array if found.has_edges_in_columns else array.T)


def of_sparse(matrix: Any, options: ReadOptions) -> MemorySource:
    """Make an arc of every stored entry, as in Matrix Market. Its value is the column `weight`."""
    not_square = (
        f"the sparse matrix is {' x '.join(map(str, matrix.shape))}: pass a square one, "
        "whose rows and columns are the same nodes; only project takes any other"
    )
    if len(matrix.shape) != 2:
        raise InputError(not_square)
    entries = matrix.tocoo()
    sources, targets, values, doubts = entries.row, entries.col, entries.data, []
    if matrix.format == "bsr":  # Its blocks are padded with zeros, which are no edges.
        sources, targets, values = (each[entries.data != 0] for each in (sources, targets, values))
    elif not options.where and (zeros := len(values) - np.count_nonzero(values)):
        doubts.append(f"{zeros:,} stored zeros are read as edges; eliminate_zeros() drops them")
    if rows.needs_a_table(options):
        columns = [("source", sources), ("target", targets)]
        if _names_a_column(options):
            columns.append(("weight", values.view(np.uint8) if values.dtype == bool else values))
        arcs = _of_table(of_columns("the sparse matrix", columns, ["weight"]), options)
    else:
        arcs = _of_integers(sources, targets, options)
    height, width = matrix.shape
    return replace(
        arcs,
        dialect=replace(arcs.dialect, is_matrix=True, declared_nodes=range(height)),
        warnings=doubts,
        error_if_one_mode="" if height == width else not_square,
        restore_ids=lambda ids: ids,  # Indices come back as int64, however they were stored.
    )


def of_rows(
    given: Sequence[Any], keywords: Mapping[str, object], options: ReadOptions
) -> MemorySource:
    named = [fields for fields in map(rows.fields_of, given) if fields is not None]
    if named and len(named) == len(given):
        frame = rows.of_named(_ROWS, named, options)
        return _of_table(frame, with_columns_by_label(frame, keywords, options))
    is_table = bool(given) and rows.needs_a_table(options)
    if named and (is_table or not all(len(f) == 2 or set(rows.ENDPOINTS) <= set(f) for f in named)):
        raise InputError("some rows have named fields and some have none: pass rows of one kind")
    if len(given) == 2 and not named:
        if all(map(_looks_like_a_column, given)) and len(given[0]) == len(given[1]):
            raise InputError(
                f"two sequences of {len(given[0]):,} may be two edges or two columns: "
                "pass pairs for the one, or {'source': ..., 'target': ...} for the other"
            )
    if is_table:
        return _of_table(rows.of_unnamed(_ROWS, given, options), options)

    def endpoints(some: slice) -> list[object]:
        return list(itertools.chain.from_iterable(map(rows.endpoints_of, given[some])))

    return PairSource(options=options, records=len(given), endpoints=endpoints)


def _looks_like_a_column(row: Any) -> bool:
    if isinstance(row, str | bytes) or not hasattr(row, "__len__") or len(row) <= 2:
        return False
    if not isinstance(row, list | tuple):
        return True
    is_uniform = len(set(map(type, row))) == 1
    return len(row) > WIDEST_RECORD or (len(row) > 3 and is_uniform)
