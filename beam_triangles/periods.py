"""Cuts times into the periods of `--every`, and names those periods."""

from datetime import datetime, timedelta, timezone
from typing import NamedTuple

import numpy as np

from beam_triangles import zones
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings.durations import is_bare, parse_duration
from beam_triangles.zones import DAY

_MONTHS = {"month": 1, "quarter": 3, "year": 12}
_DURATIONS = {"minute": "1min", "hour": "1h", "day": "1d", "week": "1w"}
_FIRST_MONDAY = 4 * DAY  # 1970 began on a Thursday.


class Periods(NamedTuple):
    """Numbers the periods in order, from 1970 on the zone's clocks.

    Those clocks repeat and skip times. So a zone's periods of under a day are numbered by their
    start, in seconds of UTC.
    """

    every: str
    zone: str = ""  # It is empty for UTC.

    @property
    def is_bare(self) -> bool:
        """Tell whether the periods cut plain numbers, which then stand in for the seconds."""
        return is_bare(self.every)

    @property
    def length(self) -> int:
        """Return the seconds of a period on the clocks, or the fewest if they vary."""
        if self.every in _MONTHS:
            return 28 * DAY * _MONTHS[self.every]
        return int(parse_duration(_DURATIONS.get(self.every, self.every)).length)

    def numbers(self, seconds: Array) -> Array:
        if self._are_numbered_by_start:
            return self._starts_in_zone(seconds)
        clock = seconds + zones.offsets_at(seconds, self.zone) if self._has_zone else seconds
        if self.every in _MONTHS:
            return _months_of(clock // DAY) // _MONTHS[self.every]
        return (clock - self._origin) // self.length

    def count_between(self, first: int, last: int) -> int:
        """Return about how many numbers `between` would."""
        return (last - first) // (self.length if self._are_numbered_by_start else 1) + 1

    def between(self, first: int, last: int) -> Array:
        """Return the numbers of these two periods, and of all that lie between them."""
        if not self._are_numbered_by_start:
            return first + np.arange(last - first + 1)
        missed, found = np.append(np.arange(first, last, self.length), last), np.empty(0, np.int64)
        while len(new := np.setdiff1d(self.numbers(missed), found)):
            found = np.union1d(found, new)
            missed = new[new > first] - 1  # A change of the clocks may have cut a period short.
        return found

    def names(self, numbers: Array) -> list[str] | list[int]:
        """Name days and longer periods by their local date, and all others by their start."""
        if self._are_numbered_by_start:
            offsets = zones.offsets_at(numbers, self.zone)
            return list(map(_with_offset, (numbers + offsets).tolist(), offsets.tolist()))
        if self.is_bare:
            return [number * self.length for number in numbers.tolist()]
        if self.every in _MONTHS:
            starts = (numbers * _MONTHS[self.every]).astype("M8[M]").astype("M8[D]")
        else:
            starts = (numbers * self.length + self._origin).astype("M8[s]")
        names = np.datetime_as_string(starts, "s" if self.length < DAY else "D", timezone="UTC")
        return list(names.tolist())

    @property
    def _origin(self) -> int:
        return _FIRST_MONDAY * _DURATIONS.get(self.every, self.every).endswith("w")

    @property
    def _has_zone(self) -> bool:
        return bool(self.zone) and not self.is_bare

    @property
    def _are_numbered_by_start(self) -> bool:
        return self._has_zone and self.length < DAY

    def _starts_in_zone(self, seconds: Array) -> Array:
        """A period starts when the clocks show a multiple of its length, or jump across one."""
        zone, length = self.zone, self.length
        offsets = zones.offsets_at(seconds, zone)
        starts: Array = seconds - (seconds + offsets - self._origin) % length
        earlier = zones.offsets_at(starts, zone)
        if len(rows := np.flatnonzero(earlier != offsets)):
            change = zones.changes_between(starts[rows], seconds[rows], zone)
            before, after = (
                change - self._origin + by for by in (earlier[rows] - 1, offsets[rows])
            )
            goes_on = before // length == after // length
            starts[rows] = np.where(goes_on, change - 1 - before % length, change)
        return starts


def period_word(every: str) -> str:
    """Return what a sentence calls one of these periods."""
    return every if every.isalpha() else f"period of {every}"


def _months_of(days: Array) -> Array:
    """Return each day's month since 1970. The calendar is slow, and days repeat."""
    if len(days) and (span := int(days.max() - days.min()) + 1) < len(days):
        return _months_of(days.min() + np.arange(span)).take(days - days.min())
    return days.view("M8[D]").astype("M8[M]").view(np.int64)


def _with_offset(clock: int, offset: int) -> str:
    start = datetime(1970, 1, 1, tzinfo=timezone(timedelta(seconds=offset)))
    return (start + timedelta(seconds=clock)).isoformat()
