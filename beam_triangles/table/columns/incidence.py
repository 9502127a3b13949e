"""Recognises an incidence table: a row for each node, and a column of 0 and 1 for each item."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from beam_triangles.sources.headers import names as words
from beam_triangles.table.columns.table import SampledTable

_MARK = re.compile(r"(?i)[01]([.,]0+)?|true|false|")


class Incidence(NamedTuple):
    node: int
    items: tuple[int, ...]


def holds_marks(cells: Sequence[str]) -> bool:
    """Say whether a column holds 0 and 1. One cell in twenty may be odd, or a header."""
    odd = sum(not _MARK.fullmatch(cell) for cell in cells)
    return odd <= (len(cells) + 15) // 20 and any(cells)


def detected(table: SampledTable, tested: Collection[int]) -> Incidence | None:
    """Return the table's columns if it has a header, and only one column holds more than marks."""
    marks, others = _sorted_out(table, tested)
    is_named = table.usual is not None and table.is_firmly_named(table.usual)
    if len(others) != 1 or len(marks) < 2 or table.rows < 2 or is_named or not any(table.names):
        return None
    nodes = table.sample.columns[others[0]] or ()
    return Incidence(others[0], tuple(marks)) if 10 * len(set(nodes)) > 9 * len(nodes) else None


def declared(table: SampledTable, tested: Collection[int]) -> Incidence:
    """Return the columns for `--format incidence`. The first that holds no marks has the nodes."""
    marks, others = _sorted_out(table, tested)
    node = next(iter(others), table.places[0])
    return Incidence(node, tuple(sorted({*marks, *others} - {node})))


def _sorted_out(table: SampledTable, tested: Collection[int]) -> tuple[list[int], list[int]]:
    """Return the columns of marks and the others, without row numbers or a condition's columns."""
    columns = table.sample.columns
    own = [place for place in table.places if place < len(columns)]
    marks = [
        p for p in own if (cells := columns[p]) is None or not any(cells) or holds_marks(cells)
    ]
    others = sorted(set(own) - set(marks))
    if len(others) > 1 and words.is_index(table.names[others[0]]) and any(table.names):
        others = others[_counts_rows(columns[others[0]] or ()) :]
    return marks, [place for place in others if place not in tested] or others


def _counts_rows(cells: Sequence[str]) -> bool:
    return all(cell.isdigit() for cell in cells)
