"""Has one file for each command. `settings.declarations` has its name, options and columns."""

import importlib
from typing import Protocol, cast

from apache_beam.pvalue import PCollection

from beam_triangles.engine.counters import Counters
from beam_triangles.engine.stage import Figures
from beam_triangles.graph import Records
from beam_triangles.settings import Settings


class Command(Protocol):
    """Describes what each command's file defines."""

    def stages(self, records: Records) -> PCollection | None:
        """Chain the phases, and return the table if there is one."""

    def figures(self, counters: Counters, settings: Settings) -> Figures:
        """Audit the counters, and return the summary's figures and any more counters for it."""


def command_for(settings: Settings) -> Command:
    """Import a command's file only now, so that a job pays for no command but its own."""
    return cast(Command, importlib.import_module(f"{__name__}.{settings.declaration.module}"))
