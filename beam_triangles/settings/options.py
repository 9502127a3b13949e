"""Defines how an option is declared and parsed, for the command line, templates and library."""

import dataclasses
import enum
import re
from datetime import timedelta
from typing import Any, NamedTuple

from beam_triangles.errors import UsageError, printable
from beam_triangles.settings import values
from beam_triangles.settings.values import ValueSyntax, one_of


class Heading(enum.Enum):
    """`--help` lists the options under these headings, in this order."""

    INPUT = "input"
    ATTRIBUTES = "attribute columns"
    OUTPUT = "output"
    WORK = "computation"
    DETECTION = "overriding what is detected"


class Scope(enum.Enum):
    """An option is refused outside its scope."""

    LISTING_COMMANDS = enum.auto()  # Only a command that lists the option takes it.
    EVERY_JOB = enum.auto()
    FILES = enum.auto()  # Every command takes it, but not for a graph in memory.


class Option(NamedTuple):
    heading: Heading
    metavar: str  # It is empty for a switch, and lists the values of a choice.
    help: str
    syntax: ValueSyntax
    scope: Scope
    repeats: bool  # It may be given several times, and then holds all the values.

    @property
    def pattern(self) -> str:
        return self.syntax.pattern

    def parse(self, name: str, value: object) -> object:
        """Check and convert a value, which is given as text or in Python's terms."""
        several = value if isinstance(value, list | tuple) else [value]
        if self.repeats:
            lists = (values.listed(each) if isinstance(each, str) else [each] for each in several)
            return tuple(self._parse(name, each) for some in lists for each in some)
        return self._parse(name, ",".join(map(str, several)) if several is value else value)

    def _parse(self, name: str, value: object) -> object:
        text = str(value).lower() if isinstance(value, bool) else str(value)
        if isinstance(value, timedelta):
            text = f"{value / timedelta(seconds=1):f}s"
        try:
            if not re.fullmatch(self.pattern, text, re.DOTALL):
                raise ValueError(f"expected {self.syntax.expected}")
            return self.syntax.parse(text)
        except ValueError as error:
            raise UsageError(f"--{name} '{printable(text)}': {error}") from None


def option(
    heading: Heading,
    metavar: str,
    help: str,
    syntax: ValueSyntax | None = None,
    default: object = None,
    scope: Scope = Scope.LISTING_COMMANDS,
    repeats: bool = False,
) -> Any:
    """Declare a dataclass's field as an option. A choice or a switch needs no `syntax`."""
    if syntax is None:
        syntax = one_of(*metavar.split("|")) if metavar else values.SWITCH
    declared = Option(heading, metavar, help, syntax, scope, repeats)
    return dataclasses.field(default=default, metadata={Option: declared})


def options_in(declaring: type) -> dict[str, Option]:
    """Return the options among a dataclass's fields, in the order of `--help`."""
    fields = [field for field in dataclasses.fields(declaring) if field.metadata]
    found = {field.name: field.metadata[Option] for field in fields}
    return {n: o for heading in Heading for n, o in found.items() if o.heading is heading}


def resolve(value: Any) -> Any:
    """Return a setting's value while the job runs. A ValueProvider gets its value at launch."""
    return value.get() if hasattr(value, "is_accessible") else value
