"""Records each stage's time and bytes for `--verbose`. Times are by the workers' own clocks."""

import time
from typing import NamedTuple

from beam_triangles.engine.counters import CounterName, Counters


class _Cost(CounterName):
    """All of these are kept by stage. Times are in microseconds."""

    MINUS_FIRST_START, LAST_END, BUSY, BYTES_IN, BYTES_OUT = range(5)


class StageCost(NamedTuple):
    stage: str
    seconds: float  # They run from the start of its first task to the end of its last.
    task_seconds: float
    bytes_in: int
    bytes_out: int


def now() -> int:
    return time.time_ns() // 1000


def note_cost(counters: Counters, stage: str, started: int, bytes_in: int, bytes_out: int) -> None:
    """Record the cost of a task that ends now."""
    ended = now()
    counters.peak((_Cost.MINUS_FIRST_START, stage), -started)
    counters.peak((_Cost.LAST_END, stage), ended)
    counters.add((_Cost.BUSY, stage), ended - started)
    counters.add((_Cost.BYTES_IN, stage), bytes_in)
    counters.add((_Cost.BYTES_OUT, stage), bytes_out)


def stage_costs(counters: Counters) -> list[StageCost]:
    """Return the stages' costs, in the order in which the stages began."""
    busy = counters.family(_Cost.BUSY)
    starts = {stage: -counters.peaks[_Cost.MINUS_FIRST_START, stage] for stage in busy}
    return [
        StageCost(
            stage,
            (counters.peaks[_Cost.LAST_END, stage] - starts[stage]) / 1e6,
            busy[stage] / 1e6,
            counters[_Cost.BYTES_IN, stage],
            counters[_Cost.BYTES_OUT, stage],
        )
        for stage in sorted(starts, key=starts.__getitem__)
    ]
