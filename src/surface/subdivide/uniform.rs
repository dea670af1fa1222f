//! Subdividing a whole mesh, with its attributes, materials and creases.

use super::cage::Cage;
use super::face_varying::AttributeLevel;
use super::level::Level;
use super::numbering::FaceSplit;
use super::refine::ChildTopology;
use super::scheme::Scheme;
use crate::base::{Error, Result, Warnings, bail, limits};
use crate::mesh::{Attribute, Interpolation, Mesh};
use crate::surface::masks::SmoothScheme;
use crate::surface::smooth::SmoothSurface;

/// The peak memory for each triangle that is made: its corners and points, and the level above with its topology.
const BYTES_PER_TRIANGLE: u32 = 36;
/// The part of that memory which the result keeps.
const KEPT_BYTES_PER_TRIANGLE: u32 = 18;
/// The memory that each attribute adds, limit normals included.
const EXTRA_BYTES_PER_TRIANGLE: u32 = 56;

/// How a whole mesh is to be subdivided.
#[derive(Clone, Copy)]
pub struct Subdivision {
    pub scheme: Scheme,
    pub levels: u32,
    pub points: SubdividedPoints,
    /// The memory that the caller will need for each triangle of the result.
    pub later_bytes: u32,
}

/// Where the vertices of a subdivided surface lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SubdividedPoints {
    /// Where the last level of subdivision puts them.
    AtLevel,
    /// On the limit surface.
    OnLimit,
}

impl SubdividedPoints {
    pub fn on_limit_if(is_on_limit: bool) -> Self {
        if is_on_limit { Self::OnLimit } else { Self::AtLevel }
    }
}

/// The result of a [`Subdivision`].
pub struct Subdivided {
    pub mesh: Mesh,
    /// The smooth surface that was sampled, if the scheme has one.
    pub surface: Option<SmoothSurface>,
}

impl Mesh {
    /// The mesh after `levels` of subdivision. Old vertices keep their numbers; UVs, materials and creases carry over.
    /// Holes are left out.
    ///
    /// Flipped faces are turned over, non-manifold edges and vertices are kept sharp, and one warning says so.
    pub fn subdivided(&self, scheme: Scheme, levels: u32, warnings: &mut Warnings) -> Result<Self> {
        let subdivision = Subdivision { scheme, levels, points: SubdividedPoints::AtLevel, later_bytes: 0 };
        Ok(self.subdivide_with(subdivision, warnings)?.mesh)
    }

    /// The same as [`Self::subdivided`], with the vertices moved to the limit surface and given its normals.
    pub fn subdivided_to_limit(&self, scheme: Scheme, levels: u32, warnings: &mut Warnings) -> Result<Self> {
        let subdivision = Subdivision { scheme, levels, points: SubdividedPoints::OnLimit, later_bytes: 0 };
        Ok(self.subdivide_with(subdivision, warnings)?.mesh)
    }

    /// Refuses a subdivision whose result would be too large, or leave no room for `later_bytes` for each triangle.
    fn check_subdivision(&self, subdivision: Subdivision) -> Result<()> {
        let Subdivision { scheme, levels, points, later_bytes } = subdivision;
        if self.faces.len() == 0 {
            bail!("cannot subdivide a mesh without faces");
        }
        let has_normals = points == SubdividedPoints::OnLimit || scheme.surface().is_some();
        let extras = self.interpolated_attributes().count() as u32 + u32::from(has_normals);
        let bytes = BYTES_PER_TRIANGLE.max(KEPT_BYTES_PER_TRIANGLE + later_bytes) + extras * EXTRA_BYTES_PER_TRIANGLE;
        limits::check("triangles", scheme.triangle_count(self, levels), limits::TRIANGLES, bytes)
            .map_err(|error| too_many_levels(error, levels))
    }

    /// Subdivides the mesh, unless the result would be too large.
    pub(crate) fn subdivide_with(&self, subdivision: Subdivision, warnings: &mut Warnings) -> Result<Subdivided> {
        self.check_subdivision(subdivision)?;
        let Subdivision { scheme, levels, points, .. } = subdivision;
        let limit = points == SubdividedPoints::OnLimit;
        let Cage { mesh: cage, shown_faces, level } = Cage::new(self, scheme, warnings)?;
        let surface = scheme.surface().map(|kind| SmoothSurface::of_cage(kind, &cage)).transpose()?;
        let steps = Steps { split: scheme.split(self), rule: scheme.rule(), levels, limit };

        let first_level = |attribute| AttributeLevel::new(&cage, &level, attribute, steps.rule);
        let attributes: Vec<AttributeLevel> = cage.interpolated_attributes().map(first_level).collect();
        let mut mesh = Self { convention: self.convention, ..steps.apply(level) };
        mesh.tags.rules = self.tags.rules;
        mesh.tags.has_indexed_seams = self.tags.has_indexed_seams;
        for attribute in attributes {
            mesh.set_attribute(steps.apply_to_attribute(attribute));
        }
        // The descendants of a face follow one another.
        for (&material, face) in cage.materials.iter().zip(cage.faces.iter()) {
            mesh.materials.extend(std::iter::repeat_n(material, steps.descendant_count(face.len())));
        }
        if let Some(surface) = &surface {
            surface.place_vertices(&mut mesh, levels);
            mesh.check_positions()?;
        }
        if shown_faces < cage.faces.len() {
            mesh.keep_first_faces(
                cage.faces.iter().take(shown_faces).map(|face| steps.descendant_count(face.len())).sum(),
            );
        }
        Ok(Subdivided { mesh, surface })
    }
}

/// Adds the cause and the fix to an error about the size of a subdivision's result.
pub fn too_many_levels(error: Error, levels: u32) -> Error {
    let help = "lower `levels`, since each level makes four times as many faces, or let `pixels` or `:auto` choose";
    error.context(format!("cannot subdivide {levels} times")).help(help)
}

/// The steps that a mesh and each of its attributes go through.
struct Steps {
    split: FaceSplit,
    /// The rules for averaging points. Without any, points are only interpolated.
    rule: Option<SmoothScheme>,
    levels: u32,
    /// Whether the last level is moved to the limit surface.
    limit: bool,
}

impl Steps {
    fn apply(&self, mut level: Level) -> Mesh {
        let limit_rule = if self.limit { self.rule } else { None };
        for remaining in (1..=self.levels).rev() {
            if remaining == 2
                && !self.limit
                && let Some(rule) = self.rule
            {
                level = level.refined_twice(self.split, rule);
                break;
            }
            let topology =
                if remaining > 1 || limit_rule.is_some() { ChildTopology::Build } else { ChildTopology::Skip };
            level = level.refined(self.split, self.rule, topology);
        }
        let normals = limit_rule.map(|rule| level.move_to_limit(rule));
        let tags = level.tags();
        Mesh {
            positions: level.points,
            faces: level.faces,
            attributes: normals.into_iter().collect(),
            tags,
            ..Mesh::default()
        }
    }

    /// An attribute's values are subdivided as the points of a mesh of their own.
    fn apply_to_attribute(&self, attribute: AttributeLevel) -> Attribute {
        let charts = Self { rule: attribute.rule, ..*self }.apply(attribute.charts);
        let width = attribute.semantic.width();
        let mut floats = Vec::with_capacity(width * charts.positions.len());
        for point in &charts.positions {
            floats.extend_from_slice(&point.as_ref()[..width]);
        }
        Attribute {
            semantic: attribute.semantic,
            floats,
            interpolation: Interpolation::FaceVarying(charts.faces.corners),
        }
    }

    /// The number of faces that a face with so many corners becomes.
    fn descendant_count(&self, corners: usize) -> usize {
        match self.split {
            FaceSplit::Quads if self.levels > 0 => corners << (2 * (self.levels - 1)),
            _ => 1 << (2 * self.levels),
        }
    }
}
