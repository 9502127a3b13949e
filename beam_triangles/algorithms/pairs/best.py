"""Finds each node's best candidates from the inverted indexes.

A task holds the index of its nodes' colour, and streams every index past it. The best candidates so
far stay in memory, for as many nodes at a time as fit, so none is shuffled or put in scratch.
"""

from collections.abc import Iterator
from functools import partial

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.pairs import indexes
from beam_triangles.algorithms.ranges import balanced_range, range_count, runs_within, starts_of
from beam_triangles.engine.block import Block
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.result_table import batch_rows
from beam_triangles.engine.stage import Phase, Results, Task
from beam_triangles.graph import charts
from beam_triangles.graph.nodes import Names
from beam_triangles.graph.numbering import ids_of_codes
from beam_triangles.id_arrays import inverse
from beam_triangles.kernels import candidates
from beam_triangles.kernels.candidates import CANDIDATE, Ceiling, Heaps, Merit, Ranked
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.products import InvertedIndex, find_steps, new_tally, shared_middles
from beam_triangles.kernels.routing import colours_of
from beam_triangles.kernels.rows import Rows, sparse_rows
from beam_triangles.settings import Settings

# A third of the budget is for the heaps, and a third for the ids of the candidates in them.
_BUDGET_DIVISOR, _LEAST_BYTES = 3, 1 << 18
_BYTES_PER_CANDIDATE, _BYTES_TO_NAME_ONE = 24, 40
_MEASURES = {None: candidates.COMMON, "jaccard": candidates.JACCARD, "cosine": candidates.COSINE}


class RankCandidates(Phase):
    """Makes rows of each node's best candidates from the inverted indexes."""

    def expand(self, gathered: indexes.InvertedIndexes) -> PCollection:
        context = gathered.graph.context
        tasks = partial(_tasks, settings=context.settings, workers=context.workspace.workers)

        def to_all(block: Block) -> list[Label]:
            return tasks(block.layout)

        def to_its_colour(block: Block) -> list[Label]:
            return [key for key in to_all(block) if key.colour == block.label.colour]

        inputs = {
            "indexes": (gathered.indexes, to_all),
            "nodes": (gathered.graph.nodes, to_all),
            "hubs": (gathered.hubs, to_its_colour),
            "loads": (gathered.loads, to_its_colour),
            "items": (gathered.items, to_all),
        }
        work = partial(_rank_range, wants_table=context.wants_table)
        frees = [Folder.BLOCKS]
        return context.table("Rank candidates", inputs, work, lambda it: len(tasks(it)), frees)


def _ranges(layout: Layout, settings: Settings, workers: int) -> int:
    if settings.chooses_nodes:  # Loading the indexes is then most of a task's work.
        return range_count(layout, workers, layout.colours, per_worker=1)
    return range_count(layout, workers, layout.colours)


def _tasks(layout: Layout, settings: Settings, workers: int) -> list[Label]:
    ranges = range(_ranges(layout, settings, workers))
    return [Label(colour=colour, part=part) for colour in range(layout.colours) for part in ranges]


def _rank_range(task: Task, wants_table: bool) -> Results:
    colour, loads = task.key.colour, task.block("loads").array()
    ranges = _ranges(task.layout, task.settings, task.workspace.workers)
    ours = balanced_range(loads, task.key.part, ranges)
    ranker = _Ranker(task, colour)
    most_candidates = np.minimum(loads, min(task.settings.top, ranker.starts[-1] - 1))
    for nodes in runs_within(starts_of(most_candidates[ours.start : ours.stop]), ours, ranker.room):
        for ranked in ranker.best_of(nodes, most_candidates[nodes.start : nodes.stop]):
            task.counters.add(indexes.PairCount.PAIRS, len(ranked.rows))
            if wants_table or task.settings.report:
                yield from _rows(task, colour, nodes, ranked)
            del ranked  # This frees them before the next heaps are made.


def _spare_bytes(task: Task) -> int:
    return max(task.settings.task_memory // _BUDGET_DIVISOR, _LEAST_BYTES)


class _Ranker:
    """Finds the best candidates for nodes of one colour."""

    def __init__(self, task: Task, colour: int) -> None:
        self.starts = indexes.colour_starts(task)
        self.room = _spare_bytes(task) // _BYTES_PER_CANDIDATE
        self._task, self._colour = task, colour
        self._index = indexes.load_index(task, colour)
        self._is_whole = (is_chosen := indexes.chosen_nodes(task, colour)) is None
        if is_chosen is not None:
            self._index = indexes.with_members(self._index, is_chosen)
        # In a two-mode table a node's neighbours are items, which are never candidates.
        hubs = [block.read(InvertedIndex) for block in task["hubs"]]
        self._of_neighbours = [] if task.settings.is_two_mode else [self._index, *hubs]

    def best_of(self, nodes: range, sizes: Array) -> Iterator[Ranked]:
        """Yield the candidates. `sizes` fit the room, or else a lone node gets them in parts."""
        ranked, paths = self._rank(nodes, np.minimum(sizes, self.room), Ceiling())
        self._task.counters.add(indexes.PairCount.PATHS, paths)
        due = int(sizes.max()) - self.room
        while due > 0 and len(ranked.rows) == self.room:
            worst = ranked.candidates[-1]
            ceiling = Ceiling(float(worst["merit"]), int(worst["code"]))
            yield ranked
            del ranked, worst
            ranked, _ = self._rank(nodes, np.array([min(due, self.room)]), ceiling)
            due -= self.room
        yield ranked

    def _rank(self, nodes: range, sizes: Array, ceiling: Ceiling) -> tuple[Ranked, int]:
        """Return `sizes` candidates for each node, all below the ceiling, and the paths."""
        task, paths = self._task, 0
        offsets = np.concatenate([[0], np.cumsum(sizes, dtype=np.int64)])
        heaps = Heaps(offsets, sizes.astype(np.int64), np.zeros(offsets[-1] + 1, CANDIDATE))
        settings, ours = task.settings, indexes.item_counts(task, self._colour)[nodes.start :]
        tally = new_tally(int(np.diff(self.starts).max()))
        for colour in range(task.layout.colours):
            is_held = colour == self._colour and self._is_whole
            far = self._index if is_held else indexes.load_index(task, colour)
            shared = shared_middles(self._index.middles, far.middles)
            steps = find_steps(self._index, far, shared, nodes.start, nodes.stop, False)
            del shared
            if len(steps.spans):
                codes = task.of_colour("nodes", colour).array("codes")
                barred = self._barred(nodes, colour)
                theirs, least = indexes.item_counts(task, colour), min(settings.min_common, 2**32)
                rule = Merit(_MEASURES[settings.score], ours, theirs, least)
                paths += candidates.offer_colour(steps, barred, codes, rule, ceiling, tally, heaps)
            del far, steps
        return candidates.rank(heaps), paths

    def _barred(self, nodes: range, colour: int) -> Rows:
        """Return each node itself and its neighbours, but not leaves, which end no path of its."""
        itself = np.arange(len(nodes) if colour == self._colour else 0, dtype=np.uint32)
        rows, numbers = [itself], [itself + np.uint32(nodes.start)]
        bounds = np.array(self.starts[colour : colour + 2], np.uint32)
        for index in self._of_neighbours:
            first, stop = np.searchsorted(index.middles, bounds)
            offsets = index.offsets[first : stop + 1]
            members = index.members[offsets[0] : offsets[-1]]
            is_ours = (members >= nodes.start) & (members < nodes.stop)
            rows.append(members[is_ours] - np.uint32(nodes.start))
            neighbours = index.middles[first:stop] - np.uint32(self.starts[colour])
            numbers.append(np.repeat(neighbours, np.diff(offsets))[is_ours])
        return sparse_rows(np.concatenate(rows), np.concatenate(numbers), len(nodes))


def _rows(task: Task, colour: int, nodes: range, ranked: Ranked) -> Results:
    layout = task.layout
    ids = task.of_colour("nodes", colour).read(Names).ids.slice(nodes.start)
    step = batch = batch_rows(task.settings.task_memory)
    if layout.name_shards:  # Each step reads every colour's names.
        step = max(_spare_bytes(task) // (_BYTES_TO_NAME_ONE + 2 * layout.id_width), batch)
    for start in range(0, len(ranked.rows), step):
        rows, best = (array[start : start + step] for array in ranked)
        codes, numbers, common = (best[name].copy() for name in ("code", "number", "common"))
        names, scores = _ids_of(task, codes, numbers), []
        if task.settings.score:
            ours = indexes.item_counts(task, colour)[nodes.start :][rows]
            theirs = np.empty(len(rows), np.uint32)
            for other, places in _by_colour(task, codes):
                theirs[places] = indexes.item_counts(task, other)[numbers[places]]
            scores = [indexes.pair_scores(task.settings, common, ours, theirs)]
        for first in range(0, len(rows), batch):
            part = slice(first, first + batch)
            endpoints = ids.take(rows[part]), names[part]
            if task.settings.report:
                title = indexes.pairs_title(task.settings)
                charts.note_pairs(task.counters, title, common[part], *map(task.shown, endpoints))
            yield from task.rows(*endpoints, common[part], *(each[part] for each in scores))


def _by_colour(task: Task, codes: Array) -> list[tuple[int, Array]]:
    """Return each colour that any of these nodes has, with the places of those that have it."""
    colours, places = task.layout.colours, np.arange(len(codes), dtype=np.uint32)
    of_codes = colours_of(codes >> np.uint32(task.layout.space_bits), colours)
    offsets, by_colour = sparse_rows(of_codes, places, colours)
    return [(c, ours) for c, ours in enumerate(np.split(by_colour, offsets[1:-1])) if len(ours)]


def _ids_of(task: Task, codes: Array, numbers: Array) -> pa.Array:
    """Return the ids of nodes of any colour."""
    if not task.layout.name_shards:
        return ids_of_codes(task, codes)
    by_colour = _by_colour(task, codes)
    parts = [task.of_colour("nodes", c).read(Names).ids.take(numbers[at]) for c, at in by_colour]
    joined = pa.concat_arrays(parts)
    del parts
    return joined.take(inverse(np.concatenate([places for _, places in by_colour])))
