//! Uniform subdivision on flat arrays.
//!
//! Every point and every link of a level is computed from the level above alone, so each array is one parallel loop
//! without hashing or locks. Sharp features are few: they are computed as smooth first, then corrected from a list.
//!
//! J. Dupuy and K. Vanhoey, *A Halfedge Refinement Rule for Parallel Catmull-Clark Subdivision*, 2021.

mod cage;
mod level;
mod limit;
mod points;
mod sharp;
#[cfg(test)]
mod tests;

use std::fmt;
use std::str::FromStr;

use glam::Vec3;

use super::masks::{LoopWeights, Rule};
use super::smooth::{SmoothSurface, SurfaceKind};
use crate::base::limits;
use crate::base::{Error, Result, Warnings, bail, printable, suggest};
use crate::mesh::{Attribute, Mesh};
use level::{Level, Split};

/// A way to refine a mesh. Level n cuts every edge in 2ⁿ.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// Loop's scheme for triangles, with Warren's weights. Polygons are triangulated first.
    Loop,
    /// Loop's scheme with his own cosine weights, as in OpenSubdiv.
    LoopOriginal,
    /// Catmull and Clark's scheme for any polygons, which makes quads.
    CatmullClark,
    /// Cuts faces up without moving them: into triangles if there are only triangles, else into quads.
    Linear,
    /// Curved point-normal triangles, which pass through the vertices.
    Pn,
    /// The infinitely smooth parametric pseudo-surface, fitted to the limit of `LoopOriginal`. For closed meshes.
    PpsLoop,
    /// The infinitely smooth parametric pseudo-surface, fitted to PN triangles. For closed meshes.
    PpsPn,
}

const NAMES: [(&str, Scheme); 7] = [
    ("loop", Scheme::Loop),
    ("loop-original", Scheme::LoopOriginal),
    ("catmull-clark", Scheme::CatmullClark),
    ("linear", Scheme::Linear),
    ("pn", Scheme::Pn),
    ("pps-loop", Scheme::PpsLoop),
    ("pps-pn", Scheme::PpsPn),
];

impl fmt::Display for Scheme {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.pad(NAMES[*self as usize].0)
    }
}

impl FromStr for Scheme {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self> {
        let unknown = || {
            Error::new(format!("`{}` is no scheme", printable(name))).help(suggest(name, NAMES.map(|entry| entry.0)))
        };
        NAMES.iter().find(|entry| entry.0 == name).map(|entry| entry.1).ok_or_else(unknown)
    }
}

impl Scheme {
    fn rule(self) -> Option<Rule> {
        match self {
            Self::Loop => Some(Rule::Loop(LoopWeights::Warren)),
            Self::LoopOriginal => Some(Rule::Loop(LoopWeights::Original)),
            Self::CatmullClark => Some(Rule::CatmullClark),
            Self::Linear | Self::Pn | Self::PpsLoop | Self::PpsPn => None,
        }
    }

    /// The surface that the scheme samples, if it does not work by averaging.
    pub(crate) fn surface(self) -> Option<SurfaceKind> {
        match self {
            Self::Pn => Some(SurfaceKind::Pn),
            Self::PpsLoop => Some(SurfaceKind::PpsLoop),
            Self::PpsPn => Some(SurfaceKind::PpsPn),
            Self::Loop | Self::LoopOriginal | Self::CatmullClark | Self::Linear => None,
        }
    }

    fn split(self, mesh: &Mesh) -> Split {
        match self {
            Self::CatmullClark => Split::Quads,
            Self::Linear if !mesh.faces.are_all(3) => Split::Quads,
            _ => Split::Triangles,
        }
    }

    /// The triangles that `levels` make of a mesh.
    pub(crate) fn triangle_count(self, mesh: &Mesh, levels: u32) -> u128 {
        let after_one = match self.split(mesh) {
            _ if levels == 0 => return mesh.triangle_count() as u128,
            Split::Triangles => 4 * mesh.triangle_count(),
            Split::Quads => 2 * mesh.faces.corners.len(),
        };
        (after_one as u128).saturating_mul(4_u128.saturating_pow(levels - 1))
    }
}

/// What refining takes for each triangle that it makes: its corners and points, and the level above with its links.
const BYTES_PER_TRIANGLE: u32 = 36;
/// The part of that which stays.
const KEPT_BYTES_PER_TRIANGLE: u32 = 18;
/// What it takes for texture coordinates or limit normals on top.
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
        let extras = u32::from(self.uvs.is_some()) + u32::from(limit || scheme.surface().is_some());
        let bytes = BYTES_PER_TRIANGLE.max(KEPT_BYTES_PER_TRIANGLE + later_bytes) + extras * EXTRA_BYTES_PER_TRIANGLE;
        limits::check("triangles", scheme.triangle_count(self, levels), limits::TRIANGLES, bytes).map_err(|error| {
            error.context(format!("cannot subdivide {levels} times")).help("each level takes four times as much")
        })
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
        let (rule, split) = (scheme.rule(), scheme.split(self));
        let (cage, level) = cage::prepare(self, split, scheme, warnings);
        let surface = scheme.surface().map(|kind| SmoothSurface::of_cage(kind, &cage)).transpose()?;
        let limit = rule.filter(|_| limit);
        let mut mesh = refine(level, split, rule, levels, limit);
        let uv_level = cage::uv_level(&cage);
        mesh.uvs = uv_level.map(|level| {
            let chart = refine(level, split, rule, levels, limit);
            Attribute::indexed(chart.positions.into_iter().map(Vec3::truncate).collect(), chart.faces.corners)
        });
        // The children of a face follow one another.
        let children = |face: usize| match split {
            Split::Quads if levels > 0 => cage.faces.range(face).len() << (2 * (levels - 1)),
            _ => 1 << (2 * levels),
        };
        let materials = cage.materials.iter().enumerate();
        mesh.materials =
            materials.flat_map(|(face, &material)| std::iter::repeat_n(material, children(face))).collect();
        if let Some(surface) = &surface {
            surface.lift(&mut mesh, levels);
            mesh.check_positions()?;
        }
        Ok((mesh, surface))
    }
}

/// Without a `rule`, points are only interpolated.
fn refine(mut level: Level, split: Split, rule: Option<Rule>, levels: u32, limit: Option<Rule>) -> Mesh {
    for remaining in (0..levels).rev() {
        level = level.refined(split, rule, remaining > 0 || limit.is_some());
    }
    let normals = limit.map(|rule| level.move_to_limit(rule));
    let creases = level.sharp.iter().filter(|edge| !edge.is_cut);
    let creases = creases.map(|edge| (crate::mesh::edge_key(edge.ends[0], edge.ends[1]), edge.sharpness)).collect();
    Mesh { positions: level.points, faces: level.faces, normals, creases, ..Mesh::default() }
}
