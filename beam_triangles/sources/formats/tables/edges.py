"""A graph's edges as a table: their two ends, and then their attributes as its columns."""

from collections.abc import Mapping
from dataclasses import replace

import pyarrow as pa

from beam_triangles.errors import UsageError
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.dialect import Dialect, Split
from beam_triangles.sources.formats import tables
from beam_triangles.sources.part import Part
from beam_triangles.table.columns.choice import Choice

# Of several sheets, tables or arrays, the one with such a name is the graph.
NAMES_OF_EDGES = ("edges", "links", "connections", "edgelist", "edge_list", "edge_index")


def edge_table(
    sources: pa.Array, targets: pa.Array, attributes: Mapping[str, pa.Array]
) -> pa.Table:
    """An attribute keeps its name, even if that is `source`."""
    ends = {}
    for name, column in (("source", sources), ("target", targets)):
        while name in attributes:
            name += "_node"
        ends[name] = column
    return pa.table({**ends, **attributes})


def plan_edges(part: Part, options: ReadOptions, dialect: Dialect, edges: pa.Table) -> Split:
    """`edges` are all or some of those to be read."""
    if not edges.num_rows:  # then none lacks an attribute
        for name in set(options.attribute_names) - set(edges.column_names):
            edges = edges.append_column(name, pa.nulls(0))
    found = tables.inspect_table(
        part,
        options,
        dialect,
        edges.schema,
        lambda names: [edges[name] for name in names],
        tables.as_one_stream(part),
    )
    (split,) = found.plan(Choice((1, 0) if options.reverse else (0, 1)))
    description = ", ".join([*part.packing, dialect.description])
    return split._replace(dialect=replace(split.dialect, description=description))


def refuse_undirected(name: str) -> UsageError:
    """For a command that reads a two-mode table."""
    return UsageError(
        f"{name} has undirected edges, which do not say which end is the item: "
        "give a table with a column for each kind, or arcs that point to the items"
    )
