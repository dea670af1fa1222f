//! Applying an object's modifiers. Scenes and the command line's mesh operations both come here.

use super::Geometry;
use super::description::Modifier;
use super::finder::AssetResolver;
use crate::base::limits;
use crate::base::{Error, Result, bail};
use crate::io::{Content, DEFAULT_RESOLUTION, Model};
use crate::mesh::halfedge::{HalfEdgeMesh, VertexId};
use crate::mesh::{LostTriangles, Mesh};
use crate::surface::Scheme;

/// Cages with more edges than this would hide the surface.
const MAX_CAGE_EDGES: usize = 20_000;

impl Modifier {
    /// Its working memory, for each triangle that it is given.
    pub(super) fn bytes_per_triangle(&self) -> u32 {
        match self {
            Self::Flip { .. } | Self::Split { .. } | Self::Collapse { .. } => 220,
            Self::Subdivide { .. } | Self::Crease { .. } | Self::Smooth { .. } | Self::Weld { .. } => 110,
            Self::Morph { .. } | Self::Triangulate {} => 40,
        }
    }
}

impl Geometry {
    /// A subdivision is refused at once if its result leaves no room for `later_bytes` more for each triangle.
    pub(super) fn modify(
        &mut self,
        modifier: &Modifier,
        later_bytes: u32,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<()> {
        if self.polish.is_some() {
            bail!("nothing can follow a modifier with `polish`");
        }
        let mesh = &mut self.mesh;
        limits::check("triangles", mesh.triangle_count() as u128, limits::TRIANGLES, modifier.bytes_per_triangle())?;
        mesh.normals.take_if(|_| !matches!(modifier, Modifier::Triangulate {}));
        self.lost = LostTriangles::default();
        match *modifier {
            Modifier::Subdivide { scheme, polish: true, .. } if !matches!(scheme, Scheme::PpsLoop | Scheme::PpsPn) => {
                Err(Error::new("this is for `pps-loop` and `pps-pn`").under("polish"))
            }
            Modifier::Subdivide { scheme, levels, limit, polish } => {
                if self.cage.is_empty() && mesh.faces.corners.len() <= 2 * MAX_CAGE_EDGES {
                    self.cage = mesh.edges().list.iter().map(|edge| edge.ends.map(|end| mesh.position(end))).collect();
                }
                let (refined, surface) =
                    mesh.refined(scheme, levels.unwrap_or(1), limit, later_bytes, &mut resolver.loader.warnings)?;
                (*mesh, self.polish) =
                    (refined, surface.filter(|_| polish).map(|surface| (surface.into(), levels.unwrap_or(1))));
                Ok(())
            }
            Modifier::Crease { ref edges, angle, sharpness } => {
                match (edges, angle, sharpness.map_or(f32::INFINITY, |sharpness| sharpness.0)) {
                    (Some(edges), None, sharpness) => mesh.crease(edges, sharpness),
                    (None, Some(angle), sharpness) => mesh.crease_by_angle(angle.0, sharpness),
                    _ => bail!("give either `edges` or `angle`"),
                }
            }
            Modifier::Flip { ref edges } => edit(mesh, edges, HalfEdgeMesh::flip),
            Modifier::Split { ref edges } => edit(mesh, edges, HalfEdgeMesh::split),
            Modifier::Collapse { ref edges } => edit(mesh, edges, HalfEdgeMesh::collapse),
            Modifier::Smooth { factor, iterations } => mesh.smooth(factor.unwrap_or(0.5), iterations.unwrap_or(1)),
            Modifier::Weld { distance } => mesh.weld(
                distance.map_or_else(|| 1e-6 * f64::from(mesh.bounds().size().max_element()), |distance| distance.0),
            ),
            Modifier::Morph { ref file, weight } => {
                let target = resolver.read(file, |bytes, path, loader| {
                    Content::parse(bytes, path, loader)?.into_model(DEFAULT_RESOLUTION).and_then(Model::into_mesh)
                })?;
                mesh.morph(&target, weight)
            }
            Modifier::Triangulate {} => {
                mesh.triangulate();
                Ok(())
            }
        }
    }
}

fn edit<T>(
    mesh: &mut Mesh,
    edges: &[[u32; 2]],
    edit: fn(&mut HalfEdgeMesh, VertexId, VertexId) -> Result<T>,
) -> Result<()> {
    let mut linked = HalfEdgeMesh::from(&*mesh);
    edges.iter().try_for_each(|&[a, b]| edit(&mut linked, VertexId(a), VertexId(b)).map(drop))?;
    *mesh = Mesh::from(&linked);
    Ok(())
}
