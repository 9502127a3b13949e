"""Lists the rings among one task's events, as rows with their ids, times, weights and keys."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from beam_triangles.algorithms.events.counters import EventCount
from beam_triangles.algorithms.events.counting import patterns_of
from beam_triangles.algorithms.events.table import Events
from beam_triangles.algorithms.events.triangles import graphs_of
from beam_triangles.commands.motifs import RING
from beam_triangles.engine.counters import expect
from beam_triangles.engine.result_table import batch_rows
from beam_triangles.engine.stage import Results, Task
from beam_triangles.graph import ring_charts
from beam_triangles.graph.nodes import Names
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.rings import RingCursor, Tolerance, list_rings


def list_rings_of(task: Task, makes_rows: bool) -> Results:
    assert task.layout.events
    events, scale = task.block("events").read(Events), task.layout.events.times
    sources = _source_ids(task, events) if "names" in task.inputs else None
    for rings in _rings(task, events):
        if sources is None:
            continue
        if task.settings.report:
            weights = None if events.weights is None else events.weights[rings]
            ring_charts.note_rings(task, sources, rings, events.times[rings], weights)
        if makes_rows:
            columns = [sources.take(rows) for rows in rings]
            columns += [scale.column(events.times[rows]) for rows in rings]
            for values in (events.weights, events.keys):
                columns += [] if values is None else [values.take(rows) for rows in rings]
            yield from task.rows(*columns)


def _source_ids(task: Task, events: Events) -> pa.Array:
    """Return the id of each event's source."""
    parts, sources = [block.read(Names) for block in task["names"]], events.endpoints[0::2]
    codes = np.concatenate([np.empty(0, np.uint32), *(part.codes for part in parts)])
    expect("events with a named source", len(sources), int(np.isin(sources, codes).sum()))
    order = np.argsort(codes)
    places = order[np.searchsorted(codes, sources, sorter=order)]
    return pa.concat_arrays([part.ids for part in parts]).take(places)


def _rings(task: Task, events: Events) -> Iterator[Array]:
    """Yield batches of rings, as the rows of their first, second and third events."""
    [ways], fraction = patterns_of([RING]), task.settings.tolerance
    room = np.empty((batch_rows(task.settings.task_memory), 3), np.uint32)
    for graph in graphs_of(task, events, only_rings=True):
        tolerance = Tolerance(np.empty(0), 0.0)
        if fraction is not None and events.weights is not None:
            tolerance = Tolerance(events.weights[graph.rows], fraction)
        for sides in graph.triangles():
            cursor, is_done = RingCursor(), False
            while not is_done:
                listed = list_rings(graph.history, sides, ways, tolerance, cursor, room)
                cursor, is_done = listed.cursor, listed.is_done
                task.counters.add(EventCount.LISTED, listed.rings)
                task.counters.add(EventCount.REFUSED, listed.refused)
                if listed.rings:
                    yield graph.rows.take(room[: listed.rings].T)
