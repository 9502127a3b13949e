from beam_triangles.commands.declaration import ID, Declaration

COMMAND = Declaration(
    name="reach",
    algorithm="two_step_reach",
    help="the users with most followers within two steps",
    example="examples/followers.csv --top 3",
    options=("top", "nodes"),
    links="arcs",
    columns={"node": ID, "reach": "int64"},
    rows=lambda summary: summary["nodes"] if "top_is_cut" in summary else len(summary["top"]),
    headline="{arcs:,} links among {nodes:,} nodes",
)
