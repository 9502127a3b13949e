"""Tells which ids are numbers, and how they are formatted."""

from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import ZERO, Array, Word, i64, inlined, kernel, u64

(
    TEXT,
    PLAIN,  # This is a 64-bit integer that prints back as it was typed.
    PADDED,  # Examples are 007, +7 and -0.
    WHOLE_FLOAT,  # Examples are 2.0 and 1e+05.
    INEXACT_FLOAT,  # In 1.23457E+17 or 3.3e-01, digits were lost, or it was never an id.
    MISSING,  # This is written \N.
) = range(6)

_FLOATS_EXACT_BELOW = u64(2**53)
_SPREADSHEETS_ROUND_FROM = u64(10**11)


class ParsedIntegers(NamedTuple):
    """Has one entry for each id."""

    spellings: Array  # Each is TEXT, PLAIN or another of the formats above.
    values: Array  # They are unsigned, so a negative one is in two's complement.
    negatives: Array


@inlined
def _digits_end(text: Array, at: int, stop: int) -> int:
    while at < stop and ord("0") <= text[at] <= ord("9"):
        at += 1
    return at


@inlined
def _read_float(text: Array, first: int, point: int, stop: int) -> tuple[int, Word]:
    """Read an id whose leading digits end at `point`, before its end."""
    last = _digits_end(text, point + 1, stop) if text[point] == ord(".") else point
    exponent = 0
    if last < stop:
        # The exponent must have a sign: 12e45 is more likely a short hash.
        if stop - last < 3 or stop - last > 5 or text[last] not in (ord("e"), ord("E")):
            return TEXT, ZERO
        sign = text[last + 1]
        if (sign != ord("+") and sign != ord("-")) or _digits_end(text, last + 2, stop) < stop:
            return TEXT, ZERO
        for at in range(last + 2, stop):
            exponent = exponent * 10 + i64(text[at]) - ord("0")
        if sign == ord("-"):
            exponent = -exponent
    whole_digits = point - first + exponent
    value, seen = ZERO, 0
    for at in range(first, last):
        if at == point:
            continue
        if seen < whole_digits:
            value = min(value * u64(10) + u64(text[at]) - u64(ord("0")), _FLOATS_EXACT_BELOW)
        elif text[at] != ord("0"):
            return (INEXACT_FLOAT if last < stop else TEXT), ZERO
        seen += 1
    for _ in range(seen, whole_digits):
        value = min(value * u64(10), _FLOATS_EXACT_BELOW)
    limit = _SPREADSHEETS_ROUND_FROM if seen < whole_digits else _FLOATS_EXACT_BELOW
    return (WHOLE_FLOAT, value) if value < limit else (INEXACT_FLOAT, ZERO)


@kernel
def read_numbers(text: Array, offsets: Array) -> ParsedIntegers:
    """Read id n, which is `text[offsets[n]:offsets[n + 1]]`, as a number if it is one."""
    count = len(offsets) - 1
    spellings = np.zeros(count, np.uint8)
    values = np.zeros(count, np.uint64)
    negatives = np.zeros(count, np.bool_)
    for index in range(count):
        start, stop = offsets[index], offsets[index + 1]
        if start == stop:
            continue
        minus, plus = text[start] == ord("-"), text[start] == ord("+")
        first = start + (1 if minus or plus else 0)
        point = _digits_end(text, first, stop)
        if point == first:
            if stop - start == 2 and text[start] == ord("\\") and text[start + 1] == ord("N"):
                spellings[index] = MISSING
            continue
        if point < stop:
            spelling, value = _read_float(text, first, point, stop)
        else:
            padded = plus or (text[first] == ord("0") and stop - start > 1)
            spelling, value = PADDED if padded else PLAIN, ZERO
            for at in range(first, stop):
                digit = u64(text[at]) - u64(ord("0"))
                if value > (u64(2**64 - 1) - digit) // u64(10):
                    spelling = TEXT
                value = value * u64(10) + digit
            if minus and value > u64(2**63):
                spelling = TEXT
        spellings[index] = spelling
        if spelling != TEXT:
            values[index] = ZERO - value if minus else value
            negatives[index] = minus and value != ZERO
    return ParsedIntegers(spellings, values, negatives)
