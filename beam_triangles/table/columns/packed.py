"""Finds a column whose cells hold several ids each, such as all the recipients of a message."""

import re
from collections.abc import Sequence
from typing import NamedTuple

_MARKS = ";,| "
_BRACKETED = re.compile(r"\[.*\]|\{.*\}", re.DOTALL)
_THOUSANDS = re.compile(r"\d{1,3}([, ]\d{3})+")
_AROUND_PARTS = " \t'\"[]{}()"


class PackedCell(NamedTuple):
    cell: str
    separator: str  # It is empty for a printed list, which `--split` cannot read.


def parts_of(cell: str, separator: str) -> list[str]:
    return [part for part in map(str.strip, cell.split(separator)) if part]


def packed_cell(cells: Sequence[str], other_endpoint: Sequence[str]) -> PackedCell | None:
    """Return an example, if the cells are printed lists or their parts are ids too.

    `Smith, John` and `Acme; Ltd` are one id each, as their parts stand nowhere alone.
    """
    ours, theirs = dict.fromkeys(filter(None, cells)), set(filter(None, other_endpoint))
    lists = [cell for cell in ours if _BRACKETED.fullmatch(cell)]
    if 2 * len(lists) > len(ours) and not any(map(_BRACKETED.fullmatch, theirs)):
        return PackedCell(lists[0], "")
    for mark in _MARKS:
        marked = [cell for cell in ours if mark in cell and not _THOUSANDS.fullmatch(cell)]
        is_in_names = 10 * sum(mark in cell for cell in theirs) > len(theirs)
        if not marked or (mark == " " and (is_in_names or len(marked) < 3)):
            continue
        # A sample of a large graph has few ids twice, but they may have the same shape.
        known = {*ours, *theirs, *(() if is_in_names else map(_shape, theirs))}
        packed = [cell for cell in marked if _are_ids(cell.split(mark), known)]
        if 2 * len(packed) >= len(marked):
            return PackedCell(packed[0], mark)
        if mark != " " and not is_in_names and _are_lists([parts_of(cell, mark) for cell in ours]):
            return PackedCell(marked[0], mark)
    return None


def _are_lists(cells: Sequence[Sequence[str]]) -> bool:
    """Say whether cells differ in length, and their parts move about as those of names do not."""
    lists = [parts for parts in cells if len(parts) > 1]
    if len({len(parts) for parts in cells}) < 2 or 3 * len(lists) < len(cells):
        return False
    firsts, lasts = ({parts[end] for parts in lists} for end in (0, -1))
    shapes = {_shape(part) for parts in lists for part in parts}
    are_alike = len(shapes) == 1 and max(map(len, lists)) > 2
    return are_alike or 5 * len(firsts & lasts) > min(len(firsts), len(lasts))


def _are_ids(parts: Sequence[str], known: set[str]) -> bool:
    parts = [part for part in (part.strip(_AROUND_PARTS) for part in parts) if part]
    found = sum(part in known or _shape(part) in known for part in parts)
    return found >= 2 and 2 * found > len(parts)


def _shape(id_: str) -> str:
    """Return a text that all addresses share, as do ids that differ only in their numbers."""
    return "@" if re.fullmatch(r"[^\s@]+@[^\s@]+", id_) else re.sub(r"\d+", "0", id_)
