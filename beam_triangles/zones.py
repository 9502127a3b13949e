"""Converts between UTC and the clocks of an IANA zone. Times are seconds since 1970."""

import bisect
import functools
from collections.abc import Callable
from datetime import datetime, timedelta, timezone
from typing import NamedTuple
from zoneinfo import ZoneInfo

import numpy as np

from beam_triangles.kernels.compiler import Array

DAY = 86400
FIRST, LAST = -62135596800, 253402300799  # These bound the years 1 to 9999.
_EPOCH, _SECOND = datetime(1970, 1, 1), timedelta(seconds=1)

Offset = Callable[[int, str], int]


class FromLocal(NamedTuple):
    seconds: Array
    skipped: Array  # The clocks skip so many seconds here, or else this is 0.


def offsets_at(seconds: Array, zone: str) -> Array:
    """Return how many seconds the zone's clocks are ahead of UTC at each time."""
    return _for_each(seconds, zone, _offset_at)


def from_local(clock: Array, zone: str) -> FromLocal:
    """Return the first moment at which the zone's clocks show each time, if they ever do."""
    offsets = _for_each(clock, zone, _offset_of_local)
    return FromLocal(clock - offsets, offsets_at(clock - offsets, zone) - offsets)


def changes_between(before: Array, after: Array, zone: str) -> Array:
    """Return the second at which the offset changes, for pairs of times whose offsets differ."""
    later = offsets_at(after, zone)
    while (after - before > 1).any():
        middle = (before + after) // 2
        has_changed = offsets_at(middle, zone) == later
        before, after = np.where(has_changed, before, middle), np.where(has_changed, middle, after)
    return after


def _offset_at(seconds: int, zone: str) -> int:
    moment = (_EPOCH + seconds * _SECOND).replace(tzinfo=timezone.utc).astimezone(ZoneInfo(zone))
    return (moment.utcoffset() or timedelta()) // _SECOND


def _offset_of_local(clock: int, zone: str) -> int:
    return (ZoneInfo(zone).utcoffset(_EPOCH + clock * _SECOND) or timedelta()) // _SECOND


def _for_each(seconds: Array, zone: str, offset: Offset) -> Array:
    """Ask `zoneinfo` about each distinct day, as Arrow knows no rules for the years after 2037."""
    seconds = np.clip(seconds, FIRST + 2 * DAY, LAST - 2 * DAY)
    days, places = np.unique(seconds // DAY, return_inverse=True)
    changes = np.array([_change(day, zone, offset) for day in days.tolist()], np.int64)
    moment, before, after = changes.reshape(-1, 3)[places].T
    return np.where(seconds < moment, before, after)


@functools.lru_cache(maxsize=1 << 15)
def _change(day: int, zone: str, offset: Offset) -> tuple[int, int, int]:
    """Return the second of a day at which the offset changes, and the offsets before and after."""
    seconds = range(day * DAY, (day + 1) * DAY)
    before, after = offset(seconds[0], zone), offset(seconds[-1], zone)
    if before == after:
        return seconds[0], before, after
    change = bisect.bisect_left(seconds, True, key=lambda second: offset(second, zone) != before)
    return seconds[change], before, after
