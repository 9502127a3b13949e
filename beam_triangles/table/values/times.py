"""Reads cells as times: typed, ISO 8601, counted from 1970, or by a `strptime` pattern."""

import re
from collections.abc import Sequence
from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.errors import UsageError, printable
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.times import read_iso_times
from beam_triangles.table.values import number_styles, numbers
from beam_triangles.table.values.number_styles import Style
from beam_triangles.table.values.numbers import as_flags, valid_rows

UNITS = {"s": 1, "ms": 10**3, "us": 10**6, "ns": 10**9}  # Each has so many ticks in a second.
_NANOS = UNITS["ns"]
_HOUR, _DAY = 3600, 86400
_EPOCH = datetime(1970, 1, 1, tzinfo=timezone.utc)
_FIRST, _LAST = -62135596800, 253402300799  # These bound the years 1 to 9999.
_MOST_SECONDS = 10**11  # This is the year 5138. As milliseconds it is 1973, which is likelier.
_DATE = re.compile(r"\d{4}([-/])\d\d?\1\d\d?([T ]\d[\d:.,+\- ]*(Z|UTC)?)?")
_DAY_OR_MONTH_FIRST = re.compile(r"\d\d?([-/.])\d\d?\1(\d{4}|\d\d)([T ].*)?")
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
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


class Instant(NamedTuple):
    seconds: int  # They count from 1970, in UTC.
    nanos: int


class Times(NamedTuple):
    seconds: Array
    nanos: Array
    known: Array  # This is False for a null, and for a cell that is no time.

    def put(self, rows: Array, others: "Times") -> None:
        self.seconds[rows], self.nanos[rows], self.known[rows] = others


def is_temporal(kind: pa.DataType) -> bool:
    return bool(pa.types.is_timestamp(kind) or pa.types.is_date(kind))


def is_a_date(text: str) -> bool:
    """Say whether the text is written as a date, even if no such day exists."""
    return bool(_DATE.fullmatch(text))


def is_day_or_month_first(text: str) -> bool:
    return bool(_DAY_OR_MONTH_FIRST.fullmatch(text))


def check_format(time_format: str) -> None:
    if time_format in UNITS:
        return
    moment = datetime(2024, 3, 14, 15, 9, 26, tzinfo=timezone.utc)
    try:
        if datetime.strptime(moment.strftime(time_format), time_format).year == moment.year:
            return
    except (ValueError, re.error):
        pass
    raise UsageError(
        f"--time_format '{printable(time_format)}': expected s, ms, us, ns, or a strptime "
        "pattern with a year, such as '%d/%m/%Y %H:%M'"
    )


def format_of(name: str, cells: Sequence[str], given: str | None) -> str:
    """Return the time format of a column with these cells. Empty means ISO 8601 or seconds."""
    if given in UNITS:
        return str(given)
    some = cells[:: -(-len(cells) // 50) or 1]
    if given:
        is_for_another_column = not any(_by_python(cell, given) for cell in some)
        is_iso = bool(some) and all(map(is_a_date, some))
        return "" if is_for_another_column and is_iso else given
    if cells and all(map(_COMPACT_DATE.fullmatch, cells)):
        return "%Y%m%d"
    are_years = cells and all(re.fullmatch(r"[12]\d{3}", cell) for cell in cells)
    return "%Y" if are_years and re.search("year|yr", name.lower()) else ""


def read_time(text: str, time_format: str) -> Instant | None:
    """Read a single time, by the pattern if there is one, and else as ISO 8601."""
    if "%" in time_format:
        return _by_python(text, time_format)
    if not re.match(r"\d{4}[-/]", text):
        return None
    found = _of_iso(pa.array([text], id_arrays.TEXT))
    return Instant(int(found.seconds[0]), int(found.nanos[0])) if found.known[0] else None


def read_times(cells: pa.Array, time_format: str, style: Style) -> Times:
    """Read times from timestamps, dates, numbers or large_string. No zone means UTC."""
    if is_temporal(cells.type):
        times = _of_typed(cells)
    elif "%" in time_format:
        times = _by_pattern(cells.cast(id_arrays.TEXT), time_format)
    elif id_arrays.is_text(cells):
        times = _of_iso(cells)
        if len(rest := np.flatnonzero(valid_rows(cells) & ~times.known)):
            times.put(rest, _of_counts(cells.take(rest), time_format or "s", style))
    else:
        times = _of_counts(cells, time_format or "s", style)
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


def why_no_time(cell: str, time_format: str) -> str:
    if "%" in time_format:
        return f"not a time written as --time_format '{printable(time_format)}'"
    if found := _DAY_OR_MONTH_FIRST.fullmatch(cell):
        year, clock = "%Y" if len(found[2]) == 4 else "%y", _clock_pattern(found[3] or "")
        day, month = (found[1].join([*order, year]) for order in (("%d", "%m"), ("%m", "%d")))
        return (
            "which does not say whether the day or the month comes first "
            f"(add --time_format '{day}{clock}' or '{month}{clock}')"
        )
    if re.fullmatch(number_styles.PLAIN_NUMBER, cell):
        return f"too large a count of {time_format or 'seconds'} (see --time_format ms, us or ns)"
    return "not a time in ISO 8601 or in seconds since 1970 (see --time_format)"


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


def _clock_pattern(clock: str) -> str:
    hour = "%I" if re.search("(?i)[AP]M", clock) else "%H"
    parts = iter((hour, "%M", "%S", "%f"))
    return re.sub("(?i)[AP]M", "%p", re.sub(r"\d+", lambda _: next(parts, ""), clock))


def _of_ticks(ticks: Array, per_second: int, known: Array) -> Times:
    seconds = ticks // per_second
    return Times(seconds, (ticks - seconds * per_second) * (_NANOS // per_second), known)


def _of_typed(cells: pa.Array) -> Times:
    if cells.type == pa.date32():
        days = cells.view(pa.int32()).fill_null(0).to_numpy().astype(np.int64)
        return Times(days * _DAY, np.zeros(len(days), np.int64), valid_rows(cells))
    unit = "ms" if cells.type == pa.date64() else cells.type.unit
    return _of_ticks(cells.view(pa.int64()).fill_null(0).to_numpy(), UNITS[unit], valid_rows(cells))


def _of_iso(texts: pa.Array) -> Times:
    found = Times(*read_iso_times(*id_arrays.to_arrays(texts)))
    return found._replace(known=found.known & valid_rows(texts))


def _of_counts(cells: pa.Array, unit: str, style: Style) -> Times:
    """Read counts since 1970: whole ones exactly, and others to the microsecond."""
    if pa.types.is_signed_integer(cells.type):
        ticks, is_whole = cells.fill_null(0).to_numpy().astype(np.int64), valid_rows(cells)
    else:
        ticks, is_plain = numbers.plain_integers(cells.cast(id_arrays.TEXT))
        is_whole = is_plain & valid_rows(cells)
    times = _of_ticks(ticks, UNITS[unit], is_whole)
    if len(rest := np.flatnonzero(valid_rows(cells) & ~is_whole)):
        counts = numbers.read_numbers(cells.take(rest), style)
        seconds = counts.values.astype(np.float64) / UNITS[unit]
        fits = counts.known & (np.abs(seconds) < _MOST_SECONDS)
        micros = np.rint(np.where(fits, seconds, 0) * UNITS["us"]).astype(np.int64)
        times.put(rest, _of_ticks(micros, UNITS["us"], fits))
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
        read = [_by_python(text, pattern) for text in encoded.dictionary.to_pylist()]
        places = encoded.indices.to_numpy()
        seconds, nanos = np.array([time or (0, 0) for time in read], np.int64)[places].T
        times.put(rest, Times(seconds, nanos, np.array([t is not None for t in read])[places]))
    return times


def _by_python(text: str, pattern: str) -> Instant | None:
    try:
        moment = datetime.strptime(text, pattern)
    except ValueError:
        return None
    since = (moment if moment.tzinfo else moment.replace(tzinfo=timezone.utc)) - _EPOCH
    return Instant(since // timedelta(seconds=1), since.microseconds * 1000)
