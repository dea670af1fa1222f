//! Media: what fills a volume, a solid or the whole scene, and how its density varies.

use schemars::JsonSchema;
use serde::Deserialize;

use crate::scene::values::{Color, Fraction, Interval, Matrix, Phase, Positive, Whole};

pub type Priority = Whole<0, 1000>;

/// A medium. Its amounts are for each unit of length in the world.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(inline, deny_unknown_fields)]
pub struct VolumeDesc {
    /// Light that goes straight on falls off as e^(-(scattering + absorption) · distance). Default: 0, or 1 if there is
    /// neither absorption nor emission.
    pub scattering: Option<Color>,
    /// Default: 0.
    pub absorption: Option<Color>,
    /// The radiance that is added along a ray. Default: 0.
    pub emission: Option<Color>,
    /// The mean cosine of the angle by which scattering turns light. Above 0 it goes forwards. Default: 0.
    pub phase: Option<Phase>,
    /// A factor on all amounts that varies from place to place.
    pub density: Option<Box<DensityDesc>>,
    /// Where volumes overlap, those with the highest add up, and the others give way. Default: 0.
    pub priority: Option<Priority>,
}

impl VolumeDesc {
    /// Whether the keys say how strong the medium is.
    pub fn has_amount(&self) -> bool {
        self.scattering.or(self.absorption).or(self.emission).is_some()
    }
}

/// A medium all around the objects and the camera.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(rename = "Fog", deny_unknown_fields)]
pub struct FogDesc {
    /// The radius of the ball that the fog fills, about the middle of the objects. The sun and the sky lie beyond it.
    /// Default: a fifth more than takes in the objects, the lamps and the camera.
    pub radius: Option<Positive>,
    #[serde(rename = "..medium")]
    #[schemars(flatten)]
    pub medium: VolumeDesc,
}

/// A density that fills the box around its object, and turns and moves with the object.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
#[schemars(rename = "Density", tag = "type", deny_unknown_fields)]
pub enum DensityDesc {
    /// Values at the centres of voxels.
    Grid {
        /// A .npy file of the shape (nx, ny, nz), a .vol file of Mitsuba's, or a .vdb or .nvdb file.
        file: String,
        /// Which grid of a .vdb or .nvdb file. Default: `density`, or else the first that holds numbers.
        name: Option<String>,
        /// The values that stand for the densities 0 and 1. Default: each value is a density.
        range: Option<Interval>,
        /// Places the grid's unit cube in the coordinates of the object's mesh or unit shape, in place of filling its box.
        matrix: Option<Matrix>,
    },
    /// Fractal noise from 0 to 1.
    Noise {
        /// The width of its largest puffs, as a share of the box's longest side. Default: 0.25.
        size: Option<Positive>,
        /// The number of octaves, each with puffs of half the width of the last. Default: 4.
        octaves: Option<Whole<1, 16>>,
        /// Each octave's strength, as a share of the last one's. Default: 0.5.
        gain: Option<Fraction>,
        #[serde(default)]
        seed: u64,
        /// Moves the noise, by shares of the box's longest side.
        #[serde(default)]
        offset: [f64; 3],
        /// How much is taken from the noise at the ellipsoid that fills the box. About 0.4 makes a cloud. Default: 0.
        fade: Option<Fraction>,
        /// The values that stand for the densities 0 and 1. Default: [0.35, 0.65].
        range: Option<Interval>,
        /// The noise is sampled on as many voxels as a cube of this side has. Default: 96.
        resolution: Option<Whole<2, 1024>>,
    },
}
