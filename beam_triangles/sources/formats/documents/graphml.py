"""Reads GraphML. Graphs nested in a node are part of the graph, and edges' keys are attributes."""

from beam_triangles.sources.formats.documents import Reader
from beam_triangles.sources.formats.documents.document import Document, Malformed
from beam_triangles.sources.formats.documents.xml_events import DeclaredAttribute, parse_xml


class _Parser:
    def __init__(self, document: Document) -> None:
        self.graphs = 0
        self._document = document
        self._directed: list[bool] = []  # Each open graph has a default direction.
        self._owners: list[int | None] = [None]  # It has each open element's edge, or None.
        self._keys: dict[str, DeclaredAttribute] = {}  # These are the keys of edges, by id.
        self._key: DeclaredAttribute | None = None  # The open `key` or `data` is about this.

    def start(self, tag: str, attributes: dict[str, str]) -> None:
        document, edge = self._document, None
        if tag == "graph":
            self.graphs += not self._directed
            if self.graphs > 1:
                raise Malformed("it holds several graphs: save each as a file")
            self._directed.append(attributes.get("edgedefault") == "directed")
        elif tag == "node" and self._directed:
            document.nodes.append(attributes["id"])
        elif tag == "edge" and self._directed:
            own = attributes.get("directed")
            is_arc = self._directed[-1] if own is None else own in ("true", "1")
            edge = document.link(attributes["source"], attributes["target"], is_arc)
        elif tag == "hyperedge":
            raise Malformed("it has hyperedges: export it as an edge list")
        elif tag == "key" and document.keeps_attributes:
            self._key = self._declare(attributes)
        elif tag == "data" and document.keeps_attributes:
            id_ = attributes["key"]
            self._key = self._keys.get(id_, DeclaredAttribute(id_))
        if tag in ("graph", "node", "edge"):
            self._owners.append(edge)

    def end(self, tag: str, text: str) -> None:
        if tag in ("graph", "node", "edge"):
            self._owners.pop()
            if tag == "graph":
                self._directed.pop()
        elif tag == "default" and self._key:
            self._document.defaults[self._key.name] = self._key.value(text)
        elif tag == "data" and self._key and (edge := self._owners[-1]) is not None:
            self._document.describe(edge, self._key.name, self._key.value(text))

    def _declare(self, attributes: dict[str, str]) -> DeclaredAttribute | None:
        """Declare a key. Several may share a name: NetworkX writes one for each type."""
        if attributes.get("for", "all") not in ("edge", "all"):
            return None
        id_ = attributes["id"]
        key = DeclaredAttribute(
            attributes.get("attr.name") or id_, attributes.get("attr.type", "string")
        )
        self._keys[id_] = key
        self._document.defaults.setdefault(key.name, None)
        return key


def _parse(data: bytes, _encoding: str | None, document: Document) -> None:
    parser = _Parser(document)
    parse_xml(data, parser.start, parser.end, document.keeps_attributes)
    if not parser.graphs:
        raise Malformed("it holds no graph")


_READER = Reader("graphml", "GraphML", _parse)
inspect, read = _READER.inspect, _READER.read
