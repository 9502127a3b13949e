"""Narrows the records to those that the rows about some chosen nodes depend on.

This is a semi-join. One pass marks the chosen nodes' neighbours, and a second keeps the records at
marked nodes. A mark is only a hash, so a few more records may be kept, which changes no chosen row.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import AsList, AsSingleton, PCollection

from beam_triangles.commands.declaration import Neighbourhood
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, Counters, expect
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.stage import Context, Results, Task
from beam_triangles.engine.stage.addresses import by_label
from beam_triangles.engine.stage.context import MAIN
from beam_triangles.engine.stage.steps import CountingDoFn
from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import printable, warning
from beam_triangles.graph.attributes import weights_of
from beam_triangles.graph.batch import StoredBatch
from beam_triangles.graph.chosen import ChosenIds, MarkedIds, short_hashes
from beam_triangles.graph.spill import STATISTICS, StoreBatches
from beam_triangles.id_arrays import TEXT, sorted_distinct
from beam_triangles.kernels.compiler import Array
from beam_triangles.sources.batches import Role

_MOST_NAMED = 5


class _Found(NamedTuple):
    ids: pa.Array  # These chosen ids are in a batch,
    hashes: Array  # and these stand for them and for their neighbours.


def mark_neighbours(context: Context, batches: PCollection, chosen: PCollection) -> PCollection:
    """Warn of chosen ids that no batch has. Return a block of MarkedIds, if there is any batch."""
    step, side = _FindChosen(context.workspace, context.settings.is_two_mode), AsSingleton(chosen)
    found = context.apply("FindChosen", batches, step, chosen=side)[MAIN]
    inputs = {"found": (found, by_label)}
    return context.stage("Mark neighbours", inputs, _mark, ["marks"], chosen=side)["marks"]


def keep_marked(
    context: Context, batches: PCollection, marks: PCollection
) -> dict[str, PCollection]:
    """Return new blocks of StoredBatches and their statistics, as `Spill` does."""
    step = _KeepMarked("Keep neighbourhood", context.settings, context.workspace)
    return context.apply("KeepMarked", batches, step, STATISTICS, marks=AsList(marks))


def audit_search(counters: Counters) -> None:
    stored = counters[Count.GATHERED] + counters[Count.WINDOW_COPIES] - counters[Count.FILTERED]
    expect("records searched for the chosen nodes", stored, counters[Count.SEARCHED])


@dataclass(eq=False)
class _FindChosen(CountingDoFn):
    workspace: Workspace
    is_two_mode: bool

    def process(self, block: Block, chosen: Any) -> Iterator[Any]:
        batch = block.only("endpoints", "ids").read(StoredBatch)
        self.counters.add(Count.SEARCHED, batch.records * (batch.role != Role.DECLARED))
        places = chosen.endpoints_in(batch)
        places = places[places % 2 == 0] if self.is_two_mode else places  # No item is chosen.
        ours, both = (
            sorted_distinct(batch.endpoints[at]) for at in (places, np.append(places, places ^ 1))
        )
        found = _Found(batch.ids_of(ours).cast(TEXT), short_hashes(batch.ids_of(both)))
        yield from self.workspace.store(Folder.RESULTS, Layout(), [(Label(), found)])


def _mark(task: Task, chosen: ChosenIds) -> Results:
    marks = MarkedIds.for_count(sum(block.part("hashes").length for block in task["found"]))
    found = pa.array([], TEXT)
    for ids, hashes in (block.read(_Found) for block in task["found"]):
        marks.add(hashes)
        found = pa.concat_arrays([found, ids]).unique()
    missing = chosen.texts.filter(~ChosenIds.of([found]).flags(chosen.texts)).sort()
    if len(missing):
        names = ", ".join(f"'{printable(id_, 60)}'" for id_ in missing[:_MOST_NAMED].to_pylist())
        more = f" and {len(missing) - _MOST_NAMED:,} more" * (len(missing) > _MOST_NAMED)
        task.counters.collect(Count.NOTES, [warning(f"the graph has no node {names}{more}")])
    if task.settings.neighbourhood:
        yield "marks", task.store(Folder.RESULTS, task.key, marks)


class _KeepMarked(StoreBatches):
    def start_bundle(self) -> None:
        super().start_bundle()
        self._marks: MarkedIds | None = None

    def process(self, block: Block, marks: Any) -> Iterator[Any]:
        expect("blocks of marked ids", 1, len(marks))
        self._marks = self._marks or marks[0].read(MarkedIds)
        batch = block.read(StoredBatch)
        flags = self._marks.of_endpoints(batch)
        is_induced = self._settings.neighbourhood is Neighbourhood.INDUCED
        is_kept = flags[0::2] & flags[1::2] if is_induced else flags[0::2] | flags[1::2]
        kept = np.flatnonzero(is_kept)
        self.counters.add(
            Count.UNNEEDED, (batch.records - len(kept)) * (batch.role != Role.DECLARED)
        )
        if len(weights := weights_of(batch.attributes)):
            self.counters.add_amount(Count.WEIGHT_UNNEEDED, weights[~is_kept].sum())
        if len(kept):
            batch = batch.take(kept)
            self._describe(batch)
            yield self._store(Folder.BATCHES, batch)
