"""Judges sampled values: of one column, and of two columns as the endpoints of edges."""

import enum
import itertools
import math
import os
import re
import statistics
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from beam_triangles.table.values import NULL_TEXTS

FEWEST_ROWS = 5  # Fewer rows give no statistics.
_INTEGER = re.compile(r"[-+]?\d{1,40}", re.ASCII)
_FRACTION = re.compile(r"[-+]?(\d+[.,]\d*|\.\d+|\d+(?=[eE][-+]))([eE][-+]?\d+)?", re.ASCII)
_MONEY = re.compile(
    r"[-+(]?[A-Z]{0,2}[$€£¥₹]\s?-?[\d.,'’\s]*\d\)?|[-+(]?\d[\d.,'’\s]*([$€£¥₹]|%)\)?"
    r"|[-+(]?\d{1,3}([,'’\s]\d{3})+\.\d+\)?|[-+]?\d{1,3}([.'’\s]\d{3})+,\d+|\(\d+[.,]\d+\)"
)
_TIME = re.compile(
    r"(\d{4}[-/]\d\d?[-/]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d)([ T_].*)?"
    r"|\d\d?:\d\d(:\d\d([.,]\d+)?)?( ?[AaPp][Mm])?|[A-Z][a-z]{2},? .*\d\d:\d\d.*"
)
_WHOLE_FLOAT = re.compile(r"\.0*$")
_EPOCH_SECONDS = (6e8, 2.3e9)  # These are in 1989 and 2042.
_SMALL = 200
_PRIOR_ROWS = 3  # Looking alike counts as much as this many rows with a shared value.


class ColumnKind(enum.Enum):
    INTEGER = enum.auto()
    FRACTION = enum.auto()
    TIME = enum.auto()
    TEXT = enum.auto()
    EMPTY = enum.auto()


_PATTERNS = {ColumnKind.INTEGER: _INTEGER, ColumnKind.TIME: _TIME, ColumnKind.FRACTION: _FRACTION}


def kind_of(value: str) -> ColumnKind:
    if _MONEY.fullmatch(value):
        return ColumnKind.FRACTION
    return next((kind for kind in _PATTERNS if _PATTERNS[kind].fullmatch(value)), ColumnKind.TEXT)


class SampledColumn:
    def __init__(self, cells: Sequence[str]) -> None:
        plain = {cell: _WHOLE_FLOAT.sub("", cell) or cell for cell in set(cells)}
        self.cells = [plain[cell] for cell in cells]
        self.values = [cell for cell in self.cells if cell not in NULL_TEXTS]
        self.counts = Counter(self.values)
        kinds = Counter(map(kind_of, self.values[:: len(self.values) // 200 + 1]))
        self.kind = ColumnKind.EMPTY
        if 2 * len(self.values) > len(cells):
            self.kind = kinds.most_common(1)[0][0]
        has_fractions = 10 * kinds[ColumnKind.FRACTION] > kinds[ColumnKind.INTEGER]
        if self.kind is ColumnKind.INTEGER and has_fractions:
            self.kind = ColumnKind.FRACTION

    @cached_property
    def numbers(self) -> list[int]:
        whole = self.values if self.kind is ColumnKind.INTEGER else []
        return [int(value) for value in whole if _INTEGER.fullmatch(value)]

    @property
    def never_repeats(self) -> bool:
        return len(self.counts) == len(self.values) >= FEWEST_ROWS

    @property
    def order(self) -> Sequence[Any]:
        """Return the values in the type by which they would be sorted."""
        return self.numbers or self.values

    @cached_property
    def rises(self) -> bool:
        falls = sum(a > b for a, b in itertools.pairwise(self.order))
        return len(self.counts) > 2 and 50 * falls <= len(self.order)

    @property
    def is_record_id(self) -> bool:
        return self.never_repeats and self.rises

    @property
    def is_label(self) -> bool:
        """Say whether a few values fill many rows."""
        rows = len(self.cells)
        return rows >= FEWEST_ROWS and len(self.counts) <= min(rows // 6 + 1, 5)

    @property
    def may_be_quantities(self) -> bool:
        """Say whether it holds small whole numbers, as scores and quantities are."""
        return bool(self.numbers) and 0 <= min(self.numbers) and max(self.numbers) <= _SMALL

    @cached_property
    def is_time(self) -> bool:
        """Say whether it holds dates, or a narrow span of seconds (or finer units) since 1970."""
        if not self.numbers:
            return self.kind is ColumnKind.TIME
        low, high = min(self.numbers), max(self.numbers)
        spans = ([limit * 1000**power for limit in _EPOCH_SECONDS] for power in range(4))
        return high < 1.5 * low and any(first < low and high < last for first, last in spans)

    @cached_property
    def expected_hits(self) -> int:
        """Estimate how many of as many new values would be among these (Good-Turing)."""
        return sum(count for count in self.counts.values() if count > 1)

    @cached_property
    def shapes(self) -> Counter[str]:
        """Count the values' shapes: after any shared prefix, each alphanumeric run is an `a`."""
        some = self.values[:: len(self.values) // 200 + 1]
        start = os.path.commonprefix(some).rstrip("0123456789")
        runs = (re.sub(r"[^\W_]+", "a", value[len(start) :]) for value in some)
        return Counter(start + shape for shape in runs)


class ColumnPair:
    """Compares two columns as if they were the endpoints of edges."""

    def __init__(self, first: SampledColumn, second: SampledColumn) -> None:
        self.columns = a, b = first, second
        self.shared = a.counts.keys() & b.counts.keys()
        self.rows = max(len(a.values), len(b.values), 1)
        self.loops = sum(x == y and x in self.shared for x, y in zip(a.cells, b.cells, strict=True))

    @property
    def ids(self) -> int:
        return sum(len(column.counts) for column in self.columns) - len(self.shared)

    @cached_property
    def likeness(self) -> float:
        """Rate from 0 to 1 how far the two have one range of numbers, or the same shapes."""
        a, b = self.columns
        if a.kind is not b.kind or a.kind is ColumnKind.EMPTY:
            return 0.0
        if a.numbers and b.numbers:
            lows, highs = ([extreme(c.numbers) for c in self.columns] for extreme in (min, max))
            return max(min(highs) - max(lows) + 1, 0) / (max(highs) - min(lows) + 1)
        common = sum((a.shapes & b.shapes).values())
        return common / max(sum(column.shapes.values()) for column in self.columns)

    @property
    def are_alike(self) -> bool:
        return self.likeness > 0.5

    @property
    def are_few(self) -> bool:
        """Say whether the ids are so few that ranges say little and nodes pass for labels."""
        return self.ids < 12

    @property
    def are_one_to_one(self) -> bool:
        """Say whether one column only names the other, as far as repeated values show."""
        a, b = self.columns
        pairs = len(set(zip(a.cells, b.cells, strict=True)))
        return pairs == len(a.counts) == len(b.counts) <= self.rows - FEWEST_ROWS

    @cached_property
    def linkage(self) -> float:
        """Rate from 0 to 1 how far the two draw on one set of ids.

        A sample of a large graph has few ids in common, and then their likeness counts for more.
        """
        fractions = []
        for ours, theirs in (self.columns, self.columns[::-1]):
            hits = sum(ours.counts[value] for value in self.shared)
            prior = _PRIOR_ROWS * self.likeness
            fractions.append((hits + prior) / (theirs.expected_hits + _PRIOR_ROWS))
        many = min(len(column.counts) for column in self.columns) >= 100
        low, high = sorted(min(fraction, 1.0) for fraction in fractions)
        linked = float(low**0.7 * high**0.3) * (1 + self.likeness) / 2
        return max(linked, self.likeness / 2 if many else 0.0)

    @cached_property
    def loops_avoided(self) -> float:
        """Estimate how many fewer loops there are than unrelated columns would have by chance."""
        a, b = self.columns
        by_chance = sum(a.counts[value] * b.counts[value] for value in self.shared) / self.rows
        return max(by_chance - 3 * self.loops, 0.0)

    @cached_property
    def link(self) -> float:
        """Return the linkage, up to doubled if loops are avoided, and far less if they abound."""
        reward, penalty = min(self.loops_avoided / 4, 1), 8 * self.loops / self.rows
        return self.linkage * (1 + reward) / (1 + penalty)

    @cached_property
    def share_beyond_chance(self) -> bool:
        """Say whether they share more ids than unrelated columns of their range would."""
        a, b = self.columns
        numbers = a.numbers + b.numbers
        width = max(numbers) - min(numbers) + 1 if a.numbers and b.numbers else math.inf
        return len(self.shared) >= 3 and 20 * len(a.counts) * len(b.counts) < width

    @property
    def have_a_telling_link(self) -> bool:
        """Say whether a link or two show one set of ids, where too few exist to give a score."""
        a, b = self.columns
        if not self.shared or self.loops:
            return False
        if self.rows < FEWEST_ROWS:
            edges = set(map(frozenset, zip(a.cells, b.cells, strict=True)))
            triples = itertools.combinations(edges, 3)
            has_triangle = any(len(x | y | z) == 3 for x, y, z in triples)
            if has_triangle or (a.kind is b.kind is ColumnKind.TEXT and self.ids > 2):
                return True
        if self.look_like_times or not (common := set(a.numbers) & set(b.numbers)):
            return False
        # Small numbers meet by chance even in a wide range, so the shared one must be large too.
        width = max(a.numbers + b.numbers) - min(a.numbers + b.numbers)
        return 1000 * len(a.counts) * len(b.counts) < min(max(common), width)

    @property
    def are_clearly_linked(self) -> bool:
        """Say whether two unrelated columns of small numbers could hardly look as these do."""
        return not self.columns[0].numbers or self.loops_avoided >= 3 or self.share_beyond_chance

    @cached_property
    def are_the_sort_key(self) -> bool:
        """Say whether the rows are sorted by the first column, and then by the second."""
        a, b = self.columns
        if not a.rises or b.rises or not len(a.values) == len(b.order) == len(a.cells):
            return False
        steps = itertools.pairwise(zip(a.values, b.order, strict=True))
        ups = [y < next_y for (x, y), (next_x, next_y) in steps if x == next_x and y != next_y]
        return len(ups) > FEWEST_ROWS and 50 * ups.count(False) <= len(ups)

    @property
    def _differences(self) -> list[int]:
        """Return the second minus the first in each row, or nothing unless all are integers."""
        a, b = self.columns
        if not len(a.numbers) == len(b.numbers) == len(a.cells):
            return []
        return [y - x for x, y in zip(a.numbers, b.numbers, strict=True)]

    @cached_property
    def gaps(self) -> list[int]:
        """Return the differences if one column is never behind the other, and else nothing."""
        gaps = self._differences
        return gaps if len(gaps) >= FEWEST_ROWS and min(gaps) * max(gaps) >= 0 else []

    @cached_property
    def are_a_span(self) -> bool:
        """Say whether one column is always a little past the other."""
        first = self.columns[0].numbers
        return bool(self.gaps) and 8 * abs(statistics.median(self.gaps)) <= max(first) - min(first)

    @property
    def look_like_times(self) -> bool:
        """Say whether they look like a start time and an end time."""
        a, b = self.columns
        return (a.is_time and b.is_time) or (a.rises and b.rises) or self.are_a_span

    @property
    def may_be_times(self) -> bool:
        """Say whether they are integers and the second is never behind. Few rows show no more."""
        return min(self._differences, default=-1) >= 0

    @property
    def are_surely_times(self) -> bool:
        """Tell times from a sorted path or grid, which has no dates and few empty spans."""
        is_dated = all(column.is_time for column in self.columns)
        return self.are_a_span and (is_dated or 8 * self.loops > self.rows)

    def follow_from(self, other: "ColumnPair") -> bool:
        """Say whether these describe the other's nodes, as their names or classes would."""
        theirs = other.columns[0].cells + other.columns[1].cells
        for first, second in (self.columns, self.columns[::-1]):
            seen = set(zip(theirs, first.cells + second.cells, strict=True))
            if len(seen) - other.ids <= (len(theirs) - other.ids) // 100:
                return len(theirs) - other.ids >= FEWEST_ROWS
        return False
