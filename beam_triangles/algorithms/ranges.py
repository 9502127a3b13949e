"""Cuts nodes into ranges: one for each worker to walk, or as many nodes as fit in memory."""

from collections.abc import Iterator

import numpy as np

from beam_triangles.engine.layout import Layout
from beam_triangles.kernels.compiler import Array

_TASKS_PER_WORKER = 4  # A runner deals tasks out without knowing how long they take.
_NODES_WORTH_A_RANGE = 1000


def range_count(
    layout: Layout, workers: int, products: int, per_worker: int = _TASKS_PER_WORKER
) -> int:
    """Return how many ranges of nodes each of this many products is cut into."""
    wanted = -(-per_worker * workers // products) if workers > 1 else 1
    return min(wanted, layout.nodes // (layout.colours * _NODES_WORTH_A_RANGE) + 1)


def balanced_range(loads: Array, number: int, ranges: int) -> range:
    """Return one of several ranges of nodes that have about the same load."""
    so_far = np.cumsum(loads, dtype=np.uint64)
    total = int(so_far[-1]) if len(loads) else 0
    limits = np.array([total * part // ranges for part in (number, number + 1)], np.uint64)
    first, stop = np.searchsorted(so_far, limits, "right").tolist()
    return range(first if number else 0, stop)


def starts_of(sizes: Array) -> Array:
    """Return where each of these sizes starts if they lie end to end, and then their sum."""
    starts = np.zeros(len(sizes) + 1, np.uint64)
    np.cumsum(sizes, dtype=np.uint64, out=starts[1:])
    return starts


def runs_within(starts: Array, nodes: range, most: int) -> Iterator[range]:
    """Cut nodes with these `starts` into runs of size `most` or less, or else of a single node."""
    first = 0
    while first < len(nodes):
        stop = int(np.searchsorted(starts, starts[first] + np.uint64(most), "right")) - 1
        stop = max(stop, first + 1)
        yield nodes[first:stop]
        first = stop
