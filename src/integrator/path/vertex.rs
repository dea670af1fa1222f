//! The vertices at which paths scatter, sorted into one queue for each kind.

use bytemuck::Zeroable;

use super::queues::WorkQueue;
use super::state::PathId;
use crate::accel::Hit;
use crate::bsdf::{Albedo, Bsdf, BsdfKind, PrincipledBsdf, PrincipledInputs};
use crate::math::{Ray, SkipPrim};
use crate::medium::Collision;
use crate::simd::{Real, Triple, soa};
use crate::world::{MIN_COS_WO, MediumId, SpawnPoint, SurfacePoint};

/// The way in which a vertex scatters light. Vertices of one kind are scattered together.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum VertexKind {
    /// A point of a surface with one of the simple BSDFs.
    Simple(BsdfKind),
    /// A point of a surface that needs a [`PrincipledBsdf`].
    Principled,
    /// A point of a shadow catcher that the camera sees. It scatters as a white diffuse surface.
    ShadowCatcher,
    /// A point of a medium.
    Medium,
    /// A point of a solid's medium, from which the path takes a walk to the solid's surface.
    StartOfWalk,
}

impl VertexKind {
    pub const DIFFUSE: Self = Self::Simple(BsdfKind::Diffuse);

    /// Whether the vertex scatters into single directions, which neither light sampling nor guiding can choose.
    #[inline(always)]
    pub fn is_specular(self) -> bool {
        match self {
            Self::Simple(kind) => kind.is_specular(),
            Self::Principled | Self::ShadowCatcher | Self::Medium | Self::StartOfWalk => false,
        }
    }

    /// Whether the vertex is a rough point of a surface, which guiding learns from and steers.
    #[inline(always)]
    pub fn is_rough_surface(self) -> bool {
        !self.is_specular() && !matches!(self, Self::Medium | Self::StartOfWalk)
    }
}

/// A point at which a path is about to scatter. Its textures have been looked up.
#[derive(Clone, Copy, Zeroable)]
pub struct Vertex {
    pub shading: VertexShading<f32>,
    /// The volumes that a transmitted ray runs through.
    pub medium_beyond: MediumId,
}

soa! {
    /// The real-valued part of a [`Vertex`], which scattering loads for eight vertices at once.
    pub struct VertexShading<R> {
        pub spawn_point: SpawnPoint<R>,
        /// The shading normal, with any maps applied.
        pub normal: Triple<R>,
        /// The direction of the ray that arrived.
        pub direction: Triple<R>,
        /// The length of the ray that arrived.
        pub t: R,
        /// The bits of the [`SkipPrim`](crate::math::SkipPrim) for the rays that leave.
        pub skip_prim: R,
        /// This and the following fields are the parameters of a simple [`Bsdf`]. At a principled vertex they sum up
        /// the BSDF for Russian roulette, guiding and the denoiser. In a medium, the colour is the weight of the
        /// collision, `alpha` is the g of the phase function, and `metallic` is the extinction.
        pub color: Triple<R>,
        pub alpha: R,
        pub metallic: R,
        pub eta: R,
        pub albedo: Albedo<R>,
    }
}

impl VertexShading<f32> {
    #[inline(always)]
    pub fn simple(point: &SurfacePoint<f32>, ray: &Ray, hit: &Hit, bsdf: Bsdf<f32>) -> Self {
        let &SurfacePoint { spawn_point, shading_normal: normal, t, .. } = point;
        let direction = Triple::from_vec3(ray.direction);
        let cos_theta = -normal.dot(direction) * normal.dot(spawn_point.normal).sign();
        let Bsdf { color, alpha, metallic, eta, albedo, .. } = bsdf.seen_from(Real::max(cos_theta, MIN_COS_WO));
        Self { spawn_point, normal, direction, t, skip_prim: hit.skip_prim().0, color, alpha, metallic, eta, albedo }
    }

    #[inline(always)]
    pub fn principled(point: &SurfacePoint<f32>, ray: &Ray, hit: &Hit, inputs: &PrincipledInputs, eta: f32) -> Self {
        Self {
            spawn_point: point.spawn_point,
            normal: point.shading_normal,
            direction: Triple::from_vec3(ray.direction),
            t: point.t,
            skip_prim: hit.skip_prim().0,
            color: Triple::from_vec3(inputs.color),
            alpha: inputs.roughness.powi(2),
            metallic: 0.0,
            eta,
            albedo: Albedo::WHOLE,
        }
    }
}

impl Vertex {
    /// The vertex at a collision of a unit ray that runs in some volumes. Its normal faces the ray.
    #[inline(always)]
    pub fn in_medium(ray: &Ray, collision: &Collision, medium: MediumId) -> Self {
        let normal = Triple::from_vec3(-ray.direction);
        let position = Triple::from_vec3(ray.origin + collision.t * ray.direction);
        let shading = VertexShading {
            spawn_point: SpawnPoint { position, p_error: 0.0, normal, terminator_offset: 0.0 },
            normal,
            direction: -normal,
            t: collision.t,
            skip_prim: SkipPrim::NONE.0,
            color: Triple::from_vec3(collision.weight.into()),
            alpha: collision.phase,
            metallic: collision.extinction,
            eta: 1.0,
            albedo: Albedo::WHOLE,
        };
        Self { shading, medium_beyond: medium }
    }
}

/// Vertices of one kind that wait to scatter.
pub struct VertexQueue {
    pub kind: VertexKind,
    pub vertices: WorkQueue<Vertex>,
    /// The BSDF of each vertex, if the kind is [`VertexKind::Principled`].
    pub principled_bsdfs: Vec<PrincipledBsdf>,
}

impl VertexQueue {
    pub fn new(kind: VertexKind) -> Self {
        Self { kind, vertices: WorkQueue::default(), principled_bsdfs: Vec::new() }
    }

    pub fn is_empty(&self) -> bool {
        self.vertices.is_empty()
    }

    pub fn clear(&mut self) {
        self.vertices.clear();
        self.principled_bsdfs.clear();
    }

    /// Queues the vertex at `index` of the `source` queue once more, for another path.
    pub fn push_copy(&mut self, path: PathId, source: &Self, index: usize) {
        self.kind = source.kind;
        self.vertices.push(path, source.vertices.items()[index]);
        self.principled_bsdfs.extend(source.principled_bsdfs.get(index));
    }
}

impl Default for VertexQueue {
    fn default() -> Self {
        Self::new(VertexKind::DIFFUSE)
    }
}

/// One queue for each [`VertexKind`].
pub struct VertexQueues {
    simple: [VertexQueue; BsdfKind::ALL.len()],
    principled: VertexQueue,
    shadow_catchers: VertexQueue,
    medium: VertexQueue,
    starts_of_walks: VertexQueue,
}

impl Default for VertexQueues {
    fn default() -> Self {
        Self {
            simple: BsdfKind::ALL.map(|kind| VertexQueue::new(VertexKind::Simple(kind))),
            principled: VertexQueue::new(VertexKind::Principled),
            shadow_catchers: VertexQueue::new(VertexKind::ShadowCatcher),
            medium: VertexQueue::new(VertexKind::Medium),
            starts_of_walks: VertexQueue::new(VertexKind::StartOfWalk),
        }
    }
}

impl VertexQueues {
    #[inline(always)]
    pub fn of_kind(&mut self, kind: VertexKind) -> &mut VertexQueue {
        match kind {
            VertexKind::Simple(kind) => &mut self.simple[kind as usize],
            VertexKind::Principled => &mut self.principled,
            VertexKind::ShadowCatcher => &mut self.shadow_catchers,
            VertexKind::Medium => &mut self.medium,
            VertexKind::StartOfWalk => &mut self.starts_of_walks,
        }
    }

    /// The queues that are not empty, but for that of the shadow catchers, which have a stage of their own.
    pub fn of_materials(&mut self) -> impl Iterator<Item = &mut VertexQueue> {
        let others = [&mut self.principled, &mut self.medium, &mut self.starts_of_walks];
        self.simple.iter_mut().chain(others).filter(|queue| !queue.is_empty())
    }
}
