//! Applying an object's modifiers. Scenes and the command line's mesh operations both come here.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::DAffine3;

use super::assets::AssetResolver;
use super::budget::MemoryBudget;
use super::displacement;
use super::fields::Measure;
use super::fine::{FineSurface, Fineness};
use crate::base::units::counted;
use crate::base::{Error, Result, bail, limits};
use crate::io::{Motion, read_mesh};
use crate::math::Aabb;
use crate::mesh::halfedge::{HalfEdgeMesh, VertexId};
use crate::mesh::{Capsules, DroppedTriangles, Mesh, Semantic};
use crate::scene::description::{Modifier, Normals, ObjectDesc};
use crate::surface::dice::Diceable;
use crate::surface::displace::Displacement;
use crate::surface::{Scheme, Sheet, too_many_levels};
use crate::world::MeshSource;

/// Cages with more edges than this would hide the surface.
const MAX_CAGE_EDGES: usize = 20_000;

/// A uniform subdivision is stored as grids from so many levels and triangles on. Shallower tiles save little.
const LEAST_GRID_LEVELS: u32 = 3;
const LEAST_GRID_TRIANGLES: u128 = 1_000_000;
/// Too few to show a displacement.
const FEW_TRIANGLES: usize = 1000;

impl Modifier {
    pub(super) fn is_displace(&self) -> bool {
        matches!(self, Self::Displace { .. })
    }

    /// Its working memory, for each triangle that it is given.
    fn bytes_per_triangle(&self) -> u32 {
        match self {
            Self::Flip { .. } | Self::Split { .. } | Self::Collapse { .. } => 220,
            Self::Subdivide { .. } | Self::Crease { .. } | Self::Smooth { .. } | Self::Weld { .. } => 110,
            Self::Displace { .. } | Self::Morph { .. } | Self::Triangulate {} => 40,
        }
    }
}

/// A mesh as its modifiers leave it, with its polygons still whole.
#[derive(Clone)]
pub struct RefinedMesh {
    /// If it is yet to be diced, this only stands in for it. The frames of an animation share it.
    pub mesh: Arc<Mesh>,
    pub fine: Option<FineSurface>,
    /// Points and lines have these, and an empty mesh.
    pub capsules: Option<Arc<Capsules>>,
    /// What is yet to give it its field.
    pub measure: Option<Measure>,
    pub source: MeshSource,
    /// How long tessellating took, if it is made of Bézier patches.
    pub tessellation_time: Option<Duration>,
    pub modify_time: Duration,
    pub motion: Motion,
    /// As a [`TriangleMesh`](crate::world::TriangleMesh) has them.
    pub later_positions: Vec<Vec<glam::Vec3>>,
}

/// A mesh with its box, and the places where its file puts it.
#[derive(Clone)]
pub struct PlacedMesh {
    pub refined: RefinedMesh,
    pub bounds: Aabb,
    pub places: Vec<DAffine3>,
}

impl PlacedMesh {
    pub fn new(refined: RefinedMesh, places: Vec<DAffine3>) -> Self {
        Self { bounds: refined.mesh.bounds(), refined, places }
    }
}

impl RefinedMesh {
    pub fn new(mesh: Mesh, source: MeshSource) -> Self {
        Self {
            mesh: mesh.into(),
            fine: None,
            capsules: None,
            measure: None,
            source,
            tessellation_time: None,
            modify_time: Duration::ZERO,
            motion: Motion::Still,
            later_positions: Vec::new(),
        }
    }

    pub fn mesh_mut(&mut self) -> &mut Mesh {
        Arc::make_mut(&mut self.mesh)
    }

    /// Call it once the mesh is whole.
    pub fn measure_field(&mut self) -> Result<()> {
        if let Some(measure) = self.measure.take() {
            self.source.field_range = measure.apply(self.mesh_mut()).map_err(|error| error.under("field"))?;
        }
        Ok(())
    }

    /// `sheets` are the true surface of a mesh that was tessellated. A subdivision is refused at once if its result
    /// leaves no room for `later_bytes` more for each triangle.
    pub fn apply(
        &mut self,
        object: &ObjectDesc,
        sheets: Option<Vec<Sheet>>,
        (budget, later_bytes): (MemoryBudget, u32),
        resolver: &mut AssetResolver<'_>,
    ) -> Result<()> {
        let start = Instant::now();
        let modifiers = &object.modifiers[..];
        let under = |number: usize| move |error: Error| error.under(number).under("modifiers");
        let mut most_after = vec![later_bytes; modifiers.len()];
        for number in (1..modifiers.len()).rev() {
            most_after[number - 1] = most_after[number].max(modifiers[number].bytes_per_triangle());
        }
        // Displacements that follow one another add up, along the same normals.
        let mut displacements = Vec::new();
        let mut sheets = sheets;
        for (number, modifier) in modifiers.iter().enumerate() {
            if self.source.polish.is_some() {
                return Err(under(number)(Error::new("nothing can follow a modifier with `polish`")));
            } else if let Some(own) =
                displacement::of_modifier(modifier, &self.mesh, resolver).map_err(under(number))?
            {
                displacements.push(own);
            } else if let Some(fine) = &mut self.fine {
                fine.is_triangulated = matches!(modifier, Modifier::Triangulate {});
                if !fine.is_triangulated {
                    return Err(under(number)(Error::new(
                        "only `displace` and `triangulate` can follow a subdivision by `pixels`",
                    )));
                }
            } else {
                self.displace(std::mem::take(&mut displacements));
                let only_displaced_after = modifiers[number + 1..].iter().all(Modifier::is_displace);
                let may_be_grids = budget == MemoryBudget::Tracing && only_displaced_after;
                self.fine =
                    self.fine_surface(object, number, sheets.take(), may_be_grids, resolver).map_err(under(number))?;
                if self.fine.is_none() {
                    self.modify(modifier, most_after[number], resolver).map_err(under(number))?;
                }
            }
        }
        let is_subdivided =
            matches!(modifiers.iter().rfind(|own| !own.is_displace()), Some(Modifier::Subdivide { .. }));
        if !(modifiers.iter().any(Modifier::is_displace) || self.source.polish.is_some())
            && (budget.is_for_rays() || self.fine.is_some())
        {
            let factor = object.displacement_scale.unwrap_or(1.0);
            displacements = displacement::of_materials(&self.source.library, &self.mesh, factor, resolver.loader);
            if !(displacements.is_empty() || is_subdivided || self.fine.is_some()) {
                self.mesh_mut().triangulate();
                give_normals(self.mesh_mut(), object);
                let surface = Diceable::flat(&self.mesh, &mut resolver.loader.warnings)?;
                self.fine = Some(FineSurface::new(surface, Fineness::WhereDisplaced, None, object));
            }
        }
        if !displacements.is_empty() && self.fine.is_none() && self.mesh.triangle_count() < FEW_TRIANGLES {
            let triangles = counted(self.mesh.triangle_count(), "triangle");
            let fix = "subdivide first, best with `pixels = 1` or `--subdivide linear:auto`";
            resolver.loader.warnings.push(format!("displacing only {triangles} shows little detail; {fix}"));
        }
        self.displace(displacements);
        if let Some(stand_in) = self.fine.as_ref().and_then(FineSurface::stand_in) {
            self.mesh = stand_in.into();
        }
        self.modify_time = start.elapsed();
        Ok(())
    }

    fn displace(&mut self, displacements: Vec<Displacement>) {
        self.source.is_displaced |= !displacements.is_empty();
        match &mut self.fine {
            Some(fine) => fine.surface.displacements = displacements,
            None if displacements.is_empty() => {}
            None => self.mesh_mut().displace(&displacements),
        }
    }

    /// What a subdivision is to be diced from, if it goes by pixels, or `may_be_grids` and is fine enough for them.
    fn fine_surface(
        &mut self,
        object: &ObjectDesc,
        number: usize,
        sheets: Option<Vec<Sheet>>,
        may_be_grids: bool,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Option<FineSurface>> {
        let Modifier::Subdivide { scheme, levels, pixels, limit, polish } = object.modifiers[number] else {
            return Ok(None);
        };
        let mesh = Arc::make_mut(&mut self.mesh);
        let warnings = &mut resolver.loader.warnings;
        if self.source.cage.is_empty() && (mesh.faces.corners.len() <= 2 * MAX_CAGE_EDGES || self.source.shows_cage) {
            self.source.cage = mesh.edges().list.iter().map(|edge| edge.ends.map(|end| mesh.position(end))).collect();
        }
        mesh.drop_derived_attributes();
        let (surface, fineness) = match (levels, pixels) {
            (Some(_), Some(_)) => bail!("give either `levels` or `pixels`"),
            (_, Some(_)) if polish => {
                return Err(Error::new("this is for `levels`, since `pixels` leaves nothing to polish").under("polish"));
            }
            (_, Some(pixels)) => {
                let surface = match (sheets, scheme) {
                    (Some(sheets), _) => Diceable::of_sheets(sheets),
                    (_, Scheme::Linear) => Diceable::flat(mesh, warnings),
                    _ => Diceable::subdivided(mesh, scheme, true, warnings),
                };
                (surface?, Fineness::Pixels(pixels.0))
            }
            (Some(levels), _)
                if may_be_grids
                    && levels >= scheme.first_level(mesh) + LEAST_GRID_LEVELS
                    && scheme.triangle_count(mesh, levels) > LEAST_GRID_TRIANGLES
                    // Each needs the whole fine mesh.
                    && !(polish || scheme == Scheme::Linear && object.hard_angle.is_some())
                    && Diceable::check_cage(mesh, scheme).is_ok() =>
            {
                let surface = Diceable::subdivided(mesh, scheme, limit, warnings)?;
                let [triangles, tiles] = surface.uniform_size(levels);
                surface.check_size(triangles, tiles).map_err(|error| too_many_levels(error, levels))?;
                (surface, Fineness::Levels(levels))
            }
            _ => return Ok(None),
        };
        Ok(Some(FineSurface::new(surface, fineness, Some(number), object)))
    }

    fn modify(&mut self, modifier: &Modifier, later_bytes: u32, resolver: &mut AssetResolver<'_>) -> Result<()> {
        let mesh = Arc::make_mut(&mut self.mesh);
        limits::check("triangles", mesh.triangle_count() as u128, limits::TRIANGLES, modifier.bytes_per_triangle())?;
        if !matches!(modifier, Modifier::Triangulate {}) {
            mesh.drop_derived_attributes();
        }
        self.source.dropped = DroppedTriangles::default();
        match *modifier {
            Modifier::Subdivide { scheme, polish: true, .. } if !matches!(scheme, Scheme::PpsLoop | Scheme::PpsPn) => {
                Err(Error::new("this is for `pps-loop` and `pps-pn`").under("polish"))
            }
            Modifier::Subdivide { scheme, levels, limit, polish, .. } => {
                let (refined, surface) =
                    mesh.refined(scheme, levels.unwrap_or(1), limit, later_bytes, &mut resolver.loader.warnings)?;
                (*mesh, self.source.polish) =
                    (refined, surface.filter(|_| polish).map(|surface| (surface.into(), levels.unwrap_or(1))));
                Ok(())
            }
            Modifier::Displace { .. } => Ok(()),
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

/// Gives triangles the normals that their object is shaded by. Returns whether their file only implies those.
pub fn give_normals(mesh: &mut Mesh, object: &ObjectDesc) -> bool {
    if !object.normals.map_or(object.hard_angle.is_none(), |normals| normals == Normals::File) {
        mesh.drop_derived_attributes();
    }
    let are_implied = mesh.attribute(Semantic::Smoothing).is_some();
    match (object.normals, object.hard_angle) {
        (Some(Normals::Flat), _) => false,
        (_, Some(angle)) if mesh.normals().is_none() => {
            mesh.compute_normals(Some(angle.0));
            false
        }
        _ => {
            mesh.complete_normals();
            are_implied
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
