//! Frames, and the instants at which the shutter is open during one.

use crate::base::limits;

/// A key that lies within this share of a frame from a frame's time was meant to be on that frame.
const SNAP: f64 = 1e-3;

/// One frame of an animation, and how long its shutter stays open.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Shutter {
    pub frame: u32,
    pub fps: f64,
    /// The share of the frame for which the shutter is open. Without motion blur it is 0.
    pub open_share: f64,
}

impl Shutter {
    /// Whether the frame has motion blur.
    pub fn is_open(self) -> bool {
        self.open_share > 0.0
    }

    /// The instant at which the shutter opens, which is the frame's own time.
    pub fn opening(self) -> Time {
        self.at(0.0)
    }

    /// The instant at which a `share` of the exposure has passed.
    pub fn at(self, share: f64) -> Time {
        Time { frame: self.frame, delay: share * self.open_share, fps: self.fps }
    }
}

/// An instant of an animation.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Time {
    pub frame: u32,
    /// The share of a frame that has passed since the shutter opened.
    pub delay: f64,
    pub fps: f64,
}

impl Time {
    /// The time of a still.
    pub const START: Self = Self { frame: 0, delay: 0.0, fps: 24.0 };

    pub fn seconds(self) -> f64 {
        (f64::from(self.frame) + self.delay) / self.fps
    }

    /// The instant at which the shutter opened for this frame.
    pub fn opening(self) -> Self {
        Self { delay: 0.0, ..self }
    }

    /// How many seconds a key that was set on this frame may be off, since files round times to an `f32` or to a few
    /// decimals.
    pub fn rounding(self) -> f64 {
        let frames = SNAP + f64::from(self.frame) * f64::from(f32::EPSILON);
        frames / self.fps
    }
}

/// The first frame that is not before a time in seconds, up to the rounding of a file's times.
pub fn frame_at(seconds: f64, fps: f64) -> u32 {
    let frame = (seconds * fps - SNAP).ceil() as u32;
    frame.min(limits::FRAME)
}
