"""count, clustering, list and support: one walk, with four things done on a hit."""

from functools import partial

import numpy as np
import pyarrow as pa
from apache_beam.pvalue import PCollection

from beam_triangles.blocks.nodes import Names
from beam_triangles.blocks.sparse import SparseBlock
from beam_triangles.blocks.tally import Tally, exact_sum, expect
from beam_triangles.commands.command import ID, Command, Figures, emit_table, graph_figures
from beam_triangles.kernels.compiler import Array
from beam_triangles.output import charts
from beam_triangles.output.tables import batch_rows
from beam_triangles.settings import Settings
from beam_triangles.transforms.actions import Action, ListTriangles
from beam_triangles.transforms.credits import per_edge, per_node
from beam_triangles.transforms.flow import Flow, Results, Task
from beam_triangles.transforms.graph import build_graph
from beam_triangles.transforms.join import audit_join, join
from beam_triangles.transforms.named_rows import named_rows
from beam_triangles.transforms.numbering import Numbered

_UNIT = 2**62  # coefficients are added as integers, so the mean is the same however work is cut


def _count(flow: Flow, numbered: Numbered, _wants_table: bool) -> None:
    join(flow, build_graph(flow, numbered, directed=False), Action())


def _cluster(flow: Flow, numbered: Numbered, wants_table: bool) -> PCollection:
    graph = build_graph(flow, numbered, directed=False)
    return per_node(flow, graph, partial(_coefficients, wants_table=wants_table))


def _list(flow: Flow, numbered: Numbered, wants_table: bool) -> PCollection:
    graph = build_graph(flow, numbered, directed=False)
    return join(flow, graph, ListTriangles() if wants_table else Action())[1]["table"]


def _support(flow: Flow, numbered: Numbered, wants_table: bool) -> PCollection | None:
    if not wants_table:
        _count(flow, numbered, wants_table)
        return None
    return per_edge(flow, build_graph(flow, numbered, directed=False), _edge_rows, named=True)


def _coefficients(
    task: Task, names: Names, degrees: Array, triangles: Array, wants_table: bool
) -> Results:
    pairs = degrees * (degrees - 1.0) / 2
    coefficients = np.divide(triangles, pairs, out=np.zeros(len(pairs)), where=degrees > 1)
    task.tally.add("coefficients", exact_sum((coefficients * _UNIT).astype(np.uint64)))
    task.tally.add("nodes with a pair", np.count_nonzero(degrees > 1))
    if task.settings.report:
        charts.note_clustering(task.tally, degrees, coefficients)
        charts.note_leaders(task.tally, "triangles", triangles, *names)
    if wants_table:
        columns = [names.ids, degrees.astype(np.int64), triangles.view(np.int64), coefficients]
        yield from emit_table(task, pa.table(columns, list(CLUSTERING.columns)))


def _edge_rows(task: Task, block: SparseBlock, triangles: Array) -> Results:
    step = batch_rows(task.settings.task_memory)
    tables = named_rows(task, task.key[1:], block.edges(step), ["source", "target"])
    for start, table in zip(range(0, len(triangles), step), tables, strict=True):
        counts = pa.array(triangles[start : start + step].astype(np.int64))
        yield from emit_table(task, table.append_column("triangles", counts))


def conclude_count(tally: Tally, settings: Settings) -> tuple[Figures, dict[str, int]]:
    figures = graph_figures(tally, "edges")
    wedges = audit_join(tally, "edges", settings)
    triangles, triplets = tally["found"], tally["triplets"]
    if "credited" in tally.sums:
        expect("credits for triangles", 3 * triangles, tally["credited"])
    figures["triangles"], figures["triplets"] = triangles, triplets
    figures["transitivity"] = 3 * triangles / triplets if triplets else 0.0
    return figures, {"wedges": wedges}


def _conclude_clustering(tally: Tally, settings: Settings) -> tuple[Figures, dict[str, int]]:
    figures, counters = conclude_count(tally, settings)
    for name, nodes in (
        ("average_clustering", figures["nodes"]),
        ("average_clustering_degree_2_plus", tally["nodes with a pair"]),
    ):
        figures[name] = tally["coefficients"] / (_UNIT * nodes) if nodes else 0.0
    return figures, counters


COUNT = Command(_count, conclude_count)
CLUSTERING = Command(
    _cluster,
    _conclude_clustering,
    columns={"node": ID, "degree": "int64", "triangles": "int64", "clustering": "double"},
    row_count=lambda figures, _: figures["nodes"],
)
LIST = Command(
    _list,
    conclude_count,
    columns={"a": ID, "b": ID, "c": ID},
    row_count=lambda figures, _: figures["triangles"],
)
SUPPORT = Command(
    _support,
    conclude_count,
    columns={"source": ID, "target": ID, "triangles": "int64"},
    row_count=lambda figures, _: figures["edges"],
    edge_counts=True,
)
