"""Whether a condition can hold anywhere in a file or a row group, told without reading it.

Here a `Truth` has one row, and says what is possible: both of its flags may be set.
"""

import functools
import itertools
import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.finding.listing import list_inputs
from beam_triangles.sources.part import Part, Partitions
from beam_triangles.table.attributes import notes
from beam_triangles.table.attributes.planning import partition_column
from beam_triangles.table.attributes.request import condition_of
from beam_triangles.table.attributes.selection import one_cell
from beam_triangles.table.values.cells import Cells
from beam_triangles.table.where import condition as tree
from beam_triangles.table.where.condition import Condition, ValueType
from beam_triangles.table.where.evaluation import (
    OPERATORS,
    Truth,
    compare,
    evaluate,
    reading_of,
    run_test,
)

_LONGEST_LIST = 64  # of values that are each tried against a range
_MOST_CASES = 64


class ValueRange(NamedTuple):
    """What is known of a column in some rows."""

    ends: Cells  # its least and its greatest value; or one cell, which every row has
    has_nulls: bool = False  # besides those values


class Chosen(NamedTuple):
    files: list[Part]
    warnings: list[str]
    skipped: int = 0  # files
    seen: frozenset[notes.Seen] = frozenset()  # in their partitions


def files_to_read(paths: str | Sequence[str], options: ReadOptions) -> Chosen:
    """Without the partitions that `--where` rules out."""
    listing = list_inputs(paths)
    condition = condition_of(options)
    if condition is None:
        return Chosen(listing.files, listing.warnings)
    names = tree.columns_in(condition)
    seen: set[notes.Seen] = set()

    @functools.cache
    def is_wanted(partitions: Partitions) -> bool:
        columns = filter(None, (partition_column(name, partitions, options) for name in names))
        known = {c.name: ValueRange(Cells(c, one_cell(partitions[c.place][1]))) for c in columns}
        if not known or may_match(condition, known):
            return True
        seen.update(each for bounds in known.values() for each in notes.seen_in(bounds.ends))
        return False

    files = [file for file in listing.files if is_wanted(file.partitions)]
    skipped = len(listing.files) - len(files)
    return Chosen(files, listing.warnings, skipped, frozenset(notes.thinned(seen)))


def may_match(condition: Condition, known: Mapping[str, ValueRange]) -> bool:
    """Also True if a known cell cannot be read, so that its records are found to be bad."""
    cases = [_cases(bounds) for bounds in known.values()]
    if math.prod(map(len, cases)) > _MOST_CASES:
        return True
    for case in itertools.product(*cases):
        possible = functools.partial(_possible, known=dict(zip(known, case, strict=True)))
        if evaluate(condition, 1, possible).yes[0]:
            return True
    return any(bounds.ends.flaws for bounds in known.values())


def _cases(bounds: ValueRange) -> list[ValueRange]:
    """Statistics leave NaN out, which is above every number."""
    if not pa.types.is_floating(bounds.ends.values.type):
        return [bounds]
    return [bounds, ValueRange(Cells(bounds.ends.column, pa.array([math.nan])))]


def _truth(may_hold: bool = True, may_fail: bool = True) -> Truth:
    return Truth(np.array([may_hold]), np.array([may_fail]))


def _possible(test: tree.Test, known: Mapping[str, ValueRange]) -> Truth:
    names = tree.columns_in(test)
    if not all(name in known for name in names):
        return _truth()
    bounds = known[test.column]
    if isinstance(test, tree.IsNull) and bounds.ends.present.all():
        return _truth(bounds.has_nulls)
    if all(known[name].ends.rows == 1 for name in names):
        return run_test(test, {name: known[name].ends for name in names})
    if isinstance(test, tree.Compare):
        return _within(test, bounds.ends)
    if isinstance(test, tree.In) and len(test.values) <= _LONGEST_LIST:
        parts = (_within(tree.Compare(test.column, "=", v), bounds.ends) for v in test.values)
        return functools.reduce(Truth.either, parts)
    return _truth()


def _within(test: tree.Compare, ends: Cells) -> Truth:
    """Only if the cells are read in the order in which they are stored."""
    reading = reading_of(ends, test)
    if reading is ValueType.NULL:
        return _truth(False, False)
    is_count = reading is ValueType.TIME and ends.kind is ValueType.NUMBER
    if reading is not ends.kind and not (is_count and "%" not in ends.column.time_format):
        return _truth()
    below, above = (compare(ends, sign, test.value, reading) for sign in "<>")
    orders = [-1] * bool(below.yes[0]) + [0] * bool(above.no[0] and below.no[1])
    orders += [1] * bool(above.yes[1])
    outcomes = [OPERATORS[test.operator](order, 0) for order in orders]
    return _truth(any(outcomes), not all(outcomes))
