"""Defines a table of events, as it is shuffled and as a task holds it."""

from collections.abc import Sequence
from itertools import accumulate
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from beam_triangles import id_arrays
from beam_triangles.engine.block import Block
from beam_triangles.engine.event_types import EventTypes
from beam_triangles.engine.ranking import ranked
from beam_triangles.errors import TrianglesError
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rows import sparse_rows

_MOST_EVENTS = 2**31  # The kernels multiply two counts of events in 63 bits.


class Events(NamedTuple):
    last: int  # The slice owns the events up to this tick,
    colours: int  # and has so many colours.
    pairs: Array  # Each event is one word, with the codes of its source and its target.
    times: Array
    weights: Array | None = None
    keys: pa.Array | None = None
    tie_ranks: Array | None = None  # With `--ties key`, these order the events of one time.

    @classmethod
    def joined(cls, blocks: Sequence[Block]) -> "Events":
        blocks = sorted(blocks, key=lambda block: block.array("times")[0])
        *starts, size = accumulate((block.part("times").length for block in blocks), initial=0)
        if size >= _MOST_EVENTS:
            raise TrianglesError(
                "a task has over 2 billion events: lower --task_memory or --within"
            )
        names = filter(blocks[0].has, ("pairs", "times", "weights"))
        whole: dict[str, Any] = {name: np.empty(size, blocks[0].part(name).dtype) for name in names}
        parts = [
            block.read(Events, **{name: array[start:] for name, array in whole.items()})
            for block, start in zip(blocks, starts, strict=True)
        ]
        keys = None if parts[0].keys is None else pa.concat_arrays([part.keys for part in parts])
        return parts[0]._replace(keys=keys, **whole)

    @property
    def endpoints(self) -> Array:
        """Return the codes of the sources and the targets, which alternate."""
        return self.pairs.view(np.uint32)

    def take(self, rows: Array) -> "Events":
        return self._replace(
            pairs=self.pairs[rows],  # `take` would first widen the rows to 64 bits.
            times=self.times[rows],
            weights=None if self.weights is None else self.weights.take(rows),
            keys=None if self.keys is None else self.keys.take(rows),
            tie_ranks=None if self.tie_ranks is None else self.tie_ranks.take(rows),
        )

    def in_order(self, types: EventTypes, by_key: bool) -> "Events":
        """Sort the events by time, and then by key if that settles ties."""
        events = self
        if (self.times[1:] < self.times[:-1]).any():
            events = self.take(_sorting_order(pa.array(self.times)))
        if not by_key:
            return events
        assert events.keys is not None
        is_repeat = np.append(False, events.times[1:] == events.times[:-1])
        tied = np.flatnonzero(is_repeat | np.roll(is_repeat, -1))
        ranks, order = np.zeros(len(is_repeat), np.uint32), np.arange(len(is_repeat))
        ranks[tied] = _ranks_of_keys(events.keys.take(tied), types)
        order[tied] = tied[
            _sorting_order(pa.array(np.cumsum(~is_repeat[tied]) << 32 | ranks[tied]))
        ]
        return events._replace(tie_ranks=ranks).take(order)


def _sorting_order(integers: pa.Array) -> Array:
    ranks, distinct = ranked(integers)
    return sparse_rows(ranks, np.arange(len(ranks), dtype=np.uint32), len(distinct)).targets


def _ranks_of_keys(keys: pa.Array, types: EventTypes) -> Array:
    if types.has_integer_keys and id_arrays.is_text(keys):
        return np.asarray(pc.rank(keys.cast(pa.decimal256(76)), tiebreaker="dense"))
    return ranked(keys).ranks
