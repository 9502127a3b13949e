"""Turns blocks that point down the order into bands: blocks of several colours that point up.

The walk then starts from a triangle's middle node, and reads a leg once a band, not once a colour.
Columns keep the hubs in front and rows are sorted, so it reads a row only as far as that node.
"""

from collections.abc import Sequence

import numpy as np

from beam_triangles.blocks.block import Block
from beam_triangles.blocks.label import Label
from beam_triangles.blocks.sparse import SparseBlock, edge_count
from beam_triangles.errors import TrianglesError
from beam_triangles.kernels.orienting import Members, transpose_band
from beam_triangles.kernels.rows import Rows


def stitch(label: Label, blocks: Sequence[Block]) -> SparseBlock:
    """The band that these blocks, which have the same columns, make."""
    edges = sum(map(edge_count, blocks))
    height, width = max(block.fact("height") for block in blocks), blocks[0].fact("width")
    if max(edges, height * len(blocks)) >= 2**32:
        raise TrianglesError("a task has over 4 billion edges or nodes: lower --task_memory")
    is_directed, is_weighted = blocks[0].has("directions"), blocks[0].has("weights")
    members = Members(
        starts=np.empty((len(blocks), height + 1), np.uint32),
        targets=np.empty(edges, np.uint32),
        directions=np.empty(edges * is_directed, np.uint8),
        weights=np.empty(edges * is_weighted),
    )
    filled = 0
    for block, starts in zip(blocks, members.starts, strict=True):
        member = SparseBlock.load(block, targets_into=members.targets[filled:])
        ours = slice(filled, filled + len(member.targets))
        starts[: len(member.offsets)] = member.offsets + np.uint32(filled)
        starts[len(member.offsets) :] = filled = ours.stop
        if member.directions is not None:
            members.directions[ours] = member.directions
        if member.weights is not None:
            members.weights[ours] = member.weights
    rows = Rows(np.zeros(width + 1, np.uint32), np.empty_like(members.targets))
    directions, weights = np.empty_like(members.directions), np.empty_like(members.weights)
    transpose_band(members, rows, directions, weights)
    return SparseBlock(
        label,
        *rows,
        height * len(blocks),
        directions if is_directed else None,
        weights if is_weighted else None,
    )
