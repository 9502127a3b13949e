"""Recognises the shards of our own results, and finds out how each was written."""

import functools
import json
import re
from collections.abc import Sequence
from typing import Any

from beam_triangles import files
from beam_triangles.commands import DECLARATIONS
from beam_triangles.sources.part import Origin, Part

SUMMARY = "summary.json"
MANIFEST = ".beam_triangles.json"  # This file lists the shards that we wrote in the folder.
APOSTROPHES, VERBATIM = "apostrophes", "none"  # These are the ways in which ids are escaped.
_SHARD = re.compile(
    rf"(?P<folder>.*)/(?P<command>{'|'.join(DECLARATIONS)})-\d{{5,}}\.(csv|parquet)"
)

Json = dict[str, Any]


def with_origins(parts: Sequence[Part]) -> list[Part]:
    """Mark each part that is a shard, even if a glob or the user has named it by itself."""
    origin_in = functools.cache(_origin)
    shards = ((part, _SHARD.fullmatch(part.path)) for part in parts)
    return [
        part._replace(origin=origin_in(shard["folder"], shard["command"])) if shard else part
        for part, shard in shards
    ]


def read_json(path: str) -> Json | None:
    """Return the file's JSON object, an empty one if it holds none, or None if it is missing."""
    try:
        content = json.loads(files.read(path))
    except (FileNotFoundError, NotADirectoryError):
        return None
    except ValueError:
        return {}
    return content if isinstance(content, dict) else {}


def _origin(folder: str, command: str) -> Origin:
    """Ask the manifest, or the summary if a copy such as `cp result/*` has left that behind."""
    manifest = read_json(files.join(folder, MANIFEST)) or {}
    if any(str(name).startswith(f"{command}-") for name in manifest.get("tables", ())):
        return Origin(command, manifest.get("escaping", ""))
    summary = read_json(files.join(folder, SUMMARY)) or {}
    if summary.get("command") == command and "format_version" in summary:
        return Origin(command, summary.get("provenance", {}).get("escaping", ""))
    return Origin(command, is_certain=False)
