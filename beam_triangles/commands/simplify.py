from apache_beam.pvalue import PCollection

from beam_triangles.blocks.counters import Counters
from beam_triangles.blocks.layout import Needs
from beam_triangles.settings import Settings
from beam_triangles.transforms.preprocessing import NumberNodes, Orient, Records, Simplify
from beam_triangles.transforms.stage import Figures, audit_graph
from beam_triangles.transforms.writing.naming import NameEdges
from beam_triangles.transforms.writing.room import CheckRoom


def stages(records: Records) -> PCollection | None:
    needs = Needs(per_record=56) if records.context.settings.is_weighted else Needs()
    graph = records | NumberNodes(needs) | Simplify()
    return graph | Orient() | CheckRoom() | NameEdges() if records.context.wants_table else None


def figures(counters: Counters, _: Settings) -> Figures:
    return audit_graph(counters, "edges"), {}
