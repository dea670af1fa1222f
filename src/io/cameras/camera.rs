//! The camera that both formats describe.

use glam::{DAffine3, DMat3, DVec2};

use crate::base::{Result, bail, limits};

/// A pinhole camera with the size of its picture.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct CalibratedCamera {
    pub size: [u32; 2],
    /// The focal length in pixels, across and down.
    pub focal_length: DVec2,
    /// Where the axis meets the picture, in pixels from its top left corner.
    pub principal_point: DVec2,
    /// The map from the camera's coordinates to the world's. Its axes are right, down and forward, as in OpenCV.
    pub to_world: DAffine3,
}

/// The warning for a lens that distorts.
pub(super) const DISTORTION: &str = "lens distortion is not rendered, so the views are those of undistorted pictures";

impl CalibratedCamera {
    pub(super) fn checked(self) -> Result<Self> {
        if !self.size.iter().all(|side| (1..=limits::IMAGE_SIDE).contains(side)) {
            bail!("each side of the picture must be from 1 to {} pixels", limits::IMAGE_SIDE);
        }
        let is_in_range = |length: f64| (1e-3..1e12).contains(&length);
        let has_principal_point = self.principal_point.abs().cmplt(DVec2::splat(1e12)).all();
        if !self.focal_length.to_array().into_iter().all(is_in_range) || !has_principal_point {
            bail!("the focal length must be above 0, and it and the principal point must be finite");
        }
        let axes = self.to_world.matrix3;
        if !(axes.transpose() * axes).abs_diff_eq(DMat3::IDENTITY, 1e-2) || axes.determinant() < 0.0 {
            bail!("the camera's axes are not those of a rotation");
        }
        let position = self.to_world.translation.as_vec3();
        if limits::is_coordinate(position) { Ok(self) } else { Err(limits::bad_position(position)) }
    }
}
