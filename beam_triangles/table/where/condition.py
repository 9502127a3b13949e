"""Defines a condition as plain data, which is all that a worker gets of `--where`."""

import enum
from collections.abc import Iterator
from dataclasses import dataclass
from decimal import Decimal
from typing import NamedTuple

from beam_triangles.table.values.time_patterns import Instant


class ValueType(enum.Enum):
    """Says what a value is, or what a column's cells are read as."""

    TEXT = "text"
    NUMBER = "numbers"
    TIME = "times"
    BOOLEAN = "true and false"
    NULL = "nothing"


class Literal(NamedTuple):
    """Holds a value as it was written, and all else that it could stand for."""

    kind: ValueType
    text: str = ""
    number: Decimal | None = None  # True is 1, and false is 0.
    time: Instant | None = None


@dataclass(frozen=True)
class Compare:
    column: str
    operator: str  # This is =, <>, <, <=, > or >=.
    value: Literal


@dataclass(frozen=True)
class CompareColumns:
    column: str
    operator: str
    other: str


@dataclass(frozen=True)
class In:
    column: str
    values: tuple[Literal, ...]


@dataclass(frozen=True)
class Like:
    column: str
    regex: str


@dataclass(frozen=True)
class IsNull:
    column: str


@dataclass(frozen=True)
class Constant:
    value: bool | None


@dataclass(frozen=True)
class Not:
    part: "Condition"


@dataclass(frozen=True)
class And:
    parts: tuple["Condition", ...]


@dataclass(frozen=True)
class Or:
    parts: tuple["Condition", ...]


Test = Compare | CompareColumns | In | Like | IsNull
Condition = Test | Constant | Not | And | Or


def tests_in(condition: Condition | None) -> Iterator[Test]:
    if isinstance(condition, And | Or):
        for part in condition.parts:
            yield from tests_in(part)
    elif isinstance(condition, Not):
        yield from tests_in(condition.part)
    elif condition is not None and not isinstance(condition, Constant):
        yield condition


def columns_in(condition: Condition | None) -> list[str]:
    """Return the names of the tested columns, once each and as the user wrote them."""
    names = []
    for test in tests_in(condition):
        names += [test.column, test.other] if isinstance(test, CompareColumns) else [test.column]
    return list(dict.fromkeys(names))


def literals_in(test: Test) -> tuple[Literal, ...]:
    if isinstance(test, Compare):
        return (test.value,)
    return test.values if isinstance(test, In) else ()
