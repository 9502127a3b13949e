"""Lists every node's neighbours, from blocks that have each edge at only one of its endpoints."""

import contextlib
from collections.abc import Iterator, Sequence

import numpy as np

from beam_triangles.algorithms.cores import memory
from beam_triangles.algorithms.ranges import runs_within, starts_of
from beam_triangles.engine.block import Block
from beam_triangles.engine.spill_file import spill_file
from beam_triangles.engine.workspace import Workspace
from beam_triangles.graph.sparse import SparseBlock, edge_count
from beam_triangles.kernels import cores
from beam_triangles.kernels.compiler import Array

_READ_BUFFER = 1 << 16  # It holds this many node numbers.


class WholeGraph:
    """Numbers the nodes across all the colours, and loads one block at a time."""

    def __init__(self, blocks: Sequence[Block], colours: int) -> None:
        self._blocks = blocks
        sizes = {block.label.row: block.fact("height") for block in blocks}
        self._firsts = np.cumsum([0, *(sizes[colour] for colour in range(colours))]).tolist()
        self.node_count: int = self._firsts[-1]

    def nodes_of(self, colour: int) -> slice:
        return slice(self._firsts[colour], self._firsts[colour + 1])

    def degrees(self) -> Array:
        degrees = np.zeros(self.node_count, np.uint32)
        for block in self._blocks:
            cores.count_endpoints(self._load(block), degrees)
        return degrees

    @contextlib.contextmanager
    def lists(self, degrees: Array, budget: int, workspace: Workspace) -> Iterator[cores.Lists]:
        """Yield the lists, in memory if they fit, or else in a file written a window at a time."""
        starts = starts_of(degrees)
        endpoints, block_bytes = int(starts[-1]), max(map(_loaded_size, self._blocks))
        if memory.lists_fit(self.node_count, endpoints, block_bytes, budget):
            numbers = self._list(slice(0, self.node_count), starts, degrees)
            yield cores.Lists(starts, buffer=numbers, held=endpoints, descriptor=-1)
            return
        most = memory.window_size(self.node_count, endpoints, block_bytes, budget)
        with spill_file(workspace, cores.NUMBER_BYTES * endpoints) as file:
            for run in runs_within(starts, range(self.node_count), most):
                file.write(self._list(slice(run.start, run.stop), starts, degrees).data)
            file.flush()
            buffer = np.empty(_READ_BUFFER, np.uint32)
            yield cores.Lists(starts, buffer, held=0, descriptor=file.fileno())

    def _list(self, nodes: slice, starts: Array, degrees: Array) -> Array:
        """Return these nodes' lists, end to end. `starts` serve as cursors, and are put back."""
        first_place = int(starts[nodes.start])
        numbers = np.empty(int(starts[nodes.stop]) - first_place, np.uint32)
        window = cores.Window(nodes.start, starts[nodes], numbers, first_place)
        for block in self._blocks:
            sides = self.nodes_of(block.label.row), self.nodes_of(block.label.column)
            if any(max(s.start, nodes.start) < min(s.stop, nodes.stop) for s in sides):
                cores.list_neighbours(self._load(block), window)
        starts[nodes] -= degrees[nodes]
        return numbers

    def _load(self, block: Block) -> cores.BlockEdges:
        loaded, firsts = SparseBlock.load(block), self._firsts
        return cores.BlockEdges(*loaded.rows, firsts[block.label.row], firsts[block.label.column])


def _loaded_size(block: Block) -> int:
    return cores.NUMBER_BYTES * (block.fact("height") + edge_count(block))
