"""Sends and receives the blocks of an audited shuffle."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import apache_beam as beam

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, Counters, expect
from beam_triangles.engine.stage.addresses import Address
from beam_triangles.engine.stage.steps import CountingDoFn
from beam_triangles.errors import DataLossError

CHUNK_BYTES = 1 << 18  # Flink's sorter refuses large records.


class Chunk(NamedTuple):
    """Holds a block with one stretch of its inline bytes."""

    place: int
    places: int
    block: Block


class Send(CountingDoFn):
    """Yields (key, chunk) for each chunk of a block and each key of its address."""

    def __init__(self, shuffle: str, address: Address) -> None:
        self._shuffle, self._address = shuffle, address

    def process(self, block: Block) -> Iterator[Any]:
        starts = range(0, max(len(block.data), 1), CHUNK_BYTES)
        chunks = [
            Chunk(place, len(starts), block._replace(data=block.data[s : s + CHUNK_BYTES]))
            for place, s in enumerate(starts)
        ]
        for label in self._address(block):
            key = label.as_key()
            self.counters.add((Count.SENT, self._shuffle))
            self.counters.add((Count.FINGERPRINTS, self._shuffle), block.fingerprint(key))
            for chunk in chunks:
                yield key, chunk


def receive(shuffle: str, key: str, values: Iterable[Chunk], counters: Counters) -> list[Block]:
    """Put a group's blocks together again, and book them against what was sent.

    Their order does not depend on how they arrived, so a task that is run again gives the same.
    """
    blocks = []
    alike = defaultdict(list)
    for chunk in values:
        if chunk.places == 1:
            blocks.append(chunk.block)
        else:
            alike[chunk.block.identity].append(chunk)
    while alike:
        blocks += _reassemble(shuffle, alike.popitem()[1])
    blocks.sort(key=lambda block: block.identity)
    for block in blocks:
        if block.data:
            block.load()  # This verifies even the arrays that the task will not use.
        counters.add((Count.RECEIVED, shuffle))
        counters.add((Count.FINGERPRINTS, shuffle), -block.fingerprint(key))
    return blocks


def _reassemble(shuffle: str, chunks: Sequence[Chunk]) -> list[Block]:
    """Join the chunks of one block, or of several blocks with the same content."""
    ordered = sorted(chunks, key=lambda chunk: chunk.place)
    first = ordered[0]
    copies = max(len(ordered) // first.places, 1)
    expect(f"chunks of a block through {shuffle}", copies * first.places, len(ordered))
    if any(chunk.place != position // copies for position, chunk in enumerate(ordered)):
        raise DataLossError(f"a chunk of a block was replaced in {shuffle}")
    return [
        first.block._replace(data=b"".join(f.block.data for f in ordered[copy::copies]))
        for copy in range(copies)
    ]


def only(*names: str) -> beam.PTransform:
    """Return a transform that cuts blocks down to these fields."""
    return beam.Map(lambda block: block.only(*names))
