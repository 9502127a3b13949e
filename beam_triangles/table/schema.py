"""Describes the schema of a job, and how each part of its input is read by that schema."""

import enum
from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from beam_triangles.periods import Periods
from beam_triangles.sources.dialect import Dialect
from beam_triangles.sources.headers.names import Pair
from beam_triangles.sources.sample import Header, Sample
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


class Notation(NamedTuple):
    """Says how the cells of a column write numbers and times."""

    style: Style = Style.POINT
    time_formats: tuple[str, ...] = USUAL_FORMATS
    zone: str = ""  # Times that name no zone are in this one. It is empty for UTC.


class ColumnType(NamedTuple):
    """Says what the cells of an attribute are. It is the same in every part."""

    looks_like: ValueType = ValueType.NULL  # This stays NULL if no sample has a value.
    read_as: ValueType = ValueType.TEXT  # TEXT means that the job takes the cells as they are.
    is_given: bool = False  # `--types` has set `looks_like`, which is then no guess.
    has_null_words: bool = False  # It holds numbers or times, so a word such as NA is null.
    notation: Notation = Notation()  # A part has this one, unless its own cells prove another.
    has_commas_in_csv: bool = False  # A comma-separated part has shown decimal commas.
    has_bare_numbers: bool = False  # No flag or notation says that its numbers are times.
    witnesses: tuple[tuple[ValueType, str], ...] = ()  # Each names a part in which it looks so.


class Endpoints(NamedTuple):
    """Names the source and the target, as the header of one part has them."""

    source: str
    target: str
    part: str
    header: tuple[str, ...]
    choice: Choice


class Schema(NamedTuple):
    """Gives the role and the type of each column that a job uses."""

    endpoints: Endpoints | None = None  # None means that no header names them.
    choices: Mapping[Header, Choice] = {}  # The sampled parts have these headers.
    types: Mapping[str, ColumnType] = {}  # The keys are the attributes, as the user wrote them.
    direction: str | None = None  # This column says which edges are undirected, as Gephi's does.


class Attribute(NamedTuple):
    """Says where one part has an attribute, and how it writes it."""

    name: str  # This is as the user wrote it.
    place: int  # A file's partitions come after its own columns.
    title: str  # Messages call the column by this.
    type: ColumnType = ColumnType()
    notation: Notation = Notation()
    stored: ValueType = ValueType.TEXT  # This is NULL if the part does not say.
    is_untyped: bool = False  # Then, as in a text file, an empty cell is null.
    follows_others: bool = False  # Its own cells leave their notation in doubt.
    period: str = ""  # If the cells number pandas' periods, this is their frequency.

    @property
    def has_bare_numbers(self) -> bool:
        return self.type.has_bare_numbers and not self.period


class AttributePlan(NamedTuple):
    columns: tuple[Attribute, ...]
    condition: Condition | None = None
    weight: Attribute | None = None
    groups: tuple[Attribute, ...] = ()
    periods: Periods | None = None  # The last of the groups is cut into these.
    direction: Attribute | None = None  # It says of each record whether it is directed.
    items: tuple[Attribute, ...] = ()  # In an incidence table, each of these columns is an item.
    time: Attribute | None = None
    key: Attribute | None = None

    @property
    def places(self) -> list[int]:
        return sorted({c.place for c in (*self.columns, *self.items, self.direction) if c})

    @property
    def tested(self) -> tuple[Attribute, ...]:
        """Return the columns that the condition names."""
        names = columns_in(self.condition)
        return tuple(column for column in self.columns if column.name in names)


@dataclass(frozen=True)
class PartSchema:
    """Says how one part is read by the job's schema."""

    dialect: Dialect
    choice: Choice = Choice()
    names: tuple[str, ...] = ()  # Its columns and then its partitions have these names.
    ids: IdRule = IdRule.NUMBERS
    description: str = ""
    warnings: tuple[str, ...] = ()
    warning_if_directed: str = ""  # This is for a command that goes by the arcs' directions.
    is_two_mode: bool = False  # The two columns of nodes have ids of their own.
    has_items_first: bool = False  # `--reverse` makes the columns of an incidence table the nodes.
    has_text_sources: bool = False  # The sources are typed as text, so '7' is no integer.
    declared_nodes: range | None = None  # These nodes exist, and an index outside them is bad.
    separator: str = ""  # It stands between the ids in a cell of the endpoints.
    attributes: AttributePlan | None = None  # None means that only the endpoints are read.
    unused: str = ""  # The user is told of the other columns in these words.

    @property
    def has_lists(self) -> bool:
        """Say whether a record may make several edges, whatever the types of its columns."""
        return bool(self.separator or self.choice.items)

    @property
    def endpoints(self) -> Pair:
        return self.choice.columns

    @property
    def places(self) -> list[int]:
        """Return the columns that are read."""
        return [*self.endpoints, *(self.attributes.places if self.attributes else ())]

    def place_when_read(self, place: int, sample: Sample) -> int:
        """Convert a place in the sample. A reader puts partitions after the dialect's width."""
        own = len(sample.names)
        return place if place < own else place - own + self.dialect.width


Schemas = Mapping[str, PartSchema]  # The key is the name of the part.


class ReadTask(NamedTuple):
    split: Split
    schema: PartSchema
