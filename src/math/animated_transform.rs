//! A transform that changes while the shutter is open.

use glam::{Affine3A, DAffine3, Vec3, Vec3A};

use super::{Aabb, Transform};

/// Transforms at even times from 0 to 1, with straight lines between them. A rotation needs keys that are close together.
#[derive(Clone, Debug)]
pub struct AnimatedTransform(Vec<Affine3A>);

/// The number of the key before a time, and the share of the way from there to the next key. There must be at least
/// two `keys`.
#[inline(always)]
pub fn key_before(time: f32, keys: usize) -> (usize, f32) {
    let place = time * (keys as i32 - 1) as f32;
    // Conversions of 32 signed bits are single instructions.
    let key = (place as i32).min(keys as i32 - 2).max(0);
    (key as usize, place - key as f32)
}

impl AnimatedTransform {
    /// There must be at least two keys.
    pub fn new(keys: impl IntoIterator<Item = DAffine3>) -> Self {
        Self(keys.into_iter().map(|key| key.as_affine3a()).collect())
    }

    pub fn keys(&self) -> &[Affine3A] {
        &self.0
    }

    #[inline]
    pub fn map_at(&self, time: f32) -> Affine3A {
        let (key, share) = key_before(time, self.0.len());
        let from = &self.0[key];
        let to = &self.0[key + 1];
        Affine3A {
            matrix3: from.matrix3 + (to.matrix3 - from.matrix3) * share,
            translation: from.translation + (to.translation - from.translation) * share,
        }
    }

    #[inline]
    pub fn at(&self, time: f32) -> Transform {
        let Affine3A { matrix3, translation } = self.map_at(time);
        Transform { linear: matrix3.into(), inverse_linear: matrix3.inverse().into(), translation: translation.into() }
    }

    /// Turns a unit direction as the motion does at a time. The motion must be rigid.
    #[inline]
    pub fn turn(&self, direction: Vec3, time: f32) -> Vec3 {
        (self.map_at(time).matrix3 * Vec3A::from(direction)).normalize().into()
    }

    /// The inverse of [`Self::turn`].
    #[inline]
    pub fn turn_back(&self, direction: Vec3, time: f32) -> Vec3 {
        self.map_at(time).matrix3.transpose_mul_vec3a(direction.into()).normalize().into()
    }

    /// A box that holds the moved `bounds` at all times. Each point moves in straight lines, so its keys bound it.
    pub fn sweep(&self, bounds: Aabb) -> Aabb {
        let at_keys = self.0.iter().map(|key| bounds.transformed(&key.as_daffine3()));
        let swept = at_keys.fold(Aabb::EMPTY, Aabb::union);
        let rounding = 8.0 * f32::EPSILON * swept.max_abs();
        swept.padded(rounding)
    }
}

/// The greatest angle by which an axis turns from one map to another.
pub fn turn_between(from: &DAffine3, to: &DAffine3) -> f64 {
    (0..3).map(|axis| from.matrix3.col(axis).angle_between(to.matrix3.col(axis))).fold(0.0, f64::max)
}
