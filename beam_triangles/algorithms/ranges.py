"""Cuts a colour's nodes into runs: one for each worker to walk, or as many as fit in memory."""

from collections.abc import Iterator

import numpy as np

from beam_triangles.engine.layout import Layout
from beam_triangles.kernels.compiler import Array

_TASKS_PER_WORKER = 4  # a runner deals tasks out without knowing how long they take
_NODES_WORTH_A_RANGE = 1000


def range_count(layout: Layout, workers: int, products: int) -> int:
    """How many tasks share each of so many products."""
    wanted = -(-_TASKS_PER_WORKER * workers // products) if workers > 1 else 1
    return min(wanted, layout.nodes // (layout.colours * _NODES_WORTH_A_RANGE) + 1)


def balanced_range(loads: Array, number: int, ranges: int) -> range:
    """The nodes of one of several shares with about the same load."""
    so_far = np.cumsum(loads, dtype=np.uint64)
    total = int(so_far[-1]) if len(loads) else 0
    limits = np.array([total * part // ranges for part in (number, number + 1)], np.uint64)
    first, stop = np.searchsorted(so_far, limits, "right").tolist()
    return range(first if number else 0, stop)


def runs_within(sizes: Array, nodes: range, most: int) -> Iterator[range]:
    """Runs of nodes whose sizes add up to `most` or less. A larger node is alone in its run."""
    so_far = np.cumsum(sizes[nodes.start : nodes.stop], dtype=np.int64)
    first = before = 0
    while first < len(nodes):
        stop = max(int(np.searchsorted(so_far, before + most, "right")), first + 1)
        yield nodes[first:stop]
        first, before = stop, int(so_far[stop - 1])
