"""Takes the two columns that are clearly the nodes, or else stops and offers the candidates."""

import itertools
import shlex
from collections.abc import Callable, Sequence
from typing import NamedTuple

from beam_triangles.errors import InputError, printable
from beam_triangles.input.columns import names as words
from beam_triangles.input.columns.names import Pair
from beam_triangles.input.columns.sample import SAMPLE_ROWS, Sample
from beam_triangles.input.columns.values import FEWEST_ROWS, Column, Ends, Kind
from beam_triangles.settings import Settings

__all__ = ["SAMPLE_ROWS", "Choice", "Sample", "choose_columns"]

_ROWS_ENOUGH_ALONE = 200  # a part with fewer is judged together with the other parts
_MOST_COLUMNS = 40  # whose values are weighed, besides those with telling names
_CREDIBLE = 0.45  # the least score of a pair that may be the nodes
_CLEAR_LEAD = 1.5  # of a winner over the next pair
_FEW_IDS = 12  # with fewer, ranges say little and nodes pass for labels
_NEAR = 0.7  # the first two columns stand if they score this share of the best


class Choice(NamedTuple):
    columns: Pair = (0, 1)  # source, target; a file's partitions come after its own columns
    by_name: bool = False  # in the header, or in `--columns`
    by_values: bool = False
    contested: bool = False  # other columns might have been the nodes

    def describe(self, names: Sequence[str]) -> str:
        shown = [names[c] if c < len(names) and names[c] else str(c + 1) for c in self.columns]
        return printable(f"columns {' -> '.join(shown)}{', by their values' * self.by_values}")


def choose_columns(
    sample: Sample, settings: Settings, other_parts: Callable[[], Sequence[Sample]] = list
) -> Choice:
    names = sample.all_names
    if settings.columns:
        pair = words.chosen_columns(settings.columns, names, sample.source.name)
        choice = Choice(pair, by_name=True, contested=_Evidence([sample]).contests(pair))
    elif len(names) <= 2:
        named = words.named_columns(names) or next(iter(words.opposite_columns(names)), None)
        by_folder = words.source_first((0, 1), names) if len(sample.names) == 1 < len(names) else ()
        choice = Choice(named or by_folder or (0, 1), by_name=bool(named))
    else:
        parts = [sample]
        if sample.source.partitions or sample.rows < _ROWS_ENOUGH_ALONE:
            alike = (part for part in other_parts() if part.all_names == names)
            parts += [part for part in alike if part.source.name != sample.source.name]
        choice = _Evidence(parts).choose()
    if settings.reverse:
        choice = choice._replace(columns=words.reversed_columns(choice.columns, names))
    return choice


def _in_order(pair: Pair) -> Pair:
    return min(pair), max(pair)


class _Evidence:
    def __init__(self, parts: Sequence[Sample]) -> None:
        self._sample, self._names = parts[0], parts[0].all_names
        names, own = self._names, self._sample.names
        self._usual = words.named_columns(own) or words.named_columns(names)
        self._opposites = words.opposite_columns(names)
        self._first: Pair = (0, 1)
        if len(own) > 2 and any(own) and words.is_index(own[0]):
            self._first = (1, 2)
        telling = set(itertools.chain(self._usual or (), *self._opposites))
        self._columns = {
            place: Column([cell for cells in by_part for cell in cells])
            for place, by_part in enumerate(zip(*(p.all_columns for p in parts), strict=True))
            if (place < _MOST_COLUMNS or place in telling) and None not in by_part
        }
        self._rows = sum(part.rows for part in parts)
        pairs = itertools.combinations(self._columns, 2)
        self._ends = {(a, b): Ends(self._columns[a], self._columns[b]) for a, b in pairs}
        self._spans = [pair for pair, ends in self._ends.items() if ends.are_a_span]
        self._scores = {pair: self._weigh(pair) for pair in self._ends}
        self._ranked = self._credible_pairs()

    def choose(self) -> Choice:
        if named := self._by_name():
            return Choice(named, by_name=True, contested=self.contests(named))
        choice = self._by_values()
        if rivals := self._sort_keys_against(choice.columns):
            raise self._undecided([*rivals, choice.columns])
        return choice

    def _by_values(self) -> Choice:
        first = self._first
        if self._rows < FEWEST_ROWS or not self._ranked:
            return self._without_a_credible_pair()
        best = self._ranked[0]
        if self._score(first) >= _NEAR * self._score(best) and not self._is_a_tie(first):
            return Choice(first, contested=self.contests(first))
        rivals = [pair for pair in self._scores if not self._mirrors(pair, best)]
        lead = _CLEAR_LEAD if self._score(best) >= 1 else _CLEAR_LEAD**2
        is_clear = self._score(best) >= lead * max(map(self._score, rivals), default=0)
        if not is_clear or (best != first and not self._displaces(best, first)):
            if self._is_bipartite(first, best):
                return Choice(first)
            raise self._undecided()
        return Choice(words.source_first(best, self._names), by_values=True, contested=True)

    def contests(self, pair: Pair) -> bool:
        others = [place for place in self._columns if self._may_be_ids(place)]
        doubted = any(map(self._is_no_node, pair)) and len(set(others) - set(pair)) > 0
        rivals = (other for other in self._ranked if set(other) != set(pair))
        return doubted or any(not self._is_bipartite(pair, other) for other in rivals)

    def _sort_keys_against(self, chosen: Pair) -> list[Pair]:
        """Pairs that do about as well, and by which the rows are sorted, as edges often are."""
        if (ends := self._ends.get(_in_order(chosen))) is None or ends.are_the_sort_key:
            return []
        least = max(_CREDIBLE / 2, _NEAR**2 * self._score(chosen))
        is_open = chosen != self._first and not ends.are_clearly_linked
        return [
            pair
            for pair, score in self._scores.items()
            if score >= least or (is_open and all(map(self._may_be_ids, pair)))
            if self._ends[pair].are_the_sort_key and not self._mirrors(pair, chosen)
        ]

    def _score(self, pair: Pair) -> float:
        return self._scores.get(_in_order(pair), 0.0)

    def _weigh(self, pair: Pair) -> float:
        """About 1 for two columns of one set of ids, and more if they avoid each other."""
        ends = self._ends[pair]
        kinds = {column.kind for column in ends.columns}
        if self._rows < FEWEST_ROWS or kinds & {Kind.TIME, Kind.EMPTY}:
            return 0.0
        score = ends.linkage * (1 + min(ends.loops_avoided / 4, 1))
        score /= 1 + 8 * ends.loops / ends.rows
        doubts = [
            Kind.FRACTION in kinds,
            ends.ids <= 4,
            any(column.is_record_id for column in ends.columns),
            *[any(words.is_measure(self._names[place]) for place in pair)] * 2,
            ends.look_like_times if score else False,
            all(column.is_time for column in ends.columns),
            pair != self._first and any(len({*pair, *span}) == 3 for span in self._spans),
            pair != self._first and ends.columns[1].rises,  # a list is sorted by its first end
        ]
        return float(score * 0.4 ** sum(doubts))

    def _credible_pairs(self) -> list[Pair]:
        """The best first. A pair that only describes another's nodes is struck out."""
        pairs = [pair for pair, score in self._scores.items() if score >= _CREDIBLE / 2]
        pairs = sorted(pairs, key=self._score, reverse=True)[:12]
        for pair, other in itertools.permutations(pairs, 2):
            ours, theirs = self._ends[pair], self._ends[other]
            if self._score(other) >= _CREDIBLE and ours.ids < theirs.ids:
                if not set(pair) & set(other) and ours.follow_from(theirs):
                    self._scores[pair] = 0.0
        return [pair for pair in pairs if self._score(pair) >= _CREDIBLE]

    def _mirrors(self, pair: Pair, other: Pair) -> bool:
        """Whether the two give one graph, as the nodes' ids and their names do."""
        ours, theirs = (self._ends[_in_order(p)] for p in (pair, other))
        return ours is theirs or (ours.ids == theirs.ids and ours.follow_from(theirs))

    def _by_name(self) -> Pair | None:
        """The pair that the header names, unless the values speak against it."""
        if self._usual and self._stands(self._usual):
            return self._usual
        named = sorted(filter(self._stands, self._opposites), key=self._score, reverse=True)
        for other in named[1:]:
            close = self._score(named[0]) <= _CLEAR_LEAD * self._score(other)
            if close and not self._mirrors(other, named[0]):
                if self._first in named and self._score(self._first) >= _NEAR * self._score(other):
                    return self._first
                raise self._undecided(named)
        if named and not set(named[0]) & set(self._first) and self._first in self._ranked:
            if not self._mirrors(named[0], self._first):
                return None  # such as payer,payee,from_bank,to_bank: the values must decide
        return named[0] if named else None

    def _stands(self, pair: Pair) -> bool:
        ends = self._ends.get(_in_order(pair))
        timely = all(words.may_be_a_time(self._names[place]) for place in pair)
        loose = timely or pair != self._usual
        if ends is None:
            return not loose  # the reader will say what is wrong with their type
        rivals = [other for other in self._ranked if not self._mirrors(other, pair)]
        if loose and not timely:  # a rival that shares a column agrees that it holds nodes
            rivals = [other for other in rivals if not set(other) & set(pair)]
        if loose and {Kind.TIME, Kind.EMPTY} & {column.kind for column in ends.columns}:
            return not self._rows
        if loose and self._holds_times(pair, ends, rivals, timely):
            return False
        if not rivals or self._score(rivals[0]) < _CLEAR_LEAD * self._score(pair):
            return not (loose and ends.look_like_times and rivals)
        fewest = min(len(column.counts) for column in ends.columns)
        is_outdone = self._score(rivals[0]) > _NEAR and 4 * fewest <= self._ends[rivals[0]].ids
        return not loose and (bool(ends.shared) or not is_outdone)

    def _holds_times(self, pair: Pair, ends: Ends, rivals: Sequence[Pair], timely: bool) -> bool:
        """Whether a named pair is a start and an end. Stops if it could be that or the nodes."""
        if pair == self._first:
            if timely and not rivals and ends.are_surely_times:
                others = [p for p in self._columns if p not in pair and not self._is_no_node(p)]
                if len(others) >= 2:
                    raise self._undecided(list(itertools.combinations(others, 2)))
            return False
        if ends.look_like_times or (timely and ends.gaps):
            if self._are_times(pair, ends, rivals):
                return True
        if self._rows < FEWEST_ROWS and self._may_time_the_first(pair):
            if self._first in map(_in_order, self._opposites):
                return True
            raise self._undecided([pair])
        return False

    def _may_time_the_first(self, pair: Pair) -> bool:
        """Whether it could be the start and the end of an edge in the first two columns."""
        is_named = all(words.is_start_or_end(self._names[place]) for place in pair)
        if not is_named or set(pair) & set(self._first) or any(map(self._is_no_node, self._first)):
            return False
        ends = Ends(*(self._columns[place] for place in pair))
        return ends.may_be_times and not ends.have_a_telling_link

    def _are_times(self, pair: Pair, ends: Ends, rivals: Sequence[Pair]) -> bool:
        """Whether the other columns confirm values that suggest times. Stops if they cannot."""
        others = [place for place in self._columns if place not in pair]
        if ends.look_like_times:
            first = self._ends.get(self._first)
            first_are_nodes = first and first.shared and first.likeness > 0.5
            if rivals or ends.columns[0].is_time or first_are_nodes:
                return True
            candidates = sum(not self._is_no_node(place) for place in others)
        else:
            candidates = sum(map(self._may_be_ids, others))
        if candidates < 2:
            return False
        if ends.loops and any(column.rises for column in ends.columns):
            return True  # spans of no length
        raise self._undecided([pair])

    def _is_a_tie(self, first: Pair) -> bool:
        """Whether the first two columns owe their score to chance, as a row number's may."""
        ends, best = self._ends[first], self._ranked[0]
        if self._mirrors(best, first):
            return False
        if any(map(self._is_no_node, first)) or ends.loops > 2 + self._ends[best].loops * 4:
            return True
        return ends.linkage < _NEAR * self._ends[best].linkage and ends.likeness < 0.5

    def _displaces(self, best: Pair, first: Pair) -> bool:
        """The first two columns may be a bipartite graph, and the winner two of its measures."""
        ends = self._ends[best]
        if ends.are_clearly_linked or self._is_no_node(first[0]):
            return True
        if not set(first) & set(best) and all(map(self._may_be_ids, first)):
            return False
        explained = all(self._is_a_decoy(place, best) for place in set(first) - set(best))
        return explained and len(ends.shared) >= 3

    def _is_bipartite(self, first: Pair, best: Pair) -> bool:
        """Whether the best pair is one of two sets of nodes and a weight that overlaps it."""
        if first not in self._ends or self._ends[first].shared or len({*first, *best}) != 3:
            return False
        ends, (other,) = self._ends[best], set(first) - set(best)
        by_chance = ends.loops > 0 and ends.loops_avoided < 1 and ends.likeness < _NEAR
        return by_chance and not ends.share_beyond_chance and not self._is_a_decoy(other, best)

    def _without_a_credible_pair(self) -> Choice:
        """A bipartite graph, or too few rows: the first two columns, if they can be nodes."""
        first = self._first
        others = [place for place in self._columns if self._may_be_ids(place)]
        unfit = [place for place in first if self._is_no_node(place)]
        if unfit and len(others) >= 2 and not (len(unfit) == 2 and self._score(first)):
            if len(others) == 2 and all(place not in self._columns for place in unfit):
                return Choice((others[0], others[1]), by_values=True, contested=True)
            raise self._undecided(list(itertools.combinations(others, 2)))
        if first in self._ends and not self._ends[first].shared:
            if linked := self._pairs_with_a_link():
                raise self._undecided(linked)
        best = max(self._scores, key=self._score, default=first)
        is_faint = self._score(best) >= max(_CREDIBLE / 3, _CLEAR_LEAD * self._score(first))
        if is_faint and self._ends[best].shared:
            ends, outside = self._ends[best], set(first) - set(best)
            has_decoy = any(self._is_a_decoy(place, best) for place in outside)
            few_ids = ends.ids < _FEW_IDS
            if (has_decoy or ends.loops_avoided >= 1) and (ends.likeness > 0.5 or few_ids):
                raise self._undecided()
            unique = all(self._columns[p].never_repeats for p in outside if p in self._columns)
            if len(outside) == 1 and (ends.share_beyond_chance or (unique and not ends.loops)):
                raise self._undecided()
        return Choice(first, contested=self.contests(first))

    def _pairs_with_a_link(self) -> list[Pair]:
        """Those that beat a first pair with no id in common, the more easily if it has a time."""
        has_a_time = any(column.is_time for column in self._ends[self._first].columns)
        return [
            pair
            for pair, ends in self._ends.items()
            if ends.have_a_telling_link or (has_a_time and ends.shared and ends.ids < _FEW_IDS)
            if not any(map(self._is_no_node, pair))
        ]

    def _is_a_decoy(self, place: int, nodes: Pair) -> bool:
        """Whether, beside these nodes, the column looks like a record id, a time or a label."""
        if self._is_no_node(place) or any(place in s and s != self._first for s in self._spans):
            return True
        column = self._columns[place]
        return (
            column.rises or column.never_repeats or 2 * len(column.counts) <= self._ends[nodes].ids
        )

    def _is_no_node(self, place: int) -> bool:
        column = self._columns.get(place)
        if column is None or words.is_measure(self._names[place]):
            return True
        if not column.cells:
            return False
        unfit = column.kind in (Kind.TIME, Kind.FRACTION, Kind.EMPTY)
        return unfit or (self._rows >= FEWEST_ROWS and (column.is_record_id or column.is_time))

    def _may_be_ids(self, place: int) -> bool:
        distinct = len(self._columns[place].counts)
        is_label = self._rows >= FEWEST_ROWS and distinct <= min(self._rows // 6 + 1, 5)
        return not self._is_no_node(place) and not is_label

    def _undecided(self, pairs: Sequence[Pair] = ()) -> InputError:
        def flag(pair: Pair) -> str:
            names = [self._names[place] for place in pair]
            usable = all(n and "," not in n and not n.isdigit() for n in names) and len(
                set(self._names)
            ) == len(self._names)
            value = ",".join(names if usable else (str(place + 1) for place in pair))
            example = " -> ".join(
                printable(self._columns[p].cells[0], 24) for p in pair if self._rows
            )
            return f"--columns {shlex.quote(printable(value))}" + f" ({example})" * bool(example)

        offered = list(pairs) or sorted(self._scores, key=self._score, reverse=True)[:3]
        first = [self._first] * (self._first in self._ends)
        flags = [flag(pair) for pair in dict.fromkeys([*offered[:4], *first])]
        return InputError(
            f"{self._sample.source.name}: cannot tell which columns hold the nodes. "
            f"Add {', or '.join(flags)}"
        )
