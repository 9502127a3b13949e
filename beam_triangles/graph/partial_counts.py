"""Stores what one task has counted for some nodes or edges, and adds such partial counts up."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from beam_triangles.engine.block import Block
from beam_triangles.engine.ranking import ranked
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import add_at

_DENSE_FROM = 4  # With a count at one place in this many, zeros take less room than places.


class PartialCounts(NamedTuple):
    """Holds counts in the fewest bytes. A place whose count is zero has no other value either."""

    counts: Array
    places: Array | None = None  # None means that the counts are those of the first places.
    others: Array | None = None  # Each count but the zeros may have a row of more values.
    made_for: int = 0  # If the places are a block's edges, this is the checksum of its targets.

    @classmethod
    def of(
        cls, partial_counts: Array, made_for: int = 0, at: Array | None = None
    ) -> "PartialCounts":
        """Pack a count for each place, or a row for each place that starts with its count.

        The places are the first ones, unless `at` lists them.
        """
        counts = counts_of(partial_counts)
        places = np.flatnonzero(counts != 0)
        others = _narrowed(partial_counts[places, 1:]) if partial_counts.ndim > 1 else None
        end = int(places[-1]) + 1 if len(places) else 0
        is_dense = at is None and _DENSE_FROM * len(places) > end
        kept = _narrowed(counts[:end] if is_dense else counts[places], is_whole=True)
        places = places if at is None else at[places]
        return cls(kept, None if is_dense else places.astype(np.uint32), others, made_for)

    @classmethod
    def of_sums(cls, places: Array, counts: Array, others: Array) -> "PartialCounts":
        """Add up counts, and another value beside each, whose places may repeat."""
        ranks, distinct = ranked(pa.array(places, pa.int64()))
        sums = np.stack([np.bincount(ranks, values) for values in (counts, others)], axis=1)
        return cls.of(sums, at=distinct.to_numpy())


def counts_of(partial_counts: Array) -> Array:
    return partial_counts if partial_counts.ndim == 1 else partial_counts[:, 0]


def add_up(blocks: Iterable[Block], total: Array) -> Array:
    """Add the blocks to `total`, which has the shape that the partial counts were made from."""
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
