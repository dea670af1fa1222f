//! Where the next ray starts, so that it neither hits the surface that it leaves nor slips through another.

use glam::Vec3;

use crate::math::{ROUNDOFF, Ray, SkipPrim};
use crate::simd::{Real, Triple};

/// Rays that leave a smooth mesh lower than this cosine above the facet start from the curved surface instead.
const GRAZING: f32 = 0.25;

#[derive(Clone, Copy)]
pub struct SpawnPoint<R> {
    pub position: Triple<R>,
    /// How far from the surface a point must be to stay on its side after rounding.
    pub p_error: R,
    /// The geometric normal on the side that the ray came from.
    pub side: Triple<R>,
    /// How far above the facet the surface lies that its normals describe. Without starting there, the facets of a
    /// coarse mesh shadow one another in steps where the shading says that light still arrives.
    ///
    /// J. Hanika, *Hacking the Shadow Terminator*, in Ray Tracing Gems II, 2021.
    pub terminator_offset: R,
}

impl<R: Real> SpawnPoint<R> {
    /// A few roundings back along the unit ray that found it at `t`. In a corner, the next ray then starts in the open
    /// and not inside the other wall.
    #[inline(always)]
    pub fn stepped_back(self, way: Triple<R>, t: R) -> Self {
        let step = (self.position.max_abs() * (8.0 * ROUNDOFF)).min(t * 0.5);
        Self { position: self.position - way * step, ..self }
    }

    /// The start of a ray in a unit direction, on the near side unless it `is_through` the surface.
    #[inline(always)]
    pub fn spawn(&self, direction: Triple<R>, is_through: R::Mask) -> Triple<R> {
        let lowness = (direction.dot(self.side) * GRAZING.recip()).complement().max(R::splat(0.0)).min(R::splat(1.0));
        self.position
            + self.side * R::select(is_through, -self.p_error, self.p_error + lowness * self.terminator_offset)
    }

    /// Whether that ray moves away from the facet's plane. Around a shading normal, it may dip back into it.
    #[inline(always)]
    pub fn is_left_behind(&self, direction: Triple<R>, is_through: R::Mask) -> R::Mask {
        let rise = direction.dot(self.side);
        R::select(is_through, -rise, rise).is_positive()
    }
}

impl SpawnPoint<f32> {
    /// A ray in a unit direction on the near side, from the hit that gave `skip_prim`.
    #[inline(always)]
    pub fn ray(&self, direction: Triple<f32>, skip_prim: SkipPrim) -> Ray {
        let skip_prim = if self.is_left_behind(direction, false) { skip_prim } else { SkipPrim::NONE };
        Ray { skip_prim, ..Ray::new(Vec3::from(self.spawn(direction, false)), Vec3::from(direction)) }
    }
}
