"""How one file is to be read, and the splits that readers are given."""

import enum
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

from beam_triangles.kernels import fields
from beam_triangles.sources.batches import Role
from beam_triangles.sources.part import Part
from beam_triangles.sources.sample import Sample
from beam_triangles.table.columns.choice import Choice

if TYPE_CHECKING:
    from beam_triangles.table.attributes.notes import Seen
    from beam_triangles.table.attributes.plan import AttributePlan

LONGEST_LINE = 4 << 20
LONGEST_ID = 64 << 10
ANY_NUMBER = 2**31


class IdRule(enum.Enum):
    NUMBERS = "the file starts with numbers: 2.0 is 2, and anything else is text"
    NAMES = "the file starts with text: every id stays as typed"
    INTEGER = "--ids integer"
    TEXT = "--ids text"

    def unless(self, option: str) -> "IdRule":
        """This rule, or the one that `--ids` asks for."""
        return {"auto": self, "text": IdRule.TEXT}.get(option, IdRule.INTEGER)


@dataclass(frozen=True)
class Dialect:
    format: str = "text"  # as `--format` names it
    description: str = ""
    warnings: tuple[str, ...] = ()
    unit: str = "line"  # what the place of a bad record counts
    choice: Choice = Choice()
    header: tuple[str, ...] = ()
    width: int = ANY_NUMBER  # the file's own columns; a row of names with more is bad
    ids: IdRule = IdRule.NUMBERS
    untyped: bool = False  # a table whose ids are text only because all its cells are
    has_text_sources: bool = False  # by their column's type, so that '7' is no integer
    role: Role = Role.RECORDS
    declared_nodes: int | None = None  # they are numbered from 1
    declared_records: int | None = None  # any other number is an error
    announced_records: int | None = None  # fewer is a warning
    suspected_records: int | None = None  # so many would show the first row to be a size line
    estimated_records: int = 0
    details: Any = None  # for the format's own reader
    further: "AttributePlan | None" = None  # the columns that the job names beside the ends
    unused: str = ""  # the others, as the user is told of them

    # For text alone
    encoding: str | None = None  # None: UTF-8, with other bytes read as Windows-1252
    delimiter: str = " "  # a space stands for any run of spaces and tabs
    quotes: int = fields.LINE_QUOTES
    escapes: bool = False  # a backslash escapes a quote
    wrapper: str = ""  # what opens each line of printed tuples
    comments: str = "#%"
    loose_comments: str = ""  # those that start ids too, so need a blank after them
    usual_width: int = 0  # a row with fewer fields is bad, unless its ids are beyond doubt
    numbers_follow: bool = False  # all fields after the ids are numbers
    attributes: bool = False  # rows end in braces, as NetworkX writes them
    data_start: int = 0  # in bytes of UTF-8
    lines_before: int = 0

    @property
    def columns(self) -> tuple[int, int]:
        return self.choice.columns

    @property
    def places(self) -> list[int]:
        """Of all the columns that are read, each once, the ends first."""
        return list(dict.fromkeys([*self.columns, *(self.further.places if self.further else ())]))

    @property
    def width_for_integers(self) -> int:
        """A stray delimiter, such as the comma in 1,234, shifts the columns after it."""
        shifts = (self.header and self.delimiter != " ") or self.choice.by_values or self.further
        return self.width if shifts else ANY_NUMBER


class Split(NamedTuple):
    """A reader's task: the lines that start in a byte range, some row groups, or a stream."""

    part: Part
    dialect: Dialect
    number: int = 0
    start: int = 0
    stop: int | None = None  # None: the whole content, as a stream
    size: int = 0  # This is its share of the part's stored bytes.


class Inspection(NamedTuple):
    """What a format makes of a file. `sample` is None if it has no columns to choose from."""

    sample: Sample | None
    plan: Callable[[Choice], list[Split]]


class BadRecord(NamedTuple):
    line: int  # within its split, from 0
    reason: str
    text: bytes
    fatal: bool = False  # the records after it cannot be trusted either
    in_cell: bool = False  # a further cell is bad, which casts no doubt on the file's dialect


@dataclass
class ReadLog:
    """What a reader saw in a split besides good records."""

    lines: int = 0
    records: int = 0
    filtered: int = 0  # of those, by `--where`
    weight: float = 0.0  # of the records that were passed on
    bad: list[BadRecord] = field(default_factory=list)  # the reader's caller takes these away
    remarks: dict[str, tuple[int, str]] = field(default_factory=dict)  # first line and example
    seen: "set[Seen]" = field(default_factory=set)  # where the condition kept nothing
    range_bytes: int | None = None  # of the lines that were read from a byte range
    fraction_read: float = 0.0

    def remark(self, template: str, line: int, example: str | bytes = "") -> None:
        text = example.decode(errors="replace") if isinstance(example, bytes) else example
        self.remarks.setdefault(template, (line, text[:400]))
