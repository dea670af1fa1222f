//! The schemes that users choose between.

use std::fmt;
use std::str::FromStr;

use super::numbering::FaceSplit;
use crate::base::{Error, Result, printable, suggest};
use crate::mesh::{CageSurface, Mesh};
use crate::surface::masks::{LoopWeights, SmoothScheme};
use crate::surface::smooth::SurfaceKind;

/// A way to refine a mesh. Level n cuts every edge in 2ⁿ.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Deserialize, serde::Serialize, schemars::JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[non_exhaustive]
pub enum Scheme {
    /// Loop's scheme for triangles, with Warren's weights. Polygons are triangulated first.
    Loop,
    /// Loop's scheme with his own cosine weights, as in OpenSubdiv.
    LoopOriginal,
    /// Catmull and Clark's scheme for any polygons, which makes quads.
    #[default]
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

/// Each scheme's name, in the order of the enum.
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
        if let Some(&(_, scheme)) = NAMES.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)) {
            return Ok(scheme);
        }
        let help = suggest(name, NAMES.map(|(known, _)| known));
        Err(Error::new(format!("`{}` is not a subdivision scheme", printable(name))).help(help))
    }
}

impl From<CageSurface> for Scheme {
    fn from(surface: CageSurface) -> Self {
        match surface {
            CageSurface::CatmullClark => Self::CatmullClark,
            CageSurface::Loop => Self::LoopOriginal,
            CageSurface::Bilinear => Self::Linear,
        }
    }
}

impl Scheme {
    /// The rules by which the scheme averages points, if it does.
    pub(in crate::surface) fn rule(self) -> Option<SmoothScheme> {
        match self {
            Self::Loop => Some(SmoothScheme::Loop(LoopWeights::Warren)),
            Self::LoopOriginal => Some(SmoothScheme::Loop(LoopWeights::Original)),
            Self::CatmullClark => Some(SmoothScheme::CatmullClark),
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

    /// How the scheme cuts up this mesh's faces.
    pub(super) fn split(self, mesh: &Mesh) -> FaceSplit {
        match self {
            Self::CatmullClark => FaceSplit::Quads,
            Self::Linear if !mesh.faces.are_all(3) => FaceSplit::Quads,
            _ => FaceSplit::Triangles,
        }
    }

    /// The first level at which a mesh's faces are all triangles or all quads, and stay so.
    pub(crate) fn first_level(self, mesh: &Mesh) -> u32 {
        u32::from(self.split(mesh) == FaceSplit::Quads && !mesh.faces.are_all(4))
    }

    /// The number of triangles in a mesh after `levels` of subdivision.
    pub(crate) fn triangle_count(self, mesh: &Mesh, levels: u32) -> u128 {
        if levels == 0 {
            return mesh.triangle_count() as u128;
        }
        let after_one = match self.split(mesh) {
            FaceSplit::Triangles => 4 * mesh.triangle_count(),
            FaceSplit::Quads => 2 * mesh.faces.corners.len(),
        };
        (after_one as u128).saturating_mul(4_u128.saturating_pow(levels - 1))
    }
}
