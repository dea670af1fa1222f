//! The queues between the stages.

use bytemuck::Zeroable;
use glam::{Vec3, Vec4};

use super::state::PathId;
use crate::accel::Hit;
use crate::bsdf::{Albedo, Bsdf, BsdfKind, PrincipledBsdf};
use crate::light::LightId;
use crate::math::{Ray, Rgb};
use crate::simd::{LANES, Real, Triple, soa};
use crate::world::{MIN_COS_WO, MediumId, SpawnPoint, SurfacePoint};

/// Work items, each with the path that it belongs to.
pub struct WorkQueue<T> {
    /// These two only grow. What lies beyond `length` is left over.
    items: Vec<T>,
    paths: Vec<PathId>,
    length: usize,
}

impl<T> Default for WorkQueue<T> {
    fn default() -> Self {
        Self { items: Vec::new(), paths: Vec::new(), length: 0 }
    }
}

impl<T: Copy + Zeroable> WorkQueue<T> {
    #[cold]
    fn grow(&mut self) {
        self.items.resize(2 * (self.length + LANES), T::zeroed());
        self.paths.resize(self.items.len(), PathId::default());
    }

    #[inline(always)]
    fn reserve(&mut self) {
        if self.items.len() < self.length + LANES {
            self.grow();
        }
    }

    #[inline(always)]
    pub fn push(&mut self, path: PathId, item: T) {
        self.reserve();
        (self.items[self.length], self.paths[self.length]) = (item, path);
        self.length += 1;
    }

    /// Pushes the `active` lanes. It writes all and advances only for those, which needs no branch.
    #[inline(always)]
    pub fn push_lanes(&mut self, paths: &[PathId; LANES], items: &[T; LANES], active: u32) {
        self.reserve();
        let slots = &mut self.items[self.length..][..LANES];
        let path_slots = &mut self.paths[self.length..][..LANES];
        let mut count = 0;
        for lane in 0..LANES {
            (slots[count % LANES], path_slots[count % LANES]) = (items[lane], paths[lane]);
            count += (active >> lane & 1) as usize;
        }
        self.length += count;
    }

    pub fn clear(&mut self) {
        self.length = 0;
    }

    pub fn items(&self) -> &[T] {
        &self.items[..self.length]
    }

    pub fn paths_and_items(&mut self) -> (&[PathId], &mut [T]) {
        let length = self.items().len();
        (&self.paths[..length], &mut self.items[..length])
    }

    pub fn paths(&self) -> &[PathId] {
        &self.paths[..self.length]
    }

    pub fn iter(&self) -> impl Iterator<Item = (PathId, &T)> {
        self.paths().iter().copied().zip(self.items())
    }
}

/// A ray that has hit a side of a surface that shines.
pub struct AreaLightWork {
    pub path: PathId,
    /// `None` if light sampling could not have found this.
    pub light: Option<LightId>,
    pub position: Vec3,
    pub normal: Vec3,
    pub radiance: Rgb,
}

soa! {
    /// A hit with its textures looked up, waiting to scatter.
    pub struct MaterialWork<R> {
        pub spawn_point: SpawnPoint<R>,
        pub shading_normal: Triple<R>,
        /// The ray that arrived.
        pub direction: Triple<R>,
        pub t: R,
        /// The bits of the [`SkipPrim`](crate::math::SkipPrim) for the rays that leave.
        pub skip_prim: R,
        /// The [`Bsdf`]'s parameters.
        pub color: Triple<R>,
        pub alpha: R,
        pub metallic: R,
        pub eta: R,
        pub albedo: Albedo<R>,
        /// The [`MediumId`] on the far side.
        pub medium_beyond: R,
    }
}

impl MaterialWork<f32> {
    /// The point's shading normal has any maps applied.
    #[inline(always)]
    pub fn new(point: &SurfacePoint<f32>, ray: &Ray, hit: &Hit, bsdf: Bsdf<f32>, beyond: MediumId) -> Self {
        let &SurfacePoint { spawn_point, shading_normal, t, .. } = point;
        let direction = Triple::from_vec3(ray.direction);
        let cos_theta = || -shading_normal.dot(direction) * shading_normal.dot(spawn_point.normal).sign();
        let Bsdf { color, alpha, metallic, eta, albedo, .. } = bsdf.seen_from(Real::max(cos_theta(), MIN_COS_WO));
        Self {
            spawn_point,
            shading_normal,
            direction,
            t,
            skip_prim: hit.skip_prim().0,
            color,
            alpha,
            metallic,
            eta,
            albedo,
            medium_beyond: beyond.to_float(),
        }
    }
}

/// The queues that scattering fills.
#[derive(Default)]
pub struct RayQueues {
    /// Rays whose closest hit is the path's next vertex.
    pub indirect: WorkQueue<Ray>,
    pub shadow: WorkQueue<Ray>,
    /// For each path, the direct light that it gains unless its shadow ray is blocked.
    pub direct_light: Vec<Vec4>,
    /// For each path too, if it matters what a shadow ray starts in.
    pub shadow_starts: Vec<ShadowStart>,
}

impl RayQueues {
    pub fn make_room(&mut self, paths: usize) {
        self.direct_light.resize(paths.max(self.direct_light.len()), Vec4::ZERO);
        self.shadow_starts.resize(self.direct_light.len(), ShadowStart::default());
    }
}

#[derive(Clone, Copy, Default)]
pub struct ShadowStart {
    pub medium: MediumId,
    /// Whether it leads to a light that no ray can hit.
    pub is_delta: bool,
}

/// The queues that hits are sorted into.
#[derive(Default)]
pub struct HitQueues {
    /// The directions of rays that hit nothing.
    pub escaped: WorkQueue<Vec3>,
    pub area_lights: Vec<AreaLightWork>,
    /// One for each [`BsdfKind`].
    pub materials: [WorkQueue<MaterialWork<f32>>; BsdfKind::ALL.len()],
    /// Those on shadow catchers that the camera sees.
    pub catchers: WorkQueue<MaterialWork<f32>>,
    /// The hits that no simple BSDF serves, and the BSDF of each.
    pub principled: WorkQueue<MaterialWork<f32>>,
    pub principled_bsdfs: Vec<PrincipledBsdf>,
}
