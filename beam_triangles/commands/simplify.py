"""simplify: the oriented blocks, written out as edges."""

from apache_beam.pvalue import PCollection

from beam_triangles.blocks.block import single
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.commands.command import ID, Command, emit_table, graph_figures
from beam_triangles.output.tables import batch_rows
from beam_triangles.transforms.credits import blocks_of_colour
from beam_triangles.transforms.flow import Flow, Results, Task, by_label
from beam_triangles.transforms.graph import build_graph, names_of
from beam_triangles.transforms.named_rows import named_rows
from beam_triangles.transforms.numbering import Numbered
from beam_triangles.transforms.orient import orient


def _build(flow: Flow, numbered: Numbered, wants_table: bool) -> PCollection | None:
    graph = build_graph(flow, numbered, directed=False)
    if not wants_table:
        return None
    inputs = {
        "block": (orient(flow, graph, flow.settings.order), by_label(0, 1, 2)),
        "names": (names_of("Names for edges", graph), blocks_of_colour),
    }
    named = flow.stage(
        "Name edges", inputs, _edge_rows, ["table"], lambda it: it.colours**2, graph.shelves
    )
    return named["table"]


def _edge_rows(task: Task) -> Results:
    edges = SparseBlock.load(single(task["block"])).edges(batch_rows(task.settings.task_memory))
    for table in named_rows(task, task.key[1:], edges, SIMPLIFY.columns, ascending=False):
        yield from emit_table(task, table)


SIMPLIFY = Command(
    _build,
    lambda tally, _: (graph_figures(tally, "edges"), {}),
    columns={"source": ID, "target": ID},
    row_count=lambda figures, _: figures["edges"],
)
