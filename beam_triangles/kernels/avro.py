"""Cuts one field out of Avro records whose fields are all plain values or null.

Records lie end to end, and a record is its fields in order. An integer is zigzag-coded in groups
of seven bits. A field that may be null starts with an integer, the branch of its union. Then
comes an integer, or a length and so many bytes, or a fixed number of bytes.
"""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ONE, ZERO, Array, i64, inlined, kernel, u64

VARINT, COUNTED = -1, -2  # These widths mean an integer, and a length followed by its bytes.
NEVER_NULL = -1


class RecordLayout(NamedTuple):
    """Describes each field of a record."""

    null_branches: Array  # A field that cannot be null has NEVER_NULL.
    widths: Array  # Each is a number of bytes, or VARINT or COUNTED.


class Cut(NamedTuple):
    is_whole: bool  # If so, the data held exactly the expected number of records.
    numbers: Array  # After a zero, each row has its integer, or the end of its bytes in `text`.
    text: Array
    present: Array  # This is false for a null.


@inlined
def _integer(data: Array, at: int) -> tuple[int, int]:
    """Return the integer at `at` and its end, which is past the data's if it is cut short."""
    word, shift = ZERO, ZERO
    while at < len(data) and shift < u64(70):
        byte = u64(data[u64(at)])
        word |= (byte & u64(127)) << shift
        at, shift = at + 1, shift + u64(7)
        if byte < u64(128):
            magnitude, sign_mask = i64(word >> ONE), -i64(word & ONE)
            return magnitude ^ sign_mask, at
    return i64(0), len(data) + 1


@kernel
def cut_field(data: Array, rows: int, layout: RecordLayout, wanted: int) -> Cut:
    """Return the field at the place `wanted` of each of `rows` records."""
    is_whole = 0 <= rows <= len(data)
    rows = rows if is_whole else 0
    numbers, present = np.zeros(rows + 1, np.int64), np.ones(rows, np.bool_)
    text = np.empty(len(data), np.uint8)
    at = filled = 0
    for row in range(rows):
        for field in range(len(layout.widths)):
            null_branch, width = layout.null_branches[field], layout.widths[field]
            if null_branch != NEVER_NULL:
                branch, at = _integer(data, at)
                if branch == null_branch:
                    if field == wanted:
                        present[row], numbers[row + 1] = False, filled
                    continue
            if width == VARINT:
                number, at = _integer(data, at)
                if field == wanted:
                    numbers[row + 1] = number
                continue
            length = width
            if width == COUNTED:
                length, at = _integer(data, at)
            if length < 0 or length > len(data) - at:
                return Cut(False, numbers, text, present)
            if field == wanted:
                for place in range(length):
                    text[u64(filled + place)] = data[u64(at + place)]
                filled += length
                numbers[row + 1] = filled
            at += length
    return Cut(is_whole and at == len(data), numbers, text[:filled], present)
