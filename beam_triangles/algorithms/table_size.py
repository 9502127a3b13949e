"""Estimates a table's size before any of it is written."""

from dataclasses import dataclass
from functools import partial

from beam_triangles.algorithms.join.actions import Action
from beam_triangles.algorithms.join.modes import TripleJoin
from beam_triangles.algorithms.join.tasks import colours_of
from beam_triangles.commands.declaration import GROUP, ID, KEY, TIME
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.label import Label
from beam_triangles.engine.stage import COUNTERS, Phase, Task
from beam_triangles.engine.stage.context import Context
from beam_triangles.errors import TrianglesError, printable, warning
from beam_triangles.graph import Blocks
from beam_triangles.process import progress
from beam_triangles.settings import Settings
from beam_triangles.settings.sizes import format_size

_WORTH_A_WARNING = 1 << 30
_CSV_BYTES = {"int64": 3, "double": 10, GROUP: 3, TIME: 21, KEY: 8}
_PARQUET_BYTES = 1.5  # This is for each value, and on the low side.


@dataclass(eq=False)
class CheckRoom(Phase):
    """Passes the blocks on once the table is known to fit its disk."""

    of_triangles: bool = False  # If not, the table has a row for each edge.

    def expand(self, graph: Blocks) -> Blocks:
        context, counters = graph.context, graph.counters
        if context.destination is None or context.settings.chooses_nodes:
            return graph
        if self.of_triangles:
            mode = TripleJoin(graph.directed)
            inputs = {
                "wedges": (graph.blocks, lambda block: _sampled(block, mode.with_leg(block))),
                "closing": (graph.blocks, lambda block: _sampled(block, mode.closed_by(block))),
            }
            counters = context.stage("Estimate rows", inputs, partial(_estimate, mode=mode))[
                COUNTERS
            ]
        return graph._replace(blocks=context.once_checked(graph.blocks, counters, _check))


def _sampled(block: Block, keys: list[Label]) -> list[Label]:
    """Keep one join task in c, with every colour as often in every role, to even out the hubs."""
    return [key for key in keys if sum(colours_of(key)) % block.layout.colours == 0]


def _estimate(task: Task, mode: TripleJoin) -> None:
    apart = task.unaudited()
    list(mode.run(apart, Action()))
    task.counters.add(Count.ROWS_FORESEEN, apart.counters[Count.FOUND] * task.layout.colours)
    task.counters.peak(Count.ID_WIDTH, task.layout.id_width)


def table_bytes(rows: int, id_width: int, settings: Settings) -> float:
    widths, kinds = _CSV_BYTES | {ID: id_width + 1}, settings.declaration.columns.values()
    is_csv = settings.output_format == "csv"
    return rows * sum(widths[kind] if is_csv else _PARQUET_BYTES for kind in kinds)


def _check(counters: Counters, context: Context) -> None:
    rows = counters[Count.ROWS_FORESEEN] + sum(counters.family(Count.ORIENTED).values())
    check_room(rows, counters, context)


def check_room(rows: int, counters: Counters, context: Context) -> None:
    """Refuse a table of about so many rows if its disk is too small, and warn if it is large."""
    settings, destination = context.settings, context.destination
    size = table_bytes(rows, counters.peaks.get(Count.ID_WIDTH, 0), settings)
    table = f"the table will have about {rows:,} rows, and take {format_size(size)} or so"
    if destination and (free := destination.free_space()) is not None and size > free:
        raise TrianglesError(
            f"{table}, but {printable(destination.address)} has {format_size(free)} free: "
            "choose another --output"
            + ", or --output_format parquet"
            * (settings.output_format == "csv")
        )
    if size > _WORTH_A_WARNING:
        progress.say(context.workspace.token, warning(table))
