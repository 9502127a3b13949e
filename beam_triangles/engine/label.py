"""Defines the label that identifies a block, or the key of a task."""

from typing import NamedTuple

UNSET = -1
# These are the layers. An undirected graph has only the first. A directed one keeps the arcs that
# point up the order in the first, and the rest, transposed, in the second.
UP, DOWN = 0, 1
LEFT, RIGHT = 0, 1  # These sides of an edge partition are its rows and its columns.


class Label(NamedTuple):
    """Identifies a block or a task. Only the fields that apply are set."""

    layer: int = UNSET
    colour: int = UNSET  # This is the colour of the nodes that it is about.
    row: int = UNSET  # This is the colour of its edges' sources.
    column: int = UNSET  # This is the colour of their targets.
    band: int = UNSET  # This replaces the column where several columns are stitched together.
    side: int = UNSET
    batch: int = UNSET
    shard: int = UNSET  # Names and groups are cut into shards.
    part: int = UNSET  # This numbers any further cut.

    def __repr__(self) -> str:
        fields = (f"{name} {value}" for name, value in self._asdict().items() if value != UNSET)
        return f"({', '.join(fields)})"

    def is_transposed(self, directed: bool) -> bool:
        """Tell whether this block's rows are the right endpoints of its edge partition."""
        return self.layer == DOWN if directed else self.row > self.column

    def as_key(self) -> str:
        """Return the label as text, which Beam groups quickly on every runner."""
        return ",".join(map(str, self))

    @classmethod
    def from_key(cls, key: str) -> "Label":
        return cls(*map(int, key.split(",")))
