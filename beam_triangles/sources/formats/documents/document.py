"""Holds the nodes, edges and attributes that a parser finds in a graph file."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.sources.python_values import column_of
from beam_triangles.sources.typed import edge_table


class Malformed(Exception):
    """Says what is wrong with a document. The message is shown after the file's name."""


@dataclass
class Document:
    keeps_attributes: bool = False  # Only a job that names a column needs them.
    nodes: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    is_arc: list[bool] = field(default_factory=list)  # Any other edge stands for both arcs.
    has_two_modes: bool = False  # Every source is of one kind, and every target of another.
    # Each attribute's name maps to its values, by the places of the edges that have one.
    attributes: dict[str, dict[int, object]] = field(default_factory=dict)
    defaults: dict[str, object] = field(default_factory=dict)  # The file declares these.

    def link(self, source: str, target: str, directed: bool) -> int:
        """Add an edge, and return its place."""
        self.sources.append(source)
        self.targets.append(target)
        self.is_arc.append(directed)
        return len(self.sources) - 1

    def describe(self, edge: int, name: str, value: object) -> None:
        if self.keeps_attributes:
            self.attributes.setdefault(name, {})[edge] = value

    def undeclared(self) -> set[str]:
        """Return the endpoints that are not among the declared nodes."""
        return {*self.sources, *self.targets}.difference(self.nodes)

    def use_labels(self, labels: Mapping[str, str]) -> None:
        """Replace the ids by the labels, if every node has a label of its own."""
        if _are_names(labels) and len(labels) == len(set(self.nodes)) and not self.undeclared():
            self.nodes, self.sources, self.targets = (
                [labels[id_] for id_ in ids] for ids in (self.nodes, self.sources, self.targets)
            )

    def follow_labels(self, labels: Mapping[str, str]) -> None:
        """Make the labels the nodes, if the edges give their endpoints by label."""
        if _are_names(labels) and self.undeclared():
            if {*self.sources, *self.targets} <= set(labels.values()):
                self.nodes = [labels[id_] for id_ in self.nodes]

    def edges(self) -> pa.Table:
        columns = {}
        for name in {**self.defaults, **self.attributes} if self.keeps_attributes else ():
            given, default = self.attributes.get(name, {}), self.defaults.get(name)
            columns[name] = column_of([given.get(n, default) for n in range(len(self.sources))])
        sources, targets = (pa.array(ids, id_arrays.TEXT) for ids in (self.sources, self.targets))
        return edge_table(sources, targets, columns)


def _are_names(labels: Mapping[str, str]) -> bool:
    return len(set(labels.values()) - {""}) == len(labels)
