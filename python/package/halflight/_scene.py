"""From whatever is to be rendered to a scene."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _native, _toml
from ._errors import refuse
from ._mesh import Faces, Mesh, MeshLike

Model = Mesh | MeshLike | str | os.PathLike[str]
Subject = Model | Sequence[Model] | Mapping[str, Any] | ArrayLike


def scene_of(subject: Subject, faces: Faces | None, options: dict[str, Any]) -> tuple[_native.Scene, range]:
    """Also returns the numbers of the objects that options are for. It takes from those what it has used."""
    if isinstance(subject, Mapping):
        return _of_dict(subject), range(len(subject.get("objects", ())) == 1)
    if isinstance(subject, (str, os.PathLike)) and os.fspath(subject).lower().endswith(".toml"):
        return _native.Scene.load(subject), range(0)
    models = _models(subject, faces)
    if all(map(_is_path, models)):
        scene = _native.Scene.load(models[0])
        for path in models[1:]:
            scene.add_beside(path)
        scene.set("render.integrator", "path")
    else:
        if options.get("colors") is not None and not any(map(_is_path, models)):
            colors = options.pop("colors")
            models = [Mesh.of(model).with_attributes(colors=colors) for model in models]
        field = options.get("field")
        is_array = not (field is None or _is_path(field) or isinstance(field, Mapping))
        if is_array and options.get("field_on") is None and not any(map(_is_path, models)):
            models = [Mesh.of(model).with_attributes(values=field) for model in models]
            del options["field"]
        objects = [{"type": "mesh", "file": own, "loose": True} if _is_path(own) else {"mesh": own} for own in models]
        row: dict[str, Any] = {"row": {}} if len(models) > 1 else {}
        scene = _of_dict({"render": {"studio": "softbox"}, "objects": objects, **row})
    if len(models) > 1:
        scene.set("render.size", _toml.inline([min(200 + 400 * len(models), 2400), 600]))
    return scene, range(len(models))


def _is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def _models(subject: Any, faces: Faces | None) -> list[Any]:
    def is_model(value: object) -> bool:
        return _is_path(value) or hasattr(value, "vertices")

    if faces is None and is_model(subject):
        return [subject]
    if faces is None and isinstance(subject, (list, tuple)) and subject and all(map(is_model, subject)):
        return list(subject)
    if faces is None and isinstance(subject, tuple) and len(subject) == 2 and np.ndim(subject[0]) == 2:
        return [Mesh(*subject)]
    if is_model(subject):
        raise refuse("faces go with an array of vertices; several models go in one list")
    return [Mesh(subject, faces)]


def _of_dict(description: Mapping[str, Any]) -> _native.Scene:
    scene = _native.Scene()
    for key, value in description.items():
        if key == "objects" and isinstance(value, (list, tuple)):
            for own in value:
                _add_object(scene, own)
        elif value is not None:
            scene.set(key, _toml.inline(value))
    return scene


def _add_object(scene: _native.Scene, description: Any) -> None:
    """Arrays go as a mesh, which is far quicker than as text."""
    keys = dict(description) if isinstance(description, Mapping) else {"mesh": description}
    if isinstance(keys.get("vertices"), np.ndarray):
        keys["mesh"] = Mesh(keys.pop("vertices"), keys.pop("faces", None))
    if "mesh" not in keys:
        scene.set("objects.+", _toml.inline(keys))
        return
    if not hasattr(keys["mesh"], "vertices"):
        raise refuse(
            f"an object is a dict or a mesh, and a mesh has `vertices`; this is a {type(keys['mesh']).__name__}"
        )
    mesh = Mesh.of(keys.pop("mesh"))
    keys.setdefault("type", "mesh" if mesh._inner.has_faces() else "points")
    if mesh._values_offset is not None:
        field = keys["field"] = {"type": "values", **keys.get("field", {})}
        if mesh._values_offset and str(field["type"]).lower() == "values" and "values" not in field:
            field["offset"] = field.get("offset", 0) + mesh._values_offset
    scene.add(mesh._inner, "\n".join(_toml.entries(keys)))
