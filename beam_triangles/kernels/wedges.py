"""Does the textbook join, in which wedges are written out and looked up one by one."""

from typing import NamedTuple

from beam_triangles.kernels.compiler import Array, i64, inlined, kernel
from beam_triangles.kernels.rows import Rows


class Progress(NamedTuple):
    """Says where writing goes on: at a v, and at a place in each of the two blocks."""

    node: int = 0
    first_place: int = 0
    second_place: int = 0


@kernel
def fill_wedges(
    first: Rows, second: Rows, same_block: bool, wedges: Array, start: Progress
) -> tuple[int, Progress]:
    """Fill `wedges` with (v, u, w) for v->u in `first` and v->w in `second`; return how many.

    Within one block each pair of legs is given once. At the end, the node is the blocks' height.
    """
    count, resume, height = 0, start.second_place, len(first.offsets) - 1
    for v in range(start.node, height):
        for leg in range(max(i64(first.offsets[v]), start.first_place), i64(first.offsets[v + 1])):
            begin = leg + 1 if same_block else i64(second.offsets[v])
            for place in range(max(begin, resume), i64(second.offsets[v + 1])):
                if count == len(wedges):
                    return count, Progress(v, leg, place)
                u, w = first.targets[leg], second.targets[place]
                wedges[count, 0], wedges[count, 1], wedges[count, 2] = v, u, w
                count += 1
            resume = 0
    return count, Progress(height, 0, 0)


@inlined
def _has_edge(rows: Rows, row: int, column: int) -> bool:
    low, end = i64(rows.offsets[row]), i64(rows.offsets[row + 1])
    high = end
    while low < high:
        middle = (low + high) >> 1
        if rows.targets[middle] < column:
            low = middle + 1
        else:
            high = middle
    return low < end and rows.targets[low] == column


@kernel
def keep_closed(wedges: Array, forward: Rows, backward: Rows) -> int:
    """Move to the front the wedges with u->w in `forward` or w->u in `backward`; count them.

    The rows of both must be sorted.
    """
    count = 0
    for index in range(len(wedges)):
        v, u, w = wedges[index, 0], wedges[index, 1], wedges[index, 2]
        if _has_edge(forward, u, w) or _has_edge(backward, w, u):
            wedges[count, 0], wedges[count, 1], wedges[count, 2] = v, u, w
            count += 1
    return count
