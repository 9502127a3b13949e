"""Defines the batches of rows that a source decodes. The table layer says what cells mean."""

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
    PAIRS = 3  # These are asked about, and are no part of the graph.


class TypedRows(NamedTuple):
    """Holds rows whose columns are Arrow arrays of any type."""

    columns: Mapping[int, pa.Array]  # The keys are places. Partition columns are left out.
    lines: Array  # Line numbers count from the start of the split.
    role: Role
    is_untyped: bool  # Its cells are text only because the format has no types.
    has_two_modes: bool = False  # Even an undirected edge has a node first and an item second.


class Defects(NamedTuple):
    """Says what a parser of text has found wrong. Each array has a flag for every row."""

    in_shape: Array  # The row's fields may not be the ones that they seem.
    spare_fields: Array  # The shape is wrong only by more fields after the endpoints.
    missing_fields: Array  # The shape is wrong only by fewer fields after the endpoints.
    in_endpoints: Array  # The row is whole, but one of its endpoints could not be decoded.
    record: Callable[[int, bool], BadRecord]  # It takes a row, and whether its shape is to blame.


class AttributeFields(NamedTuple):
    rows: Array  # These are the wanted rows that could be decoded.
    columns: Mapping[int, pa.Array]  # The keys are places. Partition columns are left out.


class TextRows(NamedTuple):
    """Holds rows that were cut from lines of text. Attributes are cut only when asked for."""

    endpoints: pa.Array  # Each row has two in turn, as int64, text or a dictionary of text.
    lines: Array  # Line numbers count from the start of the split.
    role: Role
    text_of: Callable[[int], bytes]  # It gives a row's line.
    is_swapped: bool = False  # The target comes before the source.
    defects: Defects | None = None
    attributes: Callable[[Array], AttributeFields] | None = None


class EndpointPairs(NamedTuple):
    """Holds endpoints from a caller's memory. They have no columns and are never bad records."""

    endpoints: pa.Array | Sequence[object]  # Each pair has two in turn, as ids or Python's values.
    role: Role = Role.RECORDS


class DeclaredNodes(NamedTuple):
    """Holds the nodes that a graph's file lists apart from its edges."""

    names: pa.Array
    is_untyped: bool
    role: Role = Role.DECLARED


RowBatch = TypedRows | TextRows | EndpointPairs | DeclaredNodes


def batch_ranges(stop: int, step: int, start: int = 0) -> Iterator[tuple[int, int]]:
    for first in range(start, stop, step):
        yield first, min(first + step, stop)
