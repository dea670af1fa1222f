"""Rendering, and casting rays."""

from __future__ import annotations

import math
import sys
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _options, _picture, _toml
from ._errors import warned
from ._mesh import Faces
from ._options import Options
from ._picture import Picture
from ._progress import Report, reporting
from ._scene import Subject, scene_of

if sys.version_info >= (3, 11):
    from typing import Unpack
else:
    from typing_extensions import Unpack

# As the native module writes it.
HIT_RECORD = np.dtype(
    [
        ("t", np.float32),
        ("object", np.int32),
        ("triangle", np.int32),
        ("normal", np.float32, 3),
        ("shading_normal", np.float32, 3),
        ("barycentrics", np.float32, 3),
        ("uv", np.float32, 2),
    ]
)


@dataclass(frozen=True, eq=False)
class Hits:
    """Where rays first met a world. Each array has the rays' shape, and an axis more for a vector.

    t: the hit is at origin + t * direction. It is infinite for a miss, where numbers are -1 and vectors zero.
    object: its number in the scene.
    triangle: its number in the triangulated mesh, or that of a ball or a piece of tube. -1 on an analytic shape.
    normal, shading_normal: of unit length, on the front side.
    barycentrics: the weights of the triangle's three corners.
    uv: the texture coordinates, or zeros without any.
    """

    t: NDArray[np.float32]
    object: NDArray[np.int32]
    triangle: NDArray[np.int32]
    normal: NDArray[np.float32]
    shading_normal: NDArray[np.float32]
    barycentrics: NDArray[np.float32]
    uv: NDArray[np.float32]

    @property
    def hit(self) -> NDArray[np.bool_]:
        """Whether each ray hit anything."""
        return self.object >= 0


class World:
    """A scene with its meshes loaded and its BVH built, for many pictures or rays. Threads may share it.

    It takes what `render` takes.
    """

    def __init__(self, subject: Subject, faces: Faces | None = None, /, **options: Unpack[Options]) -> None:
        rest = dict(options)
        scene, self._objects = scene_of(subject, faces, rest)
        self._inner = self._built(scene, rest, None)

    def render(self, *, progress: bool | Report | None = None, **options: Unpack[Options]) -> Picture:
        """A picture, with options for it alone. Another camera, look, light or size builds nothing again."""
        world = self._built(self._inner.scene(), options, self._inner) if options else self._inner
        with reporting(progress) as report:
            rendered = world.render(report)
        return _picture.wrap(rendered)

    def cast(self, origins: ArrayLike, directions: ArrayLike, t_max: ArrayLike = math.inf) -> Hits:
        """The nearest hit of each ray with 0 < t < t_max, found on all cores.

        Origins and directions have the shape (..., 3) and are broadcast. Directions may have any length.
        """
        shape, rays = _rays(origins, directions, t_max)
        records = np.empty(math.prod(shape), HIT_RECORD)
        self._inner.cast(rays, records.view(np.uint32))
        return Hits(**{name: records.reshape(shape)[name] for name in HIT_RECORD.names or ()})

    def is_blocked(self, origins: ArrayLike, directions: ArrayLike, t_max: ArrayLike = math.inf) -> NDArray[np.bool_]:
        """Whether each ray hits anything, which is quicker to find out than what."""
        shape, rays = _rays(origins, directions, t_max)
        blocked = np.zeros(math.prod(shape), np.bool_)
        self._inner.is_blocked(rays, blocked)
        return blocked.reshape(shape)

    def _built(self, scene: _native.Scene, options: Mapping[str, Any], earlier: _native.World | None) -> _native.World:
        for key, value in _options.keys(options, self._objects):
            scene.set(key, _toml.inline(value))
        return warned(_native.World.build(scene, earlier))


def render(
    subject: Subject,
    faces: Faces | None = None,
    /,
    *,
    progress: bool | Report | None = None,
    **options: Unpack[Options],
) -> Picture:
    """A picture of any of these:

    - an (n, 3) array of vertices with their `faces`, or without any as a point cloud;
    - a `Mesh`, or anything with `vertices` and `faces`;
    - the path of a model or of a scene file;
    - a list of meshes and models' paths, which stand side by side;
    - a scene as a dict, with the keys of a scene file. An object may also have a `mesh`.

    All but scenes are framed and path traced in the studio. `Options` lists the keywords. `progress` is True or False
    for a bar on stderr, or a function that is called with the share that is done.
    """
    return World(subject, faces, **options).render(progress=progress)


def _rays(
    origins: ArrayLike, directions: ArrayLike, t_max: ArrayLike
) -> tuple[tuple[int, ...], tuple[NDArray[Any], NDArray[Any], NDArray[np.float32]]]:
    """Their common shape, and a row for each. Floats are not copied, whatever their strides."""
    vectors = {name: _arrays.numbers(own, name) for name, own in (("origins", origins), ("directions", directions))}
    ends = _arrays.numbers(t_max, "t_max")
    shape = _arrays.common_shape(vectors, ends)
    first, second = (
        np.broadcast_to(np.require(own, np.float32 if own.itemsize <= 4 else np.float64, "A"), (*shape, 3))
        for own in vectors.values()
    )
    ends = np.broadcast_to(_arrays.flat(ends).reshape(ends.shape), shape)
    return shape, (first.reshape(-1, 3), second.reshape(-1, 3), ends.reshape(-1))
