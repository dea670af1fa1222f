//! Applying an object's modifiers. Scenes and the command line's mesh operations both come here.

use std::time::{Duration, Instant};

use super::assets::AssetResolver;
use crate::base::{Error, Result, bail, limits};
use crate::io::read_mesh;
use crate::mesh::halfedge::{HalfEdgeMesh, VertexId};
use crate::mesh::{DroppedTriangles, Mesh};
use crate::scene::description::Modifier;
use crate::surface::Scheme;
use crate::world::MeshSource;

/// Cages with more edges than this would hide the surface.
const MAX_CAGE_EDGES: usize = 20_000;

impl Modifier {
    /// Its working memory, for each triangle that it is given.
    fn bytes_per_triangle(&self) -> u32 {
        match self {
            Self::Flip { .. } | Self::Split { .. } | Self::Collapse { .. } => 220,
            Self::Subdivide { .. } | Self::Crease { .. } | Self::Smooth { .. } | Self::Weld { .. } => 110,
            Self::Morph { .. } | Self::Triangulate {} => 40,
        }
    }
}

/// A mesh as its modifiers leave it, with its polygons still whole.
#[derive(Clone)]
pub struct RefinedMesh {
    pub mesh: Mesh,
    pub source: MeshSource,
    /// How long tessellating took, if it is made of Bézier patches.
    pub tessellation_time: Option<Duration>,
    pub modify_time: Duration,
}

impl RefinedMesh {
    pub fn new(mesh: Mesh, source: MeshSource) -> Self {
        Self { mesh, source, tessellation_time: None, modify_time: Duration::ZERO }
    }

    /// A subdivision is refused at once if its result leaves no room for `later_bytes` more for each triangle.
    pub fn apply(&mut self, modifiers: &[Modifier], later_bytes: u32, resolver: &mut AssetResolver<'_>) -> Result<()> {
        let start = Instant::now();
        let mut most_after = vec![later_bytes; modifiers.len()];
        for number in (1..modifiers.len()).rev() {
            most_after[number - 1] = most_after[number].max(modifiers[number].bytes_per_triangle());
        }
        for (number, modifier) in modifiers.iter().enumerate() {
            let later_bytes = most_after[number];
            self.modify(modifier, later_bytes, resolver).map_err(|error| error.under(number).under("modifiers"))?;
        }
        self.modify_time = start.elapsed();
        Ok(())
    }

    fn modify(&mut self, modifier: &Modifier, later_bytes: u32, resolver: &mut AssetResolver<'_>) -> Result<()> {
        if self.source.polish.is_some() {
            bail!("nothing can follow a modifier with `polish`");
        }
        let mesh = &mut self.mesh;
        limits::check("triangles", mesh.triangle_count() as u128, limits::TRIANGLES, modifier.bytes_per_triangle())?;
        if !matches!(modifier, Modifier::Triangulate {}) {
            mesh.drop_derived_attributes();
        }
        self.source.dropped = DroppedTriangles::default();
        match *modifier {
            Modifier::Subdivide { scheme, polish: true, .. } if !matches!(scheme, Scheme::PpsLoop | Scheme::PpsPn) => {
                Err(Error::new("this is for `pps-loop` and `pps-pn`").under("polish"))
            }
            Modifier::Subdivide { scheme, levels, limit, polish } => {
                if self.source.cage.is_empty() && mesh.faces.corners.len() <= 2 * MAX_CAGE_EDGES {
                    self.source.cage =
                        mesh.edges().list.iter().map(|edge| edge.ends.map(|end| mesh.position(end))).collect();
                }
                let (refined, surface) =
                    mesh.refined(scheme, levels.unwrap_or(1), limit, later_bytes, &mut resolver.loader.warnings)?;
                (*mesh, self.source.polish) =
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
                let target = resolver
                    .find(file)
                    .and_then(|path| read_mesh(&path, self.source.origin, resolver.loader))
                    .map_err(|error| error.under("file"))?;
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
