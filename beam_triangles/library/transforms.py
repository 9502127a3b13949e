"""Defines the public transforms of a graph, with a class for each command."""

from dataclasses import dataclass

from beam_triangles.library import keywords, options
from beam_triangles.library.graph_transform import GraphTransform


@dataclass(kw_only=True, eq=False, repr=False)
class _CountKeywords(keywords.StrategyKeywords, keywords.GroupKeywords, keywords.NodeKeywords):
    sample: float = 1.0
    seed: int = 0


class CountTriangles(_CountKeywords, GraphTransform):
    """Counts the triangles, as one row of (nodes, edges, triangles, triplets, transitivity).

    With `group_by` or `per_window` there is a row for each graph. With `sample`, the count is
    estimated from that fraction of the edges, which `seed` picks. The row then has `interval_low`
    and `interval_high` but no `nodes`.

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     edges = p | beam.Create([(1, 2), (2, 3), (3, 1), (3, 4)])
    ...     _ = edges | CountTriangles() | beam.Map(print)
    Row(nodes=4, edges=4, triangles=1, triplets=5, transitivity=0.6)
    """

    _command = "count"


class ClusteringCoefficients(keywords.WeightedJoinKeywords, GraphTransform):
    """Computes each node's clustering, as rows of (node, degree, triangles, clustering).

    With `weight` or `merge`, the rows also have (strength, clustering_onnela, clustering_barrat).

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     rows = p | beam.Create([(1, 2), (2, 3), (3, 1), (3, 4)]) | ClusteringCoefficients()
    ...     _ = rows | beam.Filter(lambda row: row.node == 1) | beam.Map(print)
    Row(node=1, degree=2, triangles=1, clustering=1.0)
    """

    _command = "clustering"


class DirectedClustering(keywords.JoinKeywords, GraphTransform):
    """Computes each node's clustering in a directed graph.

    The rows are (node, in_degree, out_degree, clustering, clustering_ldbc).

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     rows = p | beam.Create([(1, 2), (2, 3), (3, 1)]) | DirectedClustering()
    ...     _ = rows | beam.Filter(lambda row: row.node == 1) | beam.Map(print)
    Row(node=1, in_degree=1, out_degree=1, clustering=0.5, clustering_ldbc=0.5)
    """

    _command = "clustering"
    _fixed_options = {"directed": True}


@dataclass(kw_only=True, eq=False, repr=False)
class _ListKeywords(keywords.JoinKeywords):
    directed: bool = False


class ListTriangles(_ListKeywords, GraphTransform):
    """Lists every triangle, as a row of its nodes (a, b, c) in ascending order.

    With `directed`, it lists every cycle a -> b -> c -> a, where a is the smallest id.

    >>> import apache_beam as beam
    >>> payments = [(1, 2, 50), (2, 3, 70), (3, 1, 90), (3, 4, 60), (4, 1, 5)]
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     _ = p | beam.Create(payments) | ListTriangles(where="c3 >= 10") | beam.Map(print)
    Row(a=1, b=2, c=3)
    """

    _command = "list"


class EdgeSupport(keywords.JoinKeywords, GraphTransform):
    """Counts the triangles on each edge, as rows of (source, target, triangles).

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     rows = p | beam.Create([(1, 2), (2, 3), (3, 1), (3, 4)]) | EdgeSupport()
    ...     _ = rows | beam.Filter(lambda row: row.triangles == 0) | beam.Map(print)
    Row(source=3, target=4, triangles=0)
    """

    _command = "support"


class DirectedCycles(keywords.JoinKeywords, GraphTransform):
    """Counts the directed 3-cycles through each node, as rows of (node, cycles).

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     rows = p | beam.Create([(1, 2), (2, 3), (3, 1)]) | DirectedCycles()
    ...     _ = rows | beam.Filter(lambda row: row.node == 1) | beam.Map(print)
    Row(node=1, cycles=1)
    """

    _command = "cycles"


@dataclass(kw_only=True, eq=False, repr=False)
class _ReachKeywords(keywords.NodeKeywords, keywords.OnlyKeywords):
    top: options.Top = 10


class TwoStepReach(_ReachKeywords, GraphTransform):
    """Finds the `top` nodes that reach the most within two arcs, as rows of (node, reach).

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     arcs = p | beam.Create([("ada", "bo"), ("bo", "cy")])
    ...     _ = arcs | TwoStepReach(top=1) | beam.Map(print)
    Row(node='ada', reach=2)
    """

    _command = "reach"


@dataclass(kw_only=True, eq=False, repr=False)
class _SimplifyKeywords(keywords.WeightKeywords, keywords.TableKeywords):
    order: options.Order = "degree"


class SimplifyGraph(_SimplifyKeywords, GraphTransform):
    """Drops loops and repeated edges, and gives the rest as rows of (source, target).

    The source comes first in `order`. With `weight` or `merge`, each row has a `weight` too.

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     payments = p | beam.Create([(1, 2, 10.0), (2, 1, 2.5), (2, 2, 1.0)])
    ...     _ = payments | SimplifyGraph(weight=3, order="id") | beam.Map(print)
    Row(source=1, target=2, weight=12.5)
    """

    _command = "simplify"


@dataclass(kw_only=True, eq=False, repr=False)
class _PlanKeywords(keywords.NodeKeywords):
    order: options.Order = "degree"


class PlanJoin(_PlanKeywords, GraphTransform):
    """Measures the graph and what each strategy would cost in `order`, as one row.

    The costs are `block_shuffle_bytes`, `block_task_memory`, and the same for `wedge` and
    `broadcast`.

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     plan = p | beam.Create([(1, 2), (1, 3), (1, 4)]) | PlanJoin()
    ...     _ = plan | beam.Map(lambda row: print(row.wedges_by_id, row.wedges_by_degree))
    3 0
    """

    _command = "plan"


@dataclass(kw_only=True, eq=False, repr=False)
class _CensusKeywords(keywords.StrategyKeywords, keywords.NodeKeywords):
    pass


class TriadCensus(_CensusKeywords, GraphTransform):
    """Counts the directed triads by name, as one row of (nodes, arcs, reciprocity, triads).

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     census = p | beam.Create([(1, 2), (2, 3), (1, 3)]) | TriadCensus()
    ...     _ = census | beam.Map(lambda row: print(row.triads["030T"]))
    1
    """

    _command = "census"


class EdgeSimilarity(keywords.JoinKeywords, GraphTransform):
    """Scores each edge's similarity, as rows of (source, target, common, jaccard, adamic_adar).

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     rows = p | beam.Create([(1, 2), (2, 3), (3, 1), (3, 4)]) | EdgeSimilarity()
    ...     _ = rows | beam.Filter(lambda row: row.target == 4) | beam.Map(print)
    Row(source=3, target=4, common=0, jaccard=0.0, adamic_adar=0.0)
    """

    _command = "similarity"


@dataclass(kw_only=True, eq=False, repr=False)
class _SuggestKeywords(keywords.TableKeywords):
    top: int = 10
    max_degree: int | None = None


class SuggestLinks(_SuggestKeywords, GraphTransform):
    """Suggests the `top` new links for each node, as rows of (node, candidate, common).

    A candidate is not a neighbour, and shares `common` neighbours with the node. A common neighbour
    with more than `max_degree` neighbours is not counted.

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     rows = p | beam.Create([("ada", "bo"), ("bo", "cy")]) | SuggestLinks(top=1)
    ...     _ = rows | beam.Filter(lambda row: row.node == "ada") | beam.Map(print)
    Row(node='ada', candidate='cy', common=1)
    """

    _command = "suggest"


class CoreNumbers(keywords.TableKeywords, GraphTransform):
    """Computes each node's core number, as rows of (node, core).

    `core` is the largest k such that the node lies in a subgraph whose degrees are all k or more.

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     rows = p | beam.Create([(1, 2), (2, 3), (3, 1), (3, 4)]) | CoreNumbers()
    ...     _ = rows | beam.Filter(lambda row: row.node == 3) | beam.Map(print)
    Row(node=3, core=2)
    """

    _command = "core"


@dataclass(kw_only=True, eq=False, repr=False)
class _FeatureKeywords(keywords.WeightedJoinKeywords):
    measures: options.Measures | None = None


class NodeFeatures(_FeatureKeywords, GraphTransform):
    """Computes several measures of each node in a directed graph, as one row for each node.

    They are (node, degree, in_degree, out_degree, mutual, triangles, clustering, cycles, core,
    neighbour_degree), and with `weight` or `merge` also (strength, clustering_onnela,
    clustering_barrat). `measures` chooses the fields after `node`, from these and some more.

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     rows = p | beam.Create([(1, 2), (2, 3), (3, 1), (3, 4)]) | NodeFeatures()
    ...     third = rows | beam.Filter(lambda row: row.node == 3)
    ...     _ = third | beam.Map(lambda row: print(row.out_degree, row.cycles, row.core))
    2 1 2
    """

    _command = "features"


@dataclass(kw_only=True, eq=False, repr=False)
class _ProjectKeywords(keywords.GroupKeywords, keywords.OnlyKeywords):
    min_common: int = 1
    max_degree: int | None = None
    score: options.Score | None = None
    top: int | None = None
    reverse: bool = False


class ProjectPairs(_ProjectKeywords, GraphTransform):
    """Links the nodes that share items, as rows of (source, target, common).

    Records are (node, item), with separate ids. A pair needs `min_common` items in common, and an
    item with more than `max_degree` nodes is not counted. `reverse` links the items instead.
    `score` adds that column, and `top` keeps only so many of each source's best targets.

    >>> import apache_beam as beam
    >>> seen = [("ada", 1), ("ada", 2), ("bo", 1), ("bo", 2), ("cy", 2)]
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     _ = p | beam.Create(seen) | ProjectPairs(min_common=2) | beam.Map(print)
    Row(source='ada', target='bo', common=2)
    """

    _command = "project"


@dataclass(kw_only=True, eq=False, repr=False)
class _RingKeywords(keywords.EventKeywords):
    weight: options.Column | None = None
    tolerance: float | None = None
    key_type: options.IdType | None = None  # It has the same default as `id_type`.


class FindRings(_RingKeywords, GraphTransform):
    """Lists the rings of events, as rows of (a, b, c, time_ab, time_bc, time_ca).

    A ring goes a -> b -> c -> a, in that order of `time`, and takes no longer than `within`. With
    `weight` or `key`, the rows have each event's too. With `tolerance`, each weight is within that
    fraction of the one before. Times are Beam's Timestamps, or numbers if `within` has no unit.

    >>> import apache_beam as beam
    >>> events = [("ada", "bo", 1), ("bo", "cy", 2), ("cy", "ada", 4), ("cy", "ada", 9)]
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     _ = p | beam.Create(events) | FindRings(time=3, within=5) | beam.Map(print)
    Row(a='ada', b='bo', c='cy', time_ab=1, time_bc=2, time_ca=4)
    """

    _command = "rings"


class CountMotifs(keywords.EventKeywords, GraphTransform):
    """Counts each node's temporal motifs, as rows of (node, ab_cb_ac, ..., ab_ac_cb).

    A motif is three events on the three sides of a triangle, which take no longer than `within`.
    Its name gives them in order of `time`. A node that is in none has no row.

    >>> import apache_beam as beam
    >>> events = [(1, 2, "2024-03-01"), (2, 3, "2024-03-02"), (1, 3, "2024-03-03")]
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     rows = p | beam.Create(events) | CountMotifs(time=3, within="1w")
    ...     first = rows | beam.Filter(lambda row: row.node == 1)
    ...     _ = first | beam.Map(lambda row: print(row.ab_bc_ac, row.ab_bc_ca))
    1 0
    """

    _command = "motifs"


@dataclass(kw_only=True, eq=False, repr=False)
class _ScoreKeywords(keywords.NodeKeywords, keywords.IdKeywords):
    pairs: object = None  # It is needed: a PCollection, a path, or a table in memory.
    pairs_columns: options.Columns | None = None
    key: options.Column | None = None
    key_type: options.IdType | None = None


class ScorePairs(_ScoreKeywords, GraphTransform):
    """Scores each of `pairs` by its neighbours in the graph, with one row for each.

    The rows are (source, target, is_edge, common, jaccard, adamic_adar, resource_allocation,
    preferential_attachment, closes_cycles). With `key`, a column of the pairs, that comes first.

    >>> import apache_beam as beam
    >>> with beam.Pipeline("FnApiRunner") as p:
    ...     pairs = p | "Pairs" >> beam.Create([(3, 1)])
    ...     rows = p | beam.Create([(1, 2), (2, 3), (3, 4)]) | ScorePairs(pairs=pairs)
    ...     _ = rows | beam.Map(lambda row: print(row.common, row.jaccard, row.closes_cycles))
    1 0.5 1
    """

    _command = "score"
