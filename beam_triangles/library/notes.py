"""Logs a library call's notes, and shows its progress in a terminal or a notebook."""

import contextlib
import logging
import sys
import threading
from collections.abc import Iterator

from beam_triangles.errors import note_level
from beam_triangles.process import progress

_LOGGER = logging.getLogger("beam_triangles")
_QUIET_SECONDS = 2.0
_REFRESH_SECONDS = 0.5
_showing = threading.Lock()  # Only one call at a time shows its progress.


def log_note(note: str) -> None:
    _LOGGER.log(note_level(note), note)


@contextlib.contextmanager
def showing_progress() -> Iterator[None]:
    """Show progress as one updating line, if someone is watching and the work proves long."""
    stream = sys.stderr
    is_notebook = type(stream).__module__.startswith(("ipykernel", "marimo"))
    is_watched = is_notebook or (hasattr(stream, "isatty") and stream.isatty())
    if not is_watched or not _showing.acquire(blocking=False):
        yield
        return
    width = 0

    def show(line: str) -> None:
        nonlocal width
        print(f"\r{line.ljust(width)}", end="", file=stream, flush=True)
        width = max(width, len(line))

    try:
        with progress.following(show, _REFRESH_SECONDS, _QUIET_SECONDS):
            yield
    finally:
        _showing.release()
        if width:
            print(f"\r{' ' * width}\r", end="", file=stream, flush=True)
