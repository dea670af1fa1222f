//! Where the camera stands, and what stays the same through all frames of an animation.
//!
//! A resolved scene says how the camera is aimed. This layer adds what only the geometry can tell: how far the objects
//! reach, now or at any time.

mod camera_path;
mod dataset;
mod hull;
mod motion;
mod staging;
mod view;

pub use camera_path::{CameraPath, Subject};
pub use dataset::SizedView;
pub use hull::Hull;
pub use motion::MotionSampler;
pub use staging::{FrameLoader, Staging, StagingCache, tilings_for_views};
pub use view::{choose_origin, focus_on, view_of};
