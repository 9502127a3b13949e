"""Reads node-link JSON, as D3 and NetworkX write it. A link's other keys are its attributes."""

import json
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

from beam_triangles.sources.formats.documents import Reader, decoded
from beam_triangles.sources.formats.documents.document import Document, Malformed
from beam_triangles.sources.python_values import is_exact_integer

_ID_KEYS = ("id", "key", "name")
_ENDPOINT_KEYS = (("source", "target"), ("from", "to"))
_NESTED_KEYS = ("attributes", "data", "properties")  # Some writers nest a link's attributes.


class _Link(NamedTuple):
    source: object
    target: object
    attributes: dict[str, Any]


class _Naming(NamedTuple):
    """Describes one way in which links may name the nodes."""

    key: str | None  # None means by their places in the list, as in D3.
    values: Sequence[object]

    @property
    def ids(self) -> list[str]:
        return list(map(_id, self.values))


def _parse(data: bytes, encoding: str | None, document: Document) -> None:
    try:
        graph = json.loads(decoded(data, encoding))
    except ValueError as error:
        raise Malformed(error) from None
    graph = graph if isinstance(graph, dict) else {}
    links, nodes = graph.get("links", graph.get("edges")), graph.get("nodes", [])
    if not isinstance(links, list) or not isinstance(nodes, list):
        raise Malformed("it has no list of links or edges: export it as an edge list")
    are_numbers = True
    for link in map(_link, links):
        are_numbers &= type(link.source) is type(link.target) is int
        edge = document.link(_id(link.source), _id(link.target), graph.get("directed") is not False)
        if document.keeps_attributes:
            for name, value in _flattened(link.attributes).items():
                document.describe(edge, _id(name), value)
    _declare(nodes, are_numbers, document)


def _declare(nodes: list[Any], ids_are_numbers: bool, document: Document) -> None:
    """Declare the nodes by the first naming that covers all endpoints, or else the most."""
    endpoints = {*document.sources, *document.targets}
    namings = list(_namings(nodes, ids_are_numbers))
    whole = next((naming for naming in namings if endpoints.issubset(naming.ids)), None)
    by_key = [naming for naming in namings if naming.key is not None] or namings
    naming = whole or max(by_key, key=lambda naming: len(endpoints.intersection(naming.ids)))
    document.nodes = naming.ids
    if naming.key is not None:
        _check_apart(naming, repeats_are_one=naming is by_key[0])
    elif by_key[0].key in ("", *_ID_KEYS):
        document.use_labels(dict(zip(naming.ids, by_key[0].ids, strict=True)))


def _namings(nodes: list[Any], ids_are_numbers: bool) -> Iterator[_Naming]:
    """Yield the ways in which links may name these nodes, the likeliest first."""
    by_place = _Naming(None, range(len(nodes)))
    if not any(isinstance(node, dict) for node in nodes):
        yield from (_Naming("", nodes), by_place)
        return
    records = [node if isinstance(node, dict) else {} for node in nodes]
    shared = [key for key in records[0] if all(key in record for record in records)]
    usual = [key for key in _ID_KEYS if key in shared]
    # A name may look like a number, but D3 takes a number for a place.
    before_place = usual[: 0 if ids_are_numbers and usual == ["name"] else 1]
    before_place += [key for key in usual[1:] if not ids_are_numbers]
    for key in [*before_place, None, *(k for k in [*usual, *shared] if k not in before_place)]:
        yield by_place if key is None else _Naming(key, [record[key] for record in records])


def _check_apart(naming: _Naming, repeats_are_one: bool) -> None:
    seen: dict[str, object] = {}
    for id_, value in zip(naming.ids, naming.values, strict=True):
        if id_ in seen and seen[id_] != value and id_:
            both = f"{json.dumps(seen[id_])} and {json.dumps(value)}"
            raise Malformed(f"it has both the nodes {both}, which would be one: rename either")
        if id_ in seen and not repeats_are_one:
            raise Malformed(f"its links go by {naming.key}, and two nodes have {json.dumps(value)}")
        seen[id_] = value


def _link(link: object) -> _Link:
    if isinstance(link, list) and len(link) >= 2:
        source, target, *more = link
        last = more[-1] if more else {}
        return _Link(source, target, last if isinstance(last, dict) else {"weight": more[0]})
    for source_key, target_key in _ENDPOINT_KEYS:
        if isinstance(link, dict) and source_key in link and target_key in link:
            return _Link(link.pop(source_key), link.pop(target_key), link)
    raise Malformed(f"a link has no source and target: {json.dumps(link)[:80]}")


def _flattened(attributes: dict[str, Any]) -> dict[str, Any]:
    for key in _NESTED_KEYS:
        if isinstance(attributes.get(key), dict):
            attributes = attributes.pop(key) | attributes
    return attributes


def _id(value: object) -> str:
    """Format an id, or return "". A list is a NetworkX tuple, and an object a whole node."""
    if isinstance(value, str):
        return value.encode(errors="backslashreplace").decode()  # JSON allows lone surrogates.
    if type(value) is int:
        return str(value)
    if isinstance(value, dict):
        return next((_id(value[key]) for key in _ID_KEYS if key in value), "")
    if isinstance(value, float) and value.is_integer():
        return str(int(value)) if is_exact_integer(value) else ""
    return "" if value is None else json.dumps(value)


_READER = Reader("node-link", "node-link JSON", _parse)
inspect, read = _READER.inspect, _READER.read
