//! The shading normal at a point of a triangle, and the curved surface that it implies.

use crate::simd::{Real, Triple};

/// A corner's normal that is further from the triangle's than this cosine (55°) describes no gentle curve.
const MIN_COS_SMOOTH: f32 = 0.57;

pub struct Shading<R> {
    pub normal: Triple<R>,
    /// The [`terminator_offset`](super::SpawnPoint::terminator_offset) on the side of the normal, and on the other.
    pub terminator_offsets: [R; 2],
}

impl<R: Real> Shading<R> {
    #[inline(always)]
    pub fn flat(normal: Triple<R>) -> Self {
        Self { normal, terminator_offsets: [R::splat(0.0); 2] }
    }

    /// Interpolates the `normals` of a triangle's corners. `to_corners` lead from the point to the corners.
    #[inline(always)]
    pub fn smooth(
        to_corners: [Triple<R>; 3],
        normals: [Triple<R>; 3],
        barycentrics: [R; 3],
        geometric_normal: Triple<R>,
    ) -> Self {
        let zero = R::splat(0.0);
        let mut sum = Triple::splat(zero);
        let mut above = zero;
        let mut below = zero;
        let mut least_cosine = R::splat(1.0);
        for corner in 0..3 {
            // How far the point lies below the corner's tangent plane.
            let depth = barycentrics[corner] * normals[corner].dot(to_corners[corner]);
            above = above + depth.max(zero);
            below = below - depth.min(zero);
            sum = sum + normals[corner] * barycentrics[corner];
            least_cosine = least_cosine.min(normals[corner].dot(geometric_normal).abs());
        }

        let is_gentle = R::splat(MIN_COS_SMOOTH).lt(least_cosine);
        let normal = Triple::select(R::splat(1e-30).lt(sum.length_squared()), sum.normalized(), geometric_normal);
        Self { normal, terminator_offsets: [above.only_if(is_gentle), below.only_if(is_gentle)] }
    }

    /// The terminator offset on the side that `side_normal` points to.
    #[inline(always)]
    pub fn terminator_offset(&self, side_normal: Triple<R>) -> R {
        let [above, below] = self.terminator_offsets;
        R::select(self.normal.dot(side_normal).is_positive(), above, below)
    }
}
