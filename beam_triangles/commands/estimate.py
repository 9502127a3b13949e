"""count --sample: DOULION, keyed on the edge, with an interval from the sample itself."""

import math

from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.blocks.tally import Tally, sum_of_pairs
from beam_triangles.commands.command import Command, Figures
from beam_triangles.commands.triangles import conclude_count
from beam_triangles.kernels.compiler import Array
from beam_triangles.settings import Settings
from beam_triangles.transforms.credits import per_edge
from beam_triangles.transforms.flow import Flow, Results, Task
from beam_triangles.transforms.graph import build_graph
from beam_triangles.transforms.numbering import Numbered

_Z = 1.959964  # 95% of a normal distribution lies within this many deviations


def interval(triangles: int, sharing_pairs: int, share: float) -> tuple[int, int]:
    """95% bounds on the whole graph's count, from a sample that kept each edge with `share`.

    A triangle survives with share^3, and two on one edge with share^5, so the sample's count has
    the estimated variance t(1 - share^3) + 2k(1 - share). The bounds are the means from which t
    lies _Z deviations away if variance grows with the mean, which suits small counts too.
    """
    dispersion = 1 - share**3 + 2 * sharing_pairs * (1 - share) / max(triangles, 1)
    centre = triangles + _Z**2 * dispersion / 2
    spread = _Z * math.sqrt(dispersion * triangles + (_Z * dispersion / 2) ** 2)
    low = max(math.floor((centre - spread) / share**3), triangles)
    return low, math.ceil((centre + spread) / share**3)


def _build(flow: Flow, numbered: Numbered, _wants_table: bool) -> None:
    per_edge(flow, build_graph(flow, numbered, directed=False), _note_sharing, named=False)


def _note_sharing(task: Task, _block: SparseBlock, triangles: Array) -> Results:
    task.tally.add("sharing pairs", sum_of_pairs(triangles))
    yield from ()


def _conclude(tally: Tally, settings: Settings) -> tuple[Figures, dict[str, int]]:
    """Nodes are left out: a sample does not show how many of them it missed."""
    sample, counters = conclude_count(tally, settings)
    share = settings.sample
    figures: Figures = {
        "edges": round(sample["edges"] / share),
        "triangles": round(sample["triangles"] / share**3),
        "triplets": round(sample["triplets"] / share**2),
        "transitivity": min(sample["transitivity"] / share, 1.0),
    }
    figures |= {
        "interval": list(interval(sample["triangles"], tally["sharing pairs"], share)),
        "exact": False,
        "estimated": list(figures),
        "sample": share,
        "seed": settings.seed,
    }
    sampled = {"sampled_edges": sample["edges"], "sampled_triangles": sample["triangles"]}
    return figures, {"unsampled": tally["unsampled"], **counters, **sampled}


ESTIMATE = Command(_build, _conclude, edge_counts=True)
