"""Converts Python values, from formats and graphs whose cells each have a type of their own."""

import contextlib
import datetime
import json
import numbers
import uuid
from collections.abc import Iterable, Sequence
from decimal import Decimal
from typing import Any

import numpy as np
import pyarrow as pa

from beam_triangles.sources.encodings import formatted_bytes

_MIXED = {b"beam_triangles": b"mixed"}


def column_of(values: Sequence[object]) -> pa.Array:
    """Return a typed column if one Arrow type holds all values exactly, and otherwise text."""
    kinds = types_among(values)
    if len(kinds) < 2 or all(issubclass(kind, numbers.Real) for kind in kinds):
        try:
            return pa.array(values)
        except (pa.ArrowException, OverflowError, TypeError, ValueError):
            pass
    if bytes in kinds:
        raw = [v if v is None or isinstance(v, bytes) else formatted(v).encode() for v in values]
        return pa.array(raw, pa.large_binary())
    return pa.array([None if v is None else formatted(v) for v in values], pa.large_string())


def as_id(value: object) -> int | str | None:
    """Return the id that a value stands for, or None if it cannot be one.

    An id is text, an integer, a number that is exactly an integer, a UUID or bytes.
    """
    if isinstance(value, str):
        return str(value) if value.isascii() else formatted(value)
    if isinstance(value, numbers.Integral):
        return None if isinstance(value, bool) else int(value)
    if isinstance(value, float | np.floating):
        bits = np.finfo(type(value) if isinstance(value, np.floating) else float).nmant + 1
        return int(value) if float(value).is_integer() and abs(value) < 2 ** min(bits, 53) else None
    if isinstance(value, Decimal):
        return int(value) if value.is_finite() and value == value.to_integral_value() else None
    if isinstance(value, bytes | bytearray):
        return str(formatted_bytes(pa.array([bytes(value)], pa.large_binary()))[0].as_py())
    return str(value) if isinstance(value, uuid.UUID) else None


def column_of_ids(values: Sequence[object]) -> pa.Array:
    """Return ids as integers if all are, and else as text, where 7 and "7" are one.

    What cannot be an id is null. If any value is a list, each becomes a list of ids.
    """
    kinds = types_among(values)
    if list in kinds:
        lists = [v if isinstance(v, list) else [v] for v in values]
        offsets = np.cumsum([0, *map(len, lists)])
        items = [None if isinstance(item, list) else item for each in lists for item in each]
        return pa.LargeListArray.from_arrays(offsets, column_of_ids(items))
    ids = values if kinds in ({int}, {str}) else list(map(as_id, values))
    for kind in (pa.int64(), pa.uint64()) if types_among(ids) <= {int} else ():
        with contextlib.suppress(pa.ArrowException, OverflowError):
            return pa.array(ids, kind)
    with contextlib.suppress(pa.ArrowException, UnicodeError):
        return pa.array(ids, pa.large_string())
    return pa.array([None if id_ is None else formatted(id_) for id_ in ids], pa.large_string())


def field_of(name: str, kind: pa.DataType, values: Iterable[object]) -> pa.Field:
    """Describe a column. Text that was made of several types is marked, as it declares nothing."""
    is_text = kind in (pa.string(), pa.large_string())
    return pa.field(
        name, kind, metadata=_MIXED if is_text and types_among(values) - {str, np.str_} else None
    )


def is_mixed(field: pa.Field) -> bool:
    return bool(field.metadata == _MIXED)


def formatted(value: object) -> str:
    """Format a value as a text file would have it, with every digit."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float) and is_exact_integer(value):
        return str(int(value))
    if isinstance(value, datetime.datetime):
        return value.isoformat().removesuffix("T00:00:00")
    return str(value).encode(errors="backslashreplace").decode()


def number_or_text(text: str) -> int | float | str:
    """Parse a number. Other text stays, to be a bad record only where a job needs a number."""
    if text.isascii() and "_" not in text:
        for kind in (int, float):
            try:
                return kind(text)
            except ValueError:
                continue
    return text


def types_among(values: Iterable[object]) -> set[type]:
    return set(map(type, values)) - {type(None)}


def is_exact_integer(value: float) -> bool:
    """Say whether a float is whole, and too small to have lost any digits."""
    return value.is_integer() and abs(value) < 2**53


def json_object(text: str | bytes) -> dict[str, Any] | None:
    try:
        value = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return value if isinstance(value, dict) else None
