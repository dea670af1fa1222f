"""Python's values as TOML, which is how a scene's keys are set."""

import json
import os
from collections.abc import Mapping

import numpy as np

from ._arrays import with_gaps
from ._errors import refuse


def inline(value: object) -> str:
    """A key whose value is None is left out."""
    if isinstance(value, np.ma.MaskedArray):
        value = with_gaps(value, "a scene's arrays")
    if isinstance(value, (np.ndarray, np.generic)):
        value = value.tolist()
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, (int, float)):
        return repr(value)
    if isinstance(value, (str, os.PathLike)):
        return json.dumps(os.fspath(value), ensure_ascii=False).replace("\x7f", "\\u007f")
    if isinstance(value, Mapping):
        return "{" + ", ".join(entries(value)) + "}"
    if isinstance(value, (list, tuple, range)):
        return "[" + ", ".join(map(inline, value)) + "]"
    raise refuse(f"a scene cannot hold a {type(value).__name__}")


def entries(table: Mapping[str, object]) -> list[str]:
    return [f"{inline(str(key))} = {inline(value)}" for key, value in table.items() if value is not None]
