//! Time: which frame is shown, and the keys that change with it.

use schemars::JsonSchema;
use serde::Deserialize;

use super::CurveDesc;
use crate::base::limits;
use crate::scene::values::{Fraction, Positive, Whole};

pub type FrameNumber = Whole<0, { limits::FRAME }>;

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(rename = "Animation", deny_unknown_fields)]
pub struct AnimationDesc {
    /// The number of frames in a second. Frame N is at N / fps seconds. Default: 24.
    pub fps: Option<Positive>,
    /// The frame that is shown. Without one, tracks are at their start and models stand as their files put them.
    pub frame: Option<FrameNumber>,
    /// The number of frames in which the objects turn once about the up axis, while the camera and the lights stay.
    pub turntable: Option<Whole<1, { limits::FRAME }>>,
    /// For motion blur, the share of a frame for which the shutter stays open. Default: 0.
    pub shutter: Option<Fraction>,
    pub tracks: Vec<TrackDesc>,
}

impl AnimationDesc {
    pub fn fps(&self) -> f64 {
        self.fps.map_or(24.0, |fps| fps.0)
    }

    /// The share of a frame for which the shutter stays open.
    pub fn open_share(&self) -> f64 {
        self.shutter.map_or(0.0, |shutter| shutter.0)
    }
}

/// The values that one key takes over time. Before the first time and after the last, the key keeps its value.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(rename = "Track", deny_unknown_fields)]
pub struct TrackDesc {
    /// The key that is animated, written as for `--set`, such as `objects.0.translate`.
    pub key: String,
    /// The times of the keyframes in seconds, in rising order.
    pub times: Vec<f64>,
    /// One value for each time. With a `path` they are shares of its length, and by default run evenly from 0 to 1.
    pub values: Option<Vec<TrackValue>>,
    /// How the values are interpolated. Default: `linear`.
    pub curve: Option<TrackCurve>,
    /// For `hermite`, each value's change in a second. Default: 0, which eases in and out.
    pub tangents: Option<Vec<TrackValue>>,
    /// A curve whose points the key takes, at even speed.
    pub path: Option<CurveDesc>,
    /// With a `path`, gives the angles that turn +Z along it, for an object's `rotate`.
    #[serde(default)]
    pub heading: bool,
}

/// A number, a colour as `#rrggbb`, or a list of such values.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged)]
pub enum TrackValue {
    Number(f64),
    Text(String),
    List(Vec<TrackValue>),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum TrackCurve {
    Step,
    Linear,
    CatmullRom,
    Hermite,
}
