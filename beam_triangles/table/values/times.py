"""Reads cells as times: typed, ISO 8601, counted from 1970, or by a `strptime` pattern."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.times import read_iso_times
from beam_triangles.table.values import numbers
from beam_triangles.table.values.number_styles import Style
from beam_triangles.table.values.numbers import as_flags, valid_rows
from beam_triangles.table.values.time_formats import ISO, UNITS, Unit
from beam_triangles.table.values.time_patterns import Instant, read_by_pattern

_NANOS = UNITS["ns"].per_second
_HOUR, _DAY = 3600, 86400
_FIRST, _LAST = -62135596800, 253402300799  # These bound the years 1 to 9999.
_MOST_SECONDS = 10**11  # This is the year 5138. As milliseconds it is 1973, which is likelier.
# For each of pandas' frequencies, this has the step from one period to the next, in NumPy's units.
_PERIOD_STEPS = {
    **dict.fromkeys(("Y-DEC", "A-DEC"), "Y"),
    "Q-DEC": "3M",
    "M": "M",
    "W-SUN": "7D",
    "D": "D",
    "h": "h",
    "H": "h",
    "min": "m",
    "T": "m",
    "s": "s",
    "S": "s",
}
_ARROWS_DIRECTIVES = {*"YymdbBHIMSp"}


class Times(NamedTuple):
    seconds: Array
    nanos: Array
    known: Array  # This is False for a null, and for a cell that is no time.

    def put(self, rows: Array, others: "Times") -> None:
        self.seconds[rows], self.nanos[rows], self.known[rows] = others


def is_temporal(kind: pa.DataType) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_date(kind))


def read_time(text: str, formats: Sequence[str]) -> Instant | None:
    """Read a single time by the first format that fits. A number is not taken for one."""
    for each in formats:
        if "%" in each and (time := read_by_pattern(text, each)):
            return time
        if each == ISO and re.match(r"\d{4}[-/]", text):
            found = _of_iso(pa.array([text], id_arrays.TEXT))
            if found.known[0]:
                return Instant(int(found.seconds[0]), int(found.nanos[0]))
    return None


def read_times(cells: pa.Array, formats: Sequence[str], style: Style) -> Times:
    """Read times from timestamps, dates, numbers or large_string. No zone means UTC."""
    if is_temporal(cells.type):
        return _of_typed(cells)
    first, *others = [f for f in formats if f != ISO or id_arrays.is_text(cells)] or formats
    times = _in_format(cells, first, style)
    for each in others:
        if len(rest := np.flatnonzero(valid_rows(cells) & ~times.known)):
            times.put(rest, _in_format(cells.take(rest), each, style))
    return times


def of_periods(ordinals: pa.Array, frequency: str) -> Times | None:
    """Return the start of each of pandas' periods, or None if the frequency is not known."""
    if frequency not in _PERIOD_STEPS:
        return None
    starts = ordinals.fill_null(0).to_numpy().view(f"datetime64[{_PERIOD_STEPS[frequency]}]")
    seconds = starts.astype("datetime64[s]").view(np.int64)
    if frequency == "W-SUN":
        seconds = seconds - 10 * _DAY  # Week 0 began on Monday, 22 December 1969.
    return _of_ticks(seconds, 1, valid_rows(ordinals))


def in_the_calendar(times: Times) -> Array:
    return times.known & (times.seconds >= _FIRST) & (times.seconds <= _LAST)


def period_starts(seconds: Array, every: str) -> Array:
    """Return the start of each time's period, in hours since 1970."""
    if every == "hour":
        return seconds // _HOUR
    days = seconds // _DAY
    if every == "week":
        days -= (days + 3) % 7  # 1970 began on a Thursday.
    elif every != "day":
        unit = "M8[M]" if every == "month" else "M8[Y]"
        days = days.view("M8[D]").astype(unit).astype("M8[D]").view(np.int64)
    return days * 24


def formatted(seconds: int) -> str:
    return f"{np.datetime64(seconds, 's')}Z".removesuffix("T00:00:00Z")


def _in_format(cells: pa.Array, time_format: str, style: Style) -> Times:
    if time_format in UNITS:
        unit = UNITS[time_format]
        return (_of_counts if unit.day_of_1970 is None else _of_days)(cells, unit, style)
    texts = cells.cast(id_arrays.TEXT)
    if time_format != ISO:
        return _by_pattern(pc.utf8_trim_whitespace(texts), time_format)
    times = _of_iso(texts)
    rest = np.flatnonzero(valid_rows(texts) & ~times.known)
    if len(rest) and (id_arrays.to_arrays(texts)[0] <= ord(" ")).any():
        times.put(rest, _of_iso(pc.utf8_trim_whitespace(texts.take(rest))))
    return times


def _of_ticks(ticks: Array, per_second: int, known: Array) -> Times:
    seconds = ticks // per_second
    return Times(seconds, (ticks - seconds * per_second) * (_NANOS // per_second), known)


def _of_typed(cells: pa.Array) -> Times:
    if cells.type == pa.date32():
        days = cells.view(pa.int32()).fill_null(0).to_numpy().astype(np.int64)
        return Times(days * _DAY, np.zeros(len(days), np.int64), valid_rows(cells))
    unit = "ms" if cells.type == pa.date64() else cells.type.unit
    ticks = cells.view(pa.int64()).fill_null(0).to_numpy()
    return _of_ticks(ticks, UNITS[unit].per_second, valid_rows(cells))


def _of_iso(texts: pa.Array) -> Times:
    found = Times(*read_iso_times(*id_arrays.to_arrays(texts)))
    return found._replace(known=found.known & valid_rows(texts))


def _of_days(cells: pa.Array, unit: Unit, style: Style) -> Times:
    assert unit.day_of_1970 is not None
    days = numbers.read_numbers(cells, style)
    seconds = (days.values.astype(np.float64) - unit.day_of_1970) * _DAY
    fits = days.known & (seconds >= _FIRST) & (seconds <= _LAST)
    ticks = np.rint(np.where(fits, seconds, 0) * unit.per_second).astype(np.int64)
    return _of_ticks(ticks, unit.per_second, fits)


def _of_counts(cells: pa.Array, unit: Unit, style: Style) -> Times:
    """Read counts since 1970: whole ones exactly, and others to the microsecond."""
    if pa.types.is_signed_integer(cells.type):
        ticks, is_whole = cells.fill_null(0).to_numpy().astype(np.int64), valid_rows(cells)
    else:
        ticks, is_plain = numbers.plain_integers(cells.cast(id_arrays.TEXT))
        is_whole = is_plain & valid_rows(cells)
    times = _of_ticks(ticks, unit.per_second, is_whole)
    if len(rest := np.flatnonzero(valid_rows(cells) & ~is_whole)):
        counts = numbers.read_numbers(cells.take(rest), style)
        seconds = counts.values.astype(np.float64) / unit.per_second
        fits = counts.known & (np.abs(seconds) < _MOST_SECONDS)
        micros = np.rint(np.where(fits, seconds, 0) * 10**6).astype(np.int64)
        times.put(rest, _of_ticks(micros, 10**6, fits))
    in_range = (times.seconds > _FIRST) & (times.seconds < _MOST_SECONDS)
    return times._replace(known=times.known & in_range)


def _by_pattern(texts: pa.Array, pattern: str) -> Times:
    """Read with Arrow what it can be trusted with, and each other distinct cell with Python."""
    times = _of_ticks(np.zeros(len(texts), np.int64), 1, np.zeros(len(texts), bool))
    directives = set(re.findall("%(.)", pattern))
    if "d" in directives and directives <= _ARROWS_DIRECTIVES:
        stamps = pc.strptime(texts, pattern, "s", error_is_null=True)
        # Arrow takes 31 April for 1 May, and 24 for the year 24.
        late_day = pc.match_substring_regex(texts, "29|3[01]")
        rolled = pc.and_(pc.less_equal(pc.day(stamps), 3), late_day)
        trusted = as_flags(pc.and_not(pc.greater_equal(pc.year(stamps), 1000), rolled))
        times = _of_typed(stamps)._replace(known=trusted)
    if len(rest := np.flatnonzero(valid_rows(texts) & ~times.known)):
        encoded = texts.take(rest).dictionary_encode()
        read = [read_by_pattern(text, pattern) for text in encoded.dictionary.to_pylist()]
        places = encoded.indices.to_numpy()
        seconds, nanos = np.array([time or (0, 0) for time in read], np.int64)[places].T
        times.put(rest, Times(seconds, nanos, np.array([t is not None for t in read])[places]))
    return times
