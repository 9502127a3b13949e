"""Which block this is, or which task."""

from typing import NamedTuple

UNSET = -1
# Layers. An undirected graph has only the first. A directed one keeps the arcs that point up the
# order in the first, and the rest, turned round, in the second.
UP, DOWN = 0, 1
LEFT, RIGHT = 0, 1  # sides: the ends of a cell's edges that are its rows, and its columns


class Label(NamedTuple):
    """Only the fields that apply are set."""

    layer: int = UNSET
    colour: int = UNSET  # of the nodes that it is about
    row: int = UNSET  # the colour of its edges' sources
    column: int = UNSET  # the colour of their targets
    band: int = UNSET  # in place of a column, where several are stitched together
    side: int = UNSET
    batch: int = UNSET  # of records
    shard: int = UNSET  # of names, or of groups
    part: int = UNSET  # any further cut

    def __repr__(self) -> str:
        fields = (f"{name} {value}" for name, value in self._asdict().items() if value != UNSET)
        return f"({', '.join(fields)})"

    def is_transposed(self, directed: bool) -> bool:
        """Of a block: whether its rows are the right ends of its cell."""
        return self.layer == DOWN if directed else self.row > self.column

    def as_key(self) -> str:
        """For Beam, which groups text quickly on every runner."""
        return ",".join(map(str, self))

    @classmethod
    def from_key(cls, key: str) -> "Label":
        return cls(*map(int, key.split(",")))
