"""Repeats each record in every rolling window that it is in. A window is then a group.

Windows end with the last record's period, so this waits until all the records have been stored.
"""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import apache_beam as beam
import numpy as np
import pyarrow as pa
from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles.engine import group_keys
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, exact_sum
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.ranking import ranked
from beam_triangles.engine.stage import Context
from beam_triangles.engine.stage.steps import once_complete
from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import InputError, warning
from beam_triangles.graph.attributes import weights_of
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.graph.spill import STATISTICS, StoreBatches
from beam_triangles.id_arrays import TEXT
from beam_triangles.kernels.compiler import Array
from beam_triangles.periods import Periods
from beam_triangles.process import progress
from beam_triangles.settings import Settings

_MOST_PERIODS = 1 << 24  # Every worker lists them.
_VAST_FACTOR = 20


class _Groups(NamedTuple):
    group_places: Array
    groups: pa.Array


class _RecordsByPeriod(NamedTuple):
    periods: Array  # A period may come more than once.
    records: Array


class _Span(NamedTuple):
    """Holds the numbers of the first and the last period that has a record."""

    first: int = 0
    last: int = 0


def repeat_in_windows(context: Context, batches: PCollection, read: Any) -> dict[str, PCollection]:
    """Return new blocks of StoredBatches and their statistics, as `Spill` does."""
    settings, workspace = context.settings, context.workspace
    counts = batches | "CountByPeriod" >> beam.Map(_count_by_period, len(settings.group_by))
    span = once_complete("SpanOfWindows", [counts], _checked_span, settings, workspace, read)
    step = _Repeat("Repeat in windows", settings, workspace)
    return context.apply("RepeatInWindows", batches, step, STATISTICS, span=AsSingleton(span))


def _columns(groups: pa.Array, count: int) -> list[pa.Array]:
    """Return the columns of some groups. The last has their periods."""
    return group_keys.apart(groups, [*[TEXT] * (count - 1), "int64"])


def _count_by_period(batch: Block, columns: int) -> _RecordsByPeriod:
    places, groups = batch.read(_Groups)
    ranks, periods = ranked(_columns(groups, columns)[-1])
    return _RecordsByPeriod(periods.to_numpy(), np.bincount(ranks[places], minlength=len(periods)))


def _checked_span(
    counts: Iterable[_RecordsByPeriod], settings: Settings, workspace: Workspace, _read: object
) -> _Span:
    """Find the span, and warn of a vast number of copies before any is made."""
    bounds = [(int(each.periods[0]), int(each.periods[-1])) for each in counts]
    if not bounds:
        return _Span()
    span, periods = _Span(min(map(min, bounds)), max(map(max, bounds))), _periods(settings)
    with workspace.cleared_on_error():
        if periods.count_between(*span) > _MOST_PERIODS:
            first, last = periods.names(np.array(span))
            raise InputError(
                f"--window takes up to {_MOST_PERIODS:,} periods, and there are more from {first} "
                f"to {last}: lengthen --every, or drop stray times with --where"
            )
        every_period, records, copies = periods.between(*span), 0, 0
        for each in counts:
            windows = _windows_of(
                np.searchsorted(every_period, each.periods), every_period, settings
            )
            records += exact_sum(each.records)
            copies += exact_sum(each.records * windows)
        if copies >= _VAST_FACTOR * records:
            advice = "lengthen --every, or shorten --window"
            note = f"--window multiplies the records by {copies / records:,.0f}, to {copies:,}"
            progress.say(workspace.token, warning(f"{note}: {advice}"))
        workspace.require_space_for_job(settings, copies, Layout())
    return span


def _periods(settings: Settings) -> Periods:
    assert settings.every
    return Periods(settings.every, settings.zone)


def _windows_of(places: Array, every_period: Array, settings: Settings) -> Array:
    """Return how many windows have the periods at these places."""
    assert settings.window
    return np.minimum(len(every_period) - places, min(settings.window, len(every_period)))


class _Repeat(StoreBatches):
    def start_bundle(self) -> None:
        super().start_bundle()
        self._every_period: Array | None = None

    def process(self, block: Block, span: Any) -> Iterator[Any]:
        if self._every_period is None:
            self._every_period = _periods(self._settings).between(*span)
        batch, every_period = block.read(StoredBatch), self._every_period
        assert batch.groups is not None and batch.group_places is not None
        *others, periods = _columns(batch.groups, len(self._settings.group_by))
        own = np.searchsorted(every_period, periods.to_numpy())[batch.group_places]
        windows = _windows_of(own, every_period, self._settings)
        self.counters.add(Count.WINDOW_COPIES, exact_sum(windows) - batch.records)
        if len(weights := weights_of(batch.attributes)):
            self.counters.add_amount(Count.WEIGHT_SENT, (weights * (windows - 1)).sum())
        for records, later in _copies(windows, self._most_records):
            copies = _in_periods(batch.take(records), others, every_period, own[records] + later)
            self._describe(copies)
            yield self._store(Folder.BATCHES, copies)


def _copies(counts: Array, most: int) -> Iterator[tuple[Array, Array]]:
    """Yield each copy's record and its number among that record's copies, `most` at a time."""
    offsets = np.append(0, np.cumsum(counts))
    for start in range(0, offsets[-1], most):
        stop = min(start + most, offsets[-1])
        first, last = np.searchsorted(offsets, [start, stop - 1], "right") - 1
        lengths = np.diff(np.clip(offsets[first : last + 2], start, stop))
        records = np.repeat(np.arange(first, last + 1), lengths)
        yield records, np.arange(start, stop) - offsets[records]


def _in_periods(
    batch: StoredBatch, others: Sequence[pa.Array], every_period: Array, places: Array
) -> StoredBatch:
    """Move each record to the period at its place. `others` are its groups' other columns."""
    assert batch.group_places is not None
    pairs = places + batch.group_places.astype(np.int64) * len(every_period) if others else places
    ranks, distinct = ranked(pa.array(pairs))
    before, periods = np.divmod(distinct.to_numpy(), len(every_period))
    groups = group_keys.joined([*(c.take(before) for c in others), pa.array(every_period[periods])])
    if pa.types.is_dictionary(groups.type):
        ranks, groups = groups.indices.to_numpy()[ranks], groups.dictionary
    return batch._replace(group_places=ranks.astype(np.min_scalar_type(len(groups))), groups=groups)
