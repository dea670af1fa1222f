//! What a cage says about its subdivision beside its faces: OpenSubdiv's tags and options.

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::faces::{NONE, edge_key};

/// In USD and in OpenSubdiv, a sharpness from this on is infinite.
const INFINITE_IN_FILES: f32 = 10.0;

/// What subdivision does at the boundary of a surface. A boundary edge is always a sharp one.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum BoundaryRule {
    /// The faces that touch the boundary are holes, except where it has an infinite crease.
    None,
    /// The boundary is a smooth curve all round.
    #[default]
    EdgeOnly,
    /// A vertex that has only one face stays where it is.
    EdgeAndCorner,
}

/// Which parts of UVs and colours stay linear under subdivision. Each rule adds to the one before.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum FaceVaryingRule {
    /// Nothing: seams are smooth curves.
    None,
    /// The corners of a chart that have one face.
    CornersOnly,
    /// Also the vertices at which three or more charts meet.
    CornersPlus1,
    /// Also the ends of seams, and concave corners.
    CornersPlus2,
    /// All seams and boundaries.
    #[default]
    Boundaries,
    /// Everything.
    All,
}

/// How the sharpness of a crease falls from one level to the next.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum CreaseRule {
    /// By 1.
    #[default]
    Uniform,
    /// By 1, after it has been smoothed along the crease.
    Chaikin,
}

/// How Catmull and Clark's scheme treats the edges of triangles.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TriangleRule {
    /// As those of any other face.
    #[default]
    CatmullClark,
    /// With weights that leave fewer wrinkles.
    Smooth,
}

/// The options of subdivision that belong to a cage, whatever the scheme.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize, Serialize)]
#[serde(default, deny_unknown_fields)]
pub struct SubdivisionRules {
    /// What happens at the boundary.
    pub boundary: BoundaryRule,
    /// What stays linear of UVs and colours.
    pub face_varying: FaceVaryingRule,
    /// How the sharpness of creases falls.
    pub creasing: CreaseRule,
    /// How the edges of triangles are weighted.
    pub triangles: TriangleRule,
}

/// The surface that a cage stands for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CageSurface {
    CatmullClark,
    Loop,
    Bilinear,
}

/// The holes are not here but an attribute of the faces, so that they follow every edit.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Tags {
    /// The sharpness of edges, by `edge_key`.
    pub creases: BTreeMap<[u32; 2], f32>,
    /// The sharpness of vertices.
    pub corners: BTreeMap<u32, f32>,
    pub rules: SubdivisionRules,
    /// The surface that the mesh's file asks for in its place.
    pub surface: Option<CageSurface>,
    /// Whether an attribute has a seam wherever its indices differ, even between equal values.
    pub has_indexed_seams: bool,
}

impl Tags {
    /// The tags after each vertex has taken its entry in `numbers`. A crease whose ends have been joined is gone.
    pub fn renumbered(&self, numbers: &[u32]) -> Self {
        let creases = self.creases.iter().map(|(ends, &sharpness)| (ends.map(|end| numbers[end as usize]), sharpness));
        let corners = self.corners.iter().map(|(&vertex, &sharpness)| (numbers[vertex as usize], sharpness));
        Self {
            creases: creases
                .filter(|([a, b], _)| a != b)
                .map(|([a, b], sharpness)| (edge_key(a, b), sharpness))
                .collect(),
            corners: corners.filter(|&(vertex, _)| vertex != NONE).collect(),
            ..*self
        }
    }

    /// Adds the creases and corners of a mesh whose vertices now start at `shift`.
    pub(super) fn append(&mut self, added: &Self, shift: u32) {
        if shift == 0 {
            self.rules = added.rules;
            self.surface = added.surface;
            self.has_indexed_seams = added.has_indexed_seams;
        }
        self.creases.extend(added.creases.iter().map(|(ends, &sharpness)| (ends.map(|end| end + shift), sharpness)));
        self.corners.extend(added.corners.iter().map(|(vertex, &sharpness)| (vertex + shift, sharpness)));
    }

    /// Whether two meshes can become one, and each still be subdivided as it was.
    pub fn can_join(&self, other: &Self) -> bool {
        self.rules == other.rules && self.surface == other.surface && self.has_indexed_seams == other.has_indexed_seams
    }

    pub fn has_sharp_features(&self) -> bool {
        !(self.creases.is_empty() && self.corners.is_empty())
    }
}

/// The sharpness that a number in a file stands for.
pub fn sharpness_of_file(number: f32) -> f32 {
    if number >= INFINITE_IN_FILES { f32::INFINITY } else { number.max(0.0) }
}

/// The number that stands for a sharpness in a file. A finite one stays finite.
pub fn sharpness_for_file(sharpness: f32) -> f32 {
    if sharpness.is_finite() { sharpness.min(INFINITE_IN_FILES.next_down()) } else { INFINITE_IN_FILES }
}
