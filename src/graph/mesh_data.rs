//! The meshes of a scene graph, before any modifier.

use std::sync::Arc;
use std::time::Duration;

use glam::{DAffine3, DVec3, Vec3};

use crate::math::Aabb;
use crate::mesh::{CageSurface, DroppedTriangles, Loose, Mesh};
use crate::surface::{Scheme, Sheet};

/// Polygons, and the points and lines that stand wherever those do. Clones share the arrays.
#[derive(Clone, Default)]
pub struct MeshData {
    pub polygons: Arc<Mesh>,
    pub loose: Option<Arc<Loose>>,
    /// The degenerate triangles that were taken out of the polygons, for numbering the others as the file does.
    pub dropped: DroppedTriangles,
    /// The point of the file's space that the positions of a joined model are measured from.
    pub origin: DVec3,
    /// The surface that the polygons were tessellated from, if there is one.
    pub exact_surface: Option<Arc<ExactSurface>>,
    /// If the polygons are the cage of a subdivision surface, how their file has that rendered.
    pub subdivision: Option<FileSubdivision>,
    /// The runs of faces that the file names within the mesh, in order. They hold until the mesh is repaired.
    pub named_runs: Arc<[NamedRun]>,
    /// The name for each value of the attribute `Part`, once the parts have been marked for a mask.
    pub part_names: Arc<[Arc<str>]>,
}

/// The faces from one on, up to the first of the next run.
#[derive(Clone)]
pub struct NamedRun {
    pub name: Arc<str>,
    pub first_face: usize,
}

/// A subdivision whose vertices are then moved to the limit surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FileSubdivision {
    pub scheme: Scheme,
    /// Without a number of levels, the surface is diced as finely as the camera needs.
    pub levels: Option<u32>,
}

impl From<CageSurface> for FileSubdivision {
    fn from(surface: CageSurface) -> Self {
        Self { scheme: surface.into(), levels: None }
    }
}

/// Bézier patches, a lathe or a tube, for dicing them more finely than they were tessellated.
pub struct ExactSurface {
    pub sheets: Vec<Sheet>,
    /// The edges of the control nets of Bézier patches.
    pub control_net: Vec<[Vec3; 2]>,
    /// How long it took to tessellate Bézier patches. Other surfaces have no such time.
    pub tessellation_time: Option<Duration>,
}

impl From<Mesh> for MeshData {
    fn from(polygons: Mesh) -> Self {
        Self { polygons: polygons.into(), ..Self::default() }
    }
}

impl MeshData {
    pub fn new(polygons: Mesh, loose: Option<Loose>) -> Self {
        Self { loose: loose.map(Arc::new), ..polygons.into() }
    }

    /// The content of a file that has one list of vertices. If the file has no faces, every vertex is seen.
    pub fn of_file(polygons: Mesh, loose: Option<Loose>) -> Self {
        if polygons.faces.len() > 0 {
            return Self::new(polygons, loose);
        }
        let loose = match loose {
            Some(mut loose) => {
                loose.add_lone_vertices();
                loose
            }
            None => Loose::points(polygons),
        };
        Self::new(Mesh::default(), Some(loose))
    }

    pub fn has_faces(&self) -> bool {
        self.polygons.faces.len() > 0
    }

    pub fn is_empty(&self) -> bool {
        !self.has_faces() && self.loose.is_none()
    }

    /// The polygons and the vertices of the points and lines, which are a mesh without faces.
    pub fn meshes(&self) -> impl Iterator<Item = &Mesh> {
        let loose_vertices = self.loose.as_ref().map(|loose| &loose.vertices);
        [&*self.polygons].into_iter().chain(loose_vertices)
    }

    /// The same as [`Self::meshes`], for changing them.
    pub fn meshes_mut(&mut self) -> impl Iterator<Item = &mut Mesh> {
        let loose_vertices = self.loose.as_mut().map(|loose| &mut Arc::make_mut(loose).vertices);
        [Arc::make_mut(&mut self.polygons)].into_iter().chain(loose_vertices)
    }

    pub fn bounds(&self) -> Aabb {
        let loose_bounds = self.loose.as_deref().map_or(Aabb::EMPTY, Loose::bounds);
        self.polygons.bounds().union(loose_bounds)
    }

    pub fn transform(&mut self, map: &DAffine3) {
        for mesh in self.meshes_mut() {
            mesh.transform(map);
        }
    }
}
