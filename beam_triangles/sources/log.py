"""Keeps the tally of lines, records and faults while one split is read."""

import enum
from dataclasses import dataclass, field
from typing import Any, NamedTuple


class Cause(enum.IntEnum):
    """Says what is wrong with a record, as far as the advice to the user depends on it."""

    OTHER = 0
    NO_ID = 1
    TOO_FEW_FIELDS = 2
    ATTRIBUTE = 3  # A bad attribute casts no doubt on the part's dialect.


class BadRecord(NamedTuple):
    line: int  # It counts from 0 at the start of the split.
    reason: str
    text: bytes
    fatal: bool = False  # The records after it cannot be trusted either.
    cause: Cause = Cause.OTHER


@dataclass
class ReadLog:
    """A source counts the records that it cannot decode, and the table layer counts the rest."""

    lines: int = 0
    records: int = 0
    bad: list[BadRecord] = field(default_factory=list)  # The reader takes these away as they come.
    # Each remark's template maps to the first line that it applies to, and an example.
    remarks: dict[str, tuple[int, str]] = field(default_factory=dict)
    range_bytes: int | None = None  # The lines that were read from a byte range have this size.
    fraction_read: float = 0.0

    filtered: int = 0  # `--where` dropped so many of the records.
    expanded: int = 0  # Lists of ids made so many more edges than there were records.
    weight: float = 0.0  # The records that were passed on weigh so much.
    bare_times: tuple[int, ...] = ()  # These bound the numbers that `--every` took for seconds.
    text_groups: set[int] = field(default_factory=set)  # These columns of groups have had text.
    seen: set[Any] = field(default_factory=set)  # A condition that kept nothing met these values.

    def reject(self, record: BadRecord) -> None:
        """Count a record that is never handed to the table layer."""
        self.bad.append(record)
        self.records += 1

    def note_progress(self, done: int, total: int) -> None:
        self.fraction_read = min(done / max(total, 1), 1.0)

    def remark(self, template: str, line: int, example: str | bytes = "") -> None:
        text = example.decode(errors="replace") if isinstance(example, bytes) else example
        self.remarks.setdefault(template, (line, text[:400]))
