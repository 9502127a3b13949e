"""Estimates triangles by DOULION, keyed on the edge, with an interval from the sample itself."""

import math

from beam_triangles.algorithms import count
from beam_triangles.algorithms.join import CloseWedges, EmitWedges, SumByEdge
from beam_triangles.algorithms.join.edge_actions import CountByEdge
from beam_triangles.engine.counters import Count, CounterName, Counters, sum_of_pairs
from beam_triangles.engine.stage import Figures, Task
from beam_triangles.errors import warning
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify
from beam_triangles.graph.sparse import SparseBlock
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings import Settings

_Z = 1.959964  # 95% of a normal distribution lies within this many deviations.
_FEW_TRIANGLES = 100


class _Count(CounterName):
    SHARING_PAIRS = "pairs of triangles with an edge in common"


def stages(records: Records) -> None:
    blocks = records | NumberNodes(CountByEdge.needs) | Simplify() | Orient()
    (
        blocks
        | EmitWedges(by_edge=True)
        | CloseWedges(CountByEdge())
        | SumByEdge(_note_sharing, named=False)
    )


def _note_sharing(task: Task, _block: SparseBlock, triangles: Array) -> None:
    task.counters.add(_Count.SHARING_PAIRS, sum_of_pairs(triangles))


def figures(counters: Counters, settings: Settings) -> Figures:
    """Scale the sample's figures up, but not its nodes: it does not show how many it missed."""
    (sample, more), fraction = count.figures(counters, settings), settings.sample
    estimates = {
        "edges": round(sample["edges"] / fraction),
        "triangles": round(sample["triangles"] / fraction**3),
        "triplets": round(sample["triplets"] / fraction**2),
        "transitivity": min(sample["transitivity"] / fraction, 1.0),
    }
    if sample["triangles"] < _FEW_TRIANGLES:
        rough = "the sample has few triangles, so the interval is rough: raise --sample"
        counters.collect(Count.NOTES, [warning(rough)])
    bounds = list(interval(sample["triangles"], counters[_Count.SHARING_PAIRS], fraction))
    about = {
        "exact": False,
        "estimated": list(estimates),
        "sample": fraction,
        "seed": settings.seed,
    }
    sampled = {"sampled_edges": sample["edges"], "sampled_triangles": sample["triangles"]}
    more = {"unsampled": counters[Count.UNSAMPLED], **more, **sampled}
    return {**estimates, "interval": bounds, **about}, more


def interval(triangles: int, sharing_pairs: int, fraction: float) -> tuple[int, int]:
    """Return 95% bounds on the triangles, from a sample that kept a fraction p of the edges.

    A triangle survives with probability p^3, and two on one edge with p^5, so the sample's count
    has the estimated variance t(1 - p^3) + 2k(1 - p). The bounds are the means from which t lies
    _Z deviations away if variance grows with the mean, which suits small counts too.
    """
    dispersion = 1 - fraction**3 + 2 * sharing_pairs * (1 - fraction) / max(triangles, 1)
    centre = triangles + _Z**2 * dispersion / 2
    spread = _Z * math.sqrt(dispersion * triangles + (_Z * dispersion / 2) ** 2)
    low = max(math.floor((centre - spread) / fraction**3), triangles)
    return low, math.ceil((centre + spread) / fraction**3)
