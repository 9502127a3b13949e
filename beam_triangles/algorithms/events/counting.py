"""Counts the motifs of each triangle in one task of the join."""

import itertools
from collections.abc import Iterator, Sequence

import numpy as np

from beam_triangles.algorithms.events.counters import EventCount, check_counts
from beam_triangles.algorithms.events.table import Events
from beam_triangles.algorithms.events.triangles import EventGraph
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, exact_sum
from beam_triangles.engine.stage import Task
from beam_triangles.errors import warning
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.motifs import count_motifs
from beam_triangles.kernels.timelines import History
from beam_triangles.process import progress

STAGE = "Join events"
_FEW_TRIPLES = 64  # Trying so many triples of events takes as long as the sweeps of one motif.
_ARCS = ("vu", "uv", "vw", "wv", "uw", "wu")  # A triangle's arcs have this order in the kernels.


def patterns_of(motifs: Sequence[str]) -> Array:
    """Return each motif's three arcs, for each way to call a triangle's corners a, b and c."""
    namings = [str.maketrans("abc", "".join(each)) for each in itertools.permutations("vuw")]
    spelled = [[motif.translate(naming).split("_") for naming in namings] for motif in motifs]
    return np.array([[[_ARCS.index(arc) for arc in way] for way in ways] for ways in spelled])


def load_events(task: Task) -> Events:
    """Return the task's events in order, and book those that it owns."""
    types, key = task.layout.events, task.key
    assert types
    task.counters.peak(Count.COLOURS, task["events"][0].fact("colours"))
    if key.row == key.column:  # Each edge partition is booked by just one of its tasks.
        ours: list[Block] = [
            b for b in task["events"] if b.label.row == key.colour and b.label.column == key.row
        ]
        owned = sum(np.count_nonzero(b.array("times") <= b.fact("last")) for b in ours)
        task.counters.add(EventCount.JOINED, owned)
        progress.advance(STAGE, owned / task.layout.records)
    return Events.joined(task["events"]).in_order(types, by_key=bool(task.settings.ties))


class MotifCounter:
    """Counts some of the motifs, into the task's counters, and warns if ties keep any out."""

    def __init__(self, task: Task, motifs: Sequence[str]) -> None:
        self._task, self._motifs, self._patterns = task, motifs, patterns_of(motifs)
        self._has_warned = False

    def triangles_with_motifs(self, graph: EventGraph) -> Iterator[tuple[Array, Array]]:
        """Yield batches of the triangles that have any, as their sides and their counts."""
        timeline, has_ties = None, False
        for sides in graph.triangles():
            if timeline is None:
                timeline = graph.history.timeline
                has_ties = bool((timeline.tied[1:] == timeline.tied[:-1]).any())
            counts = self._counts(graph.history, sides, _FEW_TRIPLES * len(self._motifs))
            if has_ties and not self._has_warned:
                in_any_order = graph.history._replace(timeline=timeline.with_ties_in_any_order())
                if not np.array_equal(counts, self._counts(in_any_order, sides, 0)):
                    self._warn()
            rows = np.flatnonzero(counts.any(axis=1))
            sides, counts = sides[rows], counts[rows]
            for name, column in zip(self._motifs, counts.T, strict=True):
                self._task.counters.add((EventCount.MOTIFS, name), exact_sum(column))
            check_counts(self._task.counters)
            if len(rows):
                yield sides, counts

    def _counts(self, history: History, sides: Array, few_triples: int) -> Array:
        counts = np.zeros((len(sides), len(self._motifs) + 1), np.int64)
        count_motifs(history, sides, self._patterns, few_triples, counts)
        return counts[:, :-1]

    def _warn(self) -> None:
        settings, self._has_warned = self._task.settings, True
        tie = "the same time and key" if settings.ties else "the same time"
        remedy = (
            "--ties key needs keys that differ"
            if settings.ties
            else ("order them with --ties key" + " and --key COLUMN" * (not settings.key))
        )
        note = (
            f"events with {tie} do not follow one another, and in some order they could make more "
            f"{settings.command}: {remedy}"
        )
        self._task.counters.collect(Count.NOTES, [warning(note)])
