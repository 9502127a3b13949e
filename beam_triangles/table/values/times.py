"""Reads cells as times: typed, ISO 8601, counted from 1970, or by a `strptime` pattern."""

import re
from collections.abc import Sequence
from decimal import Decimal
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays, zones
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.times import DATE, LOCAL_TIME, NO_TIME, ZONED_TIME, read_iso_times
from beam_triangles.table.values import numbers
from beam_triangles.table.values.number_styles import Style
from beam_triangles.table.values.numbers import Numbers, as_flags, valid_rows
from beam_triangles.table.values.time_formats import ISO, MOST_SECONDS, UNITS, Unit
from beam_triangles.table.values.time_patterns import Instant, read_by_pattern
from beam_triangles.zones import DAY, FIRST, LAST

_NANOS = UNITS["ns"].per_second
_DIGITS_OF_A_DOUBLE, _WIDE_DECIMAL = 15, pa.decimal256(30, 9)
_YEAR = re.compile(r"\d{4}[-/]")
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


def read_time(text: str, formats: Sequence[str], zone: str = "") -> Instant | None:
    """Read a single time by the first format that fits. A number is not taken for one."""
    for each in formats:
        may_fit = read_by_pattern(text, each) if "%" in each else each == ISO and _YEAR.match(text)
        if may_fit:
            found = _in_format(pa.array([text], id_arrays.TEXT), each, Style.POINT, zone)
            if found.known[0]:
                return Instant(int(found.seconds[0]), int(found.nanos[0]))
    return None


def read_times(cells: pa.Array, formats: Sequence[str], style: Style, zone: str = "") -> Times:
    """Read times from timestamps, dates, numbers or large_string. `zone` is empty for UTC."""
    if pa.types.is_date(cells.type):
        return _in_zone(_of_typed(cells), DATE, zone)
    if is_temporal(cells.type):
        return _in_zone(_of_typed(cells), ZONED_TIME if cells.type.tz else LOCAL_TIME, zone)
    first, *others = [f for f in formats if f != ISO or id_arrays.is_text(cells)] or formats
    times = _in_format(cells, first, style, zone)
    for each in others:
        if len(rest := np.flatnonzero(valid_rows(cells) & ~times.known)):
            times.put(rest, _in_format(cells.take(rest), each, style, zone))
    return times


def of_periods(ordinals: pa.Array, frequency: str, zone: str) -> Times | None:
    """Return the start of each of pandas' periods, or None if the frequency is not known."""
    if frequency not in _PERIOD_STEPS:
        return None
    starts = ordinals.fill_null(0).to_numpy().view(f"datetime64[{_PERIOD_STEPS[frequency]}]")
    seconds = starts.astype("datetime64[s]").view(np.int64)
    if frequency == "W-SUN":
        seconds = seconds - 10 * DAY  # Week 0 began on Monday, 22 December 1969.
    return _in_zone(_of_ticks(seconds, 1, valid_rows(ordinals)), _by_midnight(seconds), zone)


def of_numbers(read: Numbers) -> Times:
    """Take numbers for seconds, with the first nine decimals that a person would write."""
    if pa.types.is_signed_integer(read.cells.type):
        return _of_ticks(read.cells.fill_null(0).to_numpy().astype(np.int64), 1, read.known.copy())
    if id_arrays.is_text(read.cells):
        integers, is_plain = numbers.plain_integers(read.cells)
        if (is_plain | ~read.known).all():
            return _of_ticks(integers, 1, read.known.copy())
    known = read.known & (np.abs(read.values) < 2.0**63)
    times = _of_floats(np.where(known, read.values, 0), known)
    if not pa.types.is_floating(read.cells.type):
        texts = read.cells.cast(id_arrays.TEXT)
        is_long = as_flags(pc.greater(pc.binary_length(texts), _DIGITS_OF_A_DOUBLE))
        if len(rows := np.flatnonzero(is_long & known)):
            exact = texts.take(rows).cast(_WIDE_DECIMAL, safe=False)
            whole = pc.floor(exact)
            nanos = pc.multiply(pc.subtract(exact, whole), pa.scalar(Decimal(_NANOS)))
            times.seconds[rows], times.nanos[rows] = whole.cast(pa.int64()), nanos.cast(pa.int64())
    return times


def _of_floats(values: Array, known: Array) -> Times:
    """Give each the fewest decimals that read back as the same float."""
    whole = np.floor(values, dtype=np.float64)
    nanos, rows = np.zeros(len(values), np.int64), np.flatnonzero(values != whole)
    for scale in (10**decimals for decimals in range(1, 10)):
        parts = np.rint((values[rows] - whole[rows]) * scale)
        nanos[rows] = parts * (_NANOS // scale)
        rows = rows[((whole[rows] * scale + parts) / scale).astype(values.dtype) != values[rows]]
    return Times(whole.astype(np.int64) + nanos // _NANOS, nanos % _NANOS, known)


def in_the_calendar(times: Times) -> Array:
    return times.known & (times.seconds >= FIRST) & (times.seconds <= LAST)


def formatted(seconds: int) -> str:
    return f"{np.datetime64(seconds, 's')}Z".removesuffix("T00:00:00Z")


def _in_format(cells: pa.Array, time_format: str, style: Style, zone: str) -> Times:
    if (unit := UNITS.get(time_format)) and unit.day_of_1970 is None:
        return _of_counts(cells, unit, style)
    if unit:
        days = _of_days(cells, unit, style)
        return _in_zone(days, _by_midnight(days.seconds), zone)
    texts = cells.cast(id_arrays.TEXT)
    if time_format != ISO:
        times = _by_pattern(pc.utf8_trim_whitespace(texts), time_format)
        return _in_zone(times, _form_of(time_format), zone)
    times = _of_iso(texts, zone)
    rest = np.flatnonzero(valid_rows(texts) & ~times.known)
    if len(rest) and (id_arrays.to_arrays(texts)[0] <= ord(" ")).any():
        times.put(rest, _of_iso(pc.utf8_trim_whitespace(texts.take(rest)), zone))
    return times


def _in_zone(times: Times, forms: Array | int, zone: str) -> Times:
    """Move the times that name no zone into this one. A day starts though midnight is skipped."""
    if not zone:
        return times
    is_local, local = np.not_equal(forms, ZONED_TIME), zones.from_local(times.seconds, zone)
    exists = np.where(np.equal(forms, DATE), local.skipped < DAY, local.skipped == 0)
    seconds = np.where(is_local, local.seconds, times.seconds)
    return Times(seconds, times.nanos, times.known & (exists | ~is_local))


def _by_midnight(seconds: Array) -> Array:
    return np.where(seconds % DAY, LOCAL_TIME, DATE)


def _form_of(pattern: str) -> int:
    if re.search("%z|Z|UTC|GMT", pattern):
        return ZONED_TIME
    return LOCAL_TIME if re.search("%[HIXc]", pattern) else DATE


def _of_ticks(ticks: Array, per_second: int, known: Array) -> Times:
    seconds = ticks // per_second
    return Times(seconds, (ticks - seconds * per_second) * (_NANOS // per_second), known)


def _of_typed(cells: pa.Array) -> Times:
    if cells.type == pa.date32():
        days = cells.view(pa.int32()).fill_null(0).to_numpy().astype(np.int64)
        return Times(days * DAY, np.zeros(len(days), np.int64), valid_rows(cells))
    unit = "ms" if cells.type == pa.date64() else cells.type.unit
    ticks = cells.view(pa.int64()).fill_null(0).to_numpy()
    return _of_ticks(ticks, UNITS[unit].per_second, valid_rows(cells))


def _of_iso(texts: pa.Array, zone: str) -> Times:
    seconds, nanos, forms = read_iso_times(*id_arrays.to_arrays(texts))
    return _in_zone(Times(seconds, nanos, (forms != NO_TIME) & valid_rows(texts)), forms, zone)


def _of_days(cells: pa.Array, unit: Unit, style: Style) -> Times:
    assert unit.day_of_1970 is not None
    days = numbers.read_numbers(cells, style)
    seconds = (days.values.astype(np.float64) - unit.day_of_1970) * DAY
    fits = days.known & (seconds >= FIRST) & (seconds <= LAST)
    ticks = np.rint(np.where(fits, seconds, 0) * unit.per_second).astype(np.int64)
    return _of_ticks(ticks, unit.per_second, fits)


def _of_counts(cells: pa.Array, unit: Unit, style: Style) -> Times:
    """Read counts since 1970, to the nanosecond."""
    if pa.types.is_signed_integer(cells.type):
        ticks, is_whole = cells.fill_null(0).to_numpy().astype(np.int64), valid_rows(cells)
    else:
        ticks, is_plain = numbers.plain_integers(cells.cast(id_arrays.TEXT))
        is_whole = is_plain & valid_rows(cells)
    times = _of_ticks(ticks, unit.per_second, is_whole)
    if len(rest := np.flatnonzero(valid_rows(cells) & ~is_whole)):
        counts = of_numbers(numbers.read_numbers(cells.take(rest), style))
        whole = _of_ticks(counts.seconds, unit.per_second, counts.known)
        times.put(rest, whole._replace(nanos=whole.nanos + counts.nanos // unit.per_second))
    in_range = (times.seconds > FIRST) & (times.seconds < MOST_SECONDS)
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
