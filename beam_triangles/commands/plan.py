from beam_triangles.commands.declaration import ALL_STRATEGIES, Declaration

COMMAND = Declaration(
    name="plan",
    algorithm="plan",
    help="what each strategy would cost, before paying for a join",
    example="examples/followers.csv --task_memory 1GB",
    options=("order", "nodes"),
    strategies=ALL_STRATEGIES,
    fields=dict.fromkeys(
        "nodes edges arcs max_degree wedges_by_id wedges_by_degree paths2".split(), int
    )
    | {f"{s}_{cost}": int for s in ALL_STRATEGIES for cost in ("shuffle_bytes", "task_memory")},
    headline="{edges:,} links among {nodes:,} nodes",
    graphs=2,
)
