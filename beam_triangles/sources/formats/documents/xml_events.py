"""Reads XML as a stream of elements, and never expands an entity."""

import re
from collections.abc import Callable
from typing import NamedTuple
from xml.parsers import expat

from beam_triangles.sources.formats.documents.document import Malformed
from beam_triangles.sources.python_values import number_or_text

_ENTITY = re.compile(rb"&(?!#|(amp|lt|gt|quot|apos);)\w+;")
_NUMBER_TYPES = {"byte", "short", "int", "integer", "long", "biginteger"}
_NUMBER_TYPES |= {"float", "double", "bigdecimal"}
_TRUTHS = {"true": True, "1": True, "false": False, "0": False}


class DeclaredAttribute(NamedTuple):
    """Describes an attribute of edges, as GraphML or GEXF declares it."""

    name: str
    type: str = "string"

    def value(self, text: str) -> object:
        if self.type != "boolean" and self.type not in _NUMBER_TYPES:
            return text
        if not (text := text.strip()):
            return None
        return _TRUTHS.get(text.lower(), text) if self.type == "boolean" else number_or_text(text)


def parse_xml(
    data: bytes,
    start: Callable[[str, dict[str, str]], None],
    end: Callable[[str, str], None],
    with_text: bool,
) -> None:
    """Call `start` and `end` for the elements in the root's namespace, by their local names.

    `end` also gets the text of an element that holds no others, if `with_text`.
    """
    parser = expat.ParserCreate(namespace_separator=" ")
    spaces: list[str] = []
    text: list[str] = []

    def opened(name: str, attributes: dict[str, str]) -> None:
        space, _, local = name.rpartition(" ")
        text.clear()
        if not spaces:
            spaces.append(space)
        if space == spaces[0]:
            start(local, attributes)

    def closed(name: str) -> None:
        space, _, local = name.rpartition(" ")
        if space == spaces[0]:
            end(local, "".join(text))
        text.clear()

    def refuse(*_: object) -> None:
        raise Malformed("it has XML entities, which are never expanded")

    def check_doctype(_name: str, system: str | None, *_: object) -> None:
        # With an outside DTD, expat would drop an unknown entity from an id in silence.
        if system and _ENTITY.search(data):
            refuse()

    parser.StartElementHandler, parser.EndElementHandler = opened, closed
    parser.CharacterDataHandler = text.append if with_text else None
    parser.EntityDeclHandler, parser.StartDoctypeDeclHandler = refuse, check_doctype
    try:
        parser.Parse(data, True)
    except (expat.ExpatError, ValueError, LookupError) as error:
        lacking = f"line {parser.CurrentLineNumber} lacks the attribute {error}"
        raise Malformed(lacking if isinstance(error, KeyError) else error) from None
