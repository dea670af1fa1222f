//! Time: which frame is shown, and the keys that change with it.

use schemars::JsonSchema;
use serde::Deserialize;

use super::CurveDesc;
use crate::base::limits;
use crate::scene::values::{Fraction, Positive, Whole};

#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(rename = "Animation", deny_unknown_fields)]
pub struct AnimationDesc {
    /// Frame N is at N / fps seconds. Default: 24.
    pub fps: Option<Positive>,
    /// The frame that is shown. Without one, tracks are at their start and models stand as their files put them.
    pub frame: Option<Whole<0, { limits::FRAME }>>,
    /// The objects turn once about the up axis in so many frames, and the camera and the lights stay.
    pub turntable: Option<Whole<1, { limits::FRAME }>>,
    /// For motion blur, the share of a frame for which the shutter stays open. Default: 0.
    pub shutter: Option<Fraction>,
    pub tracks: Vec<TrackDesc>,
    /// The share of a frame that has passed since the shutter opened.
    #[serde(skip)]
    pub delay: f64,
}

impl AnimationDesc {
    pub fn fps(&self) -> f64 {
        self.fps.map_or(24.0, |fps| fps.0)
    }

    /// In seconds.
    pub fn time(&self) -> Option<f64> {
        self.frame.map(|frame| (f64::from(frame.0) + self.delay) / self.fps())
    }

    /// `None` without motion blur. Only a frame has any.
    pub fn shutter(&self) -> Option<f64> {
        self.frame.and(self.shutter).map(|shutter| shutter.0).filter(|&shutter| shutter > 0.0)
    }
}

/// The values that one key takes. Outside its times it holds.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(rename = "Track", deny_unknown_fields)]
pub struct TrackDesc {
    /// As for `--set`, such as `objects.0.translate`.
    pub key: String,
    /// In seconds, rising.
    pub times: Vec<f64>,
    /// One for each time. With a `path` they are shares of its length, and by default run evenly from 0 to 1.
    pub values: Option<Vec<TrackValue>>,
    /// Default: `linear`.
    pub curve: Option<TrackCurve>,
    /// For `hermite`, each value's change in a second. Default: 0, which eases in and out.
    pub tangents: Option<Vec<TrackValue>>,
    /// A curve whose points the key takes, at even speed.
    pub path: Option<CurveDesc>,
    /// With a `path`, give the angles that turn +Z along it, for an object's `rotate`.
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
