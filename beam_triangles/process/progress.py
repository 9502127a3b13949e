"""Tracks the job's progress, as reported by workers in this process or by the cluster."""

import contextlib
import logging
import threading
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

from beam_triangles.process.timer import repeating


class _Share(NamedTuple):
    began: float = 0.0
    done: float = 0.0


_lock = threading.Lock()
_shares: dict[str, _Share] = {}  # by stage
_heard = 0.0  # the time of the latest report
_listeners: dict[str, Callable[[str], None]] = {}  # by run


def advance(stage: str, share: float) -> None:
    global _heard
    with _lock:
        began, done = _shares.pop(stage, _Share(_heard))
        _shares[stage], _heard = _Share(began, done + share), time.monotonic()


def show(stage: str, share: float) -> None:
    advance(stage, share - _shares.get(stage, _Share()).done)


def following(
    show_line: Callable[[str], None], seconds: float, first: float = 0
) -> contextlib.AbstractContextManager[None]:
    """Return a context in which `show_line` gets a line of progress every `seconds` seconds."""
    global _heard
    started = time.monotonic()

    def follow() -> None:
        with _lock:
            stage, (began, done) = next(reversed(_shares.items()), ("Running", _Share()))
        now = time.monotonic()
        line = f"{stage}  {f'{min(done, 1):.0%}  ' if done else ''}{_clock(now - started)}"
        left = (now - began) * (1 - done) / done if done else 0
        show_line(line + f", about {_clock(left)} left in this stage" * (left >= 1))

    with _lock:
        _shares.clear()
        _heard = started
    return repeating(follow, seconds, first)


def _clock(seconds: float) -> str:
    return "{}:{:02d}".format(*divmod(int(seconds), 60))


@contextlib.contextmanager
def listening(run: str, listener: Callable[[str], None]) -> Iterator[None]:
    _listeners[run] = listener
    try:
        yield
    finally:
        del _listeners[run]


def say(run: str, note: str) -> None:
    """Show a note now, without waiting for the job to end. A worker in another process logs it."""
    _listeners.get(run, logging.getLogger("beam_triangles").warning)(note)
