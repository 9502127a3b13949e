"""Describes what was decided about one part: what its columns are for, and how they are read."""

import enum
from dataclasses import dataclass
from typing import NamedTuple

from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.headers.names import Pair
from beam_triangles.sources.source import Split
from beam_triangles.table.columns.choice import Choice
from beam_triangles.table.values.number_styles import Style
from beam_triangles.table.values.time_formats import USUAL_FORMATS
from beam_triangles.table.where.condition import Condition, ValueType, columns_in


class IdRule(enum.Enum):
    NUMBERS = "the file starts with numbers: 2.0 is 2, and anything else is text"
    NAMES = "the file starts with text: every id stays as typed"
    INTEGER = "--ids integer"
    TEXT = "--ids text"

    def unless(self, option: str) -> "IdRule":
        """Return this rule, or the one that `--ids` asks for."""
        return {"auto": self, "text": IdRule.TEXT}.get(option, IdRule.INTEGER)


class Attribute(NamedTuple):
    name: str  # This is as the user wrote it.
    place: int  # A file's partitions come after its own columns.
    title: str  # Messages call the column by this.
    is_untyped: bool = False  # Then, as in a text file, an empty cell is null.
    looks_like: ValueType = ValueType.TEXT  # This is NULL if the sample has no value.
    has_given_type: bool = False  # `--types` has set `looks_like`, which is then no guess.
    has_null_words: bool = False  # It holds numbers or times, so a word such as NA is null.
    style: Style = Style.POINT
    period: str = ""  # If the cells number pandas' periods, this is their frequency.
    time_formats: tuple[str, ...] = USUAL_FORMATS


class AttributePlan(NamedTuple):
    columns: tuple[Attribute, ...]
    condition: Condition | None = None
    weight: Attribute | None = None
    group: Attribute | None = None
    every: str | None = None

    @property
    def places(self) -> list[int]:
        return sorted({column.place for column in self.columns})

    @property
    def tested(self) -> tuple[Attribute, ...]:
        """Return the columns that the condition names."""
        names = columns_in(self.condition)
        return tuple(column for column in self.columns if column.name in names)


@dataclass(frozen=True)
class PartSchema:
    dialect: Dialect
    choice: Choice = Choice()
    ids: IdRule = IdRule.NUMBERS
    description: str = ""
    warnings: tuple[str, ...] = ()
    is_two_mode: bool = False  # The two columns of nodes have ids of their own.
    has_text_sources: bool = False  # The sources are typed as text, so '7' is no integer.
    declared_nodes: range | None = None  # These nodes exist, and an index outside them is bad.
    attributes: AttributePlan | None = None  # None means that no flag names a column.
    unused: str = ""  # The user is told of the other columns in these words.

    @property
    def endpoints(self) -> Pair:
        return self.choice.columns

    @property
    def places(self) -> list[int]:
        """Return the columns that are read."""
        return [*self.endpoints, *(self.attributes.places if self.attributes else ())]


class ReadTask(NamedTuple):
    split: Split
    schema: PartSchema
