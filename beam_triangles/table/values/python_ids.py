"""Turns a library user's (source, target) pairs into ids in bulk."""

import numbers
from collections.abc import Sequence, Set
from typing import Any

import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.errors import InputError, printable


def endpoints_of(pair: Any) -> tuple[Any, Any]:
    """The first two of a sequence, or from a row or dict with `source` and `target`."""
    try:
        if type(pair) is tuple:  # the usual case, so first
            return pair[0], pair[1]
        if isinstance(pair, dict):
            return pair["source"], pair["target"]
        if hasattr(pair, "source") and hasattr(pair, "target"):
            return pair.source, pair.target
        if isinstance(pair, Set):  # of more than two, none is first
            source, target = pair
            return source, target
        if not isinstance(pair, str | bytes):
            source, target, *_ = pair
            return source, target
    except (LookupError, TypeError, ValueError):
        pass
    raise InputError(f"expected a (source, target) pair, not {printable(repr(pair), 100)}")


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
