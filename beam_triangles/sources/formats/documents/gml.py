"""Reads GML, which is nested lists of keys and values. An edge's other keys are attributes."""

import html
import re

from beam_triangles.sources.formats.documents import Reader, decoded
from beam_triangles.sources.formats.documents.document import Document, Malformed
from beam_triangles.sources.python_values import number_or_text

_ITEM = re.compile(
    r"""\s*(?:
        \#[^\r\n]*
      | (?P<close>\])
      | (?P<key>[A-Za-z_][\w.]*) (?:\s+\#[^\r\n]*[\r\n])* \s*
        (?P<value>\[ | "[^"]*" | (?<=\s)[^\s\[\]"]+)
      | (?P<stray>\S)
    )""",
    re.VERBOSE,
)
_ENTITY = re.compile(r"&#?\w+;")


def _parse(data: bytes, encoding: str | None, document: Document) -> None:
    text = decoded(data, encoding)
    labels: dict[str, str] = {}
    path: list[str] = []
    item: dict[str, str] = {}  # This is the open node or edge, with its values as written.
    graphs, directed = 0, False
    for found in _ITEM.finditer(text.rstrip()):
        close, key, value, stray = found.group("close", "key", "value", "stray")
        try:
            if stray or (close and not path):
                raise KeyError("a key or a value")
            if value == "[":
                path.append(key)
                graphs += path == ["graph"]
                item = {} if len(path) == 2 else item
            elif key and len(path) == 2:
                item[key] = value
            elif key == "directed" and path == ["graph"]:
                directed = _text(value).lower() not in ("0", "false")
            elif close:
                if path == ["graph", "node"]:
                    document.nodes.append(id_ := _text(item["id"]))
                    labels[id_] = _text(item.get("label", ""))
                elif path == ["graph", "edge"]:
                    _add_edge(item, document)
                path.pop()
        except KeyError as missing:
            line = text.count("\n", 0, found.end()) + 1
            raise Malformed(f"line {line} lacks {missing}") from None
    if path or graphs != 1:
        raise Malformed("it is cut short" if path else f"it holds {graphs} graphs, and not one")
    document.is_arc = [directed] * len(document.sources)
    if document.undeclared():
        document.follow_labels(labels)
    else:
        document.use_labels(labels)


def _add_edge(item: dict[str, str], document: Document) -> None:
    edge = document.link(_text(item.pop("source")), _text(item.pop("target")), directed=False)
    for key, token in item.items() if document.keeps_attributes else ():
        document.describe(edge, key, _text(token) if token[0] == '"' else number_or_text(token))


def _text(token: str) -> str:
    if not token.startswith('"'):
        return token
    return _ENTITY.sub(lambda entity: html.unescape(entity[0]), token[1:-1])


_READER = Reader("gml", "GML", _parse)
inspect, read = _READER.inspect, _READER.read
