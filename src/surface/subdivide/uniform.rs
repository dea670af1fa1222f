//! Subdividing a whole mesh, with its attributes, materials and creases.

use super::cage;
use super::level::Level;
use super::numbering::FaceSplit;
use super::scheme::Scheme;
use crate::base::{Error, Result, Warnings, bail, limits};
use crate::mesh::{Attribute, Interpolation, Mesh};
use crate::surface::masks::SmoothScheme;
use crate::surface::smooth::SmoothSurface;

/// What refining takes for each triangle that it makes: its corners and points, and the level above with its topology.
const BYTES_PER_TRIANGLE: u32 = 36;
/// The part of that which stays.
const KEPT_BYTES_PER_TRIANGLE: u32 = 18;
/// What it takes on top for each attribute, limit normals included.
const EXTRA_BYTES_PER_TRIANGLE: u32 = 56;

impl Mesh {
    /// The mesh after `levels` of subdivision. Old vertices keep their numbers; UVs, materials and creases carry over.
    ///
    /// Flipped faces are turned over, non-manifold edges and vertices are kept sharp, and one warning says so.
    pub fn subdivided(&self, scheme: Scheme, levels: u32, warnings: &mut Warnings) -> Result<Self> {
        Ok(self.refined(scheme, levels, false, 0, warnings)?.0)
    }

    /// The same as [`Self::subdivided`], with the vertices moved to the limit surface and given its normals.
    pub fn subdivided_to_limit(&self, scheme: Scheme, levels: u32, warnings: &mut Warnings) -> Result<Self> {
        Ok(self.refined(scheme, levels, true, 0, warnings)?.0)
    }

    /// Refuses a subdivision whose result would be too large, or leave no room for `later_bytes` for each triangle.
    pub(crate) fn check_subdivision(&self, scheme: Scheme, levels: u32, limit: bool, later_bytes: u32) -> Result<()> {
        if self.faces.len() == 0 {
            bail!("cannot subdivide a mesh without faces");
        }
        let interpolated = self.attributes.iter().filter(|attribute| !attribute.semantic.is_derived());
        let extras = interpolated.count() as u32 + u32::from(limit || scheme.surface().is_some());
        let bytes = BYTES_PER_TRIANGLE.max(KEPT_BYTES_PER_TRIANGLE + later_bytes) + extras * EXTRA_BYTES_PER_TRIANGLE;
        limits::check("triangles", scheme.triangle_count(self, levels), limits::TRIANGLES, bytes)
            .map_err(|error| too_many_levels(error, levels))
    }

    /// Also returns the smooth surface that was sampled, if the scheme has one.
    pub(crate) fn refined(
        &self,
        scheme: Scheme,
        levels: u32,
        limit: bool,
        later_bytes: u32,
        warnings: &mut Warnings,
    ) -> Result<(Self, Option<SmoothSurface>)> {
        self.check_subdivision(scheme, levels, limit, later_bytes)?;
        let rule = scheme.rule();
        let split = scheme.split(self);
        let (cage, level) = cage::prepare(self, split, scheme, warnings);
        let surface = scheme.surface().map(|kind| SmoothSurface::of_cage(kind, &cage)).transpose()?;
        let limit = rule.filter(|_| limit);
        let mut mesh = Self { convention: self.convention, ..refine(level, split, rule, levels, limit) };
        for attribute in cage.attributes.iter().filter(|attribute| !attribute.semantic.is_derived()) {
            // An attribute's values become the points of a mesh of its own.
            let width = attribute.semantic.width();
            let charts = refine(cage::face_varying_level(&cage, attribute), split, rule, levels, limit);
            let mut floats = Vec::with_capacity(width * charts.positions.len());
            charts.positions.iter().for_each(|point| floats.extend_from_slice(&point.as_ref()[..width]));
            let interpolation = Interpolation::FaceVarying(charts.faces.corners);
            mesh.set_attribute(Attribute { semantic: attribute.semantic, floats, interpolation });
        }
        // The children of a face follow one another.
        let children = |face: usize| match split {
            FaceSplit::Quads if levels > 0 => cage.faces.range(face).len() << (2 * (levels - 1)),
            _ => 1 << (2 * levels),
        };
        let materials = cage.materials.iter().enumerate();
        mesh.materials =
            materials.flat_map(|(face, &material)| std::iter::repeat_n(material, children(face))).collect();
        if let Some(surface) = &surface {
            surface.place_vertices(&mut mesh, levels);
            mesh.check_positions()?;
        }
        Ok((mesh, surface))
    }
}

pub fn too_many_levels(error: Error, levels: u32) -> Error {
    let help = "lower `levels`, since each takes four times as much, or let `pixels` or `:auto` choose";
    error.context(format!("cannot subdivide {levels} times")).help(help)
}

/// Without a `rule`, points are only interpolated.
fn refine(
    mut level: Level,
    split: FaceSplit,
    rule: Option<SmoothScheme>,
    levels: u32,
    limit: Option<SmoothScheme>,
) -> Mesh {
    for remaining in (0..levels).rev() {
        if let (1, Some(rule), None) = (remaining, rule, limit) {
            level = level.refined_twice(split, rule);
            break;
        }
        level = level.refined(split, rule, remaining > 0 || limit.is_some());
    }
    let normals = limit.map(|rule| level.move_to_limit(rule));
    let creases = level.sharp.iter().filter(|edge| !edge.is_boundary);
    let creases = creases.map(|edge| (crate::mesh::edge_key(edge.ends[0], edge.ends[1]), edge.sharpness)).collect();
    Mesh {
        positions: level.points,
        faces: level.faces,
        attributes: normals.into_iter().collect(),
        creases,
        ..Mesh::default()
    }
}
