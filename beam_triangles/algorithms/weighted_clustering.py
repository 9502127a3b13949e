"""Runs `clustering` with weights, for Onnela's and Barrat's coefficients beside the plain one."""

import numpy as np
from apache_beam.pvalue import PCollection

from beam_triangles.algorithms import clustering
from beam_triangles.algorithms.join import CloseWedges, EmitWedges, SumByNode
from beam_triangles.algorithms.join.profiles import ProfileNodes
from beam_triangles.algorithms.node_statistics import SurveyNodes, weighted_clustering
from beam_triangles.engine.counters import CounterName, Counters
from beam_triangles.engine.stage import Figures, Results, Task
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify
from beam_triangles.graph.nodes import Nodes
from beam_triangles.kernels.compiler import Array
from beam_triangles.kernels.profiles import TRIANGLES
from beam_triangles.settings import Settings


class _Count(CounterName):
    ONNELA, BARRAT = range(2)  # These are the sums of the coefficients.


def stages(records: Records) -> PCollection:
    action = ProfileNodes(is_weighted=True)
    blocks = records | NumberNodes(action.needs) | Simplify() | Orient(for_bands=True)
    return blocks | SurveyNodes() | EmitWedges() | CloseWedges(action) | SumByNode(_rows)


def _rows(task: Task, nodes: Nodes, counts: Array) -> Results:
    triangles = counts[:, TRIANGLES].astype(np.uint64)
    plain = clustering.coefficients(task, nodes, triangles)
    weighted = weighted_clustering(task, nodes, counts)
    task.counters.add_amount(_Count.ONNELA, weighted.onnela.sum())
    task.counters.add_amount(_Count.BARRAT, weighted.barrat.sum())
    return task.rows(nodes.ids, nodes.degrees, triangles, plain, *weighted)


def figures(counters: Counters, settings: Settings) -> Figures:
    found, more = clustering.figures(counters, settings)
    for name, total in (("onnela", _Count.ONNELA), ("barrat", _Count.BARRAT)):
        found[f"average_clustering_{name}"] = counters.amount(total) / max(found["nodes"], 1)
    return found, more
