"""Has one module for each format, and the rule that tells which format a file has.

A module has the two functions of `Format`, and only decodes. Most get much of both from their
family's `__init__`, or from `sources.typed`.
"""

import importlib
import re
import zipfile
from collections.abc import Iterator
from typing import Protocol, cast

from beam_triangles import files
from beam_triangles.errors import InputError, printable
from beam_triangles.settings.reading import ReadOptions
from beam_triangles.sources.batches import RowBatch
from beam_triangles.sources.containers import open_content
from beam_triangles.sources.log import ReadLog
from beam_triangles.sources.part import Part
from beam_triangles.sources.python_values import json_object
from beam_triangles.sources.source import Inspection, Split
from beam_triangles.sources.text import encoding, refusals

_MODULES = {
    "text": "delimited",
    "jsonl": "tables.json_lines",
    "adjlist": "lists.adjacency",
    "node-link": "documents.node_link",
    **{name: f"tables.{name}" for name in ("parquet", "orc", "arrow", "avro", "xlsx", "sqlite")},
    **{name: f"arrays.{name}" for name in ("npy", "npz")},
    **{name: f"lists.{name}" for name in ("metis", "dimacs", "sif", "baskets")},
    **{name: f"documents.{name}" for name in ("graphml", "gexf", "gml", "pajek")},
}
_NEED_SEEKING = ("parquet", "orc", "arrow", "xlsx", "sqlite", "npy", "npz")
_OVERRIDES = ("columns", "header", "delimiter", "encoding", "quotes", "comments")
_OVERRIDES_TAKEN: dict[str, tuple[str, ...]] = {  # Any other format takes --columns alone.
    "text": _OVERRIDES,
    "jsonl": ("columns", "encoding"),
    "xlsx": ("columns", "header"),
    "adjlist": ("header", "delimiter", "encoding", "comments"),
    "baskets": ("header", "delimiter", "encoding", "comments"),
    "sif": ("delimiter", "encoding", "comments"),
    **dict.fromkeys(("metis", "dimacs", "gml", "pajek", "node-link"), ("encoding",)),
    **dict.fromkeys(("graphml", "gexf"), ()),
}
SQLITE_LOGS = ("-wal", "-journal")  # Such files hold a database's latest changes.
_MAGIC = {
    "parquet": rb"PAR1[^ -~]",
    "orc": rb"ORC.*?[\x00\x04-\x08\x0e-\x1f]",  # Text may start with ORC too.
    "arrow": rb"ARROW1\x00|\xff\xff\xff\xff...\x00",
    "avro": rb"Obj\x01",
    "sqlite": rb"SQLite format 3\x00",
    "npy": rb"\x93NUMPY",
}
_COMMENTS = r"\s*(?:[#%].*\n\s*)*"
_GML_PAIR = r'[A-Za-z_]\w*(?:\s+[^\s"#%\[\]]+\s|\s*"[^"]*"|\s*\[[^\[\]]*\])'
_SIGNATURES = {
    "graphml": r"(?s)\s*<.{0,8000}?(?<=[<:])graphml[\s>]",
    "gexf": r"(?s)\s*<.{0,8000}?(?<=<)gexf[\s>]",
    "gml": _COMMENTS + rf"(?:{_GML_PAIR}{_COMMENTS}){{0,50}}graph{_COMMENTS}\[",
    "pajek": rf"(?i){_COMMENTS}\*(?:network|vertices|arcs|edges)\b"
    r"|(?:.*\n){0,200}?[ \t]*\*(?:vertices|nodes)[ \t]+\d",  # A title may come first.
    "dimacs": r"\s*(?:c\b.*\n\s*)*p\s+[a-z]+\s+\d+\s+\d+",
}
_EXTENSIONS = ("adjlist", "metis", "sif")
_TEXT_START = 1 << 16


class Format(Protocol):
    def inspect(self, part: Part, options: ReadOptions) -> Inspection: ...

    def read(self, split: Split, log: ReadLog) -> Iterator[RowBatch]: ...


def module_of(name: str) -> Format:
    """Import a format's module only when needed, so that a job pays for no other."""
    return cast(Format, importlib.import_module(f"{__name__}.{_MODULES[name]}"))


def overrides_without_effect(name: str, options: ReadOptions) -> list[str]:
    return [each for each in _OVERRIDES if each in options.given and not takes_override(name, each)]


def takes_override(name: str, option: str) -> bool:
    return option in _OVERRIDES_TAKEN.get(name, ("columns",))


def of_zip(part: Part) -> str:
    """Name the format of a zip archive that is one file to its users, and not a folder."""
    with open_content(part) as content:
        return "xlsx" if "xl/workbook.xml" in zipfile.ZipFile(content.stream).namelist() else "npz"


def needs_a_copy(name: str, part: Part) -> bool:
    """Say whether a reader must first unpack or fetch the file to its own disk."""
    if name != "sqlite" or files.is_local(part.path):
        return name in _NEED_SEEKING and part.is_packed
    for log in (entry for ending in SQLITE_LOGS for entry in files.walk(part.path + ending)):
        if log.size:
            raise InputError(
                f"{part.name} may have changes in {printable(log.path)}: "
                "copy both to a local disk, or save it whole with VACUUM INTO"
            )
    return True


def recognise(part: Part, start: bytes, options: ReadOptions) -> str:
    """Name the format, by `--format` or by content. `text` may yet prove to be a list."""
    if options.format not in ("auto", "json", "incidence"):  # Any table can be an incidence one.
        return options.format
    name = next((name for name, rule in _MAGIC.items() if re.match(rule, start, re.DOTALL)), None)
    if name:
        return name
    found = options.encoding or encoding.detect_encoding(start)
    if problem := refusals.binary_format(start, encoding.needs_transcoding(found)):
        raise InputError(f"{part.name} is {problem}")
    with open_content(part) as content:
        raw = encoding.as_utf8(content.stream, found, part.name).read(_TEXT_START)
    text = re.sub(r"\r\n?", "\n", raw.decode("utf-8-sig", "replace"))
    if re.match(r'\s*\{\s*["}]', text):
        return "jsonl" if _is_a_record(text.lstrip().partition("\n")[0]) else "node-link"
    name = next((name for name, rule in _SIGNATURES.items() if re.match(rule, text)), None)
    by_extension = [end for end in part.extensions if end in _EXTENSIONS]
    return name or (by_extension[0] if by_extension and not options.columns else "text")


def _is_a_record(line: str) -> bool:
    record = json_object(line)
    if record is None:
        return False
    return not any(isinstance(record.get(key), list) for key in ("links", "edges", "nodes"))
