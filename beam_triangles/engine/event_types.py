"""Describes the times and the keys of a job's events, once all of them have been read."""

from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.kernels.compiler import Array

NANOS_PER_SECOND = 10**9
UNITS = {1: "s", 10**3: "ms", 10**6: "us", NANOS_PER_SECOND: "ns"}


class TimeScale(NamedTuple):
    """Times travel as int64 ticks, in the coarsest unit that holds them all exactly."""

    per_second: int = 1
    first: int = 0  # This tick is the earliest.
    last: int = 0
    within: int = 0  # So many ticks may pass from a first event to a third.
    is_bare: bool = False  # The column counts steps of its own, which stand in for the seconds.
    zone: str = "UTC"

    def ticks(self, seconds: Array, nanos: Array) -> Array:
        if self.per_second == 1:
            return seconds
        ticks: Array = seconds * self.per_second + nanos // (NANOS_PER_SECOND // self.per_second)
        return ticks

    def reach(self, ticks: Array) -> Array:
        """Return the last tick that each of these is near enough to. It cannot overflow."""
        reach: Array = np.minimum(ticks, self.last - self.within) + self.within
        return reach

    def column(self, ticks: Array) -> pa.Array:
        if self.is_bare and self.per_second > 1:
            whole, parts = np.divmod(ticks, self.per_second)
            is_exact = np.abs(ticks) < 2**53  # One division then gives the nearest double.
            return pa.array(
                np.where(is_exact, ticks / self.per_second, whole + parts / self.per_second)
            )
        return pa.array(ticks, self.type())

    def type(self, least_per_second: int = 1) -> pa.DataType:
        if self.is_bare:
            return pa.int64() if self.per_second == 1 else pa.float64()
        return pa.timestamp(UNITS[max(self.per_second, least_per_second)], self.zone)


class EventTypes(NamedTuple):
    times: TimeScale = TimeScale()
    has_integer_keys: bool = True  # They may still be text, such as 007.
