"""Moves the edges' attributes, which are named arrays with one fixed-width value for each edge.

Kernels that reorder edges move one array of float64 beside them, bit for bit. A lone attribute of
8 bytes is passed as that array. Otherwise they move row numbers, by which the values are gathered.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from beam_triangles.kernels.compiler import Array
from beam_triangles.table.edges import NANOS as NANOS
from beam_triangles.table.edges import SECONDS as SECONDS
from beam_triangles.table.edges import WEIGHT as WEIGHT

Attributes = Mapping[str, Array]

DIRECTIONS = "directions"  # This uint8 tells which arcs an edge was merged from.
# These are added up wherever records merge.
DIVISOR = "divisor"  # The weight is divided by this, for `--merge mean`.
ARC_RECORDS, ARC_WEIGHT = "arc records", "arc weight"  # These are an arc's, whatever `--merge` is.
SUMMED = (DIVISOR, ARC_RECORDS, ARC_WEIGHT)
PLACE = "place"  # This is an edge's place in its row of blocks, laid end to end.


def packed(attributes: Attributes) -> Array:
    """Return the array that a kernel is to move. It is empty if there are no attributes."""
    first = next(iter(attributes.values()), np.empty(0))
    values = first if _is_one_word(attributes) else np.arange(len(first), dtype=np.int64)
    return values.view(np.float64)


def unpacked(moved: Array, attributes: Attributes) -> dict[str, Array]:
    """Return the attributes in their new order, given what a kernel made of `packed`."""
    if _is_one_word(attributes):
        return {name: moved.view(values.dtype) for name, values in attributes.items()}
    return taken(attributes, moved.view(np.int64))


def taken(attributes: Attributes, edges: Array | slice) -> dict[str, Array]:
    return {name: values[edges] for name, values in attributes.items()}


def concatenated(parts: Sequence[Attributes]) -> dict[str, Array]:
    return {name: np.concatenate([part[name] for part in parts]) for name in parts[0]}


def without(attributes: Attributes, *unwanted: str) -> dict[str, Array]:
    return {name: values for name, values in attributes.items() if name not in unwanted}


def with_means(attributes: Attributes) -> Attributes:
    """Finish the weights of whole edges, if they are to be means."""
    if DIVISOR not in attributes:
        return attributes
    return without(attributes, DIVISOR) | {WEIGHT: attributes[WEIGHT] / attributes[DIVISOR]}


def weights_of(attributes: Attributes) -> Array:
    """Return the weights, or the empty array that kernels take for none."""
    return attributes.get(WEIGHT, np.empty(0))


def directions_of(attributes: Attributes) -> Array:
    return attributes.get(DIRECTIONS, np.empty(0, np.uint8))


def _is_one_word(attributes: Attributes) -> bool:
    return [values.itemsize for values in attributes.values()] == [8]
