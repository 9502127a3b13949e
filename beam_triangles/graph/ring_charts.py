"""Boils rings down to their counts over time, and to the few that the report draws."""

from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.engine.event_types import TimeScale
from beam_triangles.engine.stage import Task
from beam_triangles.kernels.compiler import Array
from beam_triangles.zones import DAY

TOP_RINGS = 6
_MOST_BINS = 120
_ROUND_NUMBERS = [digit * 10**power for power in range(19) for digit in (1, 2, 5)]
_ROUND_SECONDS = [1, 10, 60, 600, 3600, 6 * 3600, DAY, *(7 * DAY * n for n in _ROUND_NUMBERS)]


class _Noted(CounterName):
    BINS, BY_BIN, LARGEST = range(3)


class Bins(NamedTuple):
    """Cuts the seconds, or the bare numbers, into bins. Bin n starts at n times the width."""

    width: int
    first: int
    last: int
    are_bare: bool

    @classmethod
    def of(cls, scale: TimeScale) -> "Bins":
        first, last = scale.first // scale.per_second, scale.last // scale.per_second
        widths = _ROUND_NUMBERS if scale.is_bare else _ROUND_SECONDS
        width = next(width for width in widths if last // width - first // width < _MOST_BINS)
        return cls(width, first // width, last // width, scale.is_bare)


class DrawnRing(NamedTuple):
    nodes: tuple[str, ...]
    times: tuple[str, ...]
    weights: tuple[float, ...]  # It is empty if the job has no weights.


def note_rings(
    task: Task, sources: pa.Array, rings: Array, ticks: Array, weights: Array | None
) -> None:
    """Note some rings. Each array has a row for the first events, the second and the third."""
    assert task.layout.events
    counters, scale = task.counters, task.layout.events.times
    bins = Bins.of(scale)
    counters.collect(_Noted.BINS, [bins])
    counts = np.bincount(ticks[0] // scale.per_second // bins.width - bins.first)
    for place in np.flatnonzero(counts).tolist():
        counters.add((_Noted.BY_BIN, place), counts[place])

    # The least weight is what went all the way round. Without weights, the quickest come first.
    ranks = ticks[2] - ticks[0] if weights is None else -weights.min(axis=0)
    best = np.flatnonzero(ranks <= np.sort(ranks)[:TOP_RINGS][-1])
    columns = [ranks[best], *ticks[:, best], *(task.shown(sources.take(r)) for r in rings[:, best])]
    columns += [] if weights is None else list(weights[:, best])
    table = pa.table(columns, [str(number) for number in range(len(columns))])
    order = pc.select_k_unstable(table, TOP_RINGS, [(n, "ascending") for n in table.column_names])
    found = counters.collected(_Noted.LARGEST)
    for at, row in zip(best[order.to_numpy()], table.take(order).to_pylist(), strict=True):
        rank, *values = row.values()
        times = scale.column(ticks[:, at].copy()).cast(pa.string()).to_pylist()
        drawn = DrawnRing(tuple(map(str, values[3:6])), tuple(times), tuple(values[6:]))
        found.append((rank, *values, drawn))
    counters.items[_Noted.LARGEST] = set(sorted(set(found))[:TOP_RINGS])


def ring_data(counters: Counters) -> dict[str, Any] | None:
    """Return what the report draws, or None if no ring was listed."""
    for bins in counters.collected(_Noted.BINS):
        counts = [counters[_Noted.BY_BIN, place] for place in range(bins.last - bins.first + 1)]
        largest = [ring for *_, ring in counters.collected(_Noted.LARGEST)[:TOP_RINGS]]
        return {"bins": bins, "counts": counts, "largest": largest}
    return None
