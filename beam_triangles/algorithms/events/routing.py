"""Sends each event to the tasks of its slices of time, and of its pair of colours."""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

import apache_beam as beam
import numpy as np
from apache_beam.pvalue import AsSingleton, PCollection

from beam_triangles.algorithms.events.counters import EventCount
from beam_triangles.algorithms.events.slices import TimeSlice, slices_of
from beam_triangles.algorithms.events.table import Events
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.stage import Context, Inputs, Phase, Results, Task
from beam_triangles.engine.stage.addresses import by_batch
from beam_triangles.graph.attributes import NANOS, SECONDS, WEIGHT
from beam_triangles.graph.groups import GROUPS, count_groups, send_groups
from beam_triangles.graph.numbering import Numbered, load_codes
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.routing import colours_of
from beam_triangles.kernels.rows import sparse_rows


class RoutedEvents(NamedTuple):
    context: Context
    fragments: PCollection  # These are Events, by slice (`part`), row and column.
    names: PCollection  # These are `Names`, by colour and shard, if the ids were numbered.

    @property
    def join_inputs(self) -> Inputs:
        return {"events": (self.fragments, _to_triples)}


class RouteEvents(Phase):
    """Cuts time into slices that fit a task, and drops loops."""

    def expand(self, numbered: Numbered) -> RoutedEvents:
        context = numbered.context
        budget, workers = context.settings.task_memory, context.workspace.workers
        slices = numbered.plan | "CutTime" >> beam.Map(slices_of, budget, workers)
        routed = context.stage(
            "Route events",
            {"batch": (numbered.batches, by_batch), "codes": (numbered.codes, by_batch)},
            _route,
            ["fragments", GROUPS],
            tasks=lambda layout: layout.batches,
            slices=AsSingleton(slices),
        )
        if context.settings.is_grouped:
            count_groups(context, routed[GROUPS])
        return RoutedEvents(context, routed["fragments"], numbered.names)


def _to_triples(fragment: Block) -> list[Label]:
    """Return the keys of the join's tasks. Each has a slice, and three ascending colours."""
    label = fragment.label
    triples = (sorted((label.row, label.column, c)) for c in range(fragment.fact("colours")))
    return [Label(colour=a, row=b, column=c, part=label.part) for a, b, c in triples]


def _route(task: Task, slices: Sequence[TimeSlice]) -> Results:
    assert task.layout.events
    events, scale = _events_of_batch(task), task.layout.events.times
    firsts = np.array([each.first for each in slices])
    own = (np.searchsorted(firsts, events.times, "right") - 1).astype(np.uint32)
    offsets, order = sparse_rows(own, np.arange(len(own), dtype=np.uint32), len(slices))
    reaches = scale.reach(np.array([each.last for each in slices]))
    ends = offsets[np.searchsorted(firsts, reaches, "right")]
    for number in np.flatnonzero(offsets[:-1] < ends).tolist():
        rows = order[offsets[number] : ends[number]]
        rows = rows[events.times.take(rows) <= reaches[number]]
        of_slice = events._replace(last=slices[number].last, colours=slices[number].colours)
        fragments = list(_by_partition(of_slice, rows, number))
        yield from task.emit("fragments", Folder.FRAGMENTS, fragments)
    if task.settings.is_grouped:
        yield from send_groups(task, task.block("batch"))


def _events_of_batch(task: Task) -> Events:
    """Return the records that are not loops. An undirected one is an event in each direction."""
    assert task.layout.events
    batch, types = load_codes(task), task.layout.events
    codes = np.add(batch.codes, np.uint32(batch.shift), out=batch.codes)
    times = types.times.ticks(batch.attributes[SECONDS], batch.attributes[NANOS])
    events = Events(
        0, 0, codes.view(np.uint64), times, batch.attributes.get(WEIGHT), batch.record_keys
    )
    if events.weights is not None:
        task.counters.add_amount(Count.WEIGHT_ARRIVED, events.weights.sum())
    rows = np.flatnonzero(codes[0::2] != codes[1::2])
    task.counters.add((Count.SELF_LOOPS, "arcs"), len(times) - len(rows))
    events = events.take(np.tile(rows, 1 + batch.is_symmetric))
    if batch.is_symmetric:
        mirrored = events.endpoints.reshape(-1, 2)[len(rows) :]
        mirrored[:] = mirrored[:, ::-1].copy()
        task.counters.add(Count.MIRRORED, len(rows))
    task.counters.add(EventCount.ROUTED, len(events.times))
    return events


def _by_partition(events: Events, rows: Array, number: int) -> Iterator[tuple[Label, Events]]:
    """Yield a fragment for each pair of colours that has any of these events."""
    colours, offsets = events.colours, np.array([0, len(rows)])
    if colours > 1:
        found = colours_of(events.pairs.take(rows).view(np.uint32), colours)
        low, high = np.minimum(found[0::2], found[1::2]), np.maximum(found[0::2], found[1::2])
        offsets, rows = sparse_rows(low * np.uint32(colours) + high, rows, colours**2)
    for pair in np.flatnonzero(np.diff(offsets)).tolist():
        label = Label(row=pair // colours, column=pair % colours, part=number)
        yield label, events.take(rows[offsets[pair] : offsets[pair + 1]])
