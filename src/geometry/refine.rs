//! From one mesh of a scene graph to what rays meet of it: a surface, and capsules for its points and lines.

use std::borrow::Cow;
use std::sync::Arc;

use super::modifiers::ModifierStack;
use super::refined_mesh::{NormalRule, RefinedMesh};
use super::scalar_field::{ScalarField, full_range};
use crate::base::units::with_thousands;
use crate::base::{Result, bail, limits};
use crate::graph::{FileSubdivision, MeshData, MeshId};
use crate::io::only_points_and_lines;
use crate::load::{AssetResolver, GraftedModel, Purpose, Refinement};
use crate::mesh::{Capsules, Loose, Semantic};
use crate::resolve::{GeometryOptions, LooseRule};
use crate::scene::description::{Modifier, RefinementDesc};
use crate::scene::values::Positive;
use crate::world::MeshSource;

/// Peak bytes for a capsule: its sort key, its leaf block and its share of the nodes.
const BYTES_PER_CAPSULE: u32 = 60;

/// The length of an edge in the picture, for a surface whose file asks for subdivision but names no level.
const PIXELS_OF_FILE_SUBDIVISION: f64 = 2.0;

/// Refines the meshes of one model.
pub struct Refiner<'a> {
    pub model: &'a GraftedModel,
    /// The model's refinement at the time that the meshes are of.
    pub refinement: &'a Refinement,
    pub options: &'a GeometryOptions,
}

/// What one mesh of the graph becomes. Either part may be missing.
#[derive(Clone, Default)]
pub struct RefinedParts {
    pub capsules: Option<RefinedMesh>,
    pub surface: Option<RefinedMesh>,
}

impl Refiner<'_> {
    fn loose_rule(&self) -> LooseRule {
        match self.refinement.desc.loose {
            _ if self.refinement.is_points_or_lines => LooseRule::Draw,
            Some(true) if !self.options.purpose.is_exporting() => LooseRule::Draw,
            Some(_) => LooseRule::Skip,
            None => self.options.loose,
        }
    }

    /// Refuses a model of which nothing would be left, and warns of the points and lines that are left out.
    pub fn check_model(&self, resolver: &mut AssetResolver<'_>) -> Result<()> {
        let facts = &self.model.facts;
        let has_faces = facts.surface_count > 0 || facts.has_shapes;
        let has_loose = facts.loose_count > 0;
        let is_points_or_lines = self.refinement.is_points_or_lines;
        match self.loose_rule() {
            _ if is_points_or_lines && self.options.purpose.is_exporting() => {
                bail!("points and lines have no faces to write")
            }
            _ if is_points_or_lines && !has_loose => bail!("there are no points or lines to draw"),
            _ if !has_faces && !has_loose => bail!("the mesh has no face"),
            LooseRule::Draw if !has_faces && !self.refinement.desc.modifiers.is_empty() => {
                bail!("the file has no faces, and its points and lines cannot be modified")
            }
            LooseRule::Skip | LooseRule::SkipAndWarn if !has_faces => Err(only_points_and_lines().under("file")),
            LooseRule::SkipAndWarn if has_loose => {
                let fix = if self.options.purpose.is_tracing() { "; set `loose = true` to draw them" } else { "" };
                resolver.warn(format!(
                    "skipped {} points and lines, which are not faces{fix}",
                    with_thousands(facts.loose_count)
                ));
                Ok(())
            }
            _ => Ok(()),
        }
    }

    /// Refines the mesh that has the number `part` in its model.
    pub fn refine(&self, part: usize, mut data: MeshData, resolver: &mut AssetResolver<'_>) -> Result<RefinedParts> {
        let mut parts = RefinedParts::default();
        if let Some(loose) = data.loose.take()
            && self.loose_rule() == LooseRule::Draw
        {
            parts.capsules = Some(self.capsules(part, Arc::unwrap_or_clone(loose), resolver)?);
        }
        if data.has_faces() {
            parts.surface = self.surface(data, resolver)?;
        }
        Ok(parts)
    }

    fn field(&self) -> Option<ScalarField<'_>> {
        let source = self.refinement.field.as_ref()?;
        Some(ScalarField { source, values: self.model.field_values.as_ref() })
    }

    fn capsules(&self, part: usize, mut loose: Loose, resolver: &mut AssetResolver<'_>) -> Result<RefinedMesh> {
        let facts = &self.model.facts;
        limits::check("points and lines", loose.segment_count() as u128, limits::TRIANGLES, BYTES_PER_CAPSULE)?;
        // If the model has faces, its field is for those.
        if let Some(field) = self.field()
            && facts.surface_count == 0
        {
            let place = facts.loose_places.get(&MeshId::new(part)).copied().unwrap_or_default();
            field.apply_to_points(&mut loose.vertices, &place, resolver).map_err(|error| error.under("field"))?;
        }
        let field_range = full_range(&loose.vertices);
        let source = MeshSource { field_range, field_origin: facts.field_origin, ..MeshSource::default() };
        let radius = self.refinement.radius.map(|radius| radius as f32).or(loose.radius);
        let capsules = Capsules::new(loose, radius);
        Ok(RefinedMesh { capsules: Some(capsules.into()), source, ..RefinedMesh::default() })
    }

    /// The object's refinement, with the `subdivision` that a mesh's file asks for. That is only for pictures, and comes
    /// after the edits of the cage.
    fn refinement_of(&self, subdivision: Option<FileSubdivision>) -> Cow<'_, RefinementDesc> {
        let mut desc = Cow::Borrowed(&self.refinement.desc);
        if let Some(FileSubdivision { scheme, levels }) = subdivision
            && self.options.purpose.is_tracing()
        {
            let pixels = levels.is_none().then_some(Positive(PIXELS_OF_FILE_SUBDIVISION));
            let modifier = Modifier::Subdivide { scheme, levels, pixels, limit: true, polish: false };
            let edit_count = desc.modifiers.iter().take_while(|modifier| !modifier.is_displace()).count();
            desc.to_mut().modifiers.insert(edit_count, modifier);
        }
        desc
    }

    /// Returns `None` for one of several parts that its modifiers have left without a face.
    fn surface(&self, data: MeshData, resolver: &mut AssetResolver<'_>) -> Result<Option<RefinedMesh>> {
        let MeshData { polygons, dropped, origin, exact_surface, subdivision, part_names, .. } = data;
        // Any subdivision of the object's replaces that of the file.
        let is_replaced =
            self.refinement.desc.modifiers.iter().any(|modifier| matches!(modifier, Modifier::Subdivide { .. }));
        let subdivision =
            if is_replaced { None } else { subdivision.or(polygons.tags.surface.map(FileSubdivision::from)) };
        let desc = &*self.refinement_of(subdivision);
        let source = MeshSource {
            cage: exact_surface.as_ref().map_or(Vec::new(), |exact| exact.control_net.clone()),
            shows_cage: self.refinement.shows_cage,
            field_origin: self.model.facts.field_origin,
            dropped,
            part_names,
            ..MeshSource::default()
        };
        // A whole scene may have many millions of flat triangles, which then need no stored normals.
        let normals = match NormalRule::new(desc) {
            NormalRule::Unstated if self.model.facts.settings.is_some() && polygons.is_all_flat() => NormalRule::Flat,
            rule => rule,
        };
        let mut refined = RefinedMesh {
            mesh: polygons,
            normals,
            tessellation_time: exact_surface.as_ref().and_then(|exact| exact.tessellation_time),
            subdivision,
            source,
            ..RefinedMesh::default()
        };

        if let Some(field) = self.field() {
            let measure = field.apply(&desc.modifiers, refined.mesh_mut(), origin, resolver);
            refined.measure = measure.map_err(|error| error.under("field"))?;
            refined.source.field_range = full_range(&refined.mesh);
        }
        let stack = ModifierStack {
            desc,
            materials: &self.model.materials,
            exact_surface,
            origin,
            // Measuring a field takes the whole fine mesh.
            purpose: if refined.measure.is_some() { Purpose::TracingPlainTriangles } else { self.options.purpose },
            later_bytes: self.options.bytes_per_triangle,
            mesh_count: self.model.facts.surface_count,
        };
        stack.apply(&mut refined, resolver)?;
        if refined.mesh.attribute(Semantic::RestPosition).is_some() {
            refined.mesh_mut().attributes.retain(|attribute| attribute.semantic != Semantic::RestPosition);
        }

        if refined.mesh.faces.len() == 0 {
            return if self.model.facts.surface_count > 1 { Ok(None) } else { bail!("the mesh has no face") };
        }
        if refined.fine.is_none() {
            refined.measure_field()?;
        }
        Ok(Some(refined))
    }
}
