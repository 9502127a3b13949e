"""cycles: the triangle join on the two layers of a directed graph."""

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.nodes import Names
from beam_triangles.blocks.tally import Tally, expect
from beam_triangles.commands.command import ID, Command, Figures, emit_table, graph_figures
from beam_triangles.kernels.compiler import Array
from beam_triangles.output import charts
from beam_triangles.settings import Settings
from beam_triangles.transforms.actions import Action
from beam_triangles.transforms.credits import per_node
from beam_triangles.transforms.flow import Flow, Results, Task
from beam_triangles.transforms.graph import build_graph
from beam_triangles.transforms.join import audit_join, join
from beam_triangles.transforms.numbering import Numbered


def _build(flow: Flow, numbered: Numbered, wants_table: bool) -> PCollection | None:
    graph = build_graph(flow, numbered, directed=True)
    if wants_table or flow.settings.report:
        return per_node(flow, graph, _node_rows)
    join(flow, graph, Action())
    return None


def _node_rows(task: Task, names: Names, _degrees: Array, cycles: Array) -> Results:
    if task.settings.report:
        charts.note_leaders(task.tally, "cycles", cycles, *names)
    yield from emit_table(task, pa.table([names.ids, cycles.view(np.int64)], list(CYCLES.columns)))


def _conclude(tally: Tally, settings: Settings) -> tuple[Figures, dict[str, int]]:
    figures = graph_figures(tally, "arcs") | {"paths2": tally["paths2"], "cycles": tally["found"]}
    if "credited" in tally.sums:
        expect("credits for cycles", 3 * tally["found"], tally["credited"])
    return figures, {"directed_wedges": audit_join(tally, "arcs", settings)}


CYCLES = Command(
    _build,
    _conclude,
    links="arcs",
    columns={"node": ID, "cycles": "int64"},
    row_count=lambda figures, _: figures["nodes"],
)
