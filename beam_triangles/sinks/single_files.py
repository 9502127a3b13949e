"""Writes the files of `--report` and `--summary`, which lie outside the sink."""

import contextlib
import json
from collections.abc import Iterator, Mapping
from typing import Any

from beam_triangles import files
from beam_triangles.errors import TrianglesError, printable
from beam_triangles.settings import Settings
from beam_triangles.sinks.report import page_of

_START_BYTES = 64


def paths_of(settings: Settings) -> list[str]:
    return [path for path in (settings.report, settings.summary) if path]


def check_replaceable(settings: Settings) -> None:
    """Refuse a path that holds anything but an earlier file of the same kind."""
    _check("--report", settings.report, "a page", (b"<!doctype html", b"<html"))
    _check("--summary", settings.summary, "a summary", (b'{"command":',))


@contextlib.contextmanager
def replacing(
    settings: Settings, summary: Mapping[str, Any], charts: Mapping[str, Any]
) -> Iterator[None]:
    """Write both files before the block commits the result, so that a full disk loses nothing."""
    with contextlib.ExitStack() as stack:
        if settings.summary:
            text = json.dumps(summary, indent=2) + "\n"
            stack.enter_context(files.replacing(settings.summary, text.encode()))
        if settings.report:
            page = page_of(settings, summary, charts)
            stack.enter_context(files.replacing(settings.report, page.encode()))
        yield


def _check(flag: str, path: str | None, kind: str, starts: tuple[bytes, ...]) -> None:
    if not path:
        return
    if files.is_local(path) and files.is_folder(path):
        raise TrianglesError(f"{flag} {printable(path)} is a folder; it must name a file")
    if any(entry.size > 0 for entry in files.walk(path)):
        with files.open_file(path) as stream:
            start = b"".join(stream.read(_START_BYTES).lower().split())
        if not start.startswith(tuple(each.replace(b" ", b"") for each in starts)):
            raise TrianglesError(
                f"{flag} would replace {printable(path)}, which is not {kind}: name another file"
            )
