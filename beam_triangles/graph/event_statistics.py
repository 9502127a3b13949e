"""Learns about the events' times and keys as they are read, and settles their types from that."""

import math
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.engine.event_types import NANOS_PER_SECOND, UNITS, EventTypes, TimeScale
from beam_triangles.errors import InputError, UsageError, printable
from beam_triangles.graph.attributes import NANOS, SECONDS
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings import Settings
from beam_triangles.settings.durations import parse_duration
from beam_triangles.table.values.time_formats import MOST_SECONDS, SURELY_SECONDS
from beam_triangles.zones import FIRST

_SAMPLED_OF_A_BATCH, _MOST_SAMPLED = 1 << 11, 1 << 17
_INTEGER = r"^[-+]?[0-9]{1,76}$"  # A decimal256 holds these.
_WHOLE_MINUTES_FROM = 10**8  # Before 1973 some zones' offsets had seconds, which CSV would lose.


class TimeSample(NamedTuple):
    seconds: Array
    nanos: Array
    events: Array  # Each time stands for so many.

    def merged(self, other: "TimeSample") -> "TimeSample":
        both = TimeSample(*map(np.concatenate, zip(self, other, strict=True)))
        return both.quantiles() if len(both.events) > 2 * _MOST_SAMPLED else both

    def quantiles(self) -> "TimeSample":
        """Return ascending times, which all stand for as many events."""
        order = np.lexsort((self.nanos, self.seconds))
        totals = np.cumsum(self.events[order])
        count = min(round(totals[-1]), _MOST_SAMPLED)
        each = totals[-1] / count
        chosen = order[np.searchsorted(totals, (np.arange(count) + 0.5) * each)]
        return TimeSample(self.seconds[chosen], self.nanos[chosen], np.full(count, each))


class EventStatistics(NamedTuple):
    first: int  # These whole seconds bound the times.
    last: int
    per_second: int
    sample: TimeSample
    key_bytes: int = 0
    has_integer_keys: bool = True

    @classmethod
    def of(cls, batch: StoredBatch) -> "EventStatistics":
        seconds, nanos, keys = batch.attributes[SECONDS], batch.attributes[NANOS], batch.record_keys
        per_second = next(unit for unit in UNITS if _are_whole(nanos, NANOS_PER_SECOND // unit))
        some = np.arange(0, batch.records, batch.records // _SAMPLED_OF_A_BATCH + 1)
        sample = TimeSample(
            seconds[some], nanos[some], np.full(len(some), batch.records / len(some))
        )
        found = cls(int(seconds.min()), int(seconds.max()), per_second, sample)
        if keys is None:
            return found
        are_integers = not id_arrays.is_text(keys) or all(map(_are_integers, (keys[:1], keys)))
        return found._replace(key_bytes=keys.nbytes, has_integer_keys=are_integers)

    def merged(self, other: "EventStatistics") -> "EventStatistics":
        return EventStatistics(
            min(self.first, other.first),
            max(self.last, other.last),
            max(self.per_second, other.per_second),
            self.sample.merged(other.sample),
            self.key_bytes + other.key_bytes,
            self.has_integer_keys and other.has_integer_keys,
        )

    def types(self, settings: Settings, are_numbers: bool) -> EventTypes:
        """Settle the types. `are_numbers` says that the times were read as plain numbers."""
        assert settings.within
        length, unit = parse_duration(settings.within)
        title = printable(str(settings.time))
        if not unit and not are_numbers:
            raise UsageError(
                f"{title} holds times, so --within needs a unit, as in {settings.within}s or "
                f"{settings.within}h; if they are plain numbers, add --types {title}=number"
            )
        if unit and are_numbers and not self._are_surely_seconds:
            raise InputError(
                f"{title} has numbers from {self.first} to {self.last}, "
                "which may not be seconds since 1970: say what they are with --time_format s, ms, "
                "us, ns, excel or julian, or give --within a bare number in their own unit"
            )
        first, last = self.first * self.per_second, (self.last + 1) * self.per_second - 1
        if max(-first, last, last - first) >= 2**63:
            bounds = [self.first, self.last]
            low, high = np.array(bounds, "M8[s]") if unit else bounds
            raise InputError(
                f"{title} runs from {low} to {high}, which at its precision is too wide for 64 "
                "bits: drop stray times with --where"
            )
        within = min(math.floor(length * self.per_second), last - first)
        zone = settings.zone if settings.zone and self.first >= _WHOLE_MINUTES_FROM else "UTC"
        scale = TimeScale(self.per_second, first, last, within, not unit, zone)
        return EventTypes(scale, self.has_integer_keys)

    @property
    def _are_surely_seconds(self) -> bool:
        is_large = max(-self.first, self.last) >= SURELY_SECONDS
        return is_large and FIRST < self.first and self.last < MOST_SECONDS


def _are_whole(nanos: Array, step: int) -> bool:
    return bool((nanos // np.uint32(step) * np.uint32(step) == nanos).all())


def _are_integers(texts: pa.Array) -> bool:
    return bool(pc.all(pc.match_substring_regex(texts, _INTEGER)).as_py())
