"""Reads a duration, such as 72h, or a bare number for a column that counts steps of its own."""

import re
from collections.abc import Sequence
from decimal import Decimal
from fractions import Fraction
from typing import NamedTuple

_SECONDS = {"s": 1, "min": 60, "h": 3600, "d": 86400, "w": 7 * 86400}
# Numbers in these values of `--time_format` count so many seconds.
_OF_FORMAT = {
    "s": "1",
    "ms": "1e-3",
    "us": "1e-6",
    "ns": "1e-9",
    "excel": "86400",
    "julian": "86400",
}
DURATION_PATTERN = rf"([0-9]{{1,30}}(?:\.[0-9]{{1,30}})?|\.[0-9]{{1,30}})({'|'.join(_SECONDS)})?"


class Duration(NamedTuple):
    length: Fraction  # It counts seconds, unless the unit is empty.
    unit: str


def parse_duration(text: str) -> Duration:
    found = re.fullmatch(DURATION_PATTERN, text)
    assert found
    number, unit = found.groups("")
    return Duration(Fraction(number) * _SECONDS.get(unit, 1), unit)


def is_bare(text: str | None) -> bool:
    """Tell whether this is a number with no unit."""
    return bool(text) and str(text)[-1].isdigit()


def with_unit(text: str | None, time_formats: Sequence[str]) -> str | None:
    """Give a bare number the unit that `--time_format` says the column has, if it says one."""
    units = [_OF_FORMAT[each] for each in time_formats if each in _OF_FORMAT]
    if not (units and is_bare(text)):
        return text
    return f"{(Decimal(str(text)) * Decimal(units[0])).normalize():f}s"
