"""Defines the modes of the join, which cut it into tasks and bring each task its blocks."""

import itertools
from dataclasses import dataclass
from functools import partial
from typing import Any, NamedTuple, Protocol

from apache_beam.pvalue import AsList, PCollection

from beam_triangles.algorithms.join import materialised
from beam_triangles.algorithms.join.actions import Action, send_counts
from beam_triangles.algorithms.join.bands import stitch_column
from beam_triangles.algorithms.join.edge_actions import CountByEdge
from beam_triangles.algorithms.join.rows import RowTask, cut_row
from beam_triangles.algorithms.join.tasks import (
    CLOSING,
    LEGS,
    STAGE,
    BlockTask,
    colours_of,
    other_layer,
)
from beam_triangles.algorithms.join.wedge_counts import CountWedges, count_in_row
from beam_triangles.engine.block import Block
from beam_triangles.engine.counters import Count, Counters
from beam_triangles.engine.label import UNSET, UP, Label
from beam_triangles.engine.layout import Layout
from beam_triangles.engine.stage import Inputs, Results, Task, only
from beam_triangles.engine.stage.addresses import (
    Address,
    by_label,
    to_column_colour,
    to_row_colour,
)
from beam_triangles.engine.stage.context import Check, Context
from beam_triangles.errors import TrianglesError
from beam_triangles.graph import Blocks
from beam_triangles.graph.partial_counts import PartialCounts
from beam_triangles.graph.sparse import SparseBlock, edge_count
from beam_triangles.settings import Settings
from beam_triangles.settings.sizes import format_size


class Wedges(NamedTuple):
    """Holds the join's inputs. `mode.run` is given each task and the side inputs."""

    graph: Blocks
    mode: "JoinMode"
    inputs: Inputs
    side: dict[str, Any] = {}


class JoinMode(Protocol):
    def emit(self, graph: Blocks) -> Wedges:
        """Add the stages that come before the join."""

    def task_count(self, layout: Layout) -> int:
        """Return the number of tasks, for the audit."""

    def of_colour(self, nodes: Block) -> list[Label]:
        """Return the keys of the tasks that need this table of nodes."""

    def run(self, task: Task, action: Action, **side: Any) -> Results:
        """Find one task's triangles, and hand them to the action."""


@dataclass
class TripleJoin:
    """Has a task for each triple of colours, which is sent its two legs and its closing block."""

    directed: bool

    def emit(self, graph: Blocks) -> Wedges:
        graph | CountWedges()
        return self._send(graph, graph.blocks, self.with_leg, graph.blocks)

    def prepared_by(self, block: Block) -> list[Label]:
        """Return the key of the task that `prepare` needs this block in."""
        return to_row_colour(block)

    def prepare(self, task: Task, order: str) -> Results:
        """Count the wedges of one colour's blocks, and yield the join's legs and closing blocks."""
        count_in_row(task, self.directed, order)
        return ((output, block) for block in task["blocks"] for output in (LEGS, CLOSING))

    def task_count(self, layout: Layout) -> int:
        return layout.colours**3 * (1 + self.directed)

    def of_colour(self, nodes: Block) -> list[Label]:
        layers, colours = range(1 + self.directed), range(nodes.layout.colours)
        keys = itertools.starmap(Label, itertools.product(layers, colours, colours, colours))
        return [key for key in keys if nodes.label.colour in colours_of(key) and self._runs(key)]

    def with_leg(self, block: Block) -> list[Label]:
        """Return the keys of the tasks that walk this block as their first or second leg."""
        leg, colours = block.label, range(block.layout.colours)
        other = other_layer(leg.layer, self.directed)
        as_first = [Label(leg.layer, leg.row, leg.column, w_colour) for w_colour in colours]
        as_second = [Label(other, leg.row, u_colour, leg.column) for u_colour in colours]
        return list(filter(self._runs, dict.fromkeys(as_first + as_second)))

    def closed_by(self, block: Block) -> list[Label]:
        """Return the keys of the tasks whose wedges this block closes."""
        return [block.label._replace(colour=colour) for colour in range(block.layout.colours)]

    def run(self, task: Task, action: Action, **side: Any) -> Results:
        return action.walk(task, BlockTask(task, task.key, self.directed))

    def _runs(self, key: Label) -> bool:
        return True

    def _send(self, graph: Blocks, legs: PCollection, to: Address, closing: PCollection) -> Wedges:
        keyed = graph.context.send(STAGE, "wedges", legs, to)
        return Wedges(graph, self, {"wedges": keyed, "closing": (closing, self.closed_by)})


class BandJoin(TripleJoin):
    """A task holds a band, whose ws have several colours, and walks several colours of v past it.

    Here u < v < w. Task t of a band has the colours t, t + `tasks_per_band` and so on.
    """

    def prepared_by(self, block: Block) -> list[Label]:
        return to_column_colour(block)

    def prepare(self, task: Task, order: str) -> Results:
        yield from stitch_column(task, partial(_loaded, task), self.directed, order)
        yield from ((LEGS, block) for block in task["blocks"])

    def task_count(self, layout: Layout) -> int:
        return layout.tasks_per_band * layout.colours * layout.bands * (1 + self.directed)

    def with_leg(self, block: Block) -> list[Label]:
        leg, layout = block.label, block.layout
        number = leg.row % layout.tasks_per_band
        if leg.band == UNSET:  # A block is a first leg, and a band a second.
            return [Label(leg.layer, number, leg.column, band=band) for band in range(layout.bands)]
        other = other_layer(leg.layer, self.directed)
        return [Label(other, number, row, band=leg.band) for row in range(layout.colours)]

    def closed_by(self, block: Block) -> list[Label]:
        return [block.label._replace(colour=t) for t in range(block.layout.tasks_per_band)]


class BlockJoin(TripleJoin):
    """Has a task for each block.

    Partial counts for edges take scratch for every task that reads a block, so they grow with the
    colours. This task walks all the triples that have its block in any role, and keeps the counts
    of that block alone: thrice the walking, and no growth.
    """

    def task_count(self, layout: Layout) -> int:
        return layout.colours**2

    def of_colour(self, nodes: Block) -> list[Label]:
        return _blocks(nodes.layout)

    def with_leg(self, block: Block) -> list[Label]:
        colours = {block.label.row, block.label.column}
        return [key for key in _blocks(block.layout) if {key.row, key.column} & colours]

    def closed_by(self, block: Block) -> list[Label]:
        return [block.label]

    def run(self, task: Task, action: Action, **side: Any) -> Results:
        assert isinstance(action, CountByEdge)
        task, own = task.with_inputs(closing=task["wedges"]), task.block("wedges", task.key)
        counts, a, b = action.zeros(edge_count(own)), task.key.row, task.key.column
        triples = (t for c in range(task.layout.colours) for t in ((c, a, b), (a, b, c), (a, c, b)))
        for v, u, w in dict.fromkeys(triples):
            # A triple counts in the audit only for the task of its closing block.
            walker = task if (u, w) == (a, b) else task.unaudited()
            join = BlockTask(walker, Label(task.key.layer, v, u, w), self.directed)
            action.count_triple(walker, join, {task.key: counts})
        return send_counts(task, {task.key: PartialCounts.of(counts, own.part("targets").checksum)})


@dataclass
class RowJoin(TripleJoin):
    """Has a task for each row of blocks, which is sent only the legs that make wedges for it."""

    by_edge: bool

    def prepare(self, task: Task, order: str) -> Results:
        return cut_row(task, partial(_loaded, task), self.directed, order, self.by_edge)

    def task_count(self, layout: Layout) -> int:
        return layout.colours * (1 + self.directed)

    def of_colour(self, nodes: Block) -> list[Label]:
        layers, colours = range(1 + self.directed), range(nodes.layout.colours)
        return [Label(layer, row=row) for layer in layers for row in colours]

    def with_leg(self, block: Block) -> list[Label]:
        return [Label(block.label.layer, row=block.label.column)]

    def closed_by(self, block: Block) -> list[Label]:
        return [block.label]

    def run(self, task: Task, action: Action, **side: Any) -> Results:
        return action.walk(task, RowTask(task))


class MaterialisedJoin(TripleJoin):
    """Writes every wedge out and shuffles it. A task closes its wedges in either direction."""

    def emit(self, graph: Blocks) -> Wedges:
        graph = _checked(graph, self._check)
        work = partial(materialised.materialise_wedges, directed=self.directed)
        inputs = {"legs": (graph.blocks, self.with_leg)}
        wedges = graph.context.stage("Materialise wedges", inputs, work, ["all"])["all"]
        return self._send(graph, wedges, by_label, graph.blocks)

    def task_count(self, layout: Layout) -> int:
        return layout.colours * layout.partition_count(self.directed)

    def closed_by(self, block: Block) -> list[Label]:
        if block.label.is_transposed(self.directed):
            block = block._replace(label=Label(UP, row=block.label.column, column=block.label.row))
        return super().closed_by(block)

    def run(self, task: Task, action: Action, **side: Any) -> Results:
        return action.take(task, materialised.closed_wedges(task, self.directed))

    def _runs(self, key: Label) -> bool:
        return key.layer == UP and (self.directed or key.row <= key.column)

    @staticmethod
    def _check(counters: Counters, context: Context) -> None:
        settings, workspace = context.settings, context.workspace
        wedges = counters[Count.WEDGES, settings.order]
        size = wedges * materialised.WEDGE_BYTES
        if workspace.scratch:
            purpose = f"--strategy wedge, for {wedges:,} wedges,"
            workspace.require_space(size, purpose, "use --strategy block")
        else:
            tasks = MaterialisedJoin(False).task_count(Layout(counters.peaks.get(Count.COLOURS, 1)))
            _require_memory("wedge with no scratch", size // tasks, settings)


@dataclass
class BroadcastJoin:
    """Has the tasks of another mode, but gives each the whole graph as a side input."""

    mode: TripleJoin

    def emit(self, graph: Blocks) -> Wedges:
        graph = _checked(graph, self._check)
        tickets = graph.blocks | "Tickets" >> only()  # A task need only be told that it exists.
        keyed = graph.context.send(STAGE, "wedges", tickets, self.mode.closed_by)
        return Wedges(graph, self, {"wedges": keyed}, {"whole": AsList(graph.blocks)})

    def task_count(self, layout: Layout) -> int:
        return self.mode.task_count(layout)

    def of_colour(self, nodes: Block) -> list[Label]:
        return self.mode.of_colour(nodes)

    def run(self, task: Task, action: Action, **side: Any) -> Results:
        return self.mode.run(task.with_inputs(wedges=side["whole"], closing=side["whole"]), action)

    @staticmethod
    def _check(counters: Counters, context: Context) -> None:
        _require_memory("broadcast", counters[Count.GRAPH_BYTES], context.settings)


def _loaded(task: Task, label: Label) -> SparseBlock:
    return SparseBlock.load(task.block("blocks", label))


def _blocks(layout: Layout) -> list[Label]:
    return [label._replace(layer=UP) for label in layout.partitions(directed=True)]


def _checked(graph: Blocks, check: Check) -> Blocks:
    counted = graph | CountWedges()
    return graph._replace(blocks=graph.context.once_checked(graph.blocks, counted, check))


def _require_memory(strategy: str, size: int, settings: Settings) -> None:
    if size > settings.task_memory:
        raise TrianglesError(
            f"--strategy {strategy} needs {format_size(size)} in a task, and --task_memory is "
            f"{format_size(settings.task_memory)}: use --strategy block"
        )
