from beam_triangles.blocks.counters import Count, Counters
from beam_triangles.settings import Settings
from beam_triangles.transforms.join import CloseWedges, EmitWedges, OrientInBands
from beam_triangles.transforms.preprocessing import NumberNodes, Records, Simplify
from beam_triangles.transforms.stage import Figures, audit_graph, audit_join


def stages(records: Records) -> None:
    records | NumberNodes() | Simplify() | OrientInBands() | EmitWedges() | CloseWedges()


def figures(counters: Counters, settings: Settings) -> Figures:
    found = audit_graph(counters, "edges")
    triangles, triplets = counters[Count.FOUND], counters[Count.TRIPLETS]
    found |= {"triangles": triangles, "triplets": triplets}
    found["transitivity"] = 3 * triangles / triplets if triplets else 0.0
    return found, {"wedges": audit_join(counters, "edges", settings)}
