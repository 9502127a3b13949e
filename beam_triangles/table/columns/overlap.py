"""Finds whether any node is both a source and a target. If none is, a column may be wrong."""

import numpy as np
import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.batches import Role
from beam_triangles.table.edges import EdgeBatch

_KEPT = 1024


class _Count(CounterName):
    SHARED, LOWEST_SOURCES, LOWEST_TARGETS = range(3)


_SIDES = (_Count.LOWEST_SOURCES, _Count.LOWEST_TARGETS)


class EndpointSketch:
    """Keeps the lowest hashes of sources and of targets until one is in both, usually at once.

    The lowest integers are kept too, as a few items and many users may both count from 1.
    """

    def __init__(self) -> None:
        self._hashes, self._integers = _Lowest(), _Lowest()
        self._shared = False

    def add(self, batch: EdgeBatch) -> None:
        if self._shared or batch.role == Role.DECLARED:
            return
        self._shared = self._hashes.add(id_arrays.hashes_of(batch.ids))
        if not self._shared and pa.types.is_integer(batch.ids.type):
            self._shared = self._integers.add(batch.ids.to_numpy().astype(np.uint64))

    def note(self, counters: Counters) -> None:
        counters.add(_Count.SHARED, self._shared)
        for side, name in enumerate(_SIDES):
            for lowest in () if self._shared else (self._hashes, self._integers):
                counters.collect(name, lowest.by_side[side].tolist())


class _Lowest:
    def __init__(self) -> None:
        self.by_side = [np.empty(0, np.uint64)] * 2

    def add(self, endpoints: Array) -> bool:
        """Take in alternating sources and targets. Return whether a kept value is in both."""
        for side, lowest in enumerate(self.by_side):
            new = endpoints[side::2]
            new = new[new < lowest[-1]] if len(lowest) == _KEPT else new
            self.by_side[side] = id_arrays.sorted_distinct(np.concatenate([lowest, new]))[:_KEPT]
        sources, targets = self.by_side
        return bool(np.intersect1d(sources, targets, assume_unique=True).size)


def shares_ids(counters: Counters) -> bool:
    sources, targets = (set(counters.collected(name)) for name in _SIDES)
    return bool(counters[_Count.SHARED] or sources & targets)
