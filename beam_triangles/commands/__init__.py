"""One file for each command. `settings.declarations` has its name, options and columns."""

import importlib
from typing import Protocol, cast

from apache_beam.pvalue import PCollection

from beam_triangles.engine.counters import Counters
from beam_triangles.engine.stage import Figures
from beam_triangles.graph import Records
from beam_triangles.settings import Settings


class Command(Protocol):
    """What each of these files has."""

    def stages(self, records: Records) -> PCollection | None:
        """Chain the phases. Returns the table, if there is one."""

    def figures(self, counters: Counters, settings: Settings) -> Figures:
        """Audit the counters. Returns the summary's figures, and any further counters."""


def command_for(settings: Settings) -> Command:
    """Imported only now, so that a job pays for no command but its own."""
    return cast(Command, importlib.import_module(f"{__name__}.{settings.declaration.module}"))
