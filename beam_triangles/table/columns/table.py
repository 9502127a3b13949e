"""Scores a sampled table: which columns may hold nodes, and how well each two are linked."""

import itertools
from collections.abc import Collection, Sequence
from functools import cached_property

from beam_triangles.sources.headers import names as words
from beam_triangles.sources.headers.kinds import names_ids
from beam_triangles.sources.headers.names import Pair, in_order
from beam_triangles.sources.sample import Sample
from beam_triangles.table.columns.values import FEWEST_ROWS, ColumnKind, ColumnPair, SampledColumn

LINKED = 0.45  # Two columns with this score or more are taken to share one set of ids.
_DOUBT = 0.4  # Each sign that a pair is something else multiplies its score by this.
_MOST_COLUMNS = 40  # So many columns are weighed, besides those that the header names.
_MOST_COMPARED = 12  # So many of the best pairs are checked for only describing another.


class Unsure(Exception):
    """Means that the rule cannot tell. `pairs` are the likeliest, or empty to go by the scores."""

    def __init__(self, pairs: Sequence[Pair]) -> None:
        self.pairs = pairs


class SampledTable:
    """Pools samples that have the same columns, and leaves out the places in `reserved`."""

    def __init__(self, parts: Sequence[Sample], reserved: Collection[int] = ()) -> None:
        self.sample, self._parts = parts[0], parts
        self.rows = sum(part.rows for part in parts)
        self.names = ["" if p in reserved else n for p, n in enumerate(self.sample.all_names)]
        self.places = [place for place in range(len(self.names)) if place not in reserved]
        own = self.names[: len(self.sample.names)]
        self.usual = words.named_columns(own) or words.named_columns(self.names)
        self.named = [self.usual] if self.usual else []
        self.named += [pair for pair in words.opposite_columns(self.names) if pair != self.usual]
        self._values: dict[Pair, ColumnPair] = {}

    @cached_property
    def first(self) -> Pair:
        """Return the first two columns, after any that pandas or R added to number the rows."""
        own = [place for place in self.places if place < len(self.sample.names)]
        has_index = len(own) > 2 and any(self.sample.names) and words.is_index(self.names[own[0]])
        source, target, *_ = self.places[has_index:]
        return source, target

    @cached_property
    def columns(self) -> dict[int, SampledColumn]:
        """Return the columns whose type can hold ids, by place."""
        by_place = list(zip(*(part.all_columns for part in self._parts), strict=True))
        weighed = {*self.places[:_MOST_COLUMNS], *itertools.chain(*self.named)}
        return {
            place: SampledColumn([cell for cells in by_place[place] for cell in cells or ()])
            for place in sorted(weighed)
            if None not in by_place[place]
        }

    @property
    def pairs(self) -> list[Pair]:
        return list(itertools.combinations(self.columns, 2))

    def has(self, pair: Pair) -> bool:
        return all(place in self.columns for place in pair)

    def values(self, pair: Pair) -> ColumnPair:
        pair = in_order(pair)
        if pair not in self._values:
            self._values[pair] = ColumnPair(*(self.columns[place] for place in pair))
        return self._values[pair]

    def is_firmly_named(self, pair: Pair) -> bool:
        """Say whether the pair has the usual names, and not ones like `start,end` for times."""
        return pair == self.usual and not all(words.may_be_a_time(self.names[p]) for p in pair)

    def is_measure(self, place: int) -> bool:
        """Say whether a column's name, type or values show a weight, a time or nothing."""
        column = self.columns.get(place)
        if column is None or place in self.sample.lists or words.is_measure(self.names[place]):
            return True
        if column.cells and column.kind in (ColumnKind.TIME, ColumnKind.FRACTION, ColumnKind.EMPTY):
            return True
        return self.rows >= FEWEST_ROWS and column.is_time

    def holds_fractions(self, pair: Pair) -> bool:
        return self.has(pair) and any(self.columns[p].kind is ColumnKind.FRACTION for p in pair)

    def may_be_quantities(self, place: int) -> bool:
        """Say whether a column has small numbers, and a name that does not make them ids."""
        name, column = self.names[place], self.columns.get(place)
        return bool(name and column and column.may_be_quantities) and not names_ids(name)

    def is_unfit(self, place: int) -> bool:
        """Say whether a column is a measure or the record's own id, and so holds no nodes."""
        return self.is_measure(place) or self.columns[place].is_record_id

    def is_decoy(self, place: int, nodes: Pair) -> bool:
        """Say whether, beside these nodes, a column looks like a record id, time or label."""
        if self.is_unfit(place) or any(place in span for span in self._later_spans):
            return True
        column = self.columns[place]
        has_few_values = 2 * len(column.counts) <= self.values(nodes).ids
        return column.rises or column.never_repeats or has_few_values

    @cached_property
    def candidates(self) -> list[int]:
        """Return the columns that are neither unfit nor labels."""
        fit = (place for place in self.columns if not self.is_unfit(place))
        return [place for place in fit if not self.columns[place].is_label]

    @property
    def only_candidates(self) -> Pair | None:
        return (self.candidates[0], self.candidates[1]) if len(self.candidates) == 2 else None

    def score(self, pair: Pair) -> float:
        """Return about 1 for two columns of one set of ids, and up to 2 if they avoid loops."""
        return self._scores.get(in_order(pair), 0.0)

    @cached_property
    def ranked(self) -> list[Pair]:
        """Return all pairs, the best first."""
        return sorted(self._scores, key=self.score, reverse=True)

    @property
    def best(self) -> Pair:
        return next(iter(self.ranked), self.first)

    @cached_property
    def linked(self) -> list[Pair]:
        return [pair for pair in self.ranked if self.score(pair) >= LINKED]

    def rivals(self, pair: Pair, least: float) -> list[Pair]:
        """Return the pairs that score `least` or more and give another graph than `pair`."""
        good = itertools.takewhile(lambda other: self.score(other) >= least, self.ranked)
        return [other for other in good if not self.give_one_graph(other, pair)]

    def give_one_graph(self, pair: Pair, other: Pair) -> bool:
        """Say whether two pairs give the same graph, as ids and their names do."""
        ours, theirs = self.values(pair), self.values(other)
        return ours is theirs or (ours.ids == theirs.ids and ours.follow_from(theirs))

    @cached_property
    def _later_spans(self) -> list[Pair]:
        return [pair for pair in self.pairs if pair != self.first and self.values(pair).are_a_span]

    @cached_property
    def _scores(self) -> dict[Pair, float]:
        """Score each pair. One that only describes another's nodes, as their banks do, gets 0."""
        scores = {pair: self._weigh(pair) for pair in self.pairs}
        best = sorted(scores, key=scores.__getitem__, reverse=True)[:_MOST_COMPARED]
        for pair, other in itertools.permutations(best, 2):
            ours, theirs = self.values(pair), self.values(other)
            if scores[other] >= LINKED and ours.ids < theirs.ids and not set(pair) & set(other):
                if scores[pair] and ours.follow_from(theirs):
                    scores[pair] = 0.0
        return scores

    def _weigh(self, pair: Pair) -> float:
        values = self.values(pair)
        kinds = {column.kind for column in values.columns}
        cannot_be_ids = kinds & {ColumnKind.TIME, ColumnKind.EMPTY}
        if self.rows < FEWEST_ROWS or cannot_be_ids or not values.link:
            return 0.0
        is_named_a_measure = any(words.is_measure(self.names[place]) for place in pair)
        if len(self.candidates) >= 2 and (is_named_a_measure or ColumnKind.FRACTION in kinds):
            return 0.0  # A measure is no node while other columns can be.
        doubts = [
            ColumnKind.FRACTION in kinds,
            values.ids <= 4,  # These may be two flags.
            any(column.is_record_id for column in values.columns),
            2 * is_named_a_measure,
            values.look_like_times,
            pair != self.first and values.columns[1].rises,  # Edges are sorted by their source.
        ]
        return values.link * _DOUBT ** sum(doubts)
