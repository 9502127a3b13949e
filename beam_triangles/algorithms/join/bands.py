"""Transposes blocks that point down the order into bands, of several colours, that point up.

The walk then starts from a triangle's middle node, and reads a leg once a band, not once a colour.
Columns keep the hubs in front and rows are sorted, so it reads a row only as far as that node.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from beam_triangles.algorithms.join.tasks import other_layer
from beam_triangles.algorithms.join.wedge_counts import count_wedges
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import links_of
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import COUNTERS, Phase, Results, Task
from beam_triangles.engine.stage.addresses import colour_count, to_both_colours, to_column_colour
from beam_triangles.errors import TrianglesError
from beam_triangles.graph import attributes
from beam_triangles.graph.attributes import DIRECTIONS
from beam_triangles.graph.orient import Blocks, Orient, Orientation, can_join_in_bands
from beam_triangles.graph.simplify import SimpleGraph
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.orienting import Members, transpose_band
from beam_triangles.kernels.rows import Rows

_OUTPUTS = ["legs", "bands"]  # The legs are both the blocks and the bands.


class OrientInBands(Phase):
    """Makes blocks A[i,j] whose edges follow the order, and stitches them into bands."""

    def expand(self, graph: SimpleGraph) -> Blocks:
        context, directed, order = graph.context, graph.directed, graph.context.settings.order
        # With more workers than colours, orienting is worth its own stage, which has more tasks.
        has_idle_workers = max(context.likely_colours(Needs()), 2) < context.workspace.workers
        if has_idle_workers or not can_join_in_bands(context):
            return Orient(for_bands=True).expand(graph)
        made = context.stage(
            f"Orient and stitch {links_of(directed)}",
            graph.sent_to(to_both_colours),
            partial(_orient_column, orientation=Orientation(directed, order, downward=True)),
            _OUTPUTS,
            colour_count,
            frees=[Folder.DEGREES],
        )
        blocks = Blocks(context, directed, order, made["legs"], graph.nodes, made[COUNTERS])
        return blocks._replace(in_bands=True, bands=made["bands"])


def with_bands(graph: Blocks) -> Blocks:
    """Return the graph with its bands, which are stitched from blocks that point down the order."""
    if graph.bands is not None:
        return graph
    column = {"column": (graph.blocks, to_column_colour)}
    work = partial(_stitch_column, directed=graph.directed, order=graph.order)
    made = graph.context.stage("Stitch bands", column, work, _OUTPUTS, colour_count, graph.spent)
    return graph._replace(blocks=made["legs"], bands=made["bands"])


def _orient_column(task: Task, orientation: Orientation) -> Results:
    blocks: list[Block] = []

    def oriented(label: Label) -> SparseBlock:
        block = orientation.block(task, label)
        blocks.append(orientation.store(task, block))
        return block

    yield from _bands(task, oriented, orientation.directed, orientation.order)
    yield from (("legs", block) for block in blocks)


def _stitch_column(task: Task, directed: bool, order: str) -> Results:
    def loaded(label: Label) -> SparseBlock:
        return SparseBlock.load(task.block("column", label))

    yield from _bands(task, loaded, directed, order)
    yield from (("legs", block) for block in task["column"])


def _bands(
    task: Task, block_of: Callable[[Label], SparseBlock], directed: bool, order: str
) -> Results:
    """Store and yield the bands whose rows have the task's colour."""
    bands, layout, colour = [], task.layout, task.key.colour
    for layer, band in np.ndindex(1 + directed, layout.bands):
        rows = range(band, layout.colours, layout.bands)
        members = (block_of(Label(layer=layer, row=row, column=colour)) for row in rows)
        label = Label(layer=other_layer(layer, directed), row=colour, band=band)
        bands.append(task.store(Folder.BANDS, label, _stitch(label, members).stored()))
    count_wedges(task, bands, directed, order)
    yield from ((output, band) for band in bands for output in _OUTPUTS)


def _stitch(label: Label, blocks: Iterable[SparseBlock]) -> SparseBlock:
    """Return the band that these blocks, which have the same columns, make."""
    held = list(blocks)
    (starts, targets), height = _end_to_end(held), held[0].width
    given = attributes.concatenated([block.attributes for block in held])
    del held
    others = attributes.without(given, DIRECTIONS)  # The kernel reverses those as it moves them.
    members = Members(starts, targets, attributes.directions_of(given), attributes.packed(others))
    rows = Rows(np.zeros(height + 1, np.uint32), np.empty_like(targets))
    directions, moved = np.empty_like(members.directions), np.empty_like(members.carried)
    transpose_band(members, rows, directions, moved)
    placed = attributes.unpacked(moved, others)
    if DIRECTIONS in given:
        placed[DIRECTIONS] = directions
    return SparseBlock(label, *rows, starts[:, 1:].size, placed)


def _end_to_end(blocks: Sequence[SparseBlock]) -> tuple[Array, Array]:
    """Return the starts and the targets of these blocks, as `Members` has them."""
    edges, height = sum(len(each.targets) for each in blocks), max(each.height for each in blocks)
    if max(edges, height * len(blocks)) >= 2**32:
        raise TrianglesError("a task has over 4 billion edges or nodes: lower --task_memory")
    starts, filled = np.empty((len(blocks), height + 1), np.uint32), 0
    for block, ours in zip(blocks, starts, strict=True):
        np.add(block.offsets, np.uint32(filled), out=ours[: len(block.offsets)])
        ours[len(block.offsets) :] = filled = filled + len(block.targets)
    targets = [block.targets for block in blocks]
    return starts, targets[0] if len(blocks) == 1 else np.concatenate(targets)
