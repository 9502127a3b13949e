"""Finds each node's core number: the largest k of a subgraph with it and no degree under k."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.cores import Cores, PeelCores, audit_cores, check_estimate
from beam_triangles.engine.counters import Counters
from beam_triangles.engine.folders import Folder
from beam_triangles.engine.stage import Figures, Phase, Results, Task, audit_graph
from beam_triangles.engine.stage.addresses import by_colour, colour_count
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify
from beam_triangles.graph.nodes import Names
from beam_triangles.settings import Settings


def stages(records: Records) -> PCollection | None:
    cores = records | NumberNodes(check=check_estimate) | Simplify() | Orient() | PeelCores()
    return cores | NameCores() if records.context.wants_table else None


class NameCores(Phase):
    """Makes a row for each node, with its id and its core number."""

    def expand(self, cores: Cores) -> PCollection:
        inputs = {"cores": (cores.numbers, by_colour), "nodes": (cores.graph.nodes, by_colour)}
        return cores.graph.context.table("Name cores", inputs, _rows, colour_count, [Folder.BLOCKS])


def _rows(task: Task) -> Results:
    return task.rows(task.block("nodes").read(Names).ids, task.block("cores").array())


def figures(counters: Counters, _: Settings) -> Figures:
    found = audit_graph(counters, "edges")
    return found | {"max_core": audit_cores(counters, found["nodes"], found["edges"])}, {}
