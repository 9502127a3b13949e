"""Reads dates and times in ISO 8601, as databases and spreadsheets write it.

    2024-03   2024-03-01   2024/3/1   2024-03-01T13   2024-03-01 13:05:09.25   20240301T130509

A time may end in Z, UTC, +01, +0100 or +01:00, and is read as in UTC without any.
"""

import numpy as np

from beam_triangles.kernels.compiler import Array, bare, i64, kernel

_NONE = -1  # This stands for a number that is not there.
NO_TIME, DATE, LOCAL_TIME, ZONED_TIME = range(4)  # These say how a cell is written.
_DAYS_TO_1970 = 719468  # They are counted from 1 March of the year 0.


@bare
def _byte(text: Array, at: int, stop: int) -> int:
    return i64(text[at]) if at < stop else 0


@bare
def _digits(text: Array, start: int, stop: int, least: int, most: int) -> tuple[int, int]:
    """Return the value and the end of a run of `least` to `most` digits."""
    value, at = 0, start
    while at < min(stop, start + most) and ord("0") <= text[at] <= ord("9"):
        value = 10 * value + i64(text[at]) - ord("0")
        at += 1
    return (value, at) if at - start >= least else (_NONE, start)


@bare
def _date(text: Array, start: int, stop: int) -> tuple[bool, int, int]:
    """Return whether there is a date, its days since 1970, and its end."""
    year, at = _digits(text, start, stop, 4, 4)
    mark = _byte(text, at, stop)
    if mark == ord("-") or mark == ord("/"):
        month, at = _digits(text, at + 1, stop, 1, 2)
        day = 1 if at == stop and at - start == 7 else _NONE
        if _byte(text, at, stop) == mark:
            day, at = _digits(text, at + 1, stop, 1, 2)
    else:
        month, at = _digits(text, at, stop, 2, 2)
        day, at = _digits(text, at, stop, 2, 2)
        if _byte(text, at, stop) != ord("T"):  # Digits alone are a count of seconds.
            day = _NONE
    is_leap = year % 4 == 0 and (year % 100 != 0 or year % 400 == 0)
    longest = 28 + is_leap if month == 2 else 30 + (month + month // 8) % 2
    exists = year > 0 and 1 <= month <= 12 and 1 <= day <= longest
    years, months = (year, month - 3) if month > 2 else (year - 1, month + 9)  # Start in March.
    days = 365 * years + years // 4 - years // 100 + years // 400 + (153 * months + 2) // 5
    return exists, days + day - 1 - _DAYS_TO_1970, at


@bare
def _sixtieths(text: Array, start: int, stop: int) -> tuple[int, int]:
    """Return minutes or seconds, after a colon or not, and their end. They may be left out."""
    value, at = _digits(text, start + (_byte(text, start, stop) == ord(":")), stop, 2, 2)
    return (0, start) if value == _NONE else (value, at)


@bare
def _clock(text: Array, start: int, stop: int) -> tuple[int, int, int]:
    """Return how the rest is written, its seconds from midnight in UTC, and its nanoseconds."""
    hour, at = _digits(text, start, stop, 1, 2)
    minute, at = _sixtieths(text, at, stop)
    before_seconds = at
    second, at = _sixtieths(text, at, stop)
    nanos, mark = 0, _byte(text, at, stop)
    if at > before_seconds and (mark == ord(".") or mark == ord(",")):
        first = at + 1
        nanos, at = _digits(text, first, stop, 1, 9)
        for _ in range(at - first, 9):
            nanos *= 10
    exists = 0 <= hour < 24 and minute < 60 and second <= 60 and nanos >= 0
    seconds = 3600 * hour + 60 * minute + min(second, 59)  # A leap second stays in its minute.
    at += _byte(text, at, stop) == ord(" ")
    mark, form = _byte(text, at, stop), LOCAL_TIME if at == stop else ZONED_TIME
    if mark == ord("+") or mark == ord("-"):
        hours, at = _digits(text, at + 1, stop, 2, 2)
        minutes, at = _sixtieths(text, at, stop)
        exists = exists and 0 <= hours < 24 and minutes < 60
        seconds += (3600 * hours + 60 * minutes) * (1 if mark == ord("-") else -1)
    elif mark == ord("Z") or mark == ord("z"):
        at += 1
    elif mark == ord("U") and stop - at == 3:
        at += 3 * (text[at + 1] == ord("T") and text[at + 2] == ord("C"))
    return form if exists and at == stop else NO_TIME, seconds, nanos


@kernel
def read_iso_times(text: Array, offsets: Array) -> tuple[Array, Array, Array]:
    """Return each cell's seconds since 1970, its nanoseconds, and how it is written."""
    count = len(offsets) - 1
    seconds, nanos = np.zeros(count, np.int64), np.zeros(count, np.int64)
    forms = np.zeros(count, np.uint8)
    for cell in range(count):
        stop = offsets[cell + 1]
        exists, days, at = _date(text, offsets[cell], stop)
        form, in_day, fraction = DATE, 0, 0
        if exists and at < stop:
            form, in_day, fraction = _clock(text, at + 1, stop)
            exists = text[at] == ord("T") or text[at] == ord("t") or text[at] == ord(" ")
        if exists and form != NO_TIME:
            seconds[cell], nanos[cell], forms[cell] = 86400 * days + in_day, fraction, form
    return seconds, nanos, forms
