//! Where an object stands, and its copies.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::scene::values::{Direction, Fraction, Matrix, Positive, Scale, Whole};

/// The keys of an object that move and copy it, but change nothing of its meshes.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub struct PlacementDesc {
    #[serde(rename = "..transform")]
    #[schemars(flatten)]
    pub transform: TransformDesc,
    /// Centres the object on the origin and scales it until its longest side has this length. All else follows that.
    pub fit: Option<Positive>,
    /// Stands the object on the floor: its lowest point gets the height of `translate`, which is 0 by default.
    #[serde(default)]
    pub on_floor: bool,
    /// Copies of the object, each moved further by its own transform. A mesh is stored only once.
    pub instances: Option<Vec<TransformDesc>>,
    pub grid: Option<Grid>,
}

/// A turn of `up` to +Y, a matrix, a scale, rotations about X, Y and Z in turn, and a translation, in that order.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(rename = "Pose", deny_unknown_fields)]
pub struct TransformDesc {
    /// The direction that is up in the object's own coordinates, such as "z". It is turned to +Y.
    pub up: Option<Direction>,
    /// Any affine map, as three or four rows of four numbers. It applies before `scale`.
    pub matrix: Option<Box<Matrix>>,
    /// One factor, or one for each axis.
    pub scale: Option<Scale>,
    /// The angles about X, Y and Z in degrees.
    pub rotate: Option<[f64; 3]>,
    pub translate: Option<[f64; 3]>,
}

/// Copies of the object in rows, centred on the origin. A mesh is stored only once.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(deny_unknown_fields)]
pub struct Grid {
    /// The number of copies along X, Y and Z.
    pub count: [Whole<1, { u32::MAX }>; 3],
    /// The distance from one copy to the next along X, Y and Z.
    pub step: [f64; 3],
    /// How far a copy may stray at random, as a share of the step.
    pub jitter: Option<Fraction>,
    /// How far a copy may turn at random, either way about X, Y and Z.
    #[serde(default)]
    pub turn: [f64; 3],
    /// The range that each copy's size is drawn from. Default: [1, 1].
    pub sizes: Option<[Positive; 2]>,
    /// The seed of the random numbers. Another seed gives another arrangement.
    #[serde(default)]
    pub seed: u64,
}
