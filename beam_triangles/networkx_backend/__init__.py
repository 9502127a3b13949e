"""Describes the NetworkX backend. NetworkX imports this as it starts, so it must stay light."""

from typing import Any

FUNCTIONS = (
    "adamic_adar_index",
    "average_clustering",
    "clustering",
    "constraint",
    "core_number",
    "effective_size",
    "jaccard_coefficient",
    "overall_reciprocity",
    "preferential_attachment",
    "reciprocity",
    "resource_allocation_index",
    "transitivity",
    "triadic_census",
    "triangles",
)


def describe() -> dict[str, Any]:
    return {
        "backend_name": "beam_triangles",
        "project": "beam_triangles",
        "package": "beam_triangles",
        "short_summary": "Triangles and clustering of large graphs, by an Apache Beam pipeline.",
        "functions": {name: {} for name in FUNCTIONS},
    }
