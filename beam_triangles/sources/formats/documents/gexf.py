"""Reads GEXF. A dynamic graph is read as all the edges that it ever has."""

from beam_triangles.sources.formats.documents import Reader
from beam_triangles.sources.formats.documents.document import Document, Malformed
from beam_triangles.sources.formats.documents.xml_events import DeclaredAttribute, parse_xml

_OF_THE_ELEMENT = [DeclaredAttribute("weight", "double")]
_OF_THE_ELEMENT += map(DeclaredAttribute, ("label", "kind", "start", "end", "timestamp"))
_CHANGES = "(changes over time)"  # This stands for an attribute that has several values.


class _Parser:
    def __init__(self, document: Document) -> None:
        self.edge_types: list[str] = []  # Each graph has a default type of edge.
        self.labels: dict[str, str] = {}
        self._document = document
        self._declares_for_edges = False
        self._declared: dict[str, DeclaredAttribute] = {}  # The keys are the ids.
        self._attribute: DeclaredAttribute | None = None  # This one is being declared.
        self._edge: int | None = None  # This is the place of the open edge.
        self._values: dict[str, object] = {}  # These are the open edge's attvalues.

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "graph":
            self.edge_types.append(attributes.get("defaultedgetype", "undirected"))
        elif tag == "node":
            self._document.nodes.append(attributes["id"])
            self.labels[attributes["id"]] = attributes.get("label", "")
        elif tag == "edge" and self.edge_types:
            directed = attributes.get("type", self.edge_types[-1]) == "directed"
            self._edge = self._document.link(attributes["source"], attributes["target"], directed)
        if self._document.keeps_attributes:
            self._gather(tag, attributes)

    def end(self, tag: str, text: str) -> None:
        if tag == "edge":
            self._edge = None
        elif tag == "default" and self._declares_for_edges and self._attribute:
            self._document.defaults[self._attribute.name] = self._attribute.value(text)

    def _gather(self, tag: str, attributes: dict[str, str]) -> None:
        document, edge = self._document, self._edge
        if tag == "attributes":
            self._declares_for_edges = attributes.get("class") == "edge"
        elif tag == "attribute" and self._declares_for_edges:
            id_ = attributes["id"]
            title, kind = attributes.get("title") or id_, attributes.get("type", "string")
            title = "weight" if id_ == "weight" else title  # Gephi gives it the title Weight.
            self._attribute = self._declared[id_] = DeclaredAttribute(title, kind)
            document.defaults.setdefault(title, None)
        elif tag == "edge" and edge is not None:
            self._values = {}
            for own in _OF_THE_ELEMENT:
                if own.name in attributes:
                    document.describe(edge, own.name, own.value(attributes[own.name]))
        elif tag == "attvalue" and edge is not None:
            id_ = attributes.get("for") or attributes["id"]  # GEXF 1.0 has the latter.
            declared = self._declared.get(id_, DeclaredAttribute(id_))
            title, value = declared.name, declared.value(attributes["value"])
            is_steady = self._values.setdefault(title, value) == value
            self._values[title] = value if is_steady else _CHANGES
            document.describe(edge, title, self._values[title])


def _parse(data: bytes, _encoding: str | None, document: Document) -> None:
    document.defaults["weight"] = 1
    parser = _Parser(document)
    parse_xml(data, parser.start, parser.end, document.keeps_attributes)
    if len(parser.edge_types) != 1:
        raise Malformed(f"it holds {len(parser.edge_types)} graphs, and not one")
    document.follow_labels(parser.labels)


_READER = Reader("gexf", "GEXF", _parse)
inspect, read = _READER.inspect, _READER.read
