"""Cuts times into the periods of `--every`, and names those periods."""

from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from beam_triangles.kernels.compiler import Array
from beam_triangles.zones import DAY, offsets_at

_HOUR = 3600


class Periods(NamedTuple):
    """Numbers each period by its start, in hours since 1970 on the zone's clocks.

    Those clocks repeat hours, and may be off by half of one. So a zone's hours are numbered by
    their start in seconds of UTC.
    """

    every: str
    zone: str = ""  # It is empty for UTC.

    def numbers(self, seconds: Array) -> Array:
        clock = seconds + offsets_at(seconds, self.zone) if self.zone else seconds
        if self.every == "hour":
            return seconds - clock % _HOUR if self.zone else seconds // _HOUR
        days = clock // DAY
        if self.every == "week":
            days -= (days + 3) % 7  # 1970 began on a Thursday.
        elif self.every != "day":
            days = _first_days(days, "M8[M]" if self.every == "month" else "M8[Y]")
        return days * 24

    def names(self, numbers: Array) -> list[str]:
        """Name days and longer periods by their local date, and hours by their start."""
        if self.zone and self.every == "hour":
            offsets = offsets_at(numbers, self.zone)
            return list(map(_with_offset, (numbers + offsets).tolist(), offsets.tolist()))
        starts = numbers.astype("datetime64[h]")
        names = np.datetime_as_string(starts, "s" if self.every == "hour" else "D", timezone="UTC")
        return list(names.tolist())


def _first_days(days: Array, unit: str) -> Array:
    """Return the first day of each day's month or year. The calendar is slow, and days repeat."""
    if len(days) and (span := int(days.max() - days.min()) + 1) < len(days):
        return _first_days(days.min() + np.arange(span), unit).take(days - days.min())
    return days.view("M8[D]").astype(unit).astype("M8[D]").view(np.int64)


def _with_offset(clock: int, offset: int) -> str:
    start = datetime(1970, 1, 1, tzinfo=timezone(timedelta(seconds=offset)))
    return (start + timedelta(seconds=clock)).isoformat()
