"""Smooth surfaces over triangles, evaluated anywhere."""

from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._mesh import Mesh, MeshLike


class SurfacePoints(NamedTuple):
    """Points of a `SmoothSurface`.

    `derivatives` has two vectors for each point: the derivatives in the barycentrics b1 and b2, with b0 = 1 - b1 - b2.
    """

    position: NDArray[np.float64]
    normal: NDArray[np.float64]
    shading_normal: NDArray[np.float64]
    derivatives: NDArray[np.float64]


class SmoothSurface:
    """One curved triangle for each face of `mesh.triangulated()`.

    `kind` is pn, loop, loop-original, pps-pn or pps-loop. All but the first need a closed, oriented manifold.
    """

    def __init__(self, mesh: Mesh | MeshLike, kind: str = "loop") -> None:
        self._inner = _native.SmoothSurface(Mesh.of(mesh)._inner, kind)

    def evaluate(self, faces: ArrayLike, barycentrics: ArrayLike) -> SurfacePoints:
        """The points at `barycentrics` of the shape (..., 3) in `faces` of the shape (...). The two are broadcast."""
        face_numbers = _arrays.numbers(faces, "faces")
        weights = _arrays.numbers(barycentrics, "barycentrics")
        shape = _arrays.common_shape({"barycentrics": weights}, face_numbers)
        points = self._inner.evaluate(
            _arrays.indices(np.broadcast_to(face_numbers, shape), "faces"),
            _arrays.flat(np.broadcast_to(weights, (*shape, 3)), np.float64),
        ).reshape(*shape, 5, 3)
        return SurfacePoints(points[..., 0, :], points[..., 1, :], points[..., 2, :], points[..., 3:, :])
