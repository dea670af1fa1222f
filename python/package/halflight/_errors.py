"""Errors and warnings."""

import inspect
import warnings
from typing import TypeVar

from ._native import Error

__all__ = ["Error", "HalflightWarning", "refuse", "warn", "warned"]

T = TypeVar("T")

# Those that are raised in Python name no place.
Error.file = Error.line = None


class HalflightWarning(UserWarning):
    """Something in the input was worked around, or has no effect."""


def refuse(cause: str) -> Error:
    error = Error(cause)
    error.cause = cause
    return error


def warn(message: str) -> None:
    """Warn at the line of the user's code that led here."""
    frame, level = inspect.currentframe(), 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame, level = frame.f_back, level + 1
    warnings.warn(message, HalflightWarning, stacklevel=level)


def warned(result: tuple[T, list[str]]) -> T:
    for message in result[1]:
        warn(message)
    return result[0]
