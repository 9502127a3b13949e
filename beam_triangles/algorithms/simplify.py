"""Writes the graph's edges without self-loops and repeats."""

from apache_beam.pvalue import PCollection

from beam_triangles.algorithms.naming import NameEdges
from beam_triangles.algorithms.table_size import CheckRoom
from beam_triangles.engine.counters import Counters
from beam_triangles.engine.layout import Needs
from beam_triangles.engine.stage import Figures, audit_graph
from beam_triangles.graph import NumberNodes, Orient, Records, Simplify
from beam_triangles.settings import Settings


def stages(records: Records) -> PCollection | None:
    needs = Needs(per_record=56) if records.context.settings.is_weighted else Needs()
    graph = records | NumberNodes(needs) | Simplify()
    return graph | Orient() | CheckRoom() | NameEdges() if records.context.wants_table else None


def figures(counters: Counters, _: Settings) -> Figures:
    return audit_graph(counters, "edges"), {}
