"""What one task has counted for some nodes or edges, on its way to be added up."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np

from beam_triangles.engine.block import Block
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import add_at

_DENSE_FROM = 4  # with a count for one place in this many, the zeros take less room than places


class PartialCounts(NamedTuple):
    """In the fewest bytes. A place whose count is zero has no other credit either."""

    counts: Array
    places: Array | None = None  # of the counts; None if they are those of the first places
    others: Array | None = None  # a row of further credits for each count but the zeros
    made_for: int = 0  # the checksum of the targets, if the places are a block's edges

    @classmethod
    def of(cls, partial_counts: Array, made_for: int = 0) -> "PartialCounts":
        """From a count for each place, or a row that starts with one."""
        counts = counts_of(partial_counts)
        places = np.flatnonzero(counts)
        others = _narrowed(partial_counts[places, 1:]) if partial_counts.ndim > 1 else None
        end = int(places[-1]) + 1 if len(places) else 0
        is_dense = _DENSE_FROM * len(places) > end
        kept = _narrowed(counts[:end] if is_dense else counts[places], is_whole=True)
        return cls(kept, None if is_dense else places.astype(np.uint32), others, made_for)


def counts_of(partial_counts: Array) -> Array:
    return partial_counts if partial_counts.ndim == 1 else partial_counts[:, 0]


def add_up(blocks: Iterable[Block], total: Array) -> Array:
    """`total` has the shape that the credits were made from."""
    for block in blocks:
        counts, places, others, _ = block.read(PartialCounts)
        if places is None:
            counts_of(total)[: len(counts)] += counts
        else:
            add_at(counts_of(total), places, counts.astype(total.dtype))
        if others is not None:
            places = np.flatnonzero(counts) if places is None else places
            total[places, 1:] += others.reshape(-1, total.shape[1] - 1)
    return total


def _narrowed(values: Array, is_whole: bool = False) -> Array:
    if values.dtype.kind == "f" and not is_whole:
        return values
    return values.astype(np.min_scalar_type(int(values.max(initial=0))))
