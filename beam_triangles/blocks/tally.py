"""Counters as data: what tasks report on their side output, and how reports add up."""

import functools
from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, SupportsInt

import numpy as np

from beam_triangles.errors import DataLossError
from beam_triangles.kernels.compiler import Array


@dataclass
class Tally:
    sums: Counter[Any] = field(default_factory=Counter)
    peaks: dict[Any, int] = field(default_factory=dict)
    items: dict[str, set[Any]] = field(default_factory=dict)

    def __getitem__(self, name: Any) -> int:
        return self.sums[name]

    def add(self, name: Any, amount: SupportsInt = 1) -> None:
        self.sums[name] += int(amount)

    def peak(self, name: Any, value: int) -> None:
        self.peaks[name] = int(max(self.peaks.get(name, value), value))

    def collect(self, name: str, values: Iterable[Any]) -> None:
        self.items.setdefault(name, set()).update(values)

    def collected(self, name: str) -> list[Any]:
        return sorted(self.items.get(name, ()))

    def family(self, kind: str) -> dict[Any, int]:
        """The sums named `(kind, member)`, by member."""
        members = (name for name in self.sums if isinstance(name, tuple) and name[0] == kind)
        return {name[1]: self.sums[name] for name in sorted(members)}

    def merge(self, other: "Tally") -> "Tally":
        self.sums.update(other.sums)
        for name, value in other.peaks.items():
            self.peak(name, value)
        for name, values in other.items.items():
            self.collect(name, values)
        return self

    @classmethod
    def total(cls, tallies: Iterable["Tally"]) -> "Tally":
        return functools.reduce(cls.merge, tallies, cls())

    def audit_shuffles(self) -> None:
        """Fail unless every block sent arrived once and unchanged, and every task ran once."""
        for name in sorted(self.family("sent") | self.family("received")):
            expect(f"blocks through {name}", self["sent", name], self["received", name])
            if self["fingerprints", name]:
                raise DataLossError(f"a block was changed in {name}, so no answer is given")
        for name, done in self.family("tasks").items():
            expect(f"tasks of {name}", self.peaks["tasks", name], done)


def links_of(directed: bool) -> str:
    """The name under which a graph's counters go."""
    return "arcs" if directed else "edges"


def expect(what: str, expected: int, found: int) -> None:
    if expected != found:
        raise DataLossError(
            f"data was lost or repeated, so no answer is given: {what}: "
            f"expected {expected:,}, found {found:,}"
        )


def exact_sum(values: Array) -> int:
    """The sum of unsigned 64-bit values, which may itself be wider."""
    values = values.astype(np.uint64, copy=False)
    high, low = values >> np.uint64(32), values & np.uint64(0xFFFFFFFF)
    return (int(high.sum()) << 32) + int(low.sum())


def sum_of_pairs(counts: Array) -> int:
    """The sum of k(k-1)/2."""
    counts = counts[counts > 1].astype(np.uint64)
    return exact_sum(counts * (counts - np.uint64(1))) // 2
