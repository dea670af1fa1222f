"""Showing how far a render has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[float], object]
WIDTH = 24


@contextmanager
def reporting(progress: bool | Report | None) -> Iterator[Report]:
    """The user's function, or a bar. Unasked, that shows in a terminal or a notebook, once a second has passed."""
    if callable(progress):
        yield progress
        progress(1.0)
        return
    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    start, shown = time.monotonic(), ""

    def draw(share: float) -> None:
        nonlocal shown
        elapsed = time.monotonic() - start
        if progress or (progress is None and is_watched and elapsed > 1):
            left = f", {elapsed * (1 - share) / share:.0f} s left" if share > 0.02 else ""
            line = f"rendering [{'=' * int(WIDTH * share):{WIDTH}}] {share:.0%}{left}".ljust(len(shown))
            if line != shown:
                shown = line
                print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)
