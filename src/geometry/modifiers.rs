//! Applying an object's modifiers to a mesh. Scenes and the command line's mesh operations both come here.

use std::sync::Arc;
use std::time::Instant;

use glam::DVec3;

use super::displacement::{displacement_of_modifier, displacements_of_materials};
use super::edits::apply_edit;
use super::fine_surface::{FineSurface, Fineness};
use super::refined_mesh::RefinedMesh;
use crate::base::units::counted;
use crate::base::{Error, Result, Warnings, bail, limits};
use crate::graph::{ExactSurface, MaterialLibrary};
use crate::io::read_mesh;
use crate::load::{AssetResolver, Purpose};
use crate::mesh::{DroppedTriangles, Mesh, edge_key};
use crate::scene::description::{Modifier, RefinementDesc};
use crate::surface::dice::Diceable;
use crate::surface::displace::Displacement;
use crate::surface::{Scheme, Subdivided, SubdividedPoints, Subdivision, too_many_levels};

/// A cage with more edges than this would hide the surface, so it is kept only if it is asked for.
const MOST_CAGE_EDGES: usize = 20_000;
/// A uniform subdivision is stored as grids from this many levels and triangles on. Shallower tiles save little.
const LEAST_GRID_LEVELS: u32 = 3;
const LEAST_GRID_TRIANGLES: u128 = 1_000_000;
/// A mesh with fewer triangles than this cannot show a displacement.
const LEAST_DISPLACED_TRIANGLES: usize = 1000;

/// The modifiers of one mesh, and what they need to know beside it.
pub struct ModifierStack<'a> {
    pub desc: &'a RefinementDesc,
    /// The materials of the mesh's file, which may have displacement maps.
    pub materials: &'a MaterialLibrary,
    /// The surface that the mesh was tessellated from, until a modifier has changed the mesh.
    pub exact_surface: Option<Arc<ExactSurface>>,
    /// The point of its file's space that the mesh is measured from.
    pub origin: DVec3,
    pub purpose: Purpose,
    /// The bytes that each triangle is going to take after the modifiers. A subdivision that leaves no room for them is
    /// refused before it is done.
    pub later_bytes: u32,
    /// The number of meshes in the model, which share the triangles of a stand-in.
    pub mesh_count: usize,
}

impl ModifierStack<'_> {
    pub fn apply(mut self, refined: &mut RefinedMesh, resolver: &mut AssetResolver<'_>) -> Result<()> {
        let start = Instant::now();
        // Displacements that follow one another add up along the same normals, so they wait until all are known.
        let mut displacements = Vec::new();
        for number in 0..self.desc.modifiers.len() {
            let applied = self.apply_one(number, refined, &mut displacements, resolver);
            applied.map_err(|error| error.under(number).under("modifiers"))?;
        }
        if self.purpose.is_tracing() && !refined.mesh.tags.creases.is_empty() {
            // A wireframe shows creases as edges of the cage, also before any subdivision.
            keep_cage(refined);
        }
        if self.uses_displacement_maps(refined) {
            displacements = self.prepare_displacement_maps(refined, resolver)?;
        }

        let triangles = refined.mesh.triangle_count();
        if !displacements.is_empty() && refined.fine.is_none() && triangles < LEAST_DISPLACED_TRIANGLES {
            let fix = "subdivide first, best with `pixels = 1` or `--subdivide linear:auto`";
            resolver.warn(format!("displacing only {} shows little detail; {fix}", counted(triangles, "triangle")));
        }
        displace(refined, displacements);
        if refined.fine.take_if(|fine| fine.surface.is_empty()).is_some() {
            refined.mesh = Arc::default();
        }
        if let Some(stand_in) = refined.fine.as_ref().and_then(|fine| fine.stand_in(self.mesh_count)) {
            refined.mesh = stand_in.into();
        }
        if self.purpose.is_tracing() && refined.mesh.has_holes() {
            refined.mesh_mut().remove_holes();
        }
        refined.modify_time = start.elapsed();
        Ok(())
    }

    fn apply_one(
        &mut self,
        number: usize,
        refined: &mut RefinedMesh,
        displacements: &mut Vec<Displacement>,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<()> {
        let modifier = &self.desc.modifiers[number];
        if refined.source.polish.is_some() {
            bail!("nothing can follow a modifier with `polish`");
        }
        if let Some(displacement) = displacement_of_modifier(modifier, &refined.mesh, resolver)? {
            displacements.push(displacement);
            return Ok(());
        }
        if let Some(fine) = &mut refined.fine {
            if !matches!(modifier, Modifier::Triangulate {}) {
                bail!("only `displace` and `triangulate` can follow a subdivision by `pixels`");
            }
            fine.is_triangulated = true;
            return Ok(());
        }

        displace(refined, std::mem::take(displacements));
        let exact_surface = self.exact_surface.take();
        if matches!(modifier, Modifier::Subdivide { .. }) {
            keep_cage(refined);
            refined.mesh_mut().drop_derived_attributes();
            refined.fine = self.fine_surface(number, refined, exact_surface, &mut resolver.loader.warnings)?;
        }
        if refined.fine.is_none() {
            self.modify(number, refined, resolver)?;
        }
        Ok(())
    }

    /// The surface to dice for a subdivision, if that goes by pixels or is fine enough to be stored as grids.
    fn fine_surface(
        &self,
        number: usize,
        refined: &RefinedMesh,
        exact_surface: Option<Arc<ExactSurface>>,
        warnings: &mut Warnings,
    ) -> Result<Option<FineSurface>> {
        let Modifier::Subdivide { scheme, levels, pixels, limit, polish } = self.desc.modifiers[number] else {
            return Ok(None);
        };
        let cage = &*refined.mesh;
        let (surface, fineness) = match (levels, pixels) {
            (Some(_), Some(_)) => bail!("give either `levels` or `pixels`"),
            (None, Some(_)) if polish => {
                return Err(Error::new("this is for `levels`, since `pixels` leaves nothing to polish").under("polish"));
            }
            (None, Some(pixels)) => {
                let surface = match (exact_surface, scheme) {
                    (Some(exact), _) => Diceable::of_sheets(exact.sheets.clone())?,
                    (None, Scheme::Linear) => Diceable::flat(cage, warnings)?,
                    (None, _) => Diceable::subdivided(cage, scheme, SubdividedPoints::OnLimit, warnings)?,
                };
                (surface, Fineness::Pixels(pixels.0))
            }
            (Some(levels), None) if !polish && self.suits_grids(number, cage, scheme, levels) => {
                let surface = Diceable::subdivided(cage, scheme, SubdividedPoints::on_limit_if(limit), warnings)?;
                surface.check_size(surface.uniform_size(levels)).map_err(|error| too_many_levels(error, levels))?;
                (surface, Fineness::Levels(levels))
            }
            (_, None) => return Ok(None),
        };
        Ok(Some(FineSurface::new(surface, fineness, Some(number), refined.normals.for_dicing())))
    }

    /// Whether the uniform subdivision that is the modifier of some `number` is best stored as grids.
    fn suits_grids(&self, number: usize, cage: &Mesh, scheme: Scheme, levels: u32) -> bool {
        let is_only_displaced_after = self.desc.modifiers[number + 1..].iter().all(Modifier::is_displace);
        // Finding the folds of a flat subdivision takes the whole fine mesh.
        let needs_whole_mesh = scheme == Scheme::Linear && self.desc.hard_angle.is_some();
        self.purpose.allows_grids()
            && is_only_displaced_after
            && !needs_whole_mesh
            && levels >= scheme.first_level(cage) + LEAST_GRID_LEVELS
            && scheme.triangle_count(cage, levels) > LEAST_GRID_TRIANGLES
            && Diceable::check_cage(cage, scheme).is_ok()
    }

    /// Applies the modifier of some `number` to the polygons at once.
    fn modify(&self, number: usize, refined: &mut RefinedMesh, resolver: &mut AssetResolver<'_>) -> Result<()> {
        let modifier = &self.desc.modifiers[number];
        let mesh = Arc::make_mut(&mut refined.mesh);
        limits::check("triangles", mesh.triangle_count() as u128, limits::TRIANGLES, working_bytes(modifier))?;
        if !matches!(modifier, Modifier::Triangulate {}) {
            mesh.drop_derived_attributes();
        }
        refined.source.dropped = DroppedTriangles::default();

        match *modifier {
            Modifier::Subdivide { scheme, polish: true, .. } if !matches!(scheme, Scheme::PpsLoop | Scheme::PpsPn) => {
                Err(Error::new("this is for `pps-loop` and `pps-pn`").under("polish"))
            }
            Modifier::Subdivide { scheme, levels, limit, polish, .. } => {
                let levels = levels.unwrap_or(1);
                let later_bytes =
                    self.desc.modifiers[number + 1..].iter().map(working_bytes).fold(self.later_bytes, u32::max);
                let subdivision =
                    Subdivision { scheme, levels, points: SubdividedPoints::on_limit_if(limit), later_bytes };
                let Subdivided { mesh: subdivided, surface } =
                    mesh.subdivide_with(subdivision, &mut resolver.loader.warnings)?;
                *mesh = subdivided;
                if polish {
                    refined.source.polish = surface.map(|surface| (surface.into(), levels));
                }
                Ok(())
            }
            Modifier::Morph { ref file, weight } => {
                let path = resolver.find(file)?;
                let target = read_mesh(&path, self.origin, resolver.loader).map_err(|error| error.under("file"))?;
                mesh.morph(&target, weight)
            }
            _ => apply_edit(mesh, modifier).unwrap_or(Ok(())),
        }
    }

    /// The maps of a model's materials displace it unless a modifier does. Without rays, they do so only if the model
    /// is diced anyway.
    fn uses_displacement_maps(&self, refined: &RefinedMesh) -> bool {
        !self.desc.modifiers.iter().any(Modifier::is_displace)
            && refined.source.polish.is_none()
            && (self.purpose.is_tracing() || refined.fine.is_some())
    }

    /// Reads the maps of the materials. A mesh that is not subdivided is made ready to be diced where they apply.
    fn prepare_displacement_maps(
        &self,
        refined: &mut RefinedMesh,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Vec<Displacement>> {
        let factor = self.desc.displacement_scale.unwrap_or(1.0);
        let displacements = displacements_of_materials(self.materials, &refined.mesh, factor, resolver.loader);
        let is_subdivided = matches!(self.desc.modifiers.last(), Some(Modifier::Subdivide { .. }));
        if !displacements.is_empty() && !is_subdivided && refined.fine.is_none() {
            let normals = refined.normals;
            refined.mesh_mut().triangulate();
            normals.apply(refined.mesh_mut());
            let surface = Diceable::flat(&refined.mesh, &mut resolver.loader.warnings)?;
            refined.fine = Some(FineSurface::new(surface, Fineness::WhereDisplaced, None, normals.for_dicing()));
        }
        Ok(displacements)
    }
}

/// A modifier's working memory, for each triangle that it is given.
fn working_bytes(modifier: &Modifier) -> u32 {
    match modifier {
        Modifier::Flip { .. } | Modifier::Split { .. } | Modifier::Collapse { .. } => 220,
        Modifier::Subdivide { .. } | Modifier::Crease { .. } | Modifier::Smooth { .. } | Modifier::Weld { .. } => 110,
        Modifier::Displace { .. } | Modifier::Morph { .. } | Modifier::Triangulate {} => 40,
        Modifier::Corner { .. } | Modifier::Hole { .. } | Modifier::Rules { .. } | Modifier::Move { .. } => 40,
    }
}

/// Remembers the edges of a mesh before its first subdivision.
fn keep_cage(refined: &mut RefinedMesh) {
    let mesh = &refined.mesh;
    let is_wanted = refined.source.shows_cage || mesh.faces.corners.len() <= 2 * MOST_CAGE_EDGES;
    if refined.source.cage.is_empty() && is_wanted {
        let edges = mesh.edges().list;
        refined.source.cage = edges.iter().map(|edge| edge.ends.map(|end| mesh.position(end))).collect();
        if !mesh.tags.creases.is_empty() {
            let sharpness = |[start, end]: [u32; 2]| mesh.tags.creases.get(&edge_key(start, end)).copied();
            refined.source.cage_sharpness = edges.iter().map(|edge| sharpness(edge.ends).unwrap_or(0.0)).collect();
        }
    }
}

fn displace(refined: &mut RefinedMesh, displacements: Vec<Displacement>) {
    match &mut refined.fine {
        Some(fine) => fine.surface.displacements = displacements,
        None if displacements.is_empty() => {}
        None => refined.mesh_mut().displace(&displacements),
    }
}
