"""The summary's figures as people read them."""

from collections.abc import Mapping
from typing import Any

MEANINGS = {
    "groups": "graphs, whose figures are added up here",
    "nodes": "distinct ids",
    "edges": "linked pairs, whichever way round",
    "triangles": "sets of three nodes, all linked",
    "triplets": "pairs of edges that meet at a node",
    "transitivity": "the share of those pairs that are closed",
    "average_clustering": "mean over all nodes",
    "average_clustering_degree_2_plus": "mean over nodes with two neighbours or more",
    "average_clustering_ldbc": "mean share of the possible arcs among the neighbours",
    "average_clustering_onnela": "mean, weighing a triangle by its three edges",
    "average_clustering_barrat": "mean, weighing a triangle by its two edges at the node",
    "arcs": "distinct links from one node to another",
    "paths2": "two-step paths",
    "cycles": "rounds of three arcs",
    "reciprocity": "the share of arcs whose reverse is an arc too",
    "max_degree": "neighbours of the largest hub that counts",
    "wedges_by_id": "wedges to test in id order",
    "wedges_by_degree": "wedges to test in degree order",
    "colours": "parts that the nodes are cut into",
    "suggestions": "pairs of a node and a candidate",
    "max_core": "neighbours that each node of the densest core has within it",
    "items": "distinct ids in the column that links the nodes",
    "pairs": "pairs of nodes with items in common",
}


def number(value: float) -> str:
    return f"{value:,}" if isinstance(value, int) else f"{value:.6g}"


def headline_figures(summary: Mapping[str, Any]) -> list[tuple[str, str, str]]:
    """Each figure's name, value and meaning. An estimate is marked in both of the last two."""
    figures = []
    for name in filter(MEANINGS.__contains__, summary):
        value, meaning = number(summary[name]), MEANINGS[name]
        if name == "nodes":
            meaning += " in their column" * ("items" in summary)
            meaning += ", counted in each group" * ("groups" in summary)
        if name in summary.get("estimated", ()):
            value, meaning = f"~{value}", f"estimate: {meaning}"
            if name == "triangles":
                meaning = "estimate: 95% interval {:,} to {:,}".format(*summary["interval"])
        figures.append((name, value, meaning))
    return figures


def breakdowns(summary: Mapping[str, Any]) -> list[tuple[str, dict[str, int]]]:
    """The figures that are counts by kind."""
    found = [(n, v) for n, v in summary.items() if isinstance(v, dict) and n != "counters"]
    return [(name, v) for name, v in found if all(isinstance(count, int) for count in v.values())]
