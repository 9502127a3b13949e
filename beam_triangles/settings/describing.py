"""Declares the options of `describe`, which are those that bear on how a table is read."""

from collections.abc import Mapping
from dataclasses import dataclass, fields
from typing import Any

from beam_triangles.errors import UsageError, warning
from beam_triangles.settings import parsed_fields
from beam_triangles.settings.options import options_in
from beam_triangles.settings.reading import ReadOptions

DESCRIBE = "describe"
DESCRIBE_HELP = "each column's role and type, as a job would read it; it starts no runner"
DESCRIBE_OPTIONS = list(options_in(ReadOptions))
_IDLE = ("nodes", "max_id", "max_bad_records", "merge", "min_records")


@dataclass(frozen=True, kw_only=True)
class DescribeOptions(ReadOptions):
    @property
    def shows_every_column(self) -> bool:
        return True

    @property
    def warnings(self) -> list[str]:
        """Warn of the input flags that a job takes, but that change nothing in its schema."""
        return [
            warning(f"--{name} has no effect on the schema") for name in _IDLE if name in self.given
        ]


def describe_options(values: Mapping[str, Any]) -> DescribeOptions:
    parsed = parsed_fields(values)
    for name in parsed["given"] - {*DESCRIBE_OPTIONS, *_IDLE}:
        raise UsageError(
            f"--{name} does not apply to {DESCRIBE}, which takes the flags of the input"
        )
    known = {field.name for field in fields(DescribeOptions)}
    return DescribeOptions(**{name: value for name, value in parsed.items() if name in known})
