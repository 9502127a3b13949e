"""Holds some rows of a table, and finds among them the column that the user names."""

import difflib
import re
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

import pyarrow as pa

from beam_triangles.errors import InputError, printable
from beam_triangles.sources.headers.names import Pair
from beam_triangles.sources.part import Part

SAMPLE_ROWS = 3000
_PLACE = re.compile(r"(?P<prefix>c?)0*(?P<number>[1-9][0-9]{0,8})", re.IGNORECASE)

Item = TypeVar("Item")


def evenly_spaced(items: Sequence[Item], most: int) -> list[Item]:
    """Return at most so many items, from all over the sequence."""
    return list(items[:: -(-len(items) // most) or 1])


class Header(NamedTuple):
    """Holds all that the choice of endpoints takes from a part, apart from its rows."""

    names: tuple[str, ...]
    partition_keys: tuple[str, ...]
    aliases: tuple[tuple[str, int], ...]
    endpoints: Pair | None


class Sample(NamedTuple):
    """Holds some rows of a file, by column and as text. A column that cannot hold ids is None."""

    part: Part
    names: tuple[str, ...]  # They are empty strings if the file has no header.
    columns: Sequence[Sequence[str] | None]
    aliases: tuple[tuple[str, int], ...] = ()  # The format fixes these names for places.
    endpoints: Pair | None = None  # The format expects them here. `--columns` overrides that.
    lists: frozenset[int] = frozenset()  # These columns hold lists, whose first ids are sampled.

    @property
    def rows(self) -> int:
        return max((len(cells) for cells in self.columns if cells), default=0)

    @property
    def header(self) -> Header:
        keys = tuple(key for key, _ in self.part.partitions)
        return Header(self.names, keys, self.aliases, self.endpoints)

    @property
    def all_names(self) -> list[str]:
        return [*self.names, *(name for name, _ in self.part.partitions)]

    @property
    def all_columns(self) -> list[Sequence[str] | None]:
        return [*self.columns, *([value or ""] * self.rows for _, value in self.part.partitions)]

    def place_of(self, column: str, flag: str) -> int:
        """Return the place in `all_names` of a column given by name, as `3` or as `c3`."""
        if (place := self.find(column)) is not None:
            return place
        raise InputError(f"{self.lack_of(column)}: {flag} takes names, or places counted from 1")

    def find(self, column: str) -> int | None:
        """Return what `place_of` does, or None if there is no such column."""
        names = self.all_names
        if counted := _PLACE.fullmatch(column):
            place = int(counted["number"]) - 1
            if place < len(names) and not counted["prefix"]:
                return place
            if place < len(names) and not names[place] and column not in names:
                return place
        if column and column in names:
            return names.index(column)
        known = [*((name, place) for place, name in enumerate(names) if name), *self.aliases]
        return next((place for name, place in known if name.lower() == column.lower()), None)

    def lack_of(self, column: str) -> str:
        """Say for a message that there is no such column, and which there are."""
        names = [name or f"c{place}" for place, name in enumerate(self.all_names, 1)]
        names += [name for name, _ in self.aliases]
        by_lower = {name.lower(): name for name in names}
        nearest = [by_lower[name] for name in difflib.get_close_matches(column.lower(), by_lower)]
        listed = printable(", ".join(dict.fromkeys([*nearest, *names])))
        if not any(self.names):
            listed = f"it has no header, so its columns are {listed}"
        elif nearest:
            listed = f"nearest first: {listed}"
        return f"{self.part.name} has no column '{printable(column)}' ({listed})"


class TypedSample(NamedTuple):
    """Describes a part whose columns have types. Its rows are read only when they are asked for."""

    part: Part
    names: tuple[str, ...]  # They are empty if those of the schema only number the columns.
    schema: pa.Schema
    rows_of: Callable[[list[str]], Mapping[str, pa.Array]]  # It samples the named columns.
    types_are_guessed: bool  # Later rows may have other types.

    @property
    def all_names(self) -> list[str]:
        return [*self.names, *(name for name, _ in self.part.partitions)]
