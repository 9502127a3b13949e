"""Defines the table of one colour's nodes, which are numbered by falling degree."""

from typing import NamedTuple, TypeVar

import pyarrow as pa

from beam_triangles.kernels.compiler import Array

_Values = TypeVar("_Values", Array, pa.Array)


class Nodes(NamedTuple):
    """Holds arrays by node number. Each stage is sent only those that it reads."""

    degrees: Array  # In a directed graph, this is the in-degree plus the out-degree.
    codes: Array  # They sort as the ids do.
    ids: pa.Array  # This is empty unless the layout keeps ids.
    in_degrees: Array  # This is empty unless the graph is directed.
    is_chosen: Array | None = None  # This is for a command that makes only the chosen nodes' rows.


class Names(NamedTuple):
    codes: Array
    ids: pa.Array


class NodesOfColour(NamedTuple):
    """Says which nodes some of a task's rows or columns are."""

    colour: int
    numbers: Array | None = None  # None stands for all of the colour's nodes, in order.
    places: slice = slice(None)  # These are their rows or columns.

    def chosen_from(self, values: _Values) -> _Values:
        """Return these nodes' values, given those of all the colour's nodes."""
        return values if self.numbers is None else values.take(self.numbers)
