"""Holds some rows of a table, and finds among them the column that the user names."""

import difflib
import re
from collections.abc import Mapping, Sequence
from typing import NamedTuple

import pyarrow as pa

from beam_triangles.errors import InputError, printable
from beam_triangles.sources.headers.kinds import Kinds, kinds_of
from beam_triangles.sources.headers.names import Pair
from beam_triangles.sources.part import Part

SAMPLE_ROWS = 3000
_PLACE = re.compile(r"(?P<prefix>c?)0*(?P<number>[1-9][0-9]{0,8})", re.IGNORECASE)


class Sample(NamedTuple):
    """Holds some rows of a file, by column and as text. A column that cannot hold ids is None."""

    part: Part
    names: tuple[str, ...]  # They are empty strings if the file has no header.
    columns: Sequence[Sequence[str] | None]
    aliases: tuple[tuple[str, int], ...] = ()  # The format fixes these names for places.
    endpoints: Pair | None = None  # The format expects them here. `--columns` overrides that.

    @property
    def rows(self) -> int:
        return max((len(cells) for cells in self.columns if cells), default=0)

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
    """Holds some rows of a part whose columns have types."""

    part: Part
    names: tuple[str, ...]  # They are empty if those of the schema only number the columns.
    schema: pa.Schema
    columns: Mapping[str, pa.Array]  # Only those that could hold ids are sampled.
    types_are_guessed: bool  # Later rows may have other types.

    @property
    def all_names(self) -> list[str]:
        return [*self.names, *(name for name, _ in self.part.partitions)]


def needs_rows(names: Sequence[str]) -> bool:
    """Say whether these names alone may not be enough to choose the endpoints by."""
    return len(names) > 2 or (len(names) == 2 and kinds_of(*names) is not Kinds.ONE)
