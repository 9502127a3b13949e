"""Transposes blocks that point down the order into bands, of several colours, that point up.

The walk then starts from a triangle's middle node, and reads a leg once a band, not once a colour.
Columns keep the hubs in front and rows are sorted, so it reads a row only as far as that node.
"""

from collections.abc import Callable, Iterable, Sequence
from functools import partial

import numpy as np

from beam_triangles.algorithms.join.rows import cut_row
from beam_triangles.algorithms.join.tasks import CLOSING, LEGS, other_layer
from beam_triangles.algorithms.join.wedge_counts import count_wedges
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import links_of
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.label import Label
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import COUNTERS, Phase, Results, Task
from beam_triangles.engine.stage.addresses import colour_count, to_both_colours
from beam_triangles.graph import attributes
from beam_triangles.graph.attributes import DIRECTIONS
from beam_triangles.graph.orient import Blocks, Orient, Orientation
from beam_triangles.graph.simplify import SimpleGraph
from beam_triangles.graph.sparse import SparseBlock, check_size
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.orienting import Members, transpose_band
from beam_triangles.kernels.rows import Rows


class OrientInBands(Phase):
    """Makes blocks A[i,j] whose edges follow the order, and stitches them into bands."""

    def expand(self, graph: SimpleGraph) -> Blocks:
        context, directed, order = graph.context, graph.directed, graph.context.settings.order
        # With more workers than colours, orienting is worth its own stage, which has more tasks.
        has_idle_workers = max(context.likely_colours(Needs()), 2) < context.workspace.workers
        if has_idle_workers or not context.streams_blocks:
            return Orient(for_bands=True).expand(graph)
        made = context.stage(
            f"Orient and stitch {links_of(directed)}",
            graph.sent_to(to_both_colours),
            partial(_orient_colour, orientation=Orientation(directed, order, downward=True)),
            [LEGS, CLOSING],
            colour_count,
        )
        blocks = Blocks(context, directed, order, made[LEGS], graph.nodes, made[COUNTERS])
        return blocks._replace(in_bands=True, closing=made[CLOSING])


def _orient_colour(task: Task, orientation: Orientation) -> Results:
    directed, order = orientation.directed, orientation.order
    blocks: list[Block] = []

    def stored(label: Label) -> SparseBlock:
        block = orientation.block(task, label)
        blocks.append(orientation.store(task, block))
        return block

    if task.layout.joins_rows:
        yield from cut_row(task, partial(orientation.block, task), directed, order, by_edge=False)
    else:
        yield from stitch_column(task, stored, directed, order)
        yield from ((LEGS, block) for block in blocks)


def stitch_column(
    task: Task, block_of: Callable[[Label], SparseBlock], directed: bool, order: str
) -> Results:
    """Store and yield the bands whose rows have the task's colour. They are second legs too."""
    bands, layout, colour = [], task.layout, task.key.colour
    for layer, band in np.ndindex(1 + directed, layout.bands):
        rows = range(band, layout.colours, layout.bands)
        members = (block_of(Label(layer=layer, row=row, column=colour)) for row in rows)
        label = Label(layer=other_layer(layer, directed), row=colour, band=band)
        bands.append(task.store(Folder.BANDS, label, _stitch(label, members).stored()))
    count_wedges(task, bands, directed, order)
    yield from ((output, band) for band in bands for output in (LEGS, CLOSING))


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
    check_size(edges, height * len(blocks))
    starts, filled = np.empty((len(blocks), height + 1), np.uint32), 0
    for block, ours in zip(blocks, starts, strict=True):
        np.add(block.offsets, np.uint32(filled), out=ours[: len(block.offsets)])
        ours[len(block.offsets) :] = filled = filled + len(block.targets)
    targets = [block.targets for block in blocks]
    return starts, targets[0] if len(blocks) == 1 else np.concatenate(targets)
