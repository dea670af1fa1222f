//! Which hits count. Alpha takes some away, the camera misses the backs of one-sided faces, and of two coincident
//! opposite faces (twins) the one that faces the ray is met.
//!
//! Rays are first traced as if every hit counted. Only one whose hit does not is traced again, with a filter.

use glam::Vec3;

use super::interaction::SurfaceInteraction;
use super::surfaces::World;
use crate::accel::{Hit, Query, Tracer};
use crate::base::share_out;
use crate::material::BackFace;
use crate::math::{ROUNDOFF, Ray, mix_bits};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum RayKind {
    Camera,
    /// A hidden back still casts shadows and shows in mirrors, or light would leak into a room from all sides.
    Other,
}

/// One thread's means of tracing rays through a world.
pub struct WorldTracer<'w> {
    pub world: &'w World,
    /// It meets every surface.
    pub unfiltered: Tracer<'w>,
    pub ray_count: u64,
}

impl World {
    pub fn tracer(&self) -> WorldTracer<'_> {
        let unfiltered = Tracer::new(&self.geometry.bvh).with_shapes(self.floor.as_slice());
        WorldTracer { world: self, unfiltered, ray_count: 0 }
    }

    /// Traces rays on all threads. A surface that is partly there stops that share of them, by a hash of the ray.
    pub fn trace_all(&self, query: Query, kind: RayKind, rays: &[Ray]) -> Vec<Hit> {
        const BATCH: usize = 4096;
        let mut hits = vec![Hit::MISS; rays.len()];
        share_out(
            rays.chunks(BATCH).zip(hits.chunks_mut(BATCH)),
            || self.tracer(),
            |tracer, (rays, hits)| {
                tracer.trace(query, kind, rays, hits, &|number, key| {
                    let bits =
                        rays[number].to_row().iter().fold(key, |all, part| mix_bits(all ^ u64::from(part.to_bits())));
                    (bits >> 40) as f32 / (1 << 24) as f32
                });
            },
        );
        hits
    }

    #[inline(never)]
    fn interaction_of(&self, ray: &Ray, hit: &Hit) -> Option<SurfaceInteraction<'_>> {
        self.interaction(ray, hit)
    }

    fn is_front(&self, ray: &Ray, hit: &Hit) -> bool {
        self.interaction_of(ray, hit).is_some_and(|interaction| interaction.is_front_face(ray))
    }

    /// Whether a surface is there for this ray. `uniform` gives the same number whenever it is given the same key.
    fn counts(&self, ray: &Ray, hit: &Hit, kind: RayKind, uniform: &dyn Fn(u64) -> f32) -> bool {
        let Some(material) = hit.primitive().map(|primitive| self.material(self.material_id_at(primitive))) else {
            return true;
        };
        let hides_back = kind == RayKind::Camera && material.parameters.back == BackFace::Hidden;
        if !(hides_back || material.is_masked) {
            return true;
        }
        let Some(interaction) = self.interaction_of(ray, hit) else { return true };
        let is_front = interaction.is_front_face(ray);
        // A coarser level of a mask would cover another share.
        match if material.is_masked { material.coverage(&interaction.texture_context(|| 0.0)) } else { 1.0 } {
            _ if hides_back && !is_front => false,
            coverage if coverage > 0.0 && coverage < 1.0 => {
                uniform(hit.primitive_key().rotate_left(1) ^ u64::from(is_front)) < coverage
            }
            coverage => coverage >= 1.0,
        }
    }
}

impl WorldTracer<'_> {
    /// `uniform` gives a number from 0 to 1 for a ray's place in `rays` and a key.
    pub fn trace(
        &mut self,
        query: Query,
        kind: RayKind,
        rays: &[Ray],
        hits: &mut [Hit],
        uniform: &dyn Fn(usize, u64) -> f32,
    ) {
        self.unfiltered.trace(query, rays, hits);
        self.ray_count += rays.len() as u64;
        let (world, features) = (self.world, self.world.features);
        let may_refuse = features.masks || (features.hidden_backs && kind == RayKind::Camera);
        if !(may_refuse || (query == Query::Closest && !world.has_twin.is_empty())) {
            return;
        }
        for (number, (ray, hit)) in rays.iter().zip(hits).enumerate() {
            let Some(primitive) = hit.primitive() else { continue };
            let uniform = |key| uniform(number, key);
            let is_in_doubt = world.may_have_twin(primitive)
                && (query == Query::Closest || world.material(world.material_id_at(primitive)).is_masked)
                && !world.is_front(ray, hit);
            if is_in_doubt || (may_refuse && !world.counts(ray, hit, kind, &uniform)) {
                *hit = self.trace_one(kind, ray, &uniform);
            }
        }
    }

    /// The nearest hit that counts.
    pub fn trace_one(&mut self, kind: RayKind, ray: &Ray, uniform: &dyn Fn(u64) -> f32) -> Hit {
        let (world, mut passed) = (self.world, 0.0);
        loop {
            let hit =
                self.unfiltered.trace_filtered(ray, &mut |hit| hit.t > passed && world.counts(ray, hit, kind, uniform));
            let may_yield =
                hit.primitive().is_some_and(|primitive| world.may_have_twin(primitive)) && !world.is_front(ray, &hit);
            match may_yield.then(|| self.twin(ray, &hit)).flatten() {
                None => return hit,
                Some(front) if world.counts(ray, &front, kind, uniform) => return front,
                // A sheet with two faces is one surface, and the ray has passed it.
                Some(front) => passed = hit.t.max(front.t),
            }
        }
    }

    /// The opposite face that coincides with the one that was hit, if there is one.
    pub fn twin(&mut self, ray: &Ray, hit: &Hit) -> Option<Hit> {
        let world = self.world;
        let own = world.interaction_of(ray, hit)?;
        let size =
            own.triangle()?.corners().iter().map(|corner| corner.distance(own.position) as f32).fold(0.0, f32::max);
        let normal: Vec3 = own.geometric_normal;
        let reach = (own.p_error + 16.0 * ROUNDOFF * size) / normal.dot(ray.direction).abs() + 16.0 * ROUNDOFF * hit.t;
        let twin = self.unfiltered.trace_filtered(&ray.until((hit.t + reach).min(ray.t_max)), &mut |other| {
            other.t >= hit.t - reach
                && world.interaction_of(ray, other).is_some_and(|other| other.geometric_normal.dot(normal) < -0.999)
        });
        (!twin.is_miss()).then_some(twin)
    }
}
