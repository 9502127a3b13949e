"""What the submitter checks before it starts a runner, so that mistakes cost no time."""

import os

from beam_triangles import files
from beam_triangles.errors import TrianglesError, printable
from beam_triangles.settings import Settings
from beam_triangles.sinks.folder import check_free


def check_output(settings: Settings) -> None:
    if settings.output:
        check_free(settings.output, settings.command, settings.overwrite)
    if settings.report:
        _check_report(settings.report)


def records_kept(records: int, settings: Settings) -> int:
    """On the low side: a filter may keep none."""
    return 0 if settings.where or settings.max_id is not None else int(records * settings.sample)


def _check_report(path: str) -> None:
    if files.is_local(path) and os.path.isdir(path):
        raise TrianglesError(f"--report {printable(path)} is a folder; it must name a file")
    if files.exists(path):
        with files.open_file(path) as stream:
            start = stream.read(64)
        if start and not start.lstrip().lower().startswith((b"<!doctype html", b"<html")):
            raise TrianglesError(
                f"--report would replace {printable(path)}, which is not a page: name another file"
            )
