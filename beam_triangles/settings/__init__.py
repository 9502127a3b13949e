"""What a job is to do. This imports no Beam, so that `--help` is instant."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from beam_triangles.errors import UsageError, printable, warning
from beam_triangles.settings import declarations
from beam_triangles.settings.declarations import COMMAND_OPTIONS, DECLARATIONS, GROUP, Declaration
from beam_triangles.settings.options import OPTIONS as OPTIONS
from beam_triangles.settings.options import parse_option
from beam_triangles.settings.values import ALL as ALL

COMMANDS = {name: each.help for name, each in DECLARATIONS.items()}
STRATEGIES = {
    strategy: tuple(name for name, each in DECLARATIONS.items() if strategy in each.strategies)
    for strategy in ("block", "wedge", "broadcast")
}
NO_SCRATCH = "none"

# Release 1.1 let every one of its commands have these, so where they do nothing they only warn.
_TOLERATED = ("strategy", "order", "top", "sample", "seed")
_TOLERATE_NOTHING = ("core", "features", "project")


@dataclass(frozen=True)
class Settings:
    """`OPTIONS` describes the fields. A classic template's paths are ValueProviders."""

    command: str = "count"
    given: frozenset[str] = frozenset()  # the options that the user gave
    leading_rows: int = 0  # of the table, to show where none is written
    per_window: bool = False  # the records' groups stand for windows
    command_is_open: bool = False  # the input is read before the command is known

    input: Any = ()
    nodes: str | None = None
    max_id: int | None = None
    max_bad_records: int = 0
    reverse: bool = False

    where: tuple[str, ...] = ()
    group_by: str | None = None
    every: str | None = None
    time_format: str | None = None
    weight: str | None = None
    merge: str = "sum"

    output: Any = None
    output_format: str = "csv"
    overwrite: bool = False
    verbatim_ids: bool = False
    report: str | None = None

    strategy: str = "block"
    order: str = "degree"
    top: int = 10
    sample: float = 1.0
    seed: int = 0
    directed: bool = False
    max_degree: int | None = None
    min_common: int = 1
    task_memory: int = 256 << 20
    scratch: str | None = None

    format: str = "auto"
    delimiter: str | None = None
    header: bool | None = None
    columns: tuple[str, str] | None = None
    encoding: str | None = None
    ids: str = "auto"
    quotes: str = "auto"
    comments: str | None = None

    def __post_init__(self) -> None:
        if self.command not in COMMANDS:
            raise UsageError(
                f"unknown command '{printable(self.command)}': choose from {', '.join(COMMANDS)}"
            )
        self._check_against_command()
        self._check_combinations()

    @property
    def is_grouped(self) -> bool:
        return self.group_by is not None or self.per_window

    @property
    def is_weighted(self) -> bool:
        return self.weight is not None or self.merge == "count"

    @property
    def declaration(self) -> Declaration:
        """The command or the variant that the options pick, with its table as it is written."""
        declared = self._variant()
        group = {GROUP: GROUP} if self.is_grouped and declared.columns else {}
        weights = declared.weighted_columns if self.is_weighted else {}
        return declared._replace(columns={**group, **declared.columns, **weights})

    @property
    def warnings(self) -> list[str]:
        """Of the options that a release accepted, and that have no effect on this job."""
        return [warning(f"--{name} has no effect {why}") for name, why in self._idle().items()]

    def _variant(self) -> Declaration:
        if self.command == "count" and self.sample < 1:
            return declarations.ESTIMATE
        if self.command == "count" and self.is_grouped:
            return declarations.COUNT_BY_GROUP
        if self.command == "clustering" and self.directed:
            return declarations.DIRECTED_CLUSTERING
        if self.command == "clustering" and self.is_weighted:
            return declarations.WEIGHTED_CLUSTERING
        return DECLARATIONS[self.command]

    def _job_name(self) -> str:
        picked_by = {
            declarations.ESTIMATE.module: "--sample",
            declarations.DIRECTED_CLUSTERING.module: "--directed",
            declarations.WEIGHTED_CLUSTERING.module: "clustering with weights",
        }
        return picked_by.get(self._variant().module, self.command)

    def _not_taken(self) -> list[str]:
        taken = self._variant().options
        return [name for name in COMMAND_OPTIONS if name in self.given and name not in taken]

    def _idle(self) -> dict[str, str]:
        """Each such option, and when it is so."""
        idle = dict.fromkeys(self._not_taken(), f"on {self.command}")
        if self.declaration.strategies == ("block",):  # which is what was asked for
            idle.pop("strategy", None)
        if self.sample == 1:
            idle.setdefault("seed", "without --sample")
        if not self.output:
            idle |= dict.fromkeys(
                ("output_format", "overwrite", "verbatim_ids"), "without --output"
            )
        elif not self.declaration.columns:
            idle["output_format"] = f"on {self.command}, which has no table"
        elif self.output_format == "parquet" and not self.max_bad_records:
            idle["verbatim_ids"] = "on Parquet, whose ids are always as they came"
        return {name: why for name, why in idle.items() if name in self.given}

    def _check_against_command(self) -> None:
        declared = self._variant()
        if self.strategy not in declared.strategies:
            raise UsageError(
                f"--strategy {self.strategy} does not apply to {self._job_name()}: "
                "use --strategy block"
            )
        if self.per_window and "group_by" not in declared.options:
            raise UsageError(f"per_window does not apply to {self._job_name()}")
        for name in self._not_taken():
            is_tolerated = name in _TOLERATED and self.command not in _TOLERATE_NOTHING
            if name == "strategy" or (is_tolerated and not (name == "sample" and self.sample < 1)):
                continue
            takers = [each.name for each in DECLARATIONS.values() if name in each.options]
            if self.command in takers:
                raise UsageError(f"--{name} does not apply to {self._job_name()}")
            raise UsageError(f"--{name} applies to {', '.join(takers)}, not to {self.command}")

    def _check_combinations(self) -> None:
        if self.max_id is not None and self.ids == "text":
            raise UsageError("--max_id needs integer ids, so it cannot go with --ids text")
        if self.command == "suggest" and self.top == ALL:
            raise UsageError("--top all applies to reach: give suggest a number")
        if self.every and not self.group_by:
            raise UsageError("--every cuts a column of times into periods: name it with --group_by")
        if self.time_format and not (self.every or self.where):
            raise UsageError("--time_format applies to the times that --every or --where reads")
        if "merge" in self.given and not self.is_weighted:
            raise UsageError(f"--merge {self.merge} needs --weight; only --merge count does not")
        if "nodes" in self.given and self.is_grouped:
            raise UsageError(
                "--nodes cannot go with groups: it does not say which group has a node"
            )


def make_settings(command: str, values: Mapping[str, Any], per_window: bool = False) -> Settings:
    """Check and convert options, given as text or as Python values. None means the default."""
    fields: dict[str, Any] = {}
    for name, value in values.items():
        if hasattr(value, "is_accessible") and name in ("input", "output"):
            fields[name] = value
        elif value is not None or name not in OPTIONS:
            fields[name] = parse_option(name, value)
    is_off = {
        name for name, value in fields.items() if value is False and not OPTIONS[name].metavar
    }
    return Settings(command, frozenset(fields.keys() - is_off), per_window=per_window, **fields)


def resolve(value: Any) -> Any:
    """A setting's value while the job runs, which for a ValueProvider is given at launch."""
    return value.get() if hasattr(value, "is_accessible") else value
