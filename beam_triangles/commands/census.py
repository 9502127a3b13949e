from beam_triangles.commands.declaration import BLOCK_STRATEGIES, Declaration

COMMAND = Declaration(
    name="census",
    algorithm="census",
    help="the sixteen kinds of directed triad, and reciprocity",
    example="examples/followers.csv --json",
    options=("strategy", "order", "nodes"),
    strategies=BLOCK_STRATEGIES,
    links="arcs",
    fields={"nodes": int, "arcs": int, "reciprocity": float, "triads": dict},
    headline="The triads of {nodes:,} nodes and {arcs:,} arcs",
)
