"""Tells the user why a condition kept nothing, by some of the values that it met."""

from collections import defaultdict
from collections.abc import Collection, Iterable
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc

from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.errors import printable, warning
from beam_triangles.table.values import times
from beam_triangles.table.values.cells import Cells
from beam_triangles.table.where.condition import ValueType

_MOST_VALUES = 6  # At most this many values of a text column are shown.
_ROWS_LOOKED_AT = 4096


class _Count(CounterName):
    SEEN = 0


class Seen(NamedTuple):
    """Describes a value that a condition met in a batch of which it kept no row."""

    column: str
    is_ordered: bool  # Then it may be the column's least or greatest value.
    rank: float
    text: str


def seen_in(cells: Cells) -> list[Seen]:
    title = cells.column.title
    if cells.read_as in (ValueType.NUMBER, ValueType.TIME):
        is_time = cells.read_as is ValueType.TIME
        ranks = cells.times.seconds if is_time else cells.numbers.values
        known = cells.times.known if is_time else cells.numbers.known & ~np.isnan(ranks)
        if len(rows := np.flatnonzero(cells.spread(known))):
            ranks = cells.spread(ranks)
            seen = []
            for row in (int(rows[ranks[rows].argmin()]), int(rows[ranks[rows].argmax()])):
                text = times.formatted(int(ranks[row])) if is_time else cells.text_at(row)
                seen.append(Seen(title, True, float(ranks[row]), text))
            return seen
    if not cells.rows or not cells.has_plain_type:
        return []
    some = pc.unique(cells.spread_array(cells.texts).slice(0, _ROWS_LOOKED_AT))[: _MOST_VALUES + 1]
    shown = ("null" if text is None else f"'{printable(text, 40)}'" for text in some.to_pylist())
    return [Seen(title, False, 0.0, text) for text in shown]


def thinned(seen: Iterable[Seen]) -> list[Seen]:
    """Keep each column's least and greatest value, and a few of those that have no order."""
    alike = defaultdict(list)
    for each in sorted(seen):
        alike[each.column, each.is_ordered].append(each)
    kept = []
    for (_, is_ordered), values in alike.items():
        kept += [values[0], values[-1]] if is_ordered else values[: _MOST_VALUES + 1]
    return kept


def note_seen(counters: Counters, seen: Collection[Seen]) -> None:
    if seen:
        counters.collect(_Count.SEEN, thinned(seen))


def nothing_kept(counters: Counters) -> str:
    by_column = defaultdict(list)
    for each in thinned(counters.collected(_Count.SEEN)):
        by_column[each.column].append(each)
    told = []
    for column, values in by_column.items():
        if limits := [printable(each.text, 40) for each in values if each.is_ordered]:
            told.append(f"{column} runs from {limits[0]} to {limits[-1]}")
        else:
            texts = ", ".join(each.text for each in values[:_MOST_VALUES])
            told.append(f"{column} has {texts}{' and more' * (len(values) > _MOST_VALUES)}")
    return warning("--where keeps no record" + f": {'; '.join(told)}" * bool(told))
