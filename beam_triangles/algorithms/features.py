"""Makes a row of measures for each node, from one reading and only the work that they need."""

from collections.abc import Callable, Collection
from functools import cached_property

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import constraint, node_statistics
from beam_triangles.algorithms.cores import PeelCores, audit_cores, check_estimate
from beam_triangles.algorithms.join import CloseWedges, EmitWedges, SumByNode
from beam_triangles.algorithms.join.profiles import ProfileNodes
from beam_triangles.algorithms.node_statistics import SurveyNodes, WeightedClustering, ratio
from beam_triangles.commands.features import OF_TRIANGLES, OF_WEIGHED_TRIANGLES
from beam_triangles.engine.counters import Count, CounterName, Counters, exact_sum, expect
from beam_triangles.engine.label import LEFT, RIGHT
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Figures, Phase, Results, Task, audit_graph, audit_join
from beam_triangles.engine.stage.addresses import by_colour, colour_count, to_both_colours
from beam_triangles.graph import Blocks, MergeLayers, NumberNodes, Orient, Records, Simplify, charts
from beam_triangles.graph.merge import audit_merge, flows, mutual_pairs
from beam_triangles.graph.nodes import Nodes
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.profiles import CYCLES, TRIANGLES
from beam_triangles.settings import Settings

_OF_NEIGHBOURS_DEGREES = ("neighbour_degree", "closure")


class _Count(CounterName):
    CYCLES = "as counted at nodes, so thrice each"
    NEIGHBOURS_DEGREES = "their sum"
    SQUARED_DEGREES = "which must be the same"
    FLOWS = "the records at nodes, by side"


def _wants(settings: Settings, measures: Collection[str]) -> bool:
    return not settings.declaration.columns.keys().isdisjoint(measures)


def stages(records: Records) -> PCollection:
    settings = records.context.settings
    has_cores, has_constraint = _wants(settings, ["core"]), _wants(settings, ["constraint"])
    needs = ProfileNodes(settings.is_weighted or bool(settings.measures)).needs
    needs = Needs(*map(max, needs, constraint.NEEDS)) if has_constraint else needs
    numbered = records | NumberNodes(needs, check_estimate if has_cores else None)
    constraints = numbered | constraint.FindConstraints() if has_constraint else None
    arcs = numbered | Simplify(directed=True, alone=not has_constraint)
    graph = arcs | Orient(for_bands=True) | MergeLayers() | SurveyNodes()
    if has_cores:
        graph = graph.with_input_for_nodes("cores", (graph | PeelCores()).numbers, by_colour)
    if constraints is not None:
        graph = graph.with_input_for_nodes("constraints", constraints, by_colour)
    if _wants(settings, _OF_NEIGHBOURS_DEGREES):
        graph = graph.with_input_for_nodes("blocks", graph.blocks, to_both_colours)
    if not _wants(settings, OF_TRIANGLES):
        return graph | MeasureNodes()
    action = ProfileNodes(_wants(settings, OF_WEIGHED_TRIANGLES))
    return graph | EmitWedges() | CloseWedges(action) | SumByNode(_rows)


class MeasureNodes(Phase):
    """Makes the rows where no measure needs the triangles."""

    def expand(self, graph: Blocks) -> PCollection:
        inputs = {"nodes": (graph.nodes, by_colour), **graph.for_nodes}
        return graph.context.table("Measure nodes", inputs, _rows_without_triangles, colour_count)


def _rows_without_triangles(task: Task) -> Results:
    return _rows(task, task.block("nodes").read(Nodes), np.zeros((0, 1 + CYCLES)))


def _rows(task: Task, nodes: Nodes, counts: Array) -> Results:
    measures, names = _Measures(task, nodes, counts), list(task.settings.declaration.columns)
    task.counters.add(_Count.CYCLES, exact_sum(measures.cycles))
    if task.settings.report and _wants(task.settings, OF_TRIANGLES):
        degrees, clustering = measures.degree, measures.clustering
        charts.note_triangles(task, nodes, measures.triangles, clustering)
        charts.note_outliers(task.counters, degrees, clustering, nodes.codes, task.shown(nodes.ids))
    return task.rows(nodes.ids, *(measures[name] for name in names[names.index("node") + 1 :]))


class _Measures:
    """Works out the measures of one colour's nodes, each only if it is asked for."""

    def __init__(self, task: Task, nodes: Nodes, counts: Array) -> None:
        self._task, self._nodes, self._counts = task, nodes, counts
        self.degree = node_statistics.undirected_degrees(task, task.key.colour).astype(np.uint64)
        self.triangles, self.cycles = (counts[:, n].astype(np.uint64) for n in (TRIANGLES, CYCLES))
        self._mutual = mutual_pairs(task, len(self.degree))

    def __getitem__(self, name: str) -> Array:
        task, nodes = self._task, self._nodes
        makers: dict[str, Callable[[], Array]] = {
            "degree": lambda: self.degree,
            "in_degree": lambda: nodes.in_degrees,
            "out_degree": lambda: nodes.degrees - nodes.in_degrees,
            "mutual": lambda: self._mutual,
            "triangles": lambda: self.triangles,
            "clustering": lambda: self.clustering,
            "cycles": lambda: self.cycles,
            "core": lambda: task.block("cores").array(),
            "neighbour_degree": lambda: ratio(self._around, self.degree),
            "strength": lambda: node_statistics.strengths_of(task),
            "clustering_onnela": lambda: self._weighted.onnela,
            "clustering_barrat": lambda: self._weighted.barrat,
            "in_records": lambda: self._flows[RIGHT][:, 0].astype(np.int64),
            "out_records": lambda: self._flows[LEFT][:, 0].astype(np.int64),
            "in_strength": lambda: self._flows[RIGHT][:, 1],
            "out_strength": lambda: self._flows[LEFT][:, 1],
            "effective_size": lambda: self.degree - ratio(2 * self.triangles, self.degree),
            "constraint": lambda: constraint.constraints(task, nodes),
            "closure": lambda: ratio(2 * self.triangles, self._around - self.degree),
        }
        return makers[name]()

    @cached_property
    def clustering(self) -> Array:
        return ratio(self.triangles, self.degree * (self.degree - 1.0) / 2)

    @cached_property
    def _around(self) -> Array:
        around = node_statistics.neighbours_degrees(self._task, len(self.degree))
        self._task.counters.add(_Count.NEIGHBOURS_DEGREES, exact_sum(around))
        self._task.counters.add(_Count.SQUARED_DEGREES, exact_sum(self.degree * self.degree))
        return around

    @cached_property
    def _weighted(self) -> WeightedClustering:
        return node_statistics.weighted_clustering(self._task, self._nodes, self._counts)

    @cached_property
    def _flows(self) -> dict[int, Array]:
        found = {side: flows(self._task, len(self.degree), side) for side in (LEFT, RIGHT)}
        for side, sums in found.items():
            self._task.counters.add((_Count.FLOWS, side), exact_sum(sums[:, 0].astype(np.uint64)))
        return found


def figures(counters: Counters, settings: Settings) -> Figures:
    graph, edges = audit_graph(counters, "arcs"), counters[Count.KEPT, "edges"]
    audit_merge(counters)
    squares = counters[_Count.SQUARED_DEGREES]
    expect("degrees of neighbours", squares, counters[_Count.NEIGHBOURS_DEGREES])
    for records in counters.family(_Count.FLOWS).values():
        expect("records at nodes", graph["arcs"] + counters[Count.DUPLICATES, "arcs"], records)
    found, more = {"nodes": graph["nodes"], "edges": edges, "arcs": graph["arcs"]}, {}
    if _wants(settings, OF_TRIANGLES):
        cycles, left_over = divmod(counters[_Count.CYCLES], 3)
        expect("partial counts left over from the cycles", 0, left_over)
        found |= {"triangles": counters[Count.FOUND], "cycles": cycles}
        more["wedges"] = audit_join(counters, "edges", settings)
    if _wants(settings, ["core"]):
        found["max_core"] = audit_cores(counters, graph["nodes"], edges)
    return found, more
