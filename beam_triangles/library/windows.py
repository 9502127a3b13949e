"""Moves elements from the user's windows into a job's single window, and its rows back again."""

from collections.abc import Iterator
from typing import Any

import apache_beam as beam
import pyarrow as pa
from apache_beam.pvalue import PCollection
from apache_beam.transforms.core import Windowing
from apache_beam.transforms.window import (
    FixedWindows,
    GlobalWindows,
    SlidingWindows,
    TimestampCombiner,
    TimestampedValue,
)
from apache_beam.utils.timestamp import Timestamp

from beam_triangles.commands.declaration import GROUP
from beam_triangles.engine.stage.steps import LeanDoFn
from beam_triangles.errors import UsageError, warning
from beam_triangles.library.notes import log_note
from beam_triangles.library.rows import EmitRows, Types, table_rows


def merged(elements: PCollection, transform: str) -> PCollection:
    """Put all elements in the global window, so that they make one graph."""
    if elements.windowing.is_default():
        return elements
    if not isinstance(elements.windowing.windowfn, GlobalWindows):
        log_note(
            warning(
                f"{transform} merges all windows into one graph, with a record for each window "
                "that an element is in: pass per_window=True for a graph in each window, or put "
                "WindowInto(GlobalWindows()) before it"
            )
        )
    return elements | "OneWindow" >> beam.WindowInto(GlobalWindows())


def keyed_by_window(elements: PCollection) -> PCollection:
    """Key each element by its window's start in microseconds, once for each window it is in."""
    windows = elements.windowing.windowfn
    if not isinstance(windows, FixedWindows | SlidingWindows | GlobalWindows):
        why = ", which merge" if windows.is_merging() else ""
        raise UsageError(
            f"per_window takes fixed or sliding windows, not {type(windows).__name__}{why}: "
            "give each element a field that names its window, and pass that as group_by"
        )
    # Early timestamps hold the watermark back, so that no row is late for its window afterwards.
    one = beam.WindowInto(GlobalWindows(), timestamp_combiner=TimestampCombiner.OUTPUT_AT_EARLIEST)
    return elements | "KeyByWindow" >> beam.Map(_with_start) | "OneWindow" >> one


def rows_in_windows(
    tables: PCollection, types: Types, remedy: str, windowing: Windowing
) -> PCollection:
    """Put each row in the window that starts at its group. `types` describes the other columns."""
    return (
        tables
        | "Stamp" >> beam.FlatMap(_stamped_rows, types, windowing.windowfn)
        | "Windows" >> beam.WindowInto(windowing)
        | "Rows" >> EmitRows(_InOwnWindow(), types, remedy)
    )


def _start(window: Any) -> int:
    return 0 if isinstance(window, beam.window.GlobalWindow) else int(window.start.micros)


def _with_start(element: Any, window: Any = beam.DoFn.WindowParam) -> Any:
    return _start(window), element


def _stamped_rows(table: pa.Table, types: Types, windows: Any) -> Iterator[Any]:
    """Stamp each row with the last moment of its window, as any aggregation does."""
    for start, row in zip(table[GROUP].to_pylist(), table_rows(table, types), strict=True):
        if isinstance(windows, GlobalWindows):
            yield start, row
        else:
            yield TimestampedValue((start, row), Timestamp(micros=start + windows.size.micros - 1))


class _InOwnWindow(LeanDoFn):
    """Keeps a row only in its own window, since its timestamp lies in several sliding windows."""

    def process(self, keyed: Any, window: Any = beam.DoFn.WindowParam) -> Iterator[Any]:
        start, row = keyed
        if _start(window) == start:
            yield row
