"""Making a scene of whatever is to be rendered."""

from __future__ import annotations

import os
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from . import _arrays, _native
from ._errors import refuse
from ._mesh import Faces, Mesh, MeshLike

Model = Mesh | MeshLike | str | os.PathLike[str]
Subject = Model | Sequence[Model] | Mapping[str, Any] | ArrayLike


def scene_of(subject: Subject, faces: Faces | None, colors: ArrayLike | None, options: dict[str, Any]) -> _native.Scene:
    """The scene that shows `subject`, with all options applied."""
    is_scene = isinstance(subject, Mapping) or _is_scene_file(subject)
    if is_scene and faces is not None:
        raise refuse("faces go with an array of vertices, and not with a scene")
    models = [] if is_scene else _models(subject, faces)

    if models and not any(map(_is_path, models)):
        models = [Mesh.of(model).with_attributes(colors=colors) for model in models]
        # As an attribute of the mesh, an array of values is far quicker than as a key of the scene.
        if _is_array(options.get("field")) and options.get("field_on") is None:
            models = [mesh.with_attributes(values=options["field"]) for mesh in models]
            options = {**options, "field": None}
    elif colors is not None:
        raise refuse("`colors` go with arrays and meshes, and not with files or scenes")

    if isinstance(subject, Mapping):
        scene = _scene_of_dict(subject)
    elif is_scene:
        scene = _native.Scene.load(plain(subject))
    else:
        scene = _studio_scene(models)
    apply_options(scene, options)
    return scene


def apply_options(scene: _native.Scene, options: Mapping[str, Any]) -> None:
    """Change a scene as the command's flags of the same names would."""
    scene.apply(plain_options(options))


def plain_options(options: Mapping[str, Any]) -> dict[str, Any]:
    """The options in the plain types that the native module reads."""
    if _is_array(options.get("field")):
        values = _arrays.scalars(options["field"]).astype(float)
        options = {**options, "field": {"type": "values", "values": values}}
    return {keyword: plain(value) for keyword, value in options.items()}


def named_scenes(subjects: Subject | Sequence[Subject]) -> list[tuple[str, _native.Scene]]:
    """A scene for one subject or for each in a list, with the name of its file or else with its number."""
    is_list = isinstance(subjects, (list, tuple)) and all(
        _is_model(entry) or isinstance(entry, (Mapping, tuple)) for entry in subjects
    )
    entries: list[Any] = list(subjects) if is_list else [subjects]  # type: ignore[arg-type]
    paths = [os.fspath(entry) for entry in entries if _is_path(entry)]
    has_namesakes = len({os.path.basename(path) for path in paths}) < len(set(paths))

    def named(number: int, entry: Any) -> tuple[str, _native.Scene]:
        if not _is_path(entry):
            return f"model {number}", scene_of(entry, None, None, {})
        return os.fspath(entry) if has_namesakes else os.path.basename(entry), _native.Scene.load(entry)

    return [named(number, entry) for number, entry in enumerate(entries)]


def _is_path(value: object) -> bool:
    return isinstance(value, (str, os.PathLike))


def _is_scene_file(value: object) -> bool:
    return isinstance(value, (str, os.PathLike)) and os.fspath(value).lower().endswith(".toml")


def _is_model(value: object) -> bool:
    return _is_path(value) or hasattr(value, "vertices")


def _is_array(field: object) -> bool:
    """Whether the value of `field` holds the numbers themselves, and does not name or describe their source."""
    return not (field is None or _is_path(field) or isinstance(field, Mapping))


def plain(value: Any) -> Any:
    """The value with lists for arrays, text for paths, and no dict entries that are None."""
    if isinstance(value, np.ma.MaskedArray):
        return _arrays.with_gaps(value, "a scene's arrays").tolist()
    if isinstance(value, (np.ndarray, np.generic)):
        return value.tolist()
    if isinstance(value, os.PathLike):
        return os.fspath(value)
    if isinstance(value, Mapping):
        return {str(key): plain(entry) for key, entry in value.items() if entry is not None}
    if isinstance(value, (list, tuple)):
        return [plain(entry) for entry in value]
    return value


def _models(subject: Any, faces: Faces | None) -> list[Any]:
    """The paths and meshes that a subject stands for."""
    is_list_of_models = isinstance(subject, (list, tuple)) and len(subject) > 0 and all(map(_is_model, subject))
    if _is_model(subject) or is_list_of_models:
        if faces is not None:
            raise refuse("faces go with an array of vertices; several models go in one list")
        return list(subject) if is_list_of_models else [subject]

    is_vertices_and_faces = isinstance(subject, tuple) and len(subject) == 2 and np.ndim(subject[0]) == 2
    if is_vertices_and_faces and faces is None:
        return [Mesh(*subject)]
    return [Mesh(subject, faces)]


def _studio_scene(models: list[Any]) -> _native.Scene:
    """A scene in which the models stand side by side, and are path traced in the studio."""
    if all(map(_is_path, models)):
        scene = _native.Scene.load(models[0])
        for path in models[1:]:
            scene.add_beside(path)
        scene.set("render.integrator", "path")
    else:
        objects = [{"type": "mesh", "file": model, "loose": True} if _is_path(model) else model for model in models]
        row: dict[str, Any] | None = {} if len(models) > 1 else None
        scene = _scene_of_dict({"render": {"studio": "softbox"}, "objects": objects, "row": row})

    if len(models) > 1:
        scene.widen_for_row()
    return scene


def _scene_of_dict(description: Mapping[str, Any]) -> _native.Scene:
    scene = _native.Scene()
    for key, value in description.items():
        if key == "objects" and isinstance(value, (list, tuple)):
            for entry in value:
                _add_object(scene, entry)
        elif value is not None:
            scene.set(key, plain(value))
    return scene


def _add_object(scene: _native.Scene, description: Any) -> None:
    """Add an object that is a mesh, or a dict with the keys of a scene file and perhaps a `mesh`."""
    if isinstance(description, Mapping):
        keys = {key: value for key, value in description.items() if value is not None}
    else:
        keys = {"mesh": description}
    # As a mesh, arrays are far quicker than as keys of the scene.
    if isinstance(keys.get("vertices"), np.ndarray):
        keys["mesh"] = Mesh(keys.pop("vertices"), keys.pop("faces", None))
    if "mesh" not in keys:
        scene.set("objects.+", plain(keys))
        return

    source = keys.pop("mesh")
    if not hasattr(source, "vertices"):
        raise refuse(f"an object is a dict or a mesh, and a mesh has `vertices`; this is a {type(source).__name__}")
    mesh = Mesh.of(source)
    keys.setdefault("type", "mesh" if mesh._inner.has_faces() else "points")
    field = keys.get("field", {})
    if mesh._values_offset is not None and isinstance(field, Mapping):
        keys["field"] = _field_of_values(field, mesh._values_offset)
    scene.add(mesh._inner, plain(keys))


def _field_of_values(keys: Mapping[str, Any], offset: float) -> dict[str, Any]:
    """The field of a mesh that has values, which are measured from `offset`. It shows them unless `keys` say else."""
    field = {"type": "values", **keys}
    shows_values_of_mesh = str(field["type"]).lower() == "values" and "values" not in field
    if shows_values_of_mesh and offset != 0:
        field["offset"] = field.get("offset", 0) + offset
    return field
