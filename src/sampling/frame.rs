//! Orthonormal frames, which place sampled directions about a normal.

use crate::simd::{Real, Triple};

/// Three perpendicular unit axes: two tangents, and then the normal.
#[derive(Clone, Copy, Debug)]
pub struct Frame<R>([Triple<R>; 3]);

impl<R: Real> Frame<R> {
    #[inline(always)]
    pub fn new(axes: [Triple<R>; 3]) -> Self {
        Self(axes)
    }

    #[inline(always)]
    pub fn normal(&self) -> Triple<R> {
        self.0[2]
    }

    /// Completes a unit normal to a frame, without a branch.
    ///
    /// T. Duff and others, *Building an Orthonormal Basis, Revisited*, JCGT 6(1), 2017.
    #[inline(always)]
    pub fn around(normal @ Triple { x, y, z }: Triple<R>) -> Self {
        let sign = z.sign();
        let scale = -(sign + z).inverse();
        let mixed = x * y * scale;
        Self([
            Triple::new(sign * x * x * scale + 1.0, sign * mixed, -sign * x),
            Triple::new(mixed, sign + y * y * scale, -y),
            normal,
        ])
    }

    #[inline(always)]
    pub fn to_local(self, direction: Triple<R>) -> Triple<R> {
        Triple::new(self.0[0].dot(direction), self.0[1].dot(direction), self.0[2].dot(direction))
    }

    #[inline(always)]
    pub fn to_world(self, direction: Triple<R>) -> Triple<R> {
        self.0[0] * direction.x + self.0[1] * direction.y + self.0[2] * direction.z
    }
}
