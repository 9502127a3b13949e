"""The two ends of an audited shuffle of blocks."""

import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from beam_triangles.blocks.block import Block, Label
from beam_triangles.blocks.tally import Tally, expect
from beam_triangles.errors import DataLossError
from beam_triangles.transforms.steps import TallyingDoFn

FRAGMENT_BYTES = 1 << 18  # Flink's sorter refuses large records

Address = Callable[[Block], Iterable[Label]]  # the keys that a block is sent to


class Send(TallyingDoFn):
    """block -> (key, (copy, place, places, fragment)), for each key of its address."""

    def __init__(self, shuffle: str, address: Address) -> None:
        self._shuffle, self._address = shuffle, address

    def process(self, block: Block) -> Iterator[tuple[str, Any]]:
        starts = range(0, max(len(block.data), 1), FRAGMENT_BYTES)
        fragments = [block._replace(data=block.data[s : s + FRAGMENT_BYTES]) for s in starts]
        copy = uuid.uuid4().bytes if len(fragments) > 1 else b""
        for label in self._address(block):
            key = ",".join(map(str, label))
            self.tally.add(("sent", self._shuffle))
            self.tally.add(("fingerprints", self._shuffle), block.fingerprint(key))
            for place, fragment in enumerate(fragments):
                yield key, (copy, place, len(fragments), fragment)


def receive(shuffle: str, key: str, values: Iterable[Any], tally: Tally) -> list[Block]:
    """Put a group's blocks together again, and book them against what was sent."""
    blocks = []
    copies = defaultdict(list)
    for copy, place, places, fragment in values:
        if places == 1:
            blocks.append(fragment)
        else:
            copies[copy].append((place, places, fragment))
    while copies:
        blocks.append(_reassemble(shuffle, copies.popitem()[1]))
    for block in blocks:
        if block.data:
            block.load()  # verifies even the arrays that this task will not use
        tally.add(("received", shuffle))
        tally.add(("fingerprints", shuffle), -block.fingerprint(key))
    return blocks


def _reassemble(shuffle: str, fragments: Sequence[tuple[int, int, Block]]) -> Block:
    ordered = sorted(fragments, key=lambda fragment: fragment[0])
    expect(f"fragments of a block through {shuffle}", ordered[0][1], len(ordered))
    if [place for place, _, _ in ordered] != list(range(len(ordered))):
        raise DataLossError(f"a fragment of a block was replaced in {shuffle}")
    return ordered[0][2]._replace(data=b"".join(block.data for _, _, block in ordered))
