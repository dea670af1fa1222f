//! Choosing where the next ray starts, so that it neither hits the surface that it leaves nor slips through another.

use glam::Vec3;

use crate::math::{ROUNDOFF, Ray, SkipPrim};
use crate::simd::{LANES, Real, Triple, Vector, Wide, soa, to_aos};

/// Rays that leave a smooth mesh lower than this cosine above the triangle start from the curved surface instead.
const GRAZING_COSINE: f32 = 0.25;

soa! {
    /// A point of a surface, with the offsets that rays need to leave it.
    pub struct SpawnPoint<R> {
        pub position: Triple<R>,
        /// How far from the surface a point must be to stay on its side after rounding.
        pub p_error: R,
        /// The geometric normal on the side that the ray came from.
        pub normal: Triple<R>,
        /// How far above the triangle the surface lies that its normals describe. Without starting there, the triangles
        /// of a coarse mesh shadow one another in steps where the shading says that light still arrives.
        ///
        /// J. Hanika, *Hacking the Shadow Terminator*, in Ray Tracing Gems II, 2021.
        pub terminator_offset: R,
    }
}

impl<R: Real> SpawnPoint<R> {
    /// The point moved a few roundings back along the unit ray that found it at `t`. In a corner, the next ray then
    /// starts in the open and not inside the other wall.
    #[inline(always)]
    pub fn stepped_back(self, direction: Triple<R>, t: R) -> Self {
        let step = (self.position.max_abs() * (8.0 * ROUNDOFF)).min(t * 0.5);
        Self { position: self.position - direction * step, ..self }
    }

    /// The origin of a ray in a unit direction. It is on the near side of the surface unless the ray `is_transmitted`.
    #[inline(always)]
    pub fn offset_origin(&self, direction: Triple<R>, is_transmitted: R::Mask) -> Triple<R> {
        let steepness = direction.dot(self.normal) * GRAZING_COSINE.recip();
        let grazing = steepness.complement().max(R::splat(0.0)).min(R::splat(1.0));
        let height = R::select(is_transmitted, -self.p_error, self.p_error + grazing * self.terminator_offset);
        self.position + self.normal * height
    }

    /// Whether a ray moves away from the triangle's plane. One that was drawn about a shading normal may dip into it.
    #[inline(always)]
    pub fn leaves_plane(&self, direction: Triple<R>, is_transmitted: R::Mask) -> R::Mask {
        let cos_theta = direction.dot(self.normal);
        R::select(is_transmitted, -cos_theta, cos_theta).is_positive()
    }
}

impl SpawnPoint<f32> {
    /// A ray in a unit direction on the near side, from the hit that gave `skip_prim`.
    #[inline(always)]
    pub fn spawn_ray(&self, direction: Triple<f32>, skip_prim: SkipPrim) -> Ray {
        let is_transmitted = false;
        let origin = self.offset_origin(direction, is_transmitted);
        let skip_prim = if self.leaves_plane(direction, is_transmitted) { skip_prim } else { SkipPrim::NONE };
        Ray { skip_prim, ..Ray::new(Vec3::from(origin), Vec3::from(direction)) }
    }
}

/// The least cosine between the shading normal and `wo`. A normal that faces away is bent to this.
pub const MIN_COS_WO: f32 = 0.01;

/// The shading normal on the same side as a geometric one that faces `wo`, bent if need be so that `wo` is above it.
#[inline(always)]
pub fn facing_normal<R: Real>(shading_normal: Triple<R>, geometric_normal: Triple<R>, wo: Triple<R>) -> Triple<R> {
    let normal = shading_normal * shading_normal.dot(geometric_normal).sign();
    (normal + wo * (R::splat(MIN_COS_WO) - normal.dot(wo)).max(R::splat(0.0))).normalized()
}

/// A mapped normal on the side of `wo`, bent if need be so that it mirrors `wo` to above the surface and not into it.
///
/// A. Keller and others, *The Iray Light Transport Simulation and Rendering System*, 2017, appendix A.3.
pub fn reflecting_normal(mapped: Vec3, geometric_normal: Vec3, wo: Vec3) -> Vec3 {
    let normal = mapped * mapped.dot(geometric_normal).signum();
    let mirrored = 2.0 * normal.dot(wo) * normal - wo;
    let shortfall = wo.dot(geometric_normal).min(0.05) - mirrored.dot(geometric_normal);
    if shortfall <= 0.0 {
        return normal;
    }
    (wo + (mirrored + shortfall * geometric_normal).normalize_or_zero()).normalize_or(geometric_normal)
}

soa! {
    /// The fields of a [`Ray`], in a form that can hold eight rays.
    pub struct RayData<R> {
        pub origin: Triple<R>,
        pub direction: Triple<R>,
        pub t_max: R,
        pub skip_prim: R,
    }
}

impl<V: Vector> RayData<Wide<V>> {
    #[inline(always)]
    pub fn to_rays(self) -> [Ray; LANES] {
        let mut rays = [Ray::new([0.0; 3], [0.0; 3]); LANES];
        for (ray, RayData { origin, direction, t_max, skip_prim }) in
            rays.iter_mut().zip(to_aos::<V, RayData<f32>>(&self))
        {
            *ray = Ray { origin: origin.into(), direction: direction.into(), t_max, skip_prim: SkipPrim(skip_prim) };
        }
        rays
    }
}
