"""Showing how far a render has come."""

import sys
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

Report = Callable[[float], object]

# The width of the bar, in characters.
BAR_WIDTH = 24
# A bar that nobody has asked for appears after this many seconds.
QUIET_SECONDS = 1
# The time that is left is estimated once this share of the work is done.
LEAST_SHARE_FOR_ESTIMATE = 0.02


@contextmanager
def reporting(progress: bool | Report | None) -> Iterator[Report]:
    """The function that is told the share which is done: the user's own, or one that draws a bar.

    With `progress=None`, the bar shows only in a terminal or a notebook, and only for a render that takes a while.
    """
    if callable(progress):
        yield progress
        progress(1.0)
        return

    is_watched = "ipykernel" in sys.modules or (sys.stderr is not None and sys.stderr.isatty())
    start = time.monotonic()
    shown = ""

    def draw(share: float) -> None:
        nonlocal shown
        elapsed = time.monotonic() - start
        is_wanted = progress or (progress is None and is_watched and elapsed > QUIET_SECONDS)
        line = _bar(share, elapsed).ljust(len(shown))
        if is_wanted and line != shown:
            shown = line
            print(f"\r{line}", end="", file=sys.stderr, flush=True)

    try:
        yield draw
    finally:
        if shown:
            print(f"\r{' ' * len(shown)}\r", end="", file=sys.stderr, flush=True)


def _bar(share: float, elapsed_seconds: float) -> str:
    line = f"rendering [{'=' * int(BAR_WIDTH * share):{BAR_WIDTH}}] {share:.0%}"
    if share > LEAST_SHARE_FOR_ESTIMATE:
        line += f", {elapsed_seconds * (1 - share) / share:.0f} s left"
    return line
