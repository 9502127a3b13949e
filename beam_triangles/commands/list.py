from operator import itemgetter

from beam_triangles.commands.declaration import ALL_STRATEGIES, ID, JOIN_OPTIONS, Declaration

COMMAND = Declaration(
    name="list",
    algorithm="listing",
    help="every triangle",
    example="examples/payments.csv --where \"type = 'WIRE'\" --output build/list",
    options=JOIN_OPTIONS,
    strategies=ALL_STRATEGIES,
    columns={"a": ID, "b": ID, "c": ID},
    rows=itemgetter("triangles"),
)
