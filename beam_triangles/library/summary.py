"""The type of a summary."""

from typing import TypedDict


class RecordCounts(TypedDict):
    """What became of the records, and how much work they made."""

    records: int
    rejected: int
    filtered: int
    unsampled: int
    sampled_edges: int
    sampled_triangles: int
    self_loops: int
    duplicates: int
    mirrored: int
    wedges: int
    directed_wedges: int
    paths: int


class RankedUser(TypedDict):
    node: object  # an id, as it went in
    reach: int


class StrategyCost(TypedDict):
    shuffle_bytes: int
    task_memory: int


class Summary(TypedDict):
    """A job's figures, as in `summary.json`. It is a dict with only the keys of its command."""

    command: str
    format_version: int
    counters: RecordCounts
    seconds: float

    groups: int
    nodes: int
    edges: int
    arcs: int
    triangles: int
    triplets: int
    transitivity: float

    # clustering
    average_clustering: float
    average_clustering_degree_2_plus: float
    average_clustering_ldbc: float
    average_clustering_onnela: float
    average_clustering_barrat: float

    # count with sample
    exact: bool
    estimated: list[str]
    interval: list[int]
    sample: float
    seed: int

    # cycles, census and reach
    paths2: int
    cycles: int
    reciprocity: float
    triads: dict[str, int]
    top: list[RankedUser]
    top_is_cut: bool

    # plan
    max_degree: int
    wedges_by_id: int
    wedges_by_degree: int
    colours: int
    strategies: dict[str, StrategyCost]

    # suggest, core, features and project
    suggestions: int
    max_core: int
    items: int
    pairs: int
