"""The batches of rows that a source decodes, before anyone has said what their cells mean."""

import enum
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.log import BadRecord

BATCH_ROWS = 1 << 17


class Role(enum.IntEnum):
    RECORDS = 0
    SYMMETRIC = 1  # Each record stands for both arcs.
    DECLARED = 2  # These are nodes and not records, and each stands at both endpoints.


class TypedRows(NamedTuple):
    """Rows whose columns are Arrow arrays of any type."""

    columns: Mapping[int, pa.Array]  # by place, without the partitions
    lines: Array  # within the split
    role: Role
    is_untyped: bool  # See `Dialect`.
    has_two_modes: bool = False  # Even an undirected edge has a node first and an item second.


class Defects(NamedTuple):
    """What a parser of text has found wrong. Each array has a flag for every row."""

    in_shape: Array  # The row's fields may not be the ones that they seem.
    spare_fields: Array  # The shape is wrong only by more fields after the endpoints.
    missing_fields: Array  # The shape is wrong only by fewer fields after the endpoints.
    in_endpoints: Array  # The row is whole, but one of its endpoints could not be decoded.
    record: Callable[[int, bool], BadRecord]  # It takes a row, and whether its shape is to blame.


class AttributeFields(NamedTuple):
    rows: Array  # These of the wanted rows could be decoded.
    columns: Mapping[int, pa.Array]  # by place, without the partitions


class TextRows(NamedTuple):
    """Rows that were cut from lines of text. Their attributes are cut only when asked for."""

    endpoints: pa.Array  # Each row has two in turn, as int64, text or a dictionary of text.
    lines: Array  # within the split
    role: Role
    text_of: Callable[[int], bytes]  # It gives a row's line.
    is_swapped: bool = False  # The target comes before the source.
    defects: Defects | None = None
    attributes: Callable[[Array], AttributeFields] | None = None


class EndpointPairs(NamedTuple):
    """Endpoints from a caller's memory that have no columns, and cannot be bad records."""

    endpoints: pa.Array | Sequence[object]  # Each pair has two in turn, as ids or Python's values.
    role: Role = Role.RECORDS


class DeclaredNodes(NamedTuple):
    """The nodes that a graph's file lists apart from its edges."""

    names: pa.Array
    is_untyped: bool
    role: Role = Role.DECLARED


RowBatch = TypedRows | TextRows | EndpointPairs | DeclaredNodes


def batch_ranges(stop: int, step: int, start: int = 0) -> Iterator[tuple[int, int]]:
    for first in range(start, stop, step):
        yield first, min(first + step, stop)
