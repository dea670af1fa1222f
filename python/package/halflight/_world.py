"""Rendering, and casting rays."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native, _picture
from ._errors import warned
from ._mesh import Faces
from ._picture import Picture
from ._progress import Report, reporting
from ._scene import Subject, apply_options, scene_of

# The layout of one hit, as the native module writes it.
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
    """The nearest hits of rays. Each array has the rays' shape, and one more axis if it holds vectors.

    t: the hit is at origin + t * direction. For a miss, t is infinite, numbers are -1 and vectors are zero.
    object: the object's number in the scene.
    triangle: the number of the triangle in the triangulated mesh, or of a ball or a piece of tube; -1 on a shape.
    normal, shading_normal: the unit normals on the front side.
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

    The constructor takes the same subjects and options as `render`.
    """

    def __init__(
        self, subject: Subject, faces: Faces | None = None, /, *, colors: ArrayLike | None = None, **options: Any
    ) -> None:
        scene = scene_of(subject, faces, colors, options)
        self._inner = warned(_native.World.build(scene, None))

    def render(self, *, progress: bool | Report | None = None, **options: Any) -> Picture:
        """Render a picture, with options for that picture alone.

        Another camera, look, light or size loads and builds nothing again.
        """
        world = self._inner
        if options:
            scene = world.scene()
            apply_options(scene, options)
            world = warned(_native.World.build(scene, world))
        with reporting(progress) as report:
            rendered = world.render(report)
        return _picture.wrap(rendered)

    def cast(self, origins: ArrayLike, directions: ArrayLike, t_max: ArrayLike = math.inf) -> Hits:
        """The nearest hit of each ray with 0 < t < t_max, found on all cores.

        Origins and directions have the shape (..., 3) and are broadcast. Directions may have any length.
        """
        rays = _Rays(origins, directions, t_max)
        records = np.empty(math.prod(rays.shape), HIT_RECORD)
        self._inner.cast(rays, records.view(np.uint32))
        return Hits(**{name: records.reshape(rays.shape)[name] for name in HIT_RECORD.names or ()})

    def is_blocked(self, origins: ArrayLike, directions: ArrayLike, t_max: ArrayLike = math.inf) -> NDArray[np.bool_]:
        """Whether each ray hits anything, as a shadow ray asks. This is quicker than finding the nearest hit."""
        rays = _Rays(origins, directions, t_max)
        blocked = np.zeros(math.prod(rays.shape), np.bool_)
        self._inner.is_blocked(rays, blocked)
        return blocked.reshape(rays.shape)


def render(
    subject: Subject,
    faces: Faces | None = None,
    /,
    *,
    colors: ArrayLike | None = None,
    progress: bool | Report | None = None,
    **options: Any,
) -> Picture:
    """Render a picture of any of these:

    - an (n, 3) array of vertices with their `faces`, or without any as a point cloud;
    - a `Mesh`, or anything with `vertices` and `faces`;
    - the path of a model or of a scene file;
    - a list of meshes and models' paths, which stand side by side;
    - a scene as a dict, with the keys of a scene file. An object may also have a `mesh`.

    All but scenes are framed and path traced in the studio.

    `help(halflight.Options)` lists the options. `colors` has a colour for each vertex or face, as `Mesh` takes it.
    `progress` is True or False for a bar on stderr, or a function that is called with the share that is done.
    """
    return World(subject, faces, colors=colors, **options).render(progress=progress)


class _Rays:
    """Rays broadcast to a common `shape`, with one row for each. The native module reads them by these attributes."""

    def __init__(self, origins: ArrayLike, directions: ArrayLike, t_max: ArrayLike) -> None:
        origins = _arrays.numbers(origins, "origins")
        directions = _arrays.numbers(directions, "directions")
        t_max = _arrays.numbers(t_max, "t_max")
        self.shape = _arrays.common_shape({"origins": origins, "directions": directions}, t_max)
        self.origins = self._rows(origins)
        self.directions = self._rows(directions)
        self.t_max = np.broadcast_to(_arrays.flat(t_max).reshape(t_max.shape), self.shape).reshape(-1)

    def _rows(self, vectors: NDArray[Any]) -> NDArray[Any]:
        """Aligned floats of 32 or 64 bits are not copied, whatever their strides."""
        floats = np.require(vectors, np.float32 if vectors.itemsize <= 4 else np.float64, "A")
        return np.broadcast_to(floats, (*self.shape, 3)).reshape(-1, 3)
