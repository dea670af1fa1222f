"""Figures of meshes, subdivision surfaces and point clouds, by an offline ray renderer.

>>> import halflight
>>> picture = halflight.render(vertices, faces, look="clay", lines=["outlines"], denoise=True)
>>> picture.save("figure.png")

Space is right-handed with +Y up, and angles are degrees. Long work releases the GIL and stops on Ctrl-C.
"""

from ._errors import Error, HalflightWarning
from ._halfedge import HalfEdgeMesh
from ._mesh import Mesh
from ._options import Options
from ._picture import Picture
from ._reports import Benchmark, Sheet, bench, compare, dataset
from ._surface import SmoothSurface, SurfacePoints
from ._world import Hits, World, render

__all__ = [
    "Benchmark",
    "Error",
    "HalfEdgeMesh",
    "HalflightWarning",
    "Hits",
    "Mesh",
    "Options",
    "Picture",
    "Sheet",
    "SmoothSurface",
    "SurfacePoints",
    "World",
    "bench",
    "compare",
    "dataset",
    "render",
]
