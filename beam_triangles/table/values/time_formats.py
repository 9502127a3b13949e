"""Learns from some cells how a column writes its times. What is in doubt is left unread.

A format is ISO, one of the UNITS, or a `strptime` pattern. The first that fits a cell reads it.
"""

import re
from collections import Counter
from collections.abc import Sequence
from typing import NamedTuple

from beam_triangles.errors import UsageError, printable
from beam_triangles.sources.sample import evenly_spaced
from beam_triangles.table.values import time_patterns
from beam_triangles.table.values.number_styles import PLAIN_NUMBER
from beam_triangles.table.values.time_patterns import read_by_pattern


class Unit(NamedTuple):
    """Describes numbers that count time. Some count days, and the others parts of a second."""

    per_second: int
    day_of_1970: float | None = None


ISO = "ISO 8601"
UNITS = {"s": Unit(1), "ms": Unit(10**3), "us": Unit(10**6), "ns": Unit(10**9)}
# A double holds a number of days to about a millisecond.
UNITS |= {"excel": Unit(10**3, 25569), "julian": Unit(10**3, 2440587.5)}
USUAL_FORMATS = (ISO, "s")
SURELY_SECONDS = 10**7  # Smaller numbers may be years, steps, or spreadsheet or Julian days.
MOST_SECONDS = 10**11  # This is the year 5138. As milliseconds it is 1973, which is likelier.

_DATE = re.compile(r"\d{4}([-/])\d\d?\1\d\d?([T ]\d[\d:.,+\- ]*(Z|UTC)?)?")
_DAY_OR_MONTH_FIRST = re.compile(
    r"(?P<first>\d\d?)(?P<mark>[-/.])(?P<second>\d\d?)(?P=mark)"
    r"(?P<year>\d{4}|\d\d)(?P<clock>,?[T ].*)?"
)
_COMPACT_DATE = re.compile(r"(19|20)\d\d(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])")
_MONTH, _WEEKDAY = map(time_patterns.any_of, (time_patterns.MONTHS, time_patterns.WEEKDAYS))
_CLOCK = re.compile(
    r"(?i)(?<![\d+])\d\d?:\d\d(:\d\d(\.\d{1,6})?)?( ?[ap]m)?( ?(Z|[-+]\d\d:?\d\d))?"
)
_FILLERS = ("st", "nd", "rd", "th", "at", "of", "t", "utc", "gmt")
_MOST_CELLS, _MOST_PATTERNS = 3000, 12
_FEW_IN_DOUBT = 10  # One cell that shows the order of day and month settles no more than these.


def is_a_date(text: str) -> bool:
    """Say whether the text is written as in ISO 8601, even if no such day exists."""
    return bool(_DATE.fullmatch(text))


def is_day_or_month_first(text: str) -> bool:
    return bool(_DAY_OR_MONTH_FIRST.fullmatch(text))


def patterns_among(formats: Sequence[str]) -> list[str]:
    return [each for each in formats if "%" in each]


def check_formats(given: Sequence[str]) -> None:
    if len([each for each in given if each in UNITS]) > 1:
        raise UsageError("--time_format takes one unit, as every number would fit the first")
    for pattern in patterns_among(given):
        if not time_patterns.gives_a_year(pattern):
            raise UsageError(
                f"--time_format '{printable(pattern)}': expected {', '.join(UNITS)}, or a "
                "strptime pattern with a year, such as '%d/%m/%Y %H:%M'"
            )


def formats_of(name: str, cells: Sequence[str], given: Sequence[str]) -> tuple[str, ...]:
    """Return the formats of a column with these cells, none of which is null."""
    cells = [cell.strip() for cell in dict.fromkeys(cells)]
    cells = evenly_spaced(cells, _MOST_CELLS)
    if given:
        some, patterns = evenly_spaced(cells, 50), patterns_among(given)
        fits = (read_by_pattern(cell, pattern) for cell in some for pattern in patterns)
        if not patterns:
            return ISO, *given
        is_for_another_column = some and all(map(is_a_date, some)) and not any(fits)
        return USUAL_FORMATS if is_for_another_column else tuple(given)
    numbers = [cell for cell in cells if re.fullmatch(PLAIN_NUMBER, cell)]
    compact = [cell for cell in numbers if _COMPACT_DATE.fullmatch(cell)]
    patterns = ["%Y%m%d"] * (2 * len(compact) > len(numbers))
    years = [cell for cell in numbers if re.fullmatch(r"[12]\d{3}", cell)]
    patterns += ["%Y"] * (2 * len(years) > len(numbers) and bool(re.search("(?i)year|yr", name)))
    are_seconds = not patterns and any(abs(float(each)) >= SURELY_SECONDS for each in numbers)
    found = Counter([*filter(None, map(pattern_with_a_month_name, cells)), *_in_one_order(cells)])
    patterns += [pattern for pattern, _ in found.most_common(_MOST_PATTERNS)]
    has_dates = patterns or 2 * sum(map(is_a_date, cells)) > len(cells)
    return (ISO, *patterns, *["s"] * are_seconds) if has_dates else USUAL_FORMATS


def pattern_with_a_month_name(text: str) -> str | None:
    """Return the pattern of a time such as `Mon, 1 Jan 2024 13:05`, whose year has four digits."""
    if len(text) > 60 or "%" in text or not _MONTH.search(text):
        return None
    pattern = _WEEKDAY.sub("%a", _MONTH.sub("%b", _with_clock_pattern(text)))
    pattern = re.sub(r"[-+]\d{4}(?= \d{4}$)", "%z", pattern)
    pattern = re.sub(r"\d+", lambda n: {1: "%d", 2: "%d", 4: "%Y"}.get(len(n[0]), "%?"), pattern)
    return pattern if "%Y" in pattern and _reads(pattern, text) else None


def why_no_time(cell: str, formats: Sequence[str]) -> str:
    if patterns := patterns_among(formats):
        written = " or ".join(f"'{printable(pattern)}'" for pattern in patterns[:3])
        return f"not a time written as --time_format {written}"
    if found := _DAY_OR_MONTH_FIRST.fullmatch(cell):
        day, month = _pattern_in_order(found, "%d", "%m"), _pattern_in_order(found, "%m", "%d")
        return (
            "which does not say whether the day or the month comes first "
            f"(add --time_format '{printable(day)}' or '{printable(month)}')"
        )
    if formats[-1] not in UNITS:
        return "not a time in ISO 8601, as the other cells are (see --time_format)"
    if re.fullmatch(PLAIN_NUMBER, cell):
        unit = "seconds" if formats[-1] == "s" else formats[-1]
        return f"too large a count of {unit} (see --time_format ms, us or ns)"
    return "not a time in ISO 8601 or in seconds since 1970 (see --time_format)"


def _in_one_order(cells: Sequence[str]) -> list[str]:
    """Return the patterns of cells such as 31/01/2024, if the days above 12 settle the order."""
    found = [m for cell in cells if (m := _DAY_OR_MONTH_FIRST.fullmatch(cell)) and m["year"][2:]]
    pairs = {(int(each["first"]), int(each["second"])) for each in found}
    day_first = sum(second <= 12 < first <= 31 for first, second in pairs)
    month_first = sum(first <= 12 < second <= 31 for first, second in pairs)
    against, witnesses = sorted((day_first, month_first))
    may_be_a_slip = witnesses == 1 and len(pairs) - 1 > _FEW_IN_DOUBT
    if not witnesses or may_be_a_slip or against > 1 or witnesses < 3 * against:
        return []
    order = ("%d", "%m") if day_first > month_first else ("%m", "%d")
    # A mark is settled only by its own cells: Excel rewrites just those dates that it has misread.
    marks = {each["mark"] for each in found if max(int(each["first"]), int(each["second"])) > 12}
    patterns = {m[0]: _pattern_in_order(m, *order) for m in found if m["mark"] in marks}
    return [pattern for text, pattern in patterns.items() if _reads(pattern, text)]


def _pattern_in_order(found: re.Match[str], first: str, second: str) -> str:
    year = "%Y" if len(found["year"]) == 4 else "%y"
    return found["mark"].join([first, second, year]) + _with_clock_pattern(found["clock"] or "")


def _with_clock_pattern(text: str) -> str:
    def pattern(clock: re.Match[str]) -> str:
        seconds, fraction, half_day, zone, _ = (part or "" for part in clock.groups())
        digits = f"{'%I' if half_day else '%H'}:%M{':%S' * bool(seconds)}{'.%f' * bool(fraction)}"
        return digits + re.sub(r"\S+", "%p", half_day) + re.sub(r"\S+", "%z", zone)

    return _CLOCK.sub(pattern, text, count=1)


def _reads(pattern: str, text: str) -> bool:
    """Say whether a pattern that was made of this text reads it, and passes over no zone."""
    directives, rest = re.findall("%.", pattern), re.sub("%.", " ", pattern)
    has_others = any(word.lower() not in _FILLERS for word in re.findall(r"\w+", rest))
    is_valid = len(set(directives)) == len(directives) and not has_others
    return is_valid and read_by_pattern(text, pattern) is not None
