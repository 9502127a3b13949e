from beam_triangles.commands.declaration import ID, ONLY_OPTIONS, Declaration, Neighbourhood

COMMAND = Declaration(
    name="reach",
    algorithm="two_step_reach",
    help="the users with most followers within two steps",
    example="examples/followers.csv --top 3",
    options=("top", "nodes", *ONLY_OPTIONS),
    links="arcs",
    neighbourhood=Neighbourhood.INCIDENT,
    is_by_first_node=True,
    columns={"node": ID, "reach": "int64"},
    rows=lambda summary: summary["nodes"] if "top_is_cut" in summary else len(summary["top"]),
    headline="{arcs:,} links among {nodes:,} nodes",
)
