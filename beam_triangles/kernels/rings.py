"""Lists the rings of triangles, in time that grows with the rings and not with busy edges."""

from typing import NamedTuple

from beam_triangles.kernels.compiler import Array, bare, kernel
from beam_triangles.kernels.rows import seek
from beam_triangles.kernels.timelines import History, chain_of

_ROUNDING = 2.0**-52


class Tolerance(NamedTuple):
    weights: Array  # This is empty if any weights will do.
    fraction: float


class RingCursor(NamedTuple):
    """Says where a listing goes on: at a way round a triangle, and at three places of events."""

    chain: int = 0
    first: int = 0
    second: int = 0
    third: int = 0


class ListedRings(NamedTuple):
    rings: int
    refused: int  # So many more were outside the tolerance.
    cursor: RingCursor
    is_done: bool


@bare
def _is_close(tolerance: Tolerance, earlier: int, later: int) -> bool:
    """Allow for the rounding of decimals to doubles, so that 0.77 is within 0.1 of 0.7."""
    if not len(tolerance.weights):
        return True
    before, after = tolerance.weights[earlier], tolerance.weights[later]
    allowed = tolerance.fraction * before
    return bool(
        abs(after - before) - allowed <= _ROUNDING * max(before, after) + 2 * _ROUNDING * allowed
    )


@kernel
def list_rings(
    history: History, sides: Array, ways: Array, tolerance: Tolerance, at: RingCursor, room: Array
) -> ListedRings:
    """Fill `room` with the three events of each ring. `ways` has each way to pick three arcs."""
    events, (nearest, _, later, beyond) = history.arcs.targets, history.timeline
    filled = refused = 0
    x, y, z = at.first, at.second, at.third
    for chain in range(at.chain, len(sides) * len(ways)):
        triangle, way = divmod(chain, len(ways))
        xs, ys, zs = chain_of(history, sides, triangle, (ways[way, 0], ways[way, 1], ways[way, 2]))
        x = max(x, xs.start)
        while x < xs.stop:
            y = seek(events, max(y, ys.start), ys.stop, later[events[x]])
            if y == ys.stop:
                break
            soonest = seek(events, zs.start, zs.stop, later[events[y]])
            if soonest == zs.stop:
                break
            end = seek(events, soonest, zs.stop, beyond[events[x]])
            following = seek(events, x + 1, xs.stop, nearest[events[soonest]] * (soonest == end))
            while soonest < end:
                z = max(z, soonest)
                if not _is_close(tolerance, events[x], events[y]):
                    z, refused = end, refused + end - z
                while z < end:
                    if filled == len(room):
                        return ListedRings(filled, refused, RingCursor(chain, x, y, z), False)
                    room[filled, 0], room[filled, 1] = events[x], events[y]
                    room[filled, 2] = events[z]
                    is_kept = _is_close(tolerance, events[y], events[z])
                    z, filled, refused = z + 1, filled + is_kept, refused + 1 - is_kept
                y, z = y + 1, 0
                soonest = seek(events, soonest, end, later[events[y]]) if y < ys.stop else end
            x, y = following, 0
        x = y = 0
    return ListedRings(filled, refused, at, True)
