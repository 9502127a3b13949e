"""Works out from the degrees what a product will cost, before any of it is walked."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

from beam_triangles.algorithms.pairs.indexes import InvertedIndexes, PairCount, max_degree
from beam_triangles.algorithms.table_size import table_bytes
from beam_triangles.engine.counters import Count, Counters, expect
from beam_triangles.engine.stage import Phase
from beam_triangles.engine.stage.context import Check, Context
from beam_triangles.engine.workspace import Workspace
from beam_triangles.errors import TrianglesError, printable, warning
from beam_triangles.process import progress
from beam_triangles.settings import Settings
from beam_triangles.settings.sizes import format_size

# A job may walk a few minutes' paths for each worker, or as many as suit a graph of its size.
_PATHS_PER_WORKER, _PATHS_PER_LINK = 5 * 10**10, 2000
_ROWS_WORTH_A_WARNING = 40_000_000


class Cost(NamedTuple):
    """Counts the paths through the middles that are within `--max_degree`."""

    middles: dict[int, int]  # This counts them by ascending degree.
    paths_through: Callable[[int], int]  # It takes the degree of one middle.

    @classmethod
    def of_suggest(cls, counters: Counters, settings: Settings) -> "Cost":
        return cls(_middles_that_count(counters, settings), lambda degree: degree**2)

    @classmethod
    def of_project(cls, counters: Counters, settings: Settings) -> "Cost":
        return cls(_middles_that_count(counters, settings), _pairs_among)

    @property
    def paths(self) -> int:
        return sum(self.paths_through(degree) * count for degree, count in self.middles.items())

    def max_degree_for(self, paths: float) -> int:
        """Return the highest `--max_degree` that leaves no more paths than these."""
        for degree, count in self.middles.items():
            paths -= self.paths_through(degree) * count
            if paths < 0:
                return degree - 1
        return max(self.middles, default=0)


@dataclass(eq=False)
class CheckCost(Phase):
    """Passes the inverted indexes on once the number of paths is known to be in reach."""

    check: Check

    def expand(self, gathered: InvertedIndexes) -> InvertedIndexes:
        context = gathered.graph.context
        checked = context.once_checked(gathered.indexes, gathered.counters, self.check)
        return gathered._replace(indexes=checked)


def check_suggest(counters: Counters, context: Context) -> None:
    cost = Cost.of_suggest(counters, context.settings)
    in_reach = _in_reach(_endpoints(counters) // 2, context.workspace)
    paths = counters[PairCount.PATHS_OF_CHOSEN] if context.settings.chooses_nodes else cost.paths
    if paths > in_reach:
        raise TrianglesError(
            f"suggest would walk {paths:,} two-step paths, which is out of reach: "
            f"add --max_degree {cost.max_degree_for(in_reach)}, or more workers"
        )


def check_project(counters: Counters, context: Context) -> None:
    """Refuse too many wedges, or rows that are sure not to fit. Many wedges may make few pairs."""
    settings, workspace, destination = context.settings, context.workspace, context.destination
    expect("ids in both columns", 0, counters[PairCount.OF_BOTH_KINDS])
    cost, in_reach = Cost.of_project(counters, settings), _in_reach(_endpoints(counters), workspace)
    holders = max(cost.middles, default=0)
    cause = f"the most popular item links {holders:,} nodes in {_pairs_among(holders):,} pairs"
    row_bytes = table_bytes(1, counters.peaks.get(Count.ID_WIDTH, 0), settings)
    free = destination.free_space() if destination else None
    fitting = in_reach if free is None else min(in_reach, free / row_bytes)
    remedy = f"add --max_degree {cost.max_degree_for(fitting)}"
    if cost.paths > in_reach:
        raise TrianglesError(
            f"project would walk {cost.paths:,} wedges, which is out of reach; {cause}: {remedy}"
        )
    if settings.chooses_nodes or settings.keeps_best_pairs:  # Most pairs then make no row.
        return

    # A node is paired at least with the other holders of its most popular item.
    least = counters[PairCount.SURE_ENDPOINTS] // 2 if settings.min_common == 1 else 0
    nodes = counters[PairCount.MIDDLES_OF_DEGREE, 0]
    most = min(cost.paths // settings.min_common, _pairs_among(nodes))
    if destination and free is not None and least * row_bytes > free:
        raise TrianglesError(
            f"the table would have {least:,} rows or more, and take some "
            f"{format_size(least * row_bytes)}, but {printable(destination.address)} has "
            f"{format_size(free)} free; {cause}: {remedy}, or choose another --output"
        )
    if most > _ROWS_WORTH_A_WARNING:
        note = (
            f"{cost.paths:,} wedges make a table of up to {most:,} rows, some "
            f"{format_size(most * row_bytes)}; {cause}. --max_degree leaves out popular items"
        )
        progress.say(workspace.token, warning(note))


def _middles_that_count(counters: Counters, settings: Settings) -> dict[int, int]:
    middles = counters.family(PairCount.MIDDLES_OF_DEGREE).items()
    return {degree: count for degree, count in middles if degree <= max_degree(settings)}


def _endpoints(counters: Counters) -> int:
    middles = counters.family(PairCount.MIDDLES_OF_DEGREE).items()
    return sum(degree * count for degree, count in middles)


def _in_reach(links: int, workspace: Workspace) -> int:
    return max(_PATHS_PER_WORKER * max(workspace.workers, 2), _PATHS_PER_LINK * links)


def _pairs_among(nodes: int) -> int:
    return nodes * (nodes - 1) // 2
