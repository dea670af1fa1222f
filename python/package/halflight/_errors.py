"""Errors and warnings."""

import inspect
import warnings
from typing import TypeVar

from ._native import Error

__all__ = ["Error", "HalflightWarning", "refuse", "warn", "warned"]

T = TypeVar("T")

# The errors that the package raises itself name no file or line.
Error.file = Error.line = None


class HalflightWarning(UserWarning):
    """Something in the input was worked around, or has no effect."""


def refuse(cause: str) -> Error:
    """The error to raise for a bad argument."""
    error = Error(cause)
    error.cause = cause
    return error


def warn(message: str) -> None:
    """Warn at the line of the user's code that called into the package."""
    frame = inspect.currentframe()
    stack_level = 1
    while frame is not None and frame.f_globals.get("__package__") == __package__:
        frame = frame.f_back
        stack_level += 1
    warnings.warn(message, HalflightWarning, stacklevel=stack_level)


def warned(result_and_warnings: tuple[T, list[str]]) -> T:
    """Issue the warnings that a native function has returned beside its result, and return that result."""
    result, messages = result_and_warnings
    for message in messages:
        warn(message)
    return result
