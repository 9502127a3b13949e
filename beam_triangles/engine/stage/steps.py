"""Provides the base classes of all the pipeline's phases and DoFns."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import AsIter, PCollection, TaggedOutput
from apache_beam.transforms.ptransform import get_named_nested_pvalues
from apache_beam.transforms.window import GlobalWindows
from apache_beam.typehints.decorators import IOTypeHints

from beam_triangles.engine.counters import Counters

COUNTERS = "counters"


class Phase(beam.PTransform):
    """Is a composite whose input is a NamedTuple of PCollections and of facts about them.

    The first line of a subclass's docstring says what it does, and is drawn in the manual.
    """

    def _extract_input_pvalues(self, given: Any) -> tuple[Any, dict[str, PCollection]]:
        found = get_named_nested_pvalues(given)
        return given, {name: value for name, value in found if isinstance(value, PCollection)}

    def default_type_hints(self) -> IOTypeHints:
        return IOTypeHints.empty()


class LeanDoFn(beam.DoFn):
    def __dir__(self) -> list[str]:
        # Beam looks for state and timers in the signature of every method listed here, six
        # times for each step. On a small graph that took longer than the job.
        return ["process"]


class CountingDoFn(LeanDoFn):
    """Reports its counters on a side output. A retried bundle starts afresh, so it counts once."""

    def start_bundle(self) -> None:
        self.counters = Counters()

    def finish_bundle(self) -> Iterator[Any]:
        yield TaggedOutput(COUNTERS, GlobalWindows.windowed_value(self.counters))


def once_complete(
    name: str, sources: Sequence[PCollection], function: Callable[..., Any], *arguments: Any
) -> PCollection:
    """Return one element: `function` of all the sources' elements, even if there are none.

    It suits counters, which are one to a bundle. CombineGlobally adds a shuffle and five steps.
    """
    # Flatten even one source: BundleBasedDirectRunner mixes up outputs if one is a side input.
    flat = sources | f"{name}/Flatten" >> beam.Flatten()
    once = flat.pipeline | f"{name}/Once" >> beam.Impulse()
    return once | name >> beam.ParDo(_Once(function), AsIter(flat), *arguments)


class _Once(LeanDoFn):
    def __init__(self, function: Callable[..., Any]) -> None:
        self._function = function

    def process(self, _: bytes, *arguments: Any) -> Iterator[Any]:
        yield self._function(*arguments)
