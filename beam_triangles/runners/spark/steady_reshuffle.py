"""Provides a Reshuffle for Spark that always gives a bundle the same elements in the same order.

Spark computes a lost partition again and keeps its siblings. Its own Reshuffle deals elements out
as they arrive, so the new partition could repeat a sibling's pieces, or cut other batches.
"""

import pickle
import zlib
from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.pipeline import PTransformOverride
from apache_beam.transforms.window import GlobalWindows

from beam_triangles.engine.stage.steps import LeanDoFn

_FIRST_KEYS = 128


class SteadyReshuffles(PTransformOverride):
    """Replaces every Reshuffle. Elements must be small, and input bundles deterministic."""

    def matches(self, applied: Any) -> bool:
        return isinstance(applied.transform, beam.Reshuffle)

    def get_replacement_transform_for_applied_ptransform(self, _: Any) -> Any:
        return _SteadyReshuffle()


class _SteadyReshuffle(beam.PTransform):
    def expand(self, elements: Any) -> Any:
        return elements | beam.ParDo(_Deal()) | beam.GroupByKey() | beam.ParDo(_InOrder())


class _Deal(LeanDoFn):
    """Assigns consecutive keys, which Spark's hash spreads evenly, from a start for each bundle."""

    def start_bundle(self) -> None:
        self._origin = self._dealt = 0

    def process(self, element: Any) -> Iterator[tuple[int, Any]]:
        if not self._dealt:
            self._origin = zlib.crc32(pickle.dumps(element))
        self._dealt += 1
        yield self._origin % _FIRST_KEYS + self._dealt, (self._origin, self._dealt, element)


class _InOrder(LeanDoFn):
    def start_bundle(self) -> None:
        self._held: list[tuple[int, int, Any]] = []

    def process(self, group: tuple[int, Any]) -> Iterator[Any]:
        self._held.extend(group[1])
        yield from ()  # Beam infers the output type of `finish_bundle` from this method.

    def finish_bundle(self) -> Iterator[Any]:
        for _, _, element in sorted(self._held, key=lambda held: held[:2]):
            yield GlobalWindows.windowed_value(element)
