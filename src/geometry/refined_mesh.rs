//! A mesh as its modifiers leave it, with its polygons still whole.

use std::sync::Arc;
use std::time::Duration;

use glam::Vec3;

use super::fine_surface::FineSurface;
use super::scalar_field::Measure;
use crate::base::Result;
use crate::graph::{FileSubdivision, MeshId, Motion};
use crate::math::Aabb;
use crate::mesh::{Capsules, Mesh, Semantic};
use crate::scene::description::{Normals, RefinementDesc};
use crate::surface::VertexNormals;
use crate::surface::dice::Tiling;
use crate::world::MeshSource;

#[derive(Clone, Default)]
pub struct RefinedMesh {
    /// The polygons, which the frames of an animation share. Until a `fine` surface is diced, they only stand in for it.
    pub mesh: Arc<Mesh>,
    pub fine: Option<FineSurface>,
    /// The tiles that the surface is diced with, once they are chosen.
    pub tiling: Option<Arc<Tiling>>,
    /// The balls and tubes of points and lines, whose `mesh` is empty.
    pub capsules: Option<Arc<Capsules>>,
    pub normals: NormalRule,
    /// The subdivision that the mesh's file asks for, which has been applied only if the mesh is to be traced.
    pub subdivision: Option<FileSubdivision>,
    /// The scalar field to evaluate once the mesh is diced.
    pub measure: Option<Measure>,
    pub source: MeshSource,
    /// How long tessellating took, if the mesh is made of Bézier patches.
    pub tessellation_time: Option<Duration>,
    pub modify_time: Duration,
    pub provenance: Provenance,
    pub motion: Motion,
    /// If the mesh deforms while the shutter is open, its positions at even times up to the end of that.
    pub later_positions: Vec<Vec<Vec3>>,
}

/// Where in a scene a refined mesh comes from.
#[derive(Clone, Copy, Default)]
pub struct Provenance {
    pub name: MeshName,
    pub in_graph: MeshId,
    /// The mesh's entry in the scene's list of grafted models.
    pub model: usize,
    /// The number of the first object that shows the mesh, which errors are placed under.
    pub object: usize,
}

/// What tells a mesh from the scene's others, and is the same in every frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct MeshName {
    pub model: u128,
    /// The mesh's number within its model.
    pub part: usize,
}

impl RefinedMesh {
    /// Whether the mesh is plain polygons, and neither its file nor its object says how they are shaded.
    pub fn has_open_shading(&self) -> bool {
        let file_decides = self.mesh.attribute(Semantic::Normal).or(self.mesh.attribute(Semantic::Smoothing)).is_some();
        let is_plain = self.fine.is_none() && self.capsules.is_none();
        self.normals == NormalRule::Unstated && is_plain && !file_decides
    }

    pub fn mesh_mut(&mut self) -> &mut Mesh {
        Arc::make_mut(&mut self.mesh)
    }

    /// The mesh that has the positions: the polygons, or else the vertices of the points and lines.
    pub fn vertices(&self) -> &Mesh {
        self.capsules.as_ref().map_or(&self.mesh, |capsules| &capsules.loose.vertices)
    }

    pub fn bounds(&self) -> Aabb {
        self.capsules.as_ref().map_or_else(|| self.mesh.bounds(), |capsules| capsules.bounds())
    }

    /// Whether another camera would need other triangles.
    pub fn follows_view(&self) -> bool {
        self.fine.as_ref().is_some_and(FineSurface::follows_view)
    }

    /// Evaluates the scalar field that has waited for the mesh to be finished.
    pub(super) fn measure_field(&mut self) -> Result<()> {
        if let Some(measure) = self.measure.take() {
            self.source.field_range = measure.apply(self.mesh_mut()).map_err(|error| error.under("field"))?;
        }
        Ok(())
    }
}

/// The normals that a mesh is shaded with.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub enum NormalRule {
    /// Nothing has been said, so the mesh keeps what it has, and may be judged to be a machined part.
    #[default]
    Unstated,
    /// The mesh's own normals. Where it has none they are computed, and are hard beyond `hard_angle`.
    OfMesh {
        hard_angle: Option<f64>,
    },
    AreaWeighted {
        hard_angle: Option<f64>,
    },
    Flat,
}

impl NormalRule {
    pub fn new(desc: &RefinementDesc) -> Self {
        let hard_angle = desc.hard_angle.map(|angle| angle.0);
        match (desc.normals, hard_angle) {
            (Some(Normals::Flat), _) => Self::Flat,
            (Some(Normals::Smooth), _) | (None, Some(_)) => Self::AreaWeighted { hard_angle },
            (None, None) if desc.modifiers.is_empty() => Self::Unstated,
            (Some(Normals::File), _) | (None, None) => Self::OfMesh { hard_angle },
        }
    }

    /// The same rule for the vertices of a surface that is diced.
    pub fn for_dicing(self) -> VertexNormals {
        match self {
            Self::Unstated | Self::OfMesh { .. } => VertexNormals::OfSurface,
            Self::AreaWeighted { hard_angle } => VertexNormals::AreaWeighted(hard_angle),
            Self::Flat => VertexNormals::Skip,
        }
    }

    /// Gives a mesh of triangles the normals that it is shaded with.
    pub fn apply(self, mesh: &mut Mesh) {
        if matches!(self, Self::AreaWeighted { .. } | Self::Flat) {
            mesh.drop_derived_attributes();
        }
        match self {
            Self::Flat => {}
            Self::OfMesh { hard_angle: Some(angle) } | Self::AreaWeighted { hard_angle: Some(angle) }
                if mesh.normals().is_none() =>
            {
                mesh.compute_normals(Some(angle));
            }
            _ => mesh.complete_normals(),
        }
    }
}
