"""Defines a condition as plain data, which is all that a worker gets of `--where`."""

import enum
import functools
import json
import zlib
from collections.abc import Iterable, Iterator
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


class LiteralList:
    """Holds the values of an IN list, which may be very many. Each task of a job carries them."""

    def __init__(self, packed: bytes) -> None:
        self._packed = packed

    @classmethod
    def of(cls, values: Iterable[Literal]) -> "LiteralList":
        plain = [(kind.value, text, str(number), time) for kind, text, number, time in values]
        return cls(zlib.compress(json.dumps(plain).encode(), 1))

    def __iter__(self) -> Iterator[Literal]:
        return iter(_unpacked(self._packed))

    def __len__(self) -> int:
        return len(_unpacked(self._packed))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, LiteralList) and self._packed == other._packed

    def __hash__(self) -> int:
        return hash(self._packed)


@functools.lru_cache(maxsize=64)
def _unpacked(packed: bytes) -> tuple[Literal, ...]:
    return tuple(
        Literal(
            ValueType(kind),
            text,
            None if number == "None" else Decimal(number),
            time and Instant(*time),
        )
        for kind, text, number, time in json.loads(zlib.decompress(packed))
    )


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
    values: LiteralList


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


def literals_in(test: Test) -> Iterable[Literal]:
    if isinstance(test, Compare):
        return (test.value,)
    return test.values if isinstance(test, In) else ()
