"""Keywords that stand for a scene's keys, as the command's flags do."""

from __future__ import annotations

import difflib
import os
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, TypedDict

from numpy.typing import ArrayLike

from ._errors import refuse
from ._mesh import scalars

Color = str | float | Sequence[float]


class Options(TypedDict, total=False):
    """The keywords of `render` and `World`. The manual's page on scenes has the keys that they set.

    A colour is "#rrggbb", a name such as "white", or linear floats.

    size, samples, seed, denoise, integrator, transparent, shadow: those of [render].
    background, exposure, tone, layers: those of [output].
    camera: all of [camera], such as {"from": (0, 0, 1)} or {"position": (0, 1, 4), "look_at": (0, 0, 0)}.
    up: "x", "y" or "z".
    sky: the file of an environment map.
    frame: of an animation.
    look: clay, porcelain, plastic, matte, metal, gold or glass.
    color, material, normals, hard_angle, radius: those of an object.
    colors: an array with a colour for each vertex or face, as `Mesh` takes it.
    subdivide: a scheme and its levels, such as "loop:2", or "loop:auto" to dice to the pixel.
    field: an array with a value for each vertex or face; "mean-curvature", "gaussian-curvature", "valence" or
        "limit-distance"; "distance:FILE"; a table or a .npy file; or the name of a property or column of the model.
    field_column, field_on: which column of the field's table, and whether it is of "vertices" or "faces".
    columns, decimal: the names of a table's columns, such as "id,x,y,z", and its decimal mark, "point" or "comma".
    colormap, range, isolines, label, legend: those of the field.
    lines: any of "edges", "creases", "outlines" and "cage", with their line_width and line_color.
    object: the name or number of the one that the entries from look to lines are for. Default: all models.
    set: any other keys, such as {"render.max_bounces": 4}.
    """

    size: Sequence[int]
    samples: int
    seed: int
    denoise: bool
    integrator: str
    transparent: bool
    shadow: bool
    background: Color
    exposure: float
    tone: str
    layers: Sequence[str]
    camera: Mapping[str, Any]
    up: str
    sky: str | os.PathLike[str]
    frame: int
    look: str
    color: Color
    colors: ArrayLike
    material: str | Mapping[str, Any]
    normals: str
    hard_angle: float
    radius: float
    subdivide: str
    field: str | os.PathLike[str] | ArrayLike
    field_column: str | int
    field_on: str
    columns: str | Sequence[str]
    decimal: str
    colormap: str
    range: Sequence[float]
    isolines: int
    label: str
    legend: bool
    lines: str | Sequence[str]
    line_width: float
    line_color: Color
    object: str | int
    set: Mapping[str, Any]


# In the order in which they are set, each with the table that has a key of its name.
PLAIN = {
    **dict.fromkeys(["size", "samples", "seed", "denoise", "integrator", "transparent", "shadow"], "render"),
    **dict.fromkeys(["background", "exposure", "tone", "layers"], "output"),
    "frame": "animation",
    **dict.fromkeys(["look", "color", "material", "normals", "hard_angle", "radius", "field"], "object"),
    **dict.fromkeys(["lines", "line_width", "line_color", "columns", "decimal"], "object"),
    **dict.fromkeys(["colormap", "range", "isolines", "label", "legend"], "object.field"),
}
BUILT_IN_FIELDS = ("mean-curvature", "gaussian-curvature", "valence", "limit-distance")


def keys(options: Mapping[str, Any], objects: Sequence[str | int]) -> Iterator[tuple[str, Any]]:
    """Each key that the options set, with its value. `objects` are meant unless they name one."""
    if unknown := options.keys() - Options.__annotations__.keys():
        name = min(unknown)
        near = difflib.get_close_matches(name, Options.__annotations__, 1)
        raise TypeError(f"there is no option `{name}`" + "".join(f"; did you mean `{own}`?" for own in near))
    given = {name: value for name, value in options.items() if value is not None}
    if "colors" in given:
        raise refuse("`colors` go with arrays and meshes when they are first given, and not with files or scenes")
    objects = [given["object"]] if "object" in given else objects
    for key, value in _unplaced(given):
        if not key.startswith("object."):
            yield key, value
        elif not objects:
            raise refuse(f"say with `object=` which of the scene's objects gets its `{key.split('.')[1]}`")
        else:
            yield from ((f"objects.{own}{key.removeprefix('object')}", value) for own in objects)
    yield from given.get("set", {}).items()


def _unplaced(given: dict[str, Any]) -> Iterator[tuple[str, Any]]:
    for name in ("lines", "layers", "columns"):
        if isinstance(given.get(name), str):
            given[name] = given[name].split(",")
    if "field" in given:
        given["field"] = _field(given["field"])
    yield from ((f"{table}.{name}", given[name]) for name, table in PLAIN.items() if name in given)
    yield from ((f"object.field.{key}", given[f"field_{key}"]) for key in ("column", "on") if f"field_{key}" in given)
    if "camera" in given:
        yield "camera", given["camera"]
    if "up" in given:
        up = str(given["up"]).lower()
        if up not in ("x", "y", "z"):
            raise refuse('up must be "x", "y" or "z"')
        yield "camera.up", [int(axis == up) for axis in "xyz"]
    if "sky" in given:
        yield "environment.file", os.path.abspath(given["sky"])
    if "subdivide" in given:
        subdivision = given["subdivide"].lower()
        scheme, _, amount = ("catmull-clark:auto" if subdivision == "auto" else subdivision).partition(":")
        if not (amount.isdecimal() or amount in ("", "auto")):
            raise refuse('write subdivide like "loop:2" or "loop:auto"')
        fineness = {"pixels": 1} if amount == "auto" else {"levels": int(amount or 1)}
        yield "object.modifiers.+", {"type": "subdivide", "scheme": scheme, **fineness}


def _field(source: Any) -> Mapping[str, Any]:
    if isinstance(source, Mapping):
        return source
    if not isinstance(source, (str, os.PathLike)):
        return {"type": "values", "values": scalars(source).astype(float)}
    text = os.fspath(source)
    if text.lower() in BUILT_IN_FIELDS:
        return {"type": text}
    if text.lower().startswith("distance:"):
        return {"type": "distance", "file": os.path.abspath(text.partition(":")[2])}
    if "." in text or os.path.isfile(text):
        return {"type": "file", "file": os.path.abspath(text)}
    return {"type": "property", "name": text}
