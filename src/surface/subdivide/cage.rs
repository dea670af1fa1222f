//! Turning any mesh, however unclean, into the level that subdivision starts from.

use std::borrow::Cow;

use super::Scheme;
use super::base_level::BaseLevel;
use super::face_varying::AttributeLevel;
use super::level::Level;
use super::numbering::FaceSplit;
use super::refine::ChildTopology;
use crate::base::units::counted;
use crate::base::{Result, Warnings};
use crate::mesh::edges::EdgeKind;
use crate::mesh::{Attribute, BoundaryRule, Mesh};
use crate::surface::masks::SmoothScheme;

/// A mesh that is ready to be subdivided.
pub struct Cage<'a> {
    /// The mesh with a consistent winding, and in triangles if the scheme needs them. Its holes are its last faces.
    pub mesh: Cow<'a, Mesh>,
    /// The number of faces that are not holes.
    pub shown_faces: usize,
    /// Level 0.
    pub level: Level,
}

impl<'a> Cage<'a> {
    /// Gives one warning about all the faults that change the surface.
    pub fn new(original: &'a Mesh, scheme: Scheme, warnings: &mut Warnings) -> Result<Self> {
        let mut mesh = Cow::Borrowed(original);
        if scheme.split(original) == FaceSplit::Triangles && !original.faces.are_all(3) {
            mesh.to_mut().triangulate();
        }
        let mut edges = mesh.edges();
        let mut flipped_faces = 0;
        if edges.count(EdgeKind::InconsistentWinding) > 0 {
            flipped_faces = mesh.to_mut().orient(&edges);
            edges = mesh.edges();
        }
        if mesh.tags.rules.boundary == BoundaryRule::None && scheme.rule().is_some() {
            let at_boundary = mesh.faces_at_smooth_boundary(&edges);
            mesh.to_mut().make_holes(&at_boundary)?;
        }
        let mut shown_faces = mesh.faces.len();
        if mesh.has_holes() {
            shown_faces = mesh.to_mut().move_holes_last();
            edges = mesh.edges();
        }
        let non_manifold_edges = edges.count(EdgeKind::NonManifold) + edges.count(EdgeKind::InconsistentWinding);
        let BaseLevel { level, pinned_vertices } = BaseLevel::new(&mesh, edges);

        Faults { flipped_faces, non_manifold_edges, pinned_vertices }.warn(scheme, warnings);
        if scheme.surface().is_some() && mesh.tags.has_sharp_features() {
            let fix = "use `loop` or `catmull-clark` to keep them";
            warnings.push(format!("subdivision ignored the creases, which `{scheme}` does not have; {fix}"));
        }
        Ok(Self { mesh, shown_faces, level })
    }
}

/// The number of each kind of fault in a cage.
struct Faults {
    flipped_faces: usize,
    non_manifold_edges: usize,
    pinned_vertices: usize,
}

impl Faults {
    /// Says what `scheme` has done about each kind that is present.
    fn warn(&self, scheme: Scheme, warnings: &mut Warnings) {
        let is_averaging = scheme.rule().is_some();
        let mut notes = Vec::new();
        if self.flipped_faces > 0 {
            notes.push(format!("turned over {}", counted(self.flipped_faces, "flipped face")));
        }
        if is_averaging && self.non_manifold_edges > 0 {
            notes.push(format!("kept {} sharp", counted(self.non_manifold_edges, "non-manifold edge")));
        }
        if is_averaging && self.pinned_vertices > 0 {
            notes.push(format!("held {} in place", counted(self.pinned_vertices, "non-manifold vertex")));
        }
        if !notes.is_empty() {
            warnings
                .push(format!("subdivision {}; repair the model if the surface looks wrong there", notes.join(", ")));
        }
    }
}

/// A mesh and its attributes, each at the first level whose faces are all triangles or all quads.
pub struct FirstLevels<'a> {
    /// The mesh of the [`Cage`].
    pub cage: Cow<'a, Mesh>,
    pub positions: Level,
    pub attributes: Vec<AttributeLevel>,
    /// The material of each face of that level, unless no face has one.
    pub materials: Vec<u32>,
    /// The number of that level's faces that are not holes. They come first.
    pub shown_faces: usize,
    /// The number of that level, which is 0 or 1.
    pub level: u8,
}

impl<'a> FirstLevels<'a> {
    pub fn new(mesh: &'a Mesh, scheme: Scheme, warnings: &mut Warnings) -> Result<Self> {
        let Cage { mesh: cage, shown_faces, level } = Cage::new(mesh, scheme, warnings)?;
        let needs_step = scheme.first_level(mesh) > 0;
        let with_like_faces = |level: Level, rule: Option<SmoothScheme>| {
            if needs_step { level.refined(scheme.split(mesh), rule, ChildTopology::Build) } else { level }
        };

        let attribute_level = |attribute: &Attribute| {
            let first = AttributeLevel::new(&cage, &level, attribute, scheme.rule());
            AttributeLevel { charts: with_like_faces(first.charts, first.rule), ..first }
        };
        let attributes = cage.interpolated_attributes().map(attribute_level).collect();
        let child_count = |face: &[u32]| if needs_step { face.len() } else { 1 };
        let mut materials = Vec::new();
        for (&material, face) in cage.materials.iter().zip(cage.faces.iter()) {
            materials.extend(std::iter::repeat_n(material, child_count(face)));
        }
        let shown_faces = cage.faces.iter().take(shown_faces).map(child_count).sum();
        let positions = with_like_faces(level, scheme.rule());
        Ok(Self { positions, attributes, materials, shown_faces, level: needs_step.into(), cage })
    }
}
