"""What a graph file holds, as its parser finds it."""

from collections.abc import Mapping
from dataclasses import dataclass, field

import pyarrow as pa

from beam_triangles import id_arrays
from beam_triangles.sources.python_values import column_of
from beam_triangles.sources.typed import edge_table


class Malformed(Exception):
    """What is wrong with a document, to follow its name."""


@dataclass
class Document:
    keeps_attributes: bool = False  # only for a job that names a column
    nodes: list[str] = field(default_factory=list)
    sources: list[str] = field(default_factory=list)
    targets: list[str] = field(default_factory=list)
    is_arc: list[bool] = field(default_factory=list)  # any other edge stands for both arcs
    has_two_modes: bool = False  # every source is of one kind, and every target of another
    attributes: dict[str, dict[int, object]] = field(default_factory=dict)  # by name and edge
    defaults: dict[str, object] = field(default_factory=dict)  # of the declared attributes

    def link(self, source: str, target: str, directed: bool) -> int:
        """Returns the edge's place."""
        self.sources.append(source)
        self.targets.append(target)
        self.is_arc.append(directed)
        return len(self.sources) - 1

    def describe(self, edge: int, name: str, value: object) -> None:
        if self.keeps_attributes:
            self.attributes.setdefault(name, {})[edge] = value

    def undeclared(self) -> set[str]:
        """The ends of edges that are not among the nodes."""
        return {*self.sources, *self.targets}.difference(self.nodes)

    def use_labels(self, labels: Mapping[str, str]) -> None:
        """In place of the ids, if every node has one of its own."""
        if _are_names(labels) and len(labels) == len(set(self.nodes)) and not self.undeclared():
            self.nodes, self.sources, self.targets = (
                [labels[id_] for id_ in ids] for ids in (self.nodes, self.sources, self.targets)
            )

    def follow_labels(self, labels: Mapping[str, str]) -> None:
        """Where the edges name their ends by label and not by id, the labels are the nodes."""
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
