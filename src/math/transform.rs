//! Affine maps that place objects in the world.

use glam::{Affine3, DAffine3, DMat3, DQuat, DVec3, Mat3, Vec3};

/// An invertible affine map kept with its inverse, small enough to store once for each of a million instances.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Transform {
    pub linear: Mat3,
    pub inverse_linear: Mat3,
    pub translation: Vec3,
}

impl Transform {
    pub fn new(map: &DAffine3) -> Self {
        Self {
            linear: map.matrix3.as_mat3(),
            inverse_linear: map.matrix3.inverse().as_mat3(),
            translation: map.translation.as_vec3(),
        }
    }

    pub fn to_f64(self) -> DAffine3 {
        Affine3::from_mat3_translation(self.linear, self.translation).as_daffine3()
    }

    /// Takes a point from world space to object space. Subtracting the translation first keeps the error in proportion
    /// to the object's size, however far away the object stands.
    #[inline(always)]
    pub fn point_to_local(&self, point: Vec3) -> Vec3 {
        self.inverse_linear * (point - self.translation)
    }

    /// Takes a normal to world space, without normalising it. The inverse transpose keeps normals perpendicular to the
    /// surface, and pointing outwards under a mirroring.
    pub fn normal_to_world(&self, normal: Vec3) -> Vec3 {
        self.inverse_linear.transpose() * normal
    }
}

/// The shortest rotation that takes +Y to `axis`.
pub fn rotation_from_y_to(axis: DVec3) -> DMat3 {
    DMat3::from_quat(DQuat::from_rotation_arc(DVec3::Y, axis.normalize()))
}

/// The factor by which a map scales all lengths, or `None` if the map does not preserve angles.
pub fn uniform_scale(linear: &DMat3) -> Option<f64> {
    let square = linear.x_axis.length_squared();
    let preserves_angles = (linear.transpose() * linear).abs_diff_eq(DMat3::IDENTITY * square, 1e-9 * square);
    if preserves_angles { Some(square.sqrt()) } else { None }
}

/// The orthonormal matrix that is nearest to a linear map, which mirrors if the map does. It is the first factor of the
/// map's polar decomposition, found by averaging the matrix with its inverse transpose (N. Higham, 1986).
pub fn nearest_orthonormal(linear: DMat3) -> DMat3 {
    let mut nearest = linear * linear.determinant().abs().cbrt().recip();
    for _ in 0..50 {
        nearest = (nearest + nearest.inverse().transpose()) * 0.5;
    }
    if nearest.is_finite() { nearest } else { DMat3::IDENTITY }
}

/// The rotations about X, Y and Z in turn.
pub fn rotation_by_degrees(degrees: DVec3) -> DQuat {
    let [x, y, z] = degrees.to_array().map(f64::to_radians);
    DQuat::from_rotation_z(z) * DQuat::from_rotation_y(y) * DQuat::from_rotation_x(x)
}
