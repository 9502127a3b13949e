"""Builds an inverted index for each colour, which lists its nodes under their middles.

A middle is a node that paths pass through: a common neighbour, or an item. Indexes hold each link
once for each endpoint, and no empty row, so their size does not depend on the number of colours.
"""

from functools import partial
from itertools import accumulate
from typing import NamedTuple

import numpy as np
import pyarrow.compute as pc
from apache_beam.pvalue import PCollection

from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, CounterName, exact_sum
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.keys import Keys
from beam_triangles.engine.label import UP, Label
from beam_triangles.engine.stage import COUNTERS, Phase, Results, Task, addresses, only
from beam_triangles.errors import TrianglesError
from beam_triangles.graph import Blocks
from beam_triangles.graph.nodes import Nodes
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.compiler import LOW_HALF, Array
from beam_triangles.kernels.products import InvertedIndex, weigh_members
from beam_triangles.kernels.rows import Rows, sparse_rows
from beam_triangles.settings import Settings

MOST_MEMBERS = 2**32 - 1  # The offsets of an index have 32 bits.
_IDS_MEASURED = 1000


class PairCount(CounterName):
    MIDDLES_OF_DEGREE, PATHS, PAIRS = range(3)
    OF_BOTH_KINDS = 3  # This counts nodes with arcs both ways, which no two-mode table has.
    SURE_ENDPOINTS = 4  # This adds up, for each node, the others at its largest middle.
    PATHS_OF_CHOSEN = 5


class InvertedIndexes(NamedTuple):
    graph: Blocks
    indexes: PCollection  # These have the middles that are within `--max_degree`.
    hubs: PCollection  # These have the other middles, in an undirected graph.
    loads: PCollection
    items: PCollection  # With `--score`, these count each node's items within `--max_degree`.
    counters: PCollection


class BuildIndexes(Phase):
    """Lists each colour's nodes by common neighbour or item."""

    def expand(self, graph: Blocks) -> InvertedIndexes:
        to_colours = addresses.to_row_colour if graph.directed else addresses.to_both_colours
        inputs = {
            "blocks": (graph.blocks, to_colours),
            "nodes": (
                graph.nodes | only("degrees", "in_degrees", "is_chosen"),
                addresses.to_every_colour,
            ),
        }
        if graph.directed:
            inputs["names"] = (graph.nodes, addresses.by_colour)
        work = partial(_build, directed=graph.directed)
        outputs = ["indexes", "hubs", "loads", "items"]
        stage, tasks = graph.context.stage, addresses.colour_count
        made = stage("Build inverted indexes", inputs, work, outputs, tasks, graph.spent)
        return InvertedIndexes(graph, **{name: made[name] for name in (*outputs, COUNTERS)})


def max_degree(settings: Settings) -> int:
    return 2**32 - 1 if settings.max_degree is None else min(settings.max_degree, 2**32 - 1)


def load_index(task: Task, colour: int) -> InvertedIndex:
    return task.of_colour("indexes", colour).read(InvertedIndex)


def item_counts(task: Task, colour: int) -> Array:
    """Return how many items each node of a colour has, or nothing if no score needs that."""
    return task.of_colour("items", colour).array() if task.settings.score else np.empty(0, "u4")


def pair_scores(settings: Settings, common: Array, of_sources: Array, of_targets: Array) -> Array:
    """Return the scores of `--score`, given the nodes' numbers of items."""
    sources = of_sources.astype(np.float64)
    is_jaccard = settings.score == "jaccard"
    scores: Array = common / (
        sources + of_targets - common if is_jaccard else np.sqrt(sources * of_targets)
    )
    return scores


def pairs_title(settings: Settings) -> str:
    return (
        "pairs by items in common" if settings.is_two_mode else "suggestions by common neighbours"
    )


def chosen_nodes(task: Task, colour: int) -> Array | None:
    """Return a flag for each node of a colour, if only some nodes' rows are to be made."""
    nodes = task.of_colour("nodes", colour)
    return nodes.array("is_chosen") if nodes.has("is_chosen") else None


def with_members(index: InvertedIndex, is_wanted: Array) -> InvertedIndex:
    """Return the index of just the wanted nodes."""
    places = np.flatnonzero(is_wanted.take(index.members))
    offsets = np.searchsorted(places, index.offsets).astype(np.uint32)
    rows = np.flatnonzero(np.diff(offsets))
    return InvertedIndex(
        index.middles[rows], np.append(offsets[rows], offsets[-1]), index.members[places]
    )


def colour_starts(task: Task) -> list[int]:
    """Return each colour's start, which is added to its middles' numbers, and then the total."""
    tables = (task.of_colour("nodes", colour) for colour in range(task.layout.colours))
    return list(accumulate((table.part("degrees").length for table in tables), initial=0))


def _build(task: Task, directed: bool) -> Results:
    """Build one colour's index. A directed graph is a two-mode table, from nodes to items."""
    own, starts = task.key.colour, colour_starts(task)
    _note_middles(task, directed)
    if task.layout.keys and directed:
        _note_id_width(task, task.layout.keys)
    others = np.zeros(starts[own + 1] - starts[own], np.uint64)
    largest = np.zeros(len(others), np.uint32)
    items = np.zeros(len(others) * bool(task.settings.score), np.uint32)
    counted, hubs, is_chosen = [], [], chosen_nodes(task, own)
    for colour in range(task.layout.colours):
        degrees = task.of_colour("nodes", colour).array("degrees")
        rows = sparse_rows(*_links(task, own, colour, directed), len(degrees))
        is_hub = degrees > max_degree(task.settings)
        part = _index_of(rows, (degrees > 1) & ~is_hub)  # A path through a leaf only comes back.
        weigh_members(part, degrees[part.middles], others, largest)
        counted.append(part)
        if task.settings.score:
            holders = _index_of(rows, ~is_hub).members
            items += np.bincount(holders, minlength=len(items)).astype(np.uint32)
        if is_chosen is not None:
            near = with_members(part, is_chosen)
            paths = degrees[near.middles].astype(np.uint64) * np.diff(near.offsets)
            task.counters.add(PairCount.PATHS_OF_CHOSEN, exact_sum(paths))
        if not directed:
            hubs.append(_index_of(rows, is_hub))
    task.counters.add(PairCount.SURE_ENDPOINTS, exact_sum(largest))
    if is_chosen is not None:
        others *= is_chosen
    loads = np.minimum(others, LOW_HALF).astype(np.uint32)
    yield "loads", task.store(Folder.INDEXES, task.key, loads)
    yield "indexes", task.store(Folder.INDEXES, task.key, _joined(counted, starts))
    if task.settings.score:
        yield "items", task.store(Folder.INDEXES, task.key, items)
    if hubs:
        yield "hubs", task.store(Folder.INDEXES, task.key, _joined(hubs, starts))


def _note_middles(task: Task, directed: bool) -> None:
    """Count our own nodes by degree. In a two-mode table, all but the items count as degree 0."""
    table = task.block("nodes", task.key)
    degrees = table.array("degrees")
    as_middle = table.array("in_degrees") if directed else degrees
    task.counters.add(PairCount.OF_BOTH_KINDS, ((as_middle > 0) & (as_middle < degrees)).sum())
    for degree, nodes in zip(*np.unique(as_middle, return_counts=True), strict=True):
        task.counters.add((PairCount.MIDDLES_OF_DEGREE, int(degree)), nodes)


def _note_id_width(task: Task, keys: Keys) -> None:
    """Measure the nodes' ids. The layout's width has items' too, which may be far longer."""
    nodes = task.block("names").read(Nodes)
    holders = np.flatnonzero(nodes.in_degrees == 0)
    sample = keys.id_texts(nodes.ids.take(holders[:: len(holders) // _IDS_MEASURED + 1]))
    task.counters.peak(Count.ID_WIDTH, int(pc.mean(pc.binary_length(sample)).as_py() or 0))


def _links(task: Task, own: int, other: int, directed: bool) -> tuple[Array, Array]:
    """Return the links' endpoints in the other colour and in our own. Of arcs, our own ascend."""
    ours, theirs = _edges(task.block("blocks", Label(UP, row=own, column=other)))
    if directed:
        return theirs, ours
    more_theirs, more_ours = _edges(task.block("blocks", Label(UP, row=other, column=own)))
    return np.concatenate([theirs, more_theirs]), np.concatenate([ours, more_ours])


def _edges(block: Block) -> tuple[Array, Array]:
    """Return sources and targets. A block with few edges stores them so, and needs no pass."""
    if block.has("sources"):
        return block.array("sources"), block.array("targets")
    rows = SparseBlock.load(block)
    return rows.sources(), rows.targets


def _index_of(rows: Rows, is_wanted: Array) -> InvertedIndex:
    """Return an index of the wanted rows that are not empty."""
    lengths, members = np.diff(rows.offsets), rows.targets
    middles = np.flatnonzero(is_wanted & (lengths > 0))
    kept = np.zeros(len(middles) + 1, np.uint32)
    np.cumsum(lengths[middles], out=kept[1:])
    if kept[-1] < len(members):
        members = members[np.repeat(is_wanted, lengths)] if len(middles) else members[:0].copy()
    return InvertedIndex(middles.astype(np.uint32), kept, members)


def _joined(parts: list[InvertedIndex], starts: list[int]) -> InvertedIndex:
    """Join one part for each colour of middles into one index. The parts are overwritten."""
    filled = 0
    for part, start in zip(parts, starts, strict=False):
        if filled + len(part.members) > MOST_MEMBERS:
            raise TrianglesError("one colour has over 4 billion links: give a lower --task_memory")
        part.middles[:] += np.uint32(start)
        part.offsets[:] += np.uint32(filled)
        filled += len(part.members)
    return InvertedIndex(
        np.concatenate([part.middles for part in parts]),
        np.concatenate([*(part.offsets[:-1] for part in parts), parts[-1].offsets[-1:]]),
        np.concatenate([part.members for part in parts]),
    )
