"""What all DoFns of the pipeline are built on."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
from apache_beam.pvalue import TaggedOutput
from apache_beam.transforms.window import GlobalWindows

from beam_triangles.blocks.tally import Tally

TALLY = "tally"


class LeanDoFn(beam.DoFn):
    def __dir__(self) -> list[str]:
        # Beam looks for state and timers in the signature of every method listed here, six
        # times for each step. On a small graph that took longer than the job.
        return ["process"]


class TallyingDoFn(LeanDoFn):
    """Reports `self.tally` on a side output. A retried bundle starts afresh, so it counts once."""

    def start_bundle(self) -> None:
        self.tally = Tally()

    def finish_bundle(self) -> Iterator[Any]:
        yield TaggedOutput(TALLY, GlobalWindows.windowed_value(self.tally))
