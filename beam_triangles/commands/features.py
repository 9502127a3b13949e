from operator import itemgetter

from beam_triangles.commands.clustering import WEIGHTED_COLUMNS
from beam_triangles.commands.declaration import (
    BLOCK_STRATEGIES,
    ID,
    JOIN_OPTIONS,
    ONLY_OPTIONS,
    Declaration,
    Neighbourhood,
)

COMMAND = Declaration(
    name="features",
    algorithm="features",
    help="degrees, triangles, cycles and core of every node, in one table",
    example="examples/payments.csv --weight amount --output build/features",
    options=(*JOIN_OPTIONS, "weight", "merge", *ONLY_OPTIONS),
    strategies=BLOCK_STRATEGIES,
    links="arcs",
    neighbourhood=Neighbourhood.INCIDENT,
    whole_graph_columns=("core", "clustering_onnela"),
    columns={"node": ID}
    | dict.fromkeys(("degree", "in_degree", "out_degree", "mutual", "triangles"), "int64")
    | {"clustering": "double", "cycles": "int64", "core": "int64", "neighbour_degree": "double"},
    weighted_columns=WEIGHTED_COLUMNS,
    rows=itemgetter("nodes"),
    scratch=24,
)
