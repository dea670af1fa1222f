"""Editing a mesh edge by edge."""

import numpy as np
from numpy.typing import NDArray

from . import _native
from ._arrays import index
from ._mesh import Mesh, MeshLike


class HalfEdgeMesh:
    """A copy of a mesh that is walked and edited in place. An edge goes by its two vertices, which keep their numbers.

    An edit that is refused raises `Error`, and leaves the mesh as it was.
    """

    def __init__(self, mesh: Mesh | MeshLike) -> None:
        self._source = Mesh.of(mesh)
        self._inner = _native.HalfEdgeMesh(self._source._inner)

    def flip(self, a: int, b: int) -> None:
        """Flip an edge, so that it joins the other corners of its two triangles."""
        self._inner.flip(index(a, "vertices"), index(b, "vertices"))

    def split(self, a: int, b: int) -> int:
        """Add a vertex at an edge's midpoint, and return its number."""
        return self._inner.split(index(a, "vertices"), index(b, "vertices"))

    def collapse(self, a: int, b: int) -> int:
        """Merge an edge's ends at its midpoint, and return the number of the one that is left."""
        return self._inner.collapse(index(a, "vertices"), index(b, "vertices"))

    @property
    def edges(self) -> NDArray[np.int64]:
        """The two vertices of each edge, as an array of the shape (n, 2)."""
        return self._inner.edges().astype(np.int64).reshape(-1, 2)

    def position(self, vertex: int) -> NDArray[np.float32]:
        """The position of a vertex."""
        return np.array(self._inner.position(index(vertex, "vertices")), np.float32)

    def neighbors(self, vertex: int) -> list[int]:
        """The vertices that share an edge with a vertex, counter-clockwise."""
        return self._inner.neighbors(index(vertex, "vertices"))

    def is_on_boundary(self, vertex: int) -> bool:
        """Whether an edge at a vertex has only one face."""
        return self._inner.is_on_boundary(index(vertex, "vertices"))

    def to_mesh(self) -> Mesh:
        """The mesh as it is now. Vertex numbers move down to fill the gaps that collapses left."""
        return self._source._like(self._inner.to_mesh())
