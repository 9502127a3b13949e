"""Keeps counters as data, which tasks report on a side output and the audit adds up."""

import enum
import functools
import math
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, SupportsInt

import numpy as np

from beam_triangles.errors import DataLossError, InputError
from beam_triangles.kernels.compiler import Array


class CounterName(enum.Enum):
    """A command that needs counters of its own names them in a subclass."""


class Count(CounterName):
    SENT, RECEIVED, FINGERPRINTS, TASKS = range(4)  # These are kept by stage.
    GATHERED, FILTERED, UNSAMPLED, MIRRORED, PATHS2, TRIPLETS, MUTUAL_ENDPOINTS = range(10, 17)
    SELF_LOOPS, DUPLICATES, KEPT, NODES, ENDPOINTS, MAX_DEGREE = range(20, 26)  # By kind of link.
    ORIENTED, BLOCK_BYTES, WEDGES = range(30, 33)  # These are kept by the order of the nodes.
    GRAPH_BYTES, LEG_PAIRS, WEDGES_JOINED, FOUND, PARTIAL_COUNTS, JOIN_BYTES = range(40, 46)
    USERS_CHOSEN, USERS_COUNTED, LEADERS, TOP = range(50, 54)
    ROWS, ROWS_FORESEEN, LEADING_ROWS, ID_TYPE, ID_WIDTH = range(60, 65)
    NODES_BY_DEGREE, CLUSTERING_BY_DEGREE, TOP_NODES = range(70, 73)  # These are for the report.
    COLOURS, SCRATCH_BYTES, JOINING_PROCESSES, FOLDED_IDS, NOTES = range(80, 85)
    BANDS, TASKS_PER_BAND, JOINS_ROWS = range(85, 88)
    GROUPS, NODES_IN_GROUPS, ENDPOINTS_SURVEYED, BYTES_STORED = range(90, 94)
    WEIGHT_GATHERED, WEIGHT_SENT, WEIGHT_ARRIVED, WEIGHT_OF_LOOPS, STRENGTHS = range(100, 105)
    NODES_NUMBERED, WINDOW_COPIES, PAIRS_READ, SOME_IDS = range(95, 99)
    SEARCHED, UNNEEDED, WEIGHT_UNNEEDED, ROWS_SEEN, ROWS_CHOSEN = range(110, 115)  # For `--only`.
    WEIGHT_KEPT = 105  # This is kept by kind of link.


WEIGHTS_TOO_LARGE = "the weights add up to more than a 64-bit float holds: scale them down"
_LOST = "data was lost or repeated, so no answer is given"

Name = CounterName | tuple[CounterName, Any]
_UNIT = 2**62
_FINEST = 2**1074  # Every float is a whole number of these parts of one.


@dataclass
class Counters:
    sums: Counter[Name] = field(default_factory=Counter)
    peaks: dict[Name, int] = field(default_factory=dict)
    items: dict[Name, set[Any]] = field(default_factory=dict)

    def __getitem__(self, name: Name) -> int:
        return self.sums[name]

    def add(self, name: Name, amount: SupportsInt = 1) -> None:
        self.sums[name] += int(amount)

    def add_fractions(self, name: Name, fractions: Array) -> None:
        """Add values from 0 to 1 as integers, so that their mean does not depend on the cuts."""
        self.add(name, exact_sum((fractions * _UNIT).astype(np.uint64)))

    def mean_fraction(self, name: Name, values: int) -> float:
        return self[name] / (_UNIT * values) if values else 0.0

    def add_amount(self, name: Name, amount: float) -> None:
        """Add a float of any size as an integer, so that the order of adding cannot matter."""
        if not math.isfinite(amount):
            raise InputError(WEIGHTS_TOO_LARGE)
        numerator, denominator = float(amount).as_integer_ratio()
        self.add(name, numerator * _FINEST // denominator)

    def amount(self, name: Name) -> float:
        try:
            return self[name] / _FINEST
        except OverflowError:
            raise InputError(WEIGHTS_TOO_LARGE) from None

    def peak(self, name: Name, value: int) -> None:
        self.peaks[name] = int(max(self.peaks.get(name, value), value))

    def collect(self, name: Name, values: Iterable[Any]) -> None:
        self.items.setdefault(name, set()).update(values)

    def collected(self, name: Name) -> list[Any]:
        return sorted(self.items.get(name, ()))

    def family(self, kind: CounterName) -> dict[Any, int]:
        """Return the sums that are named `(kind, member)`, by member."""
        members = (name for name in self.sums if isinstance(name, tuple) and name[0] == kind)
        return {name[1]: self.sums[name] for name in sorted(members, key=lambda name: name[1])}

    def merge(self, other: "Counters") -> "Counters":
        self.sums.update(other.sums)
        for name, value in other.peaks.items():
            self.peak(name, value)
        for name, values in other.items.items():
            self.collect(name, values)
        return self

    @classmethod
    def total(cls, reports: Iterable["Counters"]) -> "Counters":
        return functools.reduce(cls.merge, reports, cls())


def links_of(directed: bool) -> str:
    """Return the name under which a graph's counters are kept."""
    return "arcs" if directed else "edges"


def expect(what: str, expected: int, found: int) -> None:
    if expected != found:
        raise DataLossError(f"{_LOST}: {what}: expected {expected:,}, found {found:,}")


def expect_about(what: str, expected: float, found: float) -> None:
    """Compare sums of floats, whose last digits depend on the order of adding."""
    if not math.isclose(expected, found, rel_tol=1e-9):
        raise DataLossError(f"{_LOST}: {what}: expected {expected!r}, found {found!r}")


def exact_sum(values: Array) -> int:
    """Return the sum of unsigned 64-bit values, which may itself be wider."""
    if int(values.max(initial=0)) * len(values) < 2**64:
        return int(values.sum(dtype=np.uint64))
    values = values.astype(np.uint64, copy=False)
    high, low = values >> np.uint64(32), values & np.uint64(0xFFFFFFFF)
    return (int(high.sum()) << 32) + int(low.sum())


def sum_of_pairs(counts: Array) -> int:
    """Return the sum of k(k-1)/2 over all the counts k."""
    counts = counts[counts > 1].astype(np.uint64)
    return exact_sum(counts * (counts - np.uint64(1))) // 2
