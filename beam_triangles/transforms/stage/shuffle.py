"""The two ends of an audited shuffle of blocks."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

import apache_beam as beam

from beam_triangles.blocks.block import Block, Label
from beam_triangles.blocks.counters import Count, Counters, expect
from beam_triangles.blocks.layout import Layout
from beam_triangles.errors import DataLossError
from beam_triangles.transforms.stage.steps import CountingDoFn

FRAGMENT_BYTES = 1 << 18  # Flink's sorter refuses large records

Address = Callable[[Block], Iterable[Label]]  # the keys that a block is sent to


class Send(CountingDoFn):
    """block -> (key, (place, places, fragment)), for each key of its address."""

    def __init__(self, shuffle: str, address: Address) -> None:
        self._shuffle, self._address = shuffle, address

    def process(self, block: Block) -> Iterator[Any]:
        starts = range(0, max(len(block.data), 1), FRAGMENT_BYTES)
        fragments = [block._replace(data=block.data[s : s + FRAGMENT_BYTES]) for s in starts]
        for label in self._address(block):
            key = ",".join(map(str, label))
            self.counters.add((Count.SENT, self._shuffle))
            self.counters.add((Count.FINGERPRINTS, self._shuffle), block.fingerprint(key))
            for place, fragment in enumerate(fragments):
                yield key, (place, len(fragments), fragment)


def receive(shuffle: str, key: str, values: Iterable[Any], counters: Counters) -> list[Block]:
    """Put a group's blocks together again, and book them against what was sent.

    Their order does not depend on how they arrived, so a task that is run again gives the same.
    """
    blocks = []
    alike = defaultdict(list)
    for place, places, fragment in values:
        if places == 1:
            blocks.append(fragment)
        else:
            alike[fragment.label, fragment.parts].append((place, places, fragment))
    while alike:
        blocks += _reassemble(shuffle, alike.popitem()[1])
    blocks.sort(key=lambda block: (block.label, block.parts))
    for block in blocks:
        if block.data:
            block.load()  # verifies even the arrays that this task will not use
        counters.add((Count.RECEIVED, shuffle))
        counters.add((Count.FINGERPRINTS, shuffle), -block.fingerprint(key))
    return blocks


def _reassemble(shuffle: str, fragments: Sequence[tuple[int, int, Block]]) -> list[Block]:
    """Of one block, or of several with the same content."""
    ordered = sorted(fragments, key=lambda fragment: fragment[0])
    _, places, first = ordered[0]
    copies = max(len(ordered) // places, 1)
    expect(f"fragments of a block through {shuffle}", copies * places, len(ordered))
    if any(place != turn // copies for turn, (place, _, _) in enumerate(ordered)):
        raise DataLossError(f"a fragment of a block was replaced in {shuffle}")
    return [
        first._replace(data=b"".join(block.data for _, _, block in ordered[copy::copies]))
        for copy in range(copies)
    ]


def by_label(*places: int) -> Address:
    """Address a block by these places of its label."""
    return lambda block: [tuple(block.label[place] for place in places)]


def to_every_colour(block: Block) -> list[Label]:
    return [(colour,) for colour in range(block.layout.colours)]


def only(*indices: int) -> Any:
    """A transform that cuts blocks down to these arrays."""
    return beam.Map(lambda block: block.only(*indices))


def colour_count(layout: Layout) -> int:
    return layout.colours


def block_count(layout: Layout) -> int:
    return layout.colours**2
