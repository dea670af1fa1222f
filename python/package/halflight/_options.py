"""The keywords of `render` and `World`. They come from the same table as the flags of the command."""

import textwrap
from typing import TYPE_CHECKING, Any, TypedDict

from . import _native

INTRODUCTION = """The keywords of `render` and `World`, which are the flags of `halflight render` that change the scene.

A keyword has `_` where its flag has `-`, and `--from` is `from_`. Its value is the text that the flag takes, or the
same as numbers, lists or a path: `size="800x600"` and `size=(800, 600)` are alike. A switch takes True or False, and
None leaves a keyword out. A list repeats a flag, as in `flip=[(0, 1), (2, 3)]`.

`camera`, `material` and `field` may be dicts with the keys of a scene file, and `set` is a dict such as
`{"render.max_bounces": 4}`. So is `define`. `field` may also be an array with a value for each vertex or face.
"""


def _documentation() -> str:
    entries = []
    for option in _native.options():
        heading = f"{option.keyword}={option.placeholder or 'True'}"
        entries.append(textwrap.fill(f"{heading}: {option.help}.", width=100, subsequent_indent="    "))
    return "\n".join([INTRODUCTION, *entries])


if TYPE_CHECKING:
    # A type checker cannot read the table, which is in the native module.
    Options = dict[str, Any]
else:
    Options = TypedDict("Options", {option.keyword: Any for option in _native.options()}, total=False)
    Options.__doc__ = _documentation()
