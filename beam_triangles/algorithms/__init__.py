"""Computes results from a graph. Nothing here knows its runner, its files or its output.

Each command names one module of this package as its algorithm.
"""

import importlib
from typing import Protocol, cast

from apache_beam.pvalue import PCollection

from beam_triangles.engine.counters import Counters
from beam_triangles.engine.stage import Figures
from beam_triangles.graph import Records
from beam_triangles.settings import Settings


class Algorithm(Protocol):
    """Describes what such a module defines."""

    def stages(self, records: Records) -> PCollection | None:
        """Chain the phases, and return the table if there is one."""

    def figures(self, counters: Counters, settings: Settings) -> Figures:
        """Audit the counters, and return the summary's figures and any more counters for it."""


def algorithm_for(settings: Settings) -> Algorithm:
    """Import the module only now, so that a job pays for no algorithm but its own."""
    return cast(Algorithm, importlib.import_module(f"{__name__}.{settings.declaration.algorithm}"))
