"""Repeats an action at a fixed interval on a background thread."""

import contextlib
import threading
from collections.abc import Callable, Iterator


@contextlib.contextmanager
def repeating(action: Callable[[], object], seconds: float, first: float = 0) -> Iterator[None]:
    """Call `action` every `seconds` while the block runs. `first` overrides the first wait."""
    done = threading.Event()

    def repeat() -> None:
        pause = first or seconds
        while not done.wait(pause):
            action()
            pause = seconds

    thread = threading.Thread(target=repeat, daemon=True)
    thread.start()
    try:
        yield
    finally:
        done.set()
        thread.join()
