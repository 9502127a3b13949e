"""Boils the figures of any number of groups down to the largest groups, or to a short timeline."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.kernels.compiler import Array
from beam_triangles.periods import Periods
from beam_triangles.zones import DAY

TOP_GROUPS = 15
MOST_SPANS = 400  # A year of days is plotted day by day.


class _Noted(CounterName):
    LARGEST, SPANS = range(2)


class GroupFigures(NamedTuple):
    """Describes one group, or the sum of several. The last two are None if the command has none."""

    nodes: int
    links: int  # They are edges or arcs.
    triangles: int | None
    triplets: int | None


class Span(NamedTuple):
    """Sums up the periods that have records among 2**level periods in a row."""

    level: int
    place: int  # This is the periods' number since 1970, shifted right by `level`.
    first: str
    last: str
    periods: int
    figures: GroupFigures


def note_groups(counters: Counters, table: pa.Table, every: str | None) -> None:
    """Note a table with a row for each of some groups. No other call may have the same group."""
    if not len(table):
        return
    if every:
        counters.collect(_Noted.SPANS, _spans(table, every))
        return
    links = "edges" if "edges" in table.column_names else "arcs"
    order = [(links, "descending"), ("group", "ascending")]
    best = table.take(pc.select_k_unstable(table, TOP_GROUPS, order))
    groups = zip(best["group"].to_pylist(), _figures(best, np.arange(len(best))), strict=True)
    counters.items[_Noted.LARGEST] = set(_largest([*groups, *largest_groups(counters)]))


def largest_groups(counters: Counters) -> list[tuple[Any, GroupFigures]]:
    return _largest(counters.items.get(_Noted.LARGEST, ()))


def timeline(counters: Counters) -> list[Span]:
    """Return spans in order of time, at the finest level that has few enough, whatever the cuts."""
    spans: list[Span] = list(counters.items.get(_Noted.SPANS, ()))
    level = max((span.level for span in spans), default=0)
    while len(spans := _widened(spans, level)) > MOST_SPANS:
        level += 1
    return spans


def clock_seconds(starts: Sequence[str]) -> Array:
    """Return the seconds since 1970 that the names of periods show, whatever their offsets."""
    clocks = [start[: len("2024-03-01T13:05:09")] for start in starts]
    return np.array(clocks, "datetime64[s]").astype(np.int64)


def _largest(groups: Iterable[tuple[Any, GroupFigures]]) -> list[tuple[Any, GroupFigures]]:
    def rank(item: tuple[Any, GroupFigures]) -> tuple[int, Any]:
        group, figures = item
        return -figures.links, group

    return sorted(groups, key=rank)[:TOP_GROUPS]


def _spans(table: pa.Table, every: str) -> list[Span]:
    table = table.sort_by("group")  # ISO text sorts by time.
    starts = table["group"].to_pylist()
    periods = Periods(every)
    # A date may name a period that starts later on that day.
    numbers = periods.numbers(clock_seconds(starts) + (DAY - 1) * (periods.length >= DAY))
    level = 0
    while len(np.unique(numbers >> level)) > MOST_SPANS:
        level += 1
    places, firsts, counts = np.unique(numbers >> level, return_index=True, return_counts=True)
    return [
        Span(level, int(place), starts[first], starts[first + count - 1], int(count), figures)
        for place, first, count, figures in zip(
            places, firsts, counts, _figures(table, firsts), strict=True
        )
    ]


def _figures(table: pa.Table, firsts: Array) -> list[GroupFigures]:
    """Return the sums over each run of rows. `firsts` has the first row of each run."""

    def sums(*names: str) -> list[Any]:
        name = next((name for name in names if name in table.column_names), None)
        if name is None:
            return [None] * len(firsts)
        return list(np.add.reduceat(table[name].to_numpy().astype(object), firsts))

    columns = sums("nodes"), sums("edges", "arcs"), sums("triangles"), sums("triplets")
    return [GroupFigures(*row) for row in zip(*columns, strict=True)]


def _widened(spans: Iterable[Span], level: int) -> list[Span]:
    joined: dict[int, Span] = {}
    for span in sorted(spans, key=lambda span: span.first):
        span = span._replace(level=level, place=span.place >> (level - span.level))
        if earlier := joined.get(span.place):
            both = zip(earlier.figures, span.figures, strict=True)
            totals: list[Any] = [None if a is None or b is None else a + b for a, b in both]
            span = span._replace(
                first=earlier.first,
                last=max(earlier.last, span.last),
                periods=earlier.periods + span.periods,
                figures=GroupFigures(*totals),
            )
        joined[span.place] = span
    return list(joined.values())
