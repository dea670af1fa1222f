//! What is done to a mesh before it is placed.

use schemars::JsonSchema;
use serde::Deserialize;

use super::textures::WrapChoice;
use crate::mesh::{BoundaryRule, CreaseRule, FaceVaryingRule, TriangleRule};
use crate::scene::values::{Angle, Fraction, NonNegative, Positive, Sharpness, UvScale, Whole};
use crate::surface::Scheme;
use crate::surface::displace::VectorSpace;

/// Vertices count from 0, in file order. An edge is the pair of its vertices.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(tag = "type", deny_unknown_fields)]
pub enum Modifier {
    Subdivide {
        /// The subdivision scheme. Default: `catmull-clark`.
        #[serde(default)]
        scheme: Scheme,
        /// The number of levels, each of which cuts every edge in two. Default: 1.
        levels: Option<u32>,
        /// In place of `levels`: dices the limit surface until its edges are about this long in the picture.
        pixels: Option<Positive>,
        /// Moves the vertices to the limit surface, and takes its normals.
        #[serde(default)]
        limit: bool,
        /// For the PPS as the last modifier: moves each hit onto the true surface by Newton's method.
        #[serde(default)]
        polish: bool,
    },
    /// Moves each point by scale × (height - midlevel) along the normal, in the object's space.
    Displace {
        /// An image of heights, which is never sRGB-decoded.
        file: Option<String>,
        /// Fractal noise in place of `file`. It needs no UVs.
        noise: Option<NoiseDesc>,
        /// Takes the image's colours for vectors in this space.
        vector: Option<VectorSpace>,
        /// Default: a fiftieth of the mesh's diagonal, or 1 for vectors.
        scale: Option<f64>,
        /// The value that moves nothing. Default: 0.5, or 0 for vectors that are floats.
        midlevel: Option<f64>,
        /// Repeats of the image to a unit of u and v: one number, or two. Default: 1.
        uv_scale: Option<UvScale>,
        /// What the image shows outside 0 to 1: one mode for both u and v, or one for each. Default: `repeat`.
        wrap: Option<WrapChoice>,
    },
    /// Makes edges sharp for later subdivision.
    Crease {
        edges: Option<Vec<[u32; 2]>>,
        /// In place of `edges`: creases all edges whose faces' normals differ by more than this.
        angle: Option<Angle>,
        /// The sharpness, of which each level of subdivision uses up 1. Default: inf, which stays sharp.
        sharpness: Option<Sharpness>,
    },
    /// Makes vertices sharp for later subdivision.
    Corner {
        vertices: Vec<u32>,
        /// The sharpness, of which each level of subdivision uses up 1. Default: inf, which stays sharp.
        sharpness: Option<Sharpness>,
    },
    /// Makes faces into holes, which shape their neighbours under subdivision but are not drawn. Faces count from 0.
    Hole { faces: Vec<u32> },
    /// Sets the rules of later subdivision. Any that is not given stays as the mesh's file has it.
    Rules {
        /// What happens at the boundary. Default: `edge-only`.
        boundary: Option<BoundaryRule>,
        /// What stays linear of UVs and colours. Default: `boundaries`.
        face_varying: Option<FaceVaryingRule>,
        /// How the sharpness of creases falls from level to level. Default: `uniform`.
        creasing: Option<CreaseRule>,
        /// How `catmull-clark` weights the edges of triangles. Default: `catmull-clark`.
        triangles: Option<TriangleRule>,
    },
    /// Turns each edge to join the other corners of its two triangles.
    Flip { edges: Vec<[u32; 2]> },
    /// Adds a vertex at each edge's midpoint, numbered last.
    Split { edges: Vec<[u32; 2]> },
    /// Merges each edge's ends at its midpoint. After the modifier, higher numbers move down.
    Collapse { edges: Vec<[u32; 2]> },
    /// Moves vertices.
    Move {
        vertices: Vec<u32>,
        /// The offset, in the object's space.
        by: [f64; 3],
    },
    /// Laplacian smoothing. Boundary vertices stay.
    Smooth {
        /// The share of the way to the neighbours' mean. Default: 0.5.
        factor: Option<f64>,
        /// Default: 1.
        iterations: Option<u32>,
    },
    /// Joins vertices that lie together.
    Weld {
        /// The greatest distance between vertices that are joined. Default: a millionth of the mesh's size.
        distance: Option<NonNegative>,
    },
    /// Blends towards a mesh of the same topology.
    Morph {
        file: String,
        /// The other mesh's share.
        weight: f64,
    },
    /// Cuts all polygons into triangles.
    Triangulate {},
}

impl Modifier {
    pub fn is_displace(&self) -> bool {
        matches!(self, Self::Displace { .. })
    }

    /// Whether the modifier dices a surface as finely as the camera needs.
    pub fn goes_by_pixels(&self) -> bool {
        matches!(self, Self::Subdivide { pixels: Some(_), .. })
    }
}

/// Fractal noise from 0 to 1, which fills space and so has no seams.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(rename = "Noise", deny_unknown_fields)]
pub struct NoiseDesc {
    /// The width of its largest bumps. Default: an eighth of the mesh's diagonal.
    pub size: Option<Positive>,
    /// The number of octaves, each with bumps of half the width of the last. Default: 6.
    pub octaves: Option<Whole<1, 16>>,
    /// Each octave's height, as a share of the last one's. Default: 0.5.
    pub gain: Option<Fraction>,
    /// The seed of the noise. Another seed gives other bumps.
    #[serde(default)]
    pub seed: u64,
}
