"""Whether two columns that are named like ends, such as `start,end`, hold times."""

import itertools

from beam_triangles.sources.headers import names as words
from beam_triangles.sources.headers.names import Pair
from beam_triangles.table.columns.table import LINKED, SampledTable, Unsure
from beam_triangles.table.columns.values import FEWEST_ROWS, ColumnKind, ColumnPair


def are_times(table: SampledTable, pair: Pair) -> bool:
    """Raises `Unsure` if they could be either, and two other columns could be the nodes."""
    if table.is_firmly_named(pair) or not table.has(pair) or not table.rows:
        return False
    ends = table.ends(pair)
    for column in ends.columns:
        is_unused = not column.values if pair == table.usual else column.kind is ColumnKind.EMPTY
        if column.kind is ColumnKind.TIME or is_unused:
            return True
    if ends.look_like_times and any(not set(r) & set(pair) for r in table.rivals(pair, LINKED)):
        return True
    others = [place for place in table.columns if place not in pair and not table.is_unfit(place)]
    if not ends.look_like_times:  # on less evidence, labels are no alternative
        others = [place for place in others if place in table.candidates]
    if len(others) < 2 or not _may_be_times(table, pair):
        return False
    if pair == table.first:
        raise Unsure(list(itertools.combinations(others, 2)))
    if _are_confirmed(table, pair):
        return True
    raise Unsure([pair])


def _may_be_times(table: SampledTable, pair: Pair) -> bool:
    ends, names = table.ends(pair), [table.names[place] for place in pair]
    is_timely = all(map(words.may_be_a_time, names))
    if pair == table.first:
        return is_timely and ends.are_surely_times
    if table.rows >= FEWEST_ROWS:
        return ends.look_like_times or (is_timely and bool(ends.gaps))
    follows_an_edge = not any(place in pair or table.is_unfit(place) for place in table.first)
    start, end = (table.columns[place] for place in pair)
    is_span = all(map(words.is_start_or_end, names)) and ColumnPair(start, end).may_be_times
    return follows_an_edge and is_span and not ends.have_a_telling_link


def _are_confirmed(table: SampledTable, pair: Pair) -> bool:
    """By seconds since 1970, by spans of no length, or by a header that names the first two."""
    ends = table.ends(pair)
    if table.rows < FEWEST_ROWS:
        return table.first in map(words.in_order, table.named)
    is_dated = ends.look_like_times and ends.columns[0].is_time
    return is_dated or (ends.loops > 0 and any(column.rises for column in ends.columns))
