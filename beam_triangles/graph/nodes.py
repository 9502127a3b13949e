"""The table of one colour's nodes, which are numbered by falling degree."""

from typing import NamedTuple

import pyarrow as pa

from beam_triangles.kernels.compiler import Array


class Nodes(NamedTuple):
    """By node number. Each stage is sent only the arrays that it reads."""

    degrees: Array  # in a directed graph, in-degree plus out-degree
    codes: Array  # they sort as the ids do
    ids: pa.Array
    in_degrees: Array  # empty unless the graph is directed


class Names(NamedTuple):
    codes: Array
    ids: pa.Array
