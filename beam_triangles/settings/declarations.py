"""What is known of each command before its code is imported, which `--help` must not wait for."""

from collections.abc import Callable, Mapping
from operator import itemgetter
from typing import Any, NamedTuple

# As a column's type: whatever the graph's ids are, and whatever its groups are.
ID, GROUP = "id", "group"

_ANY_STRATEGY = ("block", "wedge", "broadcast")
_JOIN = ("strategy", "order")
_GROUPS = ("group_by", "every")
_WEIGHTS = ("weight", "merge")
_LINKS_HEADLINE = "{edges:,} links among {nodes:,} nodes"
_NODE_WEIGHTS = dict.fromkeys(("strength", "clustering_onnela", "clustering_barrat"), "double")


class Declaration(NamedTuple):
    name: str
    algorithm: str  # in `algorithms`
    help: str
    transform: str  # the library's name for it
    options: tuple[str, ...]  # those of COMMAND_OPTIONS that have an effect on it
    strategies: tuple[str, ...] = ("block",)
    links: str = "edges"  # or arcs
    columns: Mapping[str, str] = {}  # of its table
    weighted_columns: Mapping[str, str] = {}  # follow those where there are weights
    rows: Callable[[Mapping[str, Any]], int] = lambda summary: 0
    fields: Mapping[str, type] = {}  # of its transform's one row, if it has no table
    headline: str = "{triangles:,} triangles among {nodes:,} nodes"  # of the report
    scratch: int = 12  # bytes a record that it holds there at once, when its graph is built
    graphs: int = 1  # that it builds side by side
    is_two_mode: bool = False  # its two columns have ids of their own


def _users_ranked(summary: Mapping[str, Any]) -> int:
    return int(summary["nodes"]) if "top_is_cut" in summary else len(summary["top"])


COUNT = Declaration(
    name="count",
    algorithm="count",
    help="triangles and the global clustering coefficient",
    transform="CountTriangles",
    options=(*_JOIN, "sample", "seed", "nodes", *_GROUPS),
    strategies=_ANY_STRATEGY,
    fields={"nodes": int, "edges": int, "triangles": int, "triplets": int, "transitivity": float},
)
COUNT_BY_GROUP = COUNT._replace(
    algorithm="count_by_group",
    columns=dict.fromkeys(("nodes", "edges", "triangles", "triplets"), "int64")
    | {"transitivity": "double"},
    rows=itemgetter("groups"),
    headline="{triangles:,} triangles in {groups:,} groups",
)
ESTIMATE = Declaration(
    name="count",
    algorithm="estimate",
    help="an estimate from a sample of the edges",
    transform="CountTriangles",
    options=(*_JOIN, "sample", "seed"),
    strategies=("block", "broadcast"),
    fields={"edges": int, "triangles": int, "triplets": int, "transitivity": float}
    | {"interval_low": int, "interval_high": int},
    scratch=32,
    headline="About {triangles:,} triangles, estimated from a sample of the edges",
)
CLUSTERING = Declaration(
    name="clustering",
    algorithm="clustering",
    help="degree, triangles and clustering coefficient of every node",
    transform="ClusteringCoefficients",
    options=(*_JOIN, "directed", "nodes", *_GROUPS, *_WEIGHTS),
    strategies=_ANY_STRATEGY,
    columns={"node": ID, "degree": "int64", "triangles": "int64", "clustering": "double"},
    weighted_columns=_NODE_WEIGHTS,
    rows=itemgetter("nodes"),
)
WEIGHTED_CLUSTERING = CLUSTERING._replace(
    algorithm="weighted_clustering", strategies=("block", "broadcast")
)
DIRECTED_CLUSTERING = Declaration(
    name="clustering",
    algorithm="directed_clustering",
    help="the clustering coefficients of every node in the directed graph",
    transform="DirectedClustering",
    options=(*_JOIN, "directed", "nodes", *_GROUPS),
    strategies=("block", "broadcast"),
    links="arcs",
    columns={"node": ID, "in_degree": "int64", "out_degree": "int64"}
    | {"clustering": "double", "clustering_ldbc": "double"},
    rows=itemgetter("nodes"),
    headline="Directed clustering of {average_clustering:.3g} among {nodes:,} nodes",
)
LIST = Declaration(
    name="list",
    algorithm="listing",
    help="every triangle",
    transform="ListTriangles",
    options=(*_JOIN, "nodes", *_GROUPS),
    strategies=_ANY_STRATEGY,
    columns={"a": ID, "b": ID, "c": ID},
    rows=itemgetter("triangles"),
)
SUPPORT = Declaration(
    name="support",
    algorithm="support",
    help="the triangles on every edge",
    transform="EdgeSupport",
    options=(*_JOIN, "nodes", *_GROUPS),
    strategies=("block", "broadcast"),
    columns={"source": ID, "target": ID, "triangles": "int64"},
    rows=itemgetter("edges"),
    scratch=32,
)
CYCLES = Declaration(
    name="cycles",
    algorithm="cycles",
    help="directed 3-cycles, in total and for every node",
    transform="DirectedCycles",
    options=(*_JOIN, "nodes", *_GROUPS),
    strategies=_ANY_STRATEGY,
    links="arcs",
    columns={"node": ID, "cycles": "int64"},
    rows=itemgetter("nodes"),
    headline="{cycles:,} directed 3-cycles among {nodes:,} nodes",
)
REACH = Declaration(
    name="reach",
    algorithm="two_step_reach",
    help="the users with most followers within two steps",
    transform="TwoStepReach",
    options=("top", "nodes"),
    links="arcs",
    columns={"node": ID, "reach": "int64"},
    rows=_users_ranked,
    headline="{arcs:,} links among {nodes:,} nodes",
)
SIMPLIFY = Declaration(
    name="simplify",
    algorithm="simplify",
    help="the graph without loops and repeats",
    transform="SimplifyGraph",
    options=("order", "nodes", *_GROUPS, *_WEIGHTS),
    columns={"source": ID, "target": ID},
    weighted_columns={"weight": "double"},
    rows=itemgetter("edges"),
    headline=_LINKS_HEADLINE,
)
PLAN = Declaration(
    name="plan",
    algorithm="plan",
    help="what each strategy would cost, before paying for a join",
    transform="PlanJoin",
    options=("order", "nodes"),
    strategies=_ANY_STRATEGY,
    fields=dict.fromkeys(
        "nodes edges arcs max_degree wedges_by_id wedges_by_degree paths2".split(), int
    )
    | {f"{s}_{cost}": int for s in _ANY_STRATEGY for cost in ("shuffle_bytes", "task_memory")},
    headline=_LINKS_HEADLINE,
    graphs=2,
)
CENSUS = Declaration(
    name="census",
    algorithm="census",
    help="the sixteen kinds of directed triad, and reciprocity",
    transform="TriadCensus",
    options=(*_JOIN, "nodes"),
    strategies=("block", "broadcast"),
    links="arcs",
    fields={"nodes": int, "arcs": int, "reciprocity": float, "triads": dict},
    headline="The triads of {nodes:,} nodes and {arcs:,} arcs",
)
SIMILARITY = Declaration(
    name="similarity",
    algorithm="similarity",
    help="common neighbours, Jaccard and Adamic-Adar of every edge",
    transform="EdgeSimilarity",
    options=(*_JOIN, "nodes", *_GROUPS),
    strategies=("block", "broadcast"),
    columns={"source": ID, "target": ID, "common": "int64"}
    | {"jaccard": "double", "adamic_adar": "double"},
    scratch=110,
    rows=itemgetter("edges"),
)
SUGGEST = Declaration(
    name="suggest",
    algorithm="suggest",
    help="each node's non-neighbours with most common neighbours",
    transform="SuggestLinks",
    options=("top", "max_degree", "nodes", *_GROUPS),
    columns={"node": ID, "candidate": ID, "common": "int64"},
    rows=itemgetter("suggestions"),
    scratch=30,
    headline="{suggestions:,} suggestions for {nodes:,} nodes",
)
CORE = Declaration(
    name="core",
    algorithm="core_numbers",
    help="the core number of every node",
    transform="CoreNumbers",
    options=("nodes", *_GROUPS),
    columns={"node": ID, "core": "int64"},
    rows=itemgetter("nodes"),
    headline="Cores up to {max_core:,} among {nodes:,} nodes",
)
FEATURES = Declaration(
    name="features",
    algorithm="features",
    help="degrees, triangles, cycles and core of every node, in one table",
    transform="NodeFeatures",
    options=(*_JOIN, "nodes", *_GROUPS, *_WEIGHTS),
    strategies=("block", "broadcast"),
    links="arcs",
    columns={"node": ID}
    | dict.fromkeys(("degree", "in_degree", "out_degree", "mutual", "triangles"), "int64")
    | {"clustering": "double", "cycles": "int64", "core": "int64", "neighbour_degree": "double"},
    weighted_columns=_NODE_WEIGHTS,
    rows=itemgetter("nodes"),
    scratch=24,
)
PROJECT = Declaration(
    name="project",
    algorithm="project",
    help="the pairs that share items, in a table such as users and films",
    transform="ProjectPairs",
    options=("min_common", "max_degree", *_GROUPS),
    links="arcs",
    columns={"source": ID, "target": ID, "common": "int64"},
    rows=itemgetter("pairs"),
    scratch=20,
    headline="{pairs:,} pairs among {nodes:,} nodes, by {items:,} items",
    is_two_mode=True,
)

DECLARATIONS = {
    each.name: each
    for each in (COUNT, CLUSTERING, LIST, SUPPORT, CYCLES, REACH, SIMPLIFY, PLAN, CENSUS)
    + (SIMILARITY, SUGGEST, CORE, FEATURES, PROJECT)
}
VARIANTS = (COUNT_BY_GROUP, ESTIMATE, WEIGHTED_CLUSTERING, DIRECTED_CLUSTERING)  # options pick them
