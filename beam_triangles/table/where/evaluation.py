"""Evaluates a condition for a whole batch, in SQL's logic of true, false and unknown."""

import functools
import operator
import re
from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from decimal import Decimal
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles.errors import UsageError, printable
from beam_triangles.kernels.compiler import Array
from beam_triangles.table.schema import Attribute
from beam_triangles.table.values.cells import Cells
from beam_triangles.table.values.number_styles import Style, plainly_written
from beam_triangles.table.values.numbers import TRUTHS, Numbers, as_flags
from beam_triangles.table.values.time_patterns import Instant
from beam_triangles.table.values.times import Times
from beam_triangles.table.where import condition as tree
from beam_triangles.table.where.condition import Condition, Literal, ValueType

OPERATORS: dict[str, Callable[[Any, Any], Any]] = {
    "=": operator.eq,
    "<>": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_MAY_BE_NUMBERS = (ValueType.NUMBER, ValueType.NULL)
_ON_TEXT = {
    "=": pc.equal,
    "<>": pc.not_equal,
    "<": pc.less,
    "<=": pc.less_equal,
    ">": pc.greater,
    ">=": pc.greater_equal,
}


class Truth(NamedTuple):
    """Holds two flags for each row. Where neither is set, the value is unknown."""

    yes: Array
    no: Array

    @classmethod
    def of(cls, holds: Array, known: Array) -> "Truth":
        return cls(holds & known, ~holds & known)

    @classmethod
    def constant(cls, value: bool | None, rows: int) -> "Truth":
        return cls(np.full(rows, value is True), np.full(rows, value is False))

    def both(self, other: "Truth") -> "Truth":
        return Truth(self.yes & other.yes, self.no | other.no)

    def either(self, other: "Truth") -> "Truth":
        return Truth(self.yes | other.yes, self.no & other.no)


def evaluate(condition: Condition, rows: int, truth_of: Callable[[tree.Test], Truth]) -> Truth:
    if isinstance(condition, tree.Constant):
        return Truth.constant(condition.value, rows)
    if isinstance(condition, tree.Not):
        part = evaluate(condition.part, rows, truth_of)
        return Truth(part.no, part.yes)
    if isinstance(condition, tree.And | tree.Or):
        parts = (evaluate(part, rows, truth_of) for part in condition.parts)
        is_and = isinstance(condition, tree.And)
        return functools.reduce(Truth.both if is_and else Truth.either, parts)
    return truth_of(condition)


def run_test(test: tree.Test, columns: Mapping[str, Cells]) -> Truth:
    """Test each row. A cell that cannot be read gives unknown, and a flaw in its `Cells`."""
    cells = columns[test.column]
    if isinstance(test, tree.CompareColumns):
        return _compare_columns(cells.decoded(), test.operator, columns[test.other].decoded())
    if isinstance(test, tree.IsNull):
        if cells.may_hide_nulls:
            raise cells.misuse(
                "the sample shows no type, so a word such as NA may be null: add --types"
            )
        present = cells.spread(~cells.is_null)
        return Truth(~present, present)
    if isinstance(test, tree.Like):
        matches = pc.match_substring_regex(cells.texts, test.regex)
        by_value = Truth.of(as_flags(matches), cells.present)
    elif isinstance(test, tree.In):
        by_value = _is_in(cells, test.values)
    else:
        test = as_the_column_reads(test, cells)
        by_value = compare(cells, test.operator, test.value, reading_of(cells, test))
    return Truth(cells.spread(by_value.yes), cells.spread(by_value.no))


def as_the_column_reads(test: tree.Compare, cells: Cells) -> tree.Compare:
    """Give a quoted value such as '$5,000' its number, by the marks that the column uses."""
    value, is_text = test.value, cells.held is ValueType.TEXT
    is_as_written = is_text and test.operator in ("=", "<>")
    style = (
        Style.COMMA if is_text and cells.column.notation.style is Style.COMMA else Style.THOUSANDS
    )
    is_settled = value.number is not None and style is not Style.COMMA
    if value.kind is not ValueType.TEXT or is_settled or is_as_written:
        return test
    (plain,) = plainly_written(pa.array([value.text], pa.large_string()), style).to_pylist()
    return replace(test, value=value._replace(number=Decimal(plain))) if plain else test


def reading_of(cells: Cells, test: tree.Compare) -> ValueType:
    """Return what to read the cells as. A typed column decides that, and else the value."""
    held, value = cells.held, test.value
    if value.kind is ValueType.NULL:
        return ValueType.NULL
    if cells.column.type.is_given and cells.column.type.looks_like is ValueType.BOOLEAN:
        held = ValueType.BOOLEAN
    if held is ValueType.TEXT:
        has_month_name = value.time is not None and re.search("(?i)[a-z]{3}", value.text)
        is_order = test.operator not in ("=", "<>")
        if cells.column.type.is_given and cells.column.type.looks_like is ValueType.TEXT:
            if value.kind in (ValueType.TEXT, ValueType.TIME):
                return ValueType.TEXT
        if has_month_name and (is_order or cells.column.type.looks_like is ValueType.TIME):
            return ValueType.TIME
        if value.kind is ValueType.TEXT and is_order:
            # As text, '9' would come after '10'.
            if value.time is not None and cells.column.type.looks_like is not ValueType.TEXT:
                return ValueType.TIME
            if _is_a_number(value) and cells.column.type.looks_like in _MAY_BE_NUMBERS:
                return ValueType.NUMBER
            if cells.column.type.looks_like in (ValueType.NUMBER, ValueType.TIME):
                raise _mismatch(cells, cells.column.type.looks_like, value)
        return value.kind
    if value.time is not None and held is not ValueType.BOOLEAN:
        return ValueType.TIME
    if value.number is not None and held is ValueType.BOOLEAN:
        return ValueType.BOOLEAN
    if held is ValueType.NUMBER and (value.kind is ValueType.BOOLEAN or _is_a_number(value)):
        return ValueType.NUMBER
    raise _mismatch(cells, held, value)


def _mismatch(cells: Cells, held: ValueType, value: Literal) -> UsageError:
    hint = "; write a date as '2024-03-01'" * (held is ValueType.TIME)
    return cells.misuse(
        f"it holds {held.value}, and --where compares it with '{printable(value.text)}'{hint}"
    )


def compare(cells: Cells, sign: str, value: Literal, reading: ValueType) -> Truth:
    """Compare each of `cells.values`, rather than each row, with the value."""
    if reading is ValueType.NULL:
        return Truth.constant(None, len(cells.values))
    if reading is ValueType.TEXT:
        holds = _ON_TEXT[sign](cells.texts, pa.scalar(value.text, cells.texts.type))
        return Truth.of(as_flags(holds), cells.present)
    if reading is ValueType.TIME:
        assert value.time is not None
        order = _order_of_times(cells.times, value.time)
        return Truth.of(OPERATORS[sign](order, 0), cells.times.known)
    assert value.number is not None
    numbers = cells.truths if reading is ValueType.BOOLEAN else cells.numbers
    return Truth.of(OPERATORS[sign](_order_of_numbers(numbers, value.number), 0), numbers.known)


def _is_a_number(value: Literal) -> bool:
    return value.number is not None and (value.text.lower() not in TRUTHS or value.text.isdigit())


def _order(left: Any, right: Any) -> Array:
    """Return -1, 0 or 1 for each pair. As in SQL, NaN on the left is above every number."""
    order: Array = (~(left <= right)).view(np.int8) - (left < right).view(np.int8)
    return order


def _as_stored(numbers: Numbers, doubles: Array) -> Array:
    """Round the values to the column's type, as 0.1 in 32 bits is not the 0.1 of 64 bits."""
    with np.errstate(over="ignore"):
        return doubles.astype(numbers.values.dtype)


def _order_of_numbers(numbers: Numbers, value: Decimal) -> Array:
    (near,) = _as_stored(numbers, np.array([float(value)]))
    order = _order(numbers.values, near)
    if abs(near) >= numbers.rounded_from:
        if len(ties := numbers.may_be_rounded(np.flatnonzero(order == 0))):
            distinct, places = numbers.exact(ties)
            order[ties] = np.array([int(cell.compare(value)) for cell in distinct])[places]
    return order


def _order_of_times(times: Times, other: Times | Instant) -> Array:
    by_seconds = _order(times.seconds, other.seconds)
    return np.where(by_seconds, by_seconds, _order(times.nanos, other.nanos))


class _Among:
    """Holds those values of an IN list that are read alike, in the form that a search takes."""

    def __init__(self, reading: ValueType, values: Sequence[Literal]) -> None:
        self.reading, self.values = reading, values

    @functools.cached_property
    def texts(self) -> pa.Array:
        return pa.array([value.text for value in self.values], pa.large_string())

    @functools.cached_property
    def exact(self) -> set[Decimal]:
        return {value.number for value in self.values if value.number is not None}

    @functools.cached_property
    def doubles(self) -> Array:
        return np.array(list(map(float, self.exact)))

    @functools.cached_property
    def times(self) -> Array:
        """Return complex numbers, whose two parts hold the seconds and the nanoseconds exactly."""
        return np.array([complex(*value.time) for value in self.values if value.time])


def _is_in(cells: Cells, values: tree.LiteralList) -> Truth:
    lists = _by_reading(values, cells.column, cells.values.type)
    return functools.reduce(Truth.either, (_is_among(cells, each) for each in lists))


@functools.lru_cache(maxsize=64)
def _by_reading(values: tree.LiteralList, column: Attribute, kind: pa.DataType) -> list[_Among]:
    """Sort a list's values out once, for all the batches in which the column has this type."""
    cells, by_reading = Cells(column, pa.nulls(0, kind)), defaultdict(list)
    for value in values:
        test = as_the_column_reads(tree.Compare(column.name, "=", value), cells)
        by_reading[reading_of(cells, test)].append(test.value)
    return [_Among(reading, alike) for reading, alike in by_reading.items()]


def _is_among(cells: Cells, among: _Among) -> Truth:
    if among.reading is ValueType.NULL:
        return Truth.constant(None, len(cells.values))
    if among.reading is ValueType.TEXT:
        return Truth.of(as_flags(pc.is_in(cells.texts, among.texts)), cells.present)
    if among.reading is ValueType.TIME:
        times = cells.times
        return Truth.of(np.isin(times.seconds + 1j * times.nanos, among.times), times.known)
    numbers = cells.truths if among.reading is ValueType.BOOLEAN else cells.numbers
    near = pa.array(_as_stored(numbers, among.doubles) + 0)  # Adding turns -0 into 0.
    found = as_flags(pc.is_in(pa.array(numbers.values + 0), near))
    if len(ties := numbers.may_be_rounded(np.flatnonzero(found))):
        distinct, places = numbers.exact(ties)
        found[ties] = np.array([cell in among.exact for cell in distinct])[places]
    return Truth.of(found, numbers.known)


def _compare_columns(left: Cells, sign: str, right: Cells) -> Truth:
    kinds = {left.held, right.held}
    if kinds == {ValueType.TEXT}:
        looks = {left.column.type.looks_like, right.column.type.looks_like}
        is_measure = left.column.type.has_null_words or right.column.type.has_null_words
        if ValueType.TEXT in looks and is_measure and sign not in ("=", "<>"):
            pair = f"it and {right.column.title}"
            raise left.misuse(f"only one of {pair} looks like text: say what they are with --types")
        kinds = kinds if ValueType.TEXT in looks else looks
    if kinds == {ValueType.NULL} and (~left.is_null & ~right.is_null).any():
        raise left.misuse(f"the sample shows no type for it or {right.column.title}: add --types")
    if ValueType.TIME in kinds:
        order = _order_of_times(left.times, right.times)
        known = left.times.known & right.times.known
    elif ValueType.NUMBER in kinds:
        order, known = _order_of_columns(left.numbers, right.numbers)
    elif ValueType.BOOLEAN in kinds:
        order, known = _order_of_columns(left.truths, right.truths)
    else:
        holds = _ON_TEXT[sign](left.texts, right.texts)
        return Truth.of(as_flags(holds), left.present & right.present)
    return Truth.of(OPERATORS[sign](order, 0), known)


def _order_of_columns(left: Numbers, right: Numbers) -> tuple[Array, Array]:
    """Return each row's order, and flags for the rows in which it is known."""
    order = _order(left.values, right.values)
    if (is_nan := np.isnan(right.values)).any():
        order[is_nan] = np.isnan(left.values[is_nan]).view(np.int8) - 1
    ties = np.flatnonzero(order == 0)
    if np.inf not in (left.rounded_from, right.rounded_from):
        ties = np.union1d(left.may_be_rounded(ties), right.may_be_rounded(ties))
        if len(ties := ties[left.known[ties] & right.known[ties]]):
            ours, our_places = left.exact(ties)
            theirs, their_places = right.exact(ties)
            order[ties] = _order(np.array(ours)[our_places], np.array(theirs)[their_places])
    return order, left.known & right.known
