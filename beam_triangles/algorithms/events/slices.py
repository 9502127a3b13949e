"""Cuts time into slices that fit a task. A motif belongs to the slice of its first event."""

import math
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from beam_triangles.engine.event_types import TimeScale
from beam_triangles.engine.layout import RECORDS_WORTH_A_TASK, SMALL_BUDGET
from beam_triangles.graph.statistics import Plan
from beam_triangles.kernels.compiler import Array

_BYTES_PER_EVENT = 128  # A task takes this much at its peak, and four times each key besides.
_USUAL_EVENTS = 1 << 20  # Larger tasks gain nothing, unless the duration calls for them.
_TASKS_PER_WORKER = 4
_MOST_OVERLAP = 4  # If a slice borrows more events for each of its own, colours cost less.
_FEW_TASKS = 64  # A budget under SMALL_BUDGET is followed only this far.


class TimeSlice(NamedTuple):
    """Owns the events from tick `first` to tick `last`, and borrows those that may follow them."""

    first: int
    last: int
    colours: int = 1

    @property
    def tasks(self) -> int:
        return math.comb(self.colours + 2, 3)


def slices_of(plan: Plan, budget: int, workers: int) -> list[TimeSlice]:
    if not (plan.events and plan.layout.events):
        return []
    scale, sample = plan.layout.events.times, plan.events.sample.quantiles()
    ticks = scale.ticks(sample.seconds, sample.nanos)
    events, each = sample.events.sum(), sample.events[0]
    per_event = _BYTES_PER_EVENT + 4 * plan.events.key_bytes / events
    shared = max(events / (_TASKS_PER_WORKER * workers), RECORDS_WORTH_A_TASK)
    usual, most = min(shared, _USUAL_EVENTS) / each, max(budget / per_event / each, 1)
    slices = list(_cut(ticks, scale, usual, most))
    while budget < SMALL_BUDGET and sum(each.tasks for each in slices) > _FEW_TASKS:
        budget, most = 2 * budget, 2 * most
        slices = list(_cut(ticks, scale, usual, most))
    while sum(each.tasks for each in slices) < min(workers, events // RECORDS_WORTH_A_TASK):
        slices = [each._replace(colours=each.colours + 1) for each in slices]
    return slices


def _cut(ticks: Array, scale: TimeScale, usual: float, most: float) -> Iterator[TimeSlice]:
    """Cut a sample of ascending ticks. A task should have `usual` of them, and may have `most`."""
    ends, start, first = np.searchsorted(ticks, scale.reach(ticks), "right"), 0, scale.first
    while start < len(ticks):
        size = min(max(usual, (1 + _MOST_OVERLAP) * (ends[start] - start)), most)
        stop, colours = int(np.searchsorted(ends, start + int(size), "right")), 1
        if stop <= start or ends[stop - 1] - stop > _MOST_OVERLAP * (stop - start):
            stop = ends[ends[start] - 1]  # Twice the duration makes the fewest copies.
            stop = len(ticks) if ends[stop - 1] == len(ticks) else stop
            # A task has three of the edge partitions, each with 2 / colours^2 of the events.
            if (held := ends[stop - 1] - start) > most:
                colours = math.ceil(math.sqrt(6 * held / most))
        last = int(ticks[stop]) - 1 if stop < len(ticks) else scale.last
        yield TimeSlice(first, last, colours)
        start, first = stop, last + 1
