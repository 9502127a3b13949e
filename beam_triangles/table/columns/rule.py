"""Finds the endpoints by the tests in `TESTS`. The first test to give a pair decides."""

import itertools
from collections.abc import Callable, Sequence

from beam_triangles.sources.headers import kinds
from beam_triangles.sources.headers import names as words
from beam_triangles.sources.headers.names import Pair
from beam_triangles.table.columns.table import LINKED, SampledTable, Unsure
from beam_triangles.table.columns.values import FEWEST_ROWS, ColumnKind, ColumnPair

_ABOUT_AS_GOOD = 0.7  # This is a fraction of another pair's score.
_CLEARLY_BETTER = 1.5  # This is a multiple of another pair's score.
_FAINTLY_LINKED = LINKED / 3


def only_two(table: SampledTable) -> Pair | None:
    """Take the only two columns. The header can still say which is the source."""
    if len(table.places) > 2:
        return None
    has_folder = table.places[-1] >= len(table.sample.names)
    in_file = words.source_first(table.first, table.names) if has_folder else table.first
    return next(iter(table.named), in_file)


def named_by_the_header(table: SampledTable) -> Pair | None:
    """Take a pair that the header names, unless its values show times or labels."""
    named = [
        pair for pair in table.named if not _are_times(table, pair) and not _is_outdone(table, pair)
    ]
    if len(table.candidates) >= 2:  # Decimals are measures, as in heldOrig,heldDest.
        named = [p for p in named if table.is_firmly_named(p) or not table.holds_fractions(p)]
    if not named:
        return None
    if table.usual in named:
        return table.usual
    best = max(named, key=table.score)
    if others := _pairs_of_names_beside_scores(table, best, named):
        raise Unsure([*others, best])
    close = table.rivals(best, table.score(best) / _CLEARLY_BETTER)
    if any(words.in_order(pair) in close for pair in named):
        if table.first in named and _is_about_as_good(table, table.first, best):
            return table.first
        raise Unsure(named)
    if table.first in table.rivals(best, LINKED) and not set(best) & set(table.first):
        return None  # The values must decide, as in wer,wen,from_bank,to_bank.
    return best


def first_two_are_linked(table: SampledTable) -> Pair | None:
    """Take the first two if they do about as well as any, since most tables start with them."""
    if not table.linked or not _is_about_as_good(table, table.first, table.best):
        return None
    are_fit = not any(map(table.is_unfit, table.first))
    return table.first if are_fit or table.give_one_graph(table.first, table.best) else None


def another_pair_is_linked(table: SampledTable) -> Pair | None:
    """Take a pair that beats all others, if it is clearly linked or the first two are decoys."""
    if not table.linked:
        return None
    best, score = table.best, table.score(table.best)
    if table.rivals(best, score / (_CLEARLY_BETTER if score >= 1 else _CLEARLY_BETTER**2)):
        return None
    passed_over = set(table.first) - set(best)
    may_be_endpoints = len(passed_over & set(table.candidates)) == 2
    are_explained = not may_be_endpoints and all(table.is_decoy(p, best) for p in passed_over)
    if table.values(best).are_clearly_linked or are_explained:  # Small numbers meet by chance.
        return words.source_first(best, table.names)
    return None


def nothing_is_linked(table: SampledTable) -> Pair | None:
    """Take the first two of a bipartite or tiny table, unless others look more like endpoints."""
    unfit = [place for place in table.first if table.is_unfit(place)]
    if table.linked or _has_a_faint_link(table):
        return None
    if unfit and len(table.candidates) >= 2:
        return None if any(place in table.columns for place in unfit) else table.only_candidates
    if rivals := _pairs_that_share_a_telling_id(table):
        raise Unsure(rivals)
    return table.first


def two_kinds_in_the_header(table: SampledTable) -> Pair | None:
    """Take two kinds of thing, such as users and films, if the header names no third kind."""
    places = kinds.first_of_each_kind(table.names, list(table.columns))
    return (places[0], places[1]) if len(places) == 2 else None


def first_two_can_be_ids(table: SampledTable) -> Pair | None:
    """Take the first two unless names or measures say otherwise: two sets of ids show no link."""
    if table.usual and table.is_firmly_named(table.usual):
        return table.usual
    unfit = [place for place in table.first if table.is_unfit(place)]
    others = [place for place in table.candidates if place not in table.first]
    if not unfit:
        return None if others and table.values(table.first).are_one_to_one else table.first
    if len(table.candidates) < 2:
        return table.first
    # In a thin sample of a sorted table, a node passes for the record's id.
    return table.only_candidates if all(map(table.is_measure, unfit)) else None


Test = Callable[[SampledTable], Pair | None]
TESTS: Sequence[Test] = (
    only_two,
    named_by_the_header,
    first_two_are_linked,
    another_pair_is_linked,
    nothing_is_linked,
)
TWO_MODE_TESTS: Sequence[Test] = (only_two, two_kinds_in_the_header, first_two_can_be_ids)
_BY_VALUES = (first_two_are_linked, another_pair_is_linked, nothing_is_linked)


def find_endpoints(table: SampledTable, tests: Sequence[Test]) -> Pair:
    """Run the tests. Raise `Unsure` if none gives a pair, or the rows' order speaks against it."""
    for test in tests:
        if pair := test(table):
            if test in _BY_VALUES and (rivals := _sort_keys_against(table, pair)):
                raise Unsure([*rivals, pair])
            if test in _BY_VALUES and (rivals := _ids_against_measures(table, pair)):
                raise Unsure([*rivals, pair])
            return pair
    raise Unsure([])


def _is_about_as_good(table: SampledTable, pair: Pair, other: Pair) -> bool:
    return table.score(pair) >= _ABOUT_AS_GOOD * table.score(other)


def _are_times(table: SampledTable, pair: Pair) -> bool:
    """Say whether a named pair such as `start,end` holds times. Raise `Unsure` if in doubt."""
    if table.is_firmly_named(pair) or not table.has(pair) or not table.rows:
        return False
    values = table.values(pair)
    for column in values.columns:
        is_unused = not column.values if pair == table.usual else column.kind is ColumnKind.EMPTY
        if column.kind is ColumnKind.TIME or is_unused:
            return True
    if values.look_like_times and any(not set(r) & set(pair) for r in table.rivals(pair, LINKED)):
        return True
    others = [place for place in table.columns if place not in pair and not table.is_unfit(place)]
    if not values.look_like_times:  # On this weaker evidence, labels are no alternative.
        others = [place for place in others if place in table.candidates]
    if len(others) < 2 or not _may_be_times(table, pair):
        return False
    if pair == table.first:
        raise Unsure(list(itertools.combinations(others, 2)))
    if _are_confirmed(table, pair):
        return True
    raise Unsure([pair])


def _may_be_times(table: SampledTable, pair: Pair) -> bool:
    values, names = table.values(pair), [table.names[place] for place in pair]
    is_timely = all(map(words.may_be_a_time, names))
    if pair == table.first:
        return is_timely and values.are_surely_times
    if table.rows >= FEWEST_ROWS:
        return values.look_like_times or (is_timely and bool(values.gaps))
    follows_an_edge = not any(place in pair or table.is_unfit(place) for place in table.first)
    start, end = (table.columns[place] for place in pair)
    is_span = all(map(words.is_start_or_end, names)) and ColumnPair(start, end).may_be_times
    return follows_an_edge and is_span and not values.have_a_telling_link


def _are_confirmed(table: SampledTable, pair: Pair) -> bool:
    """Look for seconds since 1970, spans of no length, or a header that names the first two."""
    values = table.values(pair)
    if table.rows < FEWEST_ROWS:
        return table.first in map(words.in_order, table.named)
    is_dated = values.look_like_times and values.columns[0].is_time
    return is_dated or (values.loops > 0 and any(column.rises for column in values.columns))


def _is_outdone(table: SampledTable, named: Pair) -> bool:
    """Say whether a named pair is only an attribute, as other columns are better linked."""
    if not table.has(named):
        return not table.is_firmly_named(named)  # If it is, the reader will refuse its type.
    rivals = table.rivals(named, max(LINKED, _CLEARLY_BETTER * table.score(named)))
    if not table.is_firmly_named(named):
        return any(not set(rival) & set(named) for rival in rivals)
    # `source` may be where a record came from: a few labels that are never a target.
    values = table.values(named)
    fewest = min(len(column.counts) for column in values.columns)
    is_strong = bool(rivals) and table.score(rivals[0]) > _ABOUT_AS_GOOD
    return is_strong and not values.shared and 4 * fewest <= table.values(rivals[0]).ids


def _has_a_faint_link(table: SampledTable) -> bool:
    """Say whether a weak best pair beats the first two, of which one looks like no node."""
    best = table.best
    least = max(_FAINTLY_LINKED, _CLEARLY_BETTER * table.score(table.first))
    if table.score(best) < least or not (values := table.values(best)).shared:
        return False
    has_decoy = any(table.is_decoy(place, best) for place in set(table.first) - set(best))
    return values.share_beyond_chance or (has_decoy and (values.are_alike or values.are_few))


def _pairs_that_share_a_telling_id(table: SampledTable) -> list[Pair]:
    """Return pairs too weakly linked for a score, if the first two share no id at all."""
    if not table.has(table.first) or table.values(table.first).shared:
        return []
    starts_with_a_time = any(table.columns[place].is_time for place in table.first)
    return [
        pair
        for pair in table.pairs
        if (values := table.values(pair)).shared and not any(map(table.is_unfit, pair))
        if values.have_a_telling_link or (starts_with_a_time and values.are_few)
    ]


def _pairs_of_names_beside_scores(
    table: SampledTable, best: Pair, named: Sequence[Pair]
) -> list[Pair]:
    """Return the named pairs of text, if the best named pair may only be their scores."""
    if not all(map(table.may_be_quantities, best)):
        return []
    others = [pair for pair in named if table.has(pair) and not table.give_one_graph(pair, best)]
    return [
        pair
        for pair in others
        if all(column.kind is ColumnKind.TEXT for column in table.values(pair).columns)
        if table.values(pair).shared and not table.values(pair).loops
    ]


def _ids_against_measures(table: SampledTable, chosen: Pair) -> list[Pair]:
    """Return pairs of columns that can be ids, if the values alone have chosen a measure."""
    if not table.has(chosen):
        return []
    if any(map(table.is_measure, set(chosen) - table.sample.lists)):
        return [p for p in itertools.combinations(table.candidates, 2) if set(p) != set(chosen)]
    are_named_ids = all(
        kinds.names_ids(table.names[p]) and p in table.candidates for p in table.first
    )
    if are_named_ids and any(map(table.may_be_quantities, chosen)):
        return [] if table.values(chosen).are_clearly_linked else [table.first]
    return []


def _sort_keys_against(table: SampledTable, chosen: Pair) -> list[Pair]:
    """Return the half as good pairs that sort the rows, as endpoints often do."""
    if not table.has(chosen) or table.values(chosen).are_the_sort_key:
        return []
    rivals = table.rivals(chosen, max(LINKED, table.score(chosen)) / 2)
    return [pair for pair in rivals if table.values(pair).are_the_sort_key]
