from operator import itemgetter

from beam_triangles.commands.declaration import BLOCK_STRATEGIES, ID, JOIN_OPTIONS, Declaration

COMMAND = Declaration(
    name="support",
    algorithm="support",
    help="the triangles on every edge",
    example="examples/followers.csv --output build/support",
    options=JOIN_OPTIONS,
    strategies=BLOCK_STRATEGIES,
    columns={"source": ID, "target": ID, "triangles": "int64"},
    rows=itemgetter("edges"),
    scratch=32,
)
