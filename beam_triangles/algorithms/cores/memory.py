"""Works out what the task that peels must hold, and refuses a budget that is too small for it."""

import math

from beam_triangles.engine.layout import SMALL_BUDGET, Layout
from beam_triangles.errors import TrianglesError, warning
from beam_triangles.kernels.cores import NUMBER_BYTES
from beam_triangles.settings import Settings
from beam_triangles.settings.sizes import format_size

_LISTING_BYTES = 12  # Each node has its degree, and the start of its list.
_PEELING_BYTES = 20  # It then also has places among the nodes that are left, and in the queue.
_BYTES_PER_NODE = 24  # This leaves a sixth of the budget for a block.
_FEW_WINDOWS = 32
_ESTIMATE_ERROR = 0.08  # This is five standard errors of the layout's count of nodes.


def check_estimate(layout: Layout, settings: Settings) -> None:
    """Refuse as soon as the input is read, unless the nodes may yet turn out to fit."""
    if not _fits(int(layout.nodes * (1 - _ESTIMATE_ERROR)), settings):
        most = int(layout.nodes * (1 + _ESTIMATE_ERROR))
        raise _refusal(f"about {round(layout.nodes, -4):,}", most, settings)


def check_nodes(nodes: int, settings: Settings) -> None:
    if not _fits(nodes, settings):
        raise _refusal(f"{nodes:,}", nodes, settings)


def inline_warnings(graph_bytes: int, settings: Settings) -> list[str]:
    """Return any warning for a job with no scratch, whose task gets all the blocks at once."""
    if graph_bytes <= max(settings.task_memory, SMALL_BUDGET):
        return []
    held = f"one task held all the edges, {format_size(graph_bytes)}, which is over --task_memory"
    return [warning(f"{held}: give --scratch a place that every worker sees")]


def lists_fit(nodes: int, endpoints: int, block_bytes: int, budget: int) -> bool:
    return _PEELING_BYTES * nodes + NUMBER_BYTES * endpoints + block_bytes <= budget


def window_size(nodes: int, endpoints: int, block_bytes: int, budget: int) -> int:
    """Return how many neighbours to list at a time, where they do not all fit."""
    room = (budget - _LISTING_BYTES * nodes - block_bytes) // NUMBER_BYTES
    return max(room, min(endpoints // _FEW_WINDOWS, SMALL_BUDGET // 4 // NUMBER_BYTES))


def _fits(nodes: int, settings: Settings) -> bool:
    return _BYTES_PER_NODE * nodes <= max(settings.task_memory, SMALL_BUDGET)


def _refusal(count: str, most: int, settings: Settings) -> TrianglesError:
    megabytes = math.ceil(_BYTES_PER_NODE * most / 2**20)
    return TrianglesError(
        f"{settings.command} keeps {_BYTES_PER_NODE} bytes for every node in one task, and the "
        f"graph has {count} nodes: give --task_memory {megabytes}MB or more"
    )
