"""Reads Pajek's .net: numbered vertices, then sections of arcs, edges, lists or a matrix.

An edge's value is its column `weight`, and the number of its relation is `relation`.
"""

import io
import re

from beam_triangles.sources.formats.documents import LARGEST, Reader, decoded
from beam_triangles.sources.formats.documents.document import Document, Malformed
from beam_triangles.sources.python_values import number_or_text

_LABEL = re.compile(r'\s*\S+\s+(?:"([^"]*)"|(\S+))')
_COMMENT = re.compile(r"(^|\s)[%#].*")
_RELATION = re.compile(r"\s*\*\w+\s*:\s*(\d+)")
_KEYWORD = re.compile(r"\s*\*\s*([A-Za-z]+)")
_PAIRS = ("arcs", "edges", "links")  # Infomap writes *Links.
_LISTS = ("arcslist", "edgeslist")
_OF_VERTICES = ("partition", "vector", "permutation", "cluster", "hierarchy")
_MOST_VERTICES = LARGEST // 16  # One short line could declare any number.


class _Parser:
    def __init__(self, document: Document) -> None:
        self.labels: dict[str, str] = {}
        self.has_network = False
        self._document = document
        self._section = ""
        self._directed = False
        self._relation: int | None = None
        self._first_mode = 0  # If there are two kinds, so many vertices are of the first.
        self._matrix_rows = 0

    def take(self, line: str) -> None:
        words = _COMMENT.sub("", line).split()
        if not words:
            return
        if words[0].startswith("*"):
            if keyword := _KEYWORD.match(line):  # A row of stars has no keyword.
                arguments = _COMMENT.sub("", line[keyword.end() :]).split()
                self._open(keyword[1].lower(), line, arguments)
        elif self._section == "vertices":
            label = _LABEL.match(line)
            self.labels[self._vertex(words[0])] = label[1] or label[2] or "" if label else ""
        elif self._section == "matrix":
            self._take_matrix_row(words)
        elif self._section in (*_PAIRS, *_LISTS):
            self._take_edges(words)
        elif self.has_network and self._section not in _OF_VERTICES:
            raise ValueError(f"the section *{self._section} may hold edges: export an edge list")

    def _open(self, section: str, line: str, arguments: list[str]) -> None:
        section = "vertices" if section == "nodes" else section
        if section == "vertices" and self._section in _OF_VERTICES:
            return  # This line only counts the values of that section.
        if section in ("vertices", "network") and self.has_network:
            raise ValueError("a second network: save each as a file")
        if section == "vertices":
            if int(arguments[0]) > _MOST_VERTICES:
                raise ValueError(f"the limit is {_MOST_VERTICES:,} vertices")
            self._document.nodes = list(map(str, range(1, int(arguments[0]) + 1)))
            self._first_mode = int(arguments[1]) if "".join(arguments[1:2]).isdigit() else 0
            self._document.has_two_modes = self._first_mode > 0
        self.has_network |= section in ("vertices", "matrix", *_PAIRS, *_LISTS)
        self._section, self._matrix_rows = section, 0
        self._directed = not section.startswith("edges") and arguments[:1] != ["undirected"]
        self._relation = int(found[1]) if (found := _RELATION.match(line)) else None

    def _take_matrix_row(self, cells: list[str]) -> None:
        self._matrix_rows += 1
        if len(cells) != len(self._document.nodes) - self._first_mode:
            raise ValueError("a row of the matrix has the wrong length")
        self._directed = not self._first_mode
        for column, cell in enumerate(cells, self._first_mode + 1):
            if float(cell):
                self._link(str(self._matrix_rows), str(column), cell, self._relation)

    def _take_edges(self, words: list[str]) -> None:
        relation = int(words.pop(0)[:-1]) if words[0].endswith(":") else self._relation
        source, *rest = words
        if self._section in _LISTS:
            for target in rest:
                self._link(source, target, "-1" if target.startswith("-") else None, relation)
        else:  # Words after the value, or in its place, say how to draw the edge.
            has_value = len(rest) > 1 and (len(rest) == 2 or rest[1][0] in "+-.0123456789")
            self._link(source, rest[0], rest[1] if has_value else None, relation)

    def _link(self, first: str, second: str, value: str | None, relation: int | None) -> None:
        document, source, target = self._document, self._vertex(first), self._vertex(second)
        if self._first_mode:
            if not self._directed and int(source) > int(target):
                source, target = target, source
            document.has_two_modes &= int(source) <= self._first_mode < int(target)
        edge = document.link(source, target, self._directed)
        if value is not None and document.keeps_attributes:
            document.describe(edge, "weight", number_or_text(value))
        if relation is not None:
            document.describe(edge, "relation", relation)

    def _vertex(self, number: str) -> str:
        if not 1 <= abs(int(number)) <= len(self._document.nodes):
            raise ValueError(f"vertex {number} is not declared")
        return self._document.nodes[abs(int(number)) - 1]


def _parse(data: bytes, encoding: str | None, document: Document) -> None:
    document.defaults["weight"] = 1
    parser = _Parser(document)
    for place, line in enumerate(io.StringIO(decoded(data, encoding), newline=None), 1):
        try:
            parser.take(line)
        except (ValueError, IndexError) as error:
            problem = "too few fields" if isinstance(error, IndexError) else error
            raise Malformed(f"line {place}: {problem}") from None
    if not parser.has_network:
        raise Malformed("it has no *Vertices line")
    document.use_labels(parser.labels)


_READER = Reader("pajek", "Pajek", _parse)
inspect, read = _READER.inspect, _READER.read
