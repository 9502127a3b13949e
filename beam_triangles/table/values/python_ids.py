"""Turns a library user's (source, target) pairs into ids in bulk."""

import numbers
from collections.abc import Sequence
from typing import Any

import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.errors import InputError, printable


def ids_of(values: Sequence[Any]) -> pa.Array:
    """Integers if all are; otherwise text, in which 7 and "7" are one node."""
    kinds = set(map(type, values))
    for kind in kinds:
        if kind is bool or not issubclass(kind, str | numbers.Integral):
            example = next(value for value in values if type(value) is kind)
            raise InputError(f"an id must be an int or a str, not {printable(repr(example), 100)}")
    if not any(issubclass(kind, str) for kind in kinds):
        integers = list(map(int, values))
        id_type = id_arrays.narrowest_type(min(integers), max(integers))
        if id_type != id_arrays.TEXT:
            return pa.array(integers, id_type)
    return pa.array(list(map(str, values)), id_arrays.TEXT)
