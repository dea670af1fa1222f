"""Polygon meshes."""

from __future__ import annotations

import json
import math
from collections.abc import Sequence
from os import PathLike
from typing import Any, Protocol

import numpy as np
from numpy.typing import ArrayLike, NDArray

from . import _arrays, _native
from ._errors import refuse, warn, warned

Faces = ArrayLike | Sequence[Sequence[int]]


class MeshLike(Protocol):
    """Anything with `vertices`, and with `faces` unless it is a point cloud, such as a trimesh."""

    @property
    def vertices(self) -> Any: ...


class Mesh:
    """Polygons over shared vertices, or a point cloud if there are no faces. It never changes: methods return another.

    `faces` list vertex numbers from 0, counter-clockwise, as an (m, k) array or as lists of any lengths. `uvs`,
    `normals`, `colors` and `values` have a row for each vertex, or else for each corner, or else for each face. Colours
    are linear floats or sRGB bytes. `values` are numbers that are rendered through a colour map, and grey where they are
    NaN or masked. A cloud leaves out the points that are NaN or masked, with their rows of the other arrays.
    """

    _inner: _native.Mesh
    # The origin that the mesh's values are measured from, or None if it has no values.
    _values_offset: float | None
    # For a cloud with gaps, whether each row of the given vertices became a point.
    _is_point: NDArray[np.bool_] | None

    def __init__(
        self,
        vertices: ArrayLike,
        faces: Faces | None = None,
        *,
        uvs: ArrayLike | None = None,
        normals: ArrayLike | None = None,
        colors: ArrayLike | None = None,
        values: ArrayLike | None = None,
    ) -> None:
        positions = _arrays.rows(_arrays.with_gaps(vertices, "vertices"), "vertices", 3)
        corners, starts = _corners_and_starts(faces)
        self._is_point = None
        if len(corners) == 0 and np.isnan(positions).any():
            self._is_point = np.asarray(~np.isnan(positions).any(axis=1))
            positions = positions[self._is_point]
        self._inner = _native.Mesh(_arrays.flat(positions), corners, starts)
        self._values_offset = None
        given = self.with_attributes(uvs=uvs, normals=normals, colors=colors, values=values)
        self._inner = given._inner
        self._values_offset = given._values_offset

    @staticmethod
    def of(source: Mesh | MeshLike) -> Mesh:
        """The mesh of anything with `vertices` and `faces`. A trimesh keeps the colours of its vertices or faces."""
        if isinstance(source, Mesh):
            return source
        # Open3D calls its faces triangles.
        faces = source.faces if hasattr(source, "faces") else getattr(source, "triangles", None)
        return Mesh(source.vertices, faces, colors=_trimesh_colors(source))

    @staticmethod
    def load(path: str | PathLike[str]) -> Mesh:
        """Read a model of any format as one mesh, without its materials."""
        return _wrap(warned(_native.Mesh.load(path)))

    def save(self, path: str | PathLike[str]) -> None:
        """Write an OBJ, PLY, STL, OFF, GLB or 3MF file."""
        warned(self._inner.save(path))

    @property
    def positions(self) -> NDArray[np.float32]:
        """A copy of the vertices, of the shape (n, 3)."""
        return self._inner.positions().reshape(-1, 3)

    @property
    def vertices(self) -> NDArray[np.float32]:
        """Another name for `positions`."""
        return self.positions

    @property
    def faces(self) -> NDArray[np.int64] | list[NDArray[np.int64]]:
        """An (m, k) array if all faces have k corners, and else a list with an array for each."""
        corners = self._inner.corners().astype(np.int64)
        sizes = self._inner.face_sizes().astype(np.int64)
        if len(sizes) == 0:
            return corners.reshape(0, 3)
        if (sizes == sizes[0]).all():
            return corners.reshape(-1, sizes[0])
        return np.split(corners, np.cumsum(sizes)[:-1])

    @property
    def corner_uvs(self) -> NDArray[np.float32] | None:
        """The texture coordinates of each corner, face after face, or None if the mesh has none."""
        return self._corner_values("uvs", 2)

    @property
    def corner_normals(self) -> NDArray[np.float32] | None:
        """The normal at each corner, as given or as a limit surface has it, or None if the mesh has none."""
        return self._corner_values("normals", 3)

    @property
    def corner_colors(self) -> NDArray[np.float32] | None:
        """The linear colour of each corner, or None if the mesh has none."""
        return self._corner_values("colors", 3)

    def with_attributes(
        self,
        *,
        uvs: ArrayLike | None = None,
        normals: ArrayLike | None = None,
        colors: ArrayLike | None = None,
        values: ArrayLike | None = None,
    ) -> Mesh:
        """A copy with these attributes, which are given as to the constructor."""
        native = self._inner
        for name, given, width in (("uvs", uvs, 2), ("normals", normals, 3), ("colors", colors, 3)):
            if given is not None:
                kept = self._without_gaps(given)
                array = _arrays.linear_colors(kept) if name == "colors" else _arrays.rows(kept, name, width)
                native = native.with_attribute(name, _arrays.flat(array))
        if values is None:
            return self._like(native)
        array = _arrays.scalars(self._without_gaps(values))
        offset = _arrays.offset_of(array)
        mesh = self._like(native.with_attribute("values", _arrays.flat(array.astype(np.float64) - offset)))
        mesh._values_offset = offset
        return mesh

    def subdivided(self, scheme: str = "catmull-clark", levels: int = 1, *, limit: bool = False) -> Mesh:
        """A subdivided copy, with every edge cut in 2**levels. `limit` moves the vertices to the limit surface.

        The schemes are loop, loop-original, catmull-clark, linear, pn, pps-loop and pps-pn.
        """
        return self._like(warned(self._inner.subdivided(scheme, _arrays.index(levels, "levels"), limit)))

    def triangulated(self) -> Mesh:
        """A copy with every polygon cut into triangles. `Hits.triangle` numbers these triangles."""
        return self._like(self._inner.triangulated())

    def creased(
        self, edges: ArrayLike | None = None, *, angle: float | None = None, sharpness: float = math.inf
    ) -> Mesh:
        """A copy with creases on `edges`, given as pairs of vertices, or on all folds sharper than `angle`.

        Each level of subdivision uses up 1 of the `sharpness`.
        """
        if edges is not None and angle is None:
            pairs = _arrays.indices(_arrays.rows(edges, "edges", 2), "edges")
            return self._like(self._inner.creased(pairs, sharpness))
        if edges is None and angle is not None:
            return self._like(self._inner.creased_by_angle(angle, sharpness))
        raise refuse("give either `edges` or `angle`")

    def with_corners(self, vertices: ArrayLike, sharpness: float = math.inf) -> Mesh:
        """A copy in which some `vertices` are sharp. Each level of subdivision uses up 1 of the `sharpness`."""
        return self._like(self._inner.with_corners(_arrays.indices(np.ravel(vertices), "vertices"), sharpness))

    def with_holes(self, faces: ArrayLike) -> Mesh:
        """A copy in which the `faces` with these numbers shape their neighbours, but are not drawn."""
        return self._like(self._inner.with_holes(_arrays.indices(np.ravel(faces), "faces")))

    def with_rules(self, **rules: str) -> Mesh:
        """A copy with other rules of subdivision: `boundary`, `face_varying`, `creasing` or `triangles`."""
        return self._like(self._inner.with_rules({**json.loads(self._inner.rules()), **rules}))

    def welded(self, distance: float = 0.0) -> Mesh:
        """A copy in which vertices that lie within `distance` of each other are merged."""
        return self._like(self._inner.welded(distance))

    def smoothed(self, factor: float = 0.5, iterations: int = 1) -> Mesh:
        """A copy after Laplacian smoothing. Boundary vertices stay."""
        return self._like(self._inner.smoothed(factor, _arrays.index(iterations, "iterations")))

    def info(self) -> dict[str, Any]:
        """The mesh's counts, topology, area, volume and bounds, as `halflight info --json` has them."""
        survey: dict[str, Any] = json.loads(self._inner.survey())
        return survey

    def __repr__(self) -> str:
        return f"<halflight.Mesh of {self._inner.vertex_count()} vertices and {len(self._inner.face_sizes())} faces>"

    def _like(self, native: _native.Mesh) -> Mesh:
        """Wrap a native mesh that was derived from this one."""
        mesh = _wrap(native)
        mesh._values_offset = self._values_offset
        mesh._is_point = self._is_point
        return mesh

    def _without_gaps(self, rows: ArrayLike) -> ArrayLike:
        """Leave out the rows of a cloud's attribute that belong to missing points."""
        if self._is_point is None or np.shape(rows)[:1] != self._is_point.shape:
            return rows
        kept: NDArray[Any] = np.asanyarray(rows)[self._is_point]
        return kept

    def _corner_values(self, name: str, width: int) -> NDArray[np.float32] | None:
        values = self._inner.corner_values(name)
        return None if values is None else values.reshape(-1, width)


def _wrap(native: _native.Mesh) -> Mesh:
    mesh = Mesh.__new__(Mesh)
    mesh._inner = native
    mesh._values_offset = None
    mesh._is_point = None
    return mesh


def _trimesh_colors(source: MeshLike) -> NDArray[Any] | None:
    """The colours of a trimesh's vertices or corners, with a warning of any appearance that is lost."""
    visual = getattr(source, "visual", None)
    kind = getattr(visual, "kind", None)
    if kind == "texture":
        warn("the mesh's texture is not taken over; render the path of its file to see that")
    if kind not in ("vertex", "face"):
        return None

    colors: NDArray[Any] = getattr(visual, f"{kind}_colors")
    if len(colors) == 0:
        return None
    if (colors[:, 3:] != 255).any():
        warn("the alpha of the mesh's colours is not taken over; render the path of its file to see that")
    # The colours of faces go by corner, since a mesh may have as many faces as vertices.
    return np.repeat(colors[:, :3], 3, axis=0) if kind == "face" else colors[:, :3]


def _corners_and_starts(faces: Faces | None) -> tuple[NDArray[np.uint32], NDArray[np.uint32]]:
    """The faces in compressed rows: face i has the corners from `starts[i]` up to `starts[i + 1]`."""
    if isinstance(faces, (list, tuple)) and all(hasattr(face, "__len__") for face in faces):
        sizes = np.array([len(face) for face in faces], np.int64)
        corners = _arrays.numbers([corner for face in faces for corner in face], "faces")
    else:
        corners = _arrays.numbers(np.empty((0, 3)) if faces is None else faces, "faces")
        if corners.ndim != 2 and corners.size > 0:
            raise refuse(f"faces must have the shape (m, 3), or another number of corners, not {corners.shape}")
        sizes = np.full(len(corners), corners.shape[-1], np.int64)
    if (sizes < 3).any() or corners.size != sizes.sum():
        raise refuse("each face must list at least 3 vertex numbers")
    return _arrays.indices(corners, "faces"), _arrays.indices(np.concatenate([[0], np.cumsum(sizes)]), "corners")
