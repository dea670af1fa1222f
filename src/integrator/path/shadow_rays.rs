//! The stage that adds the direct light of the shadow rays which reach their lights.

use glam::{BVec3A, Vec3A};

use super::paths::Paths;
use super::queues::RayQueues;
use super::state::Depth;
use super::thin_panes::ShadowWalk;
use crate::accel::{Hit, Query};
use crate::integrator::batch::Batch;
use crate::math::{Ray, Rgb};
use crate::world::{Media, MediumId, World};

/// Where shadow rays start.
#[derive(Clone, Copy, PartialEq)]
pub enum Origin {
    /// At the vertices of their paths.
    Vertices,
    /// In media, on the way to the next vertices.
    Media,
}

pub struct ShadowStage<'a, 'w> {
    pub origin: Origin,
    pub max_depth: Depth,
    /// The index of these shadow rays along their paths, where the camera's ray has index 0.
    pub segment: u32,
    pub batch: &'a mut Batch<'w>,
    pub paths: &'a mut Paths,
    pub media: &'a mut Media,
    pub rays: &'a mut RayQueues,
    /// The hit of each shadow ray.
    pub hits: &'a [Hit],
}

impl ShadowStage<'_, '_> {
    /// The query that shadow rays are traced with. A ray that may pass through panes has to meet them in order.
    pub fn query(world: &World) -> Query {
        if world.features.thin_panes { Query::Closest } else { Query::Any }
    }

    pub fn run(mut self) {
        if self.origin == Origin::Vertices && self.paths.parts().regularization {
            self.drop_mollified_suns();
        }
        if self.origin == Origin::Vertices && self.paths.parts().catcher_visit {
            self.ignore_shadows_of_catchers();
        }
        if self.batch.world().features.has_media() {
            self.pass_through_volumes();
        }

        // Whether a ray is blocked is hard to predict, so this selects instead of branching.
        for (&id, hit) in self.rays.shadow.paths().iter().zip(self.hits) {
            let light = Vec3A::select(BVec3A::splat(hit.is_miss()), self.rays.direct_light[id.index()], Vec3A::ZERO);
            self.paths.get(id).radiance.add(light);
        }
        if self.paths.grouped_light.has_groups() {
            self.credit_light_groups();
        }
    }

    fn credit_light_groups(&mut self) {
        for (&id, hit) in self.rays.shadow.paths().iter().zip(self.hits) {
            if hit.is_miss() {
                self.paths.credit(id, self.rays.shadow_groups[id.index()], self.rays.direct_light[id.index()].into());
            }
        }
    }

    /// Drops the light samples of suns that regularisation leaves to the path's next ray.
    fn drop_mollified_suns(&mut self) {
        let lights = &self.batch.world().lights;
        for (id, ray) in self.rays.shadow.iter() {
            if self.paths.get(id).regularization.is_some_and(|regularization| regularization.mollifies_suns)
                && ray.t_max.is_infinite()
                && lights.points_at_mollified_sun(ray.direction, self.batch.time(id.index()))
            {
                self.rays.direct_light[id.index()] = Vec3A::ZERO;
            }
        }
    }

    /// Catchers do not shade one another, so light that one of them blocks does not count as lost on another.
    fn ignore_shadows_of_catchers(&mut self) {
        let world = self.batch.world();
        for (&id, hit) in self.rays.shadow.paths().iter().zip(self.hits) {
            if let Some(visit) = self.paths.get(id).catcher_visit
                && visit.is_leaving()
                && world.material_at(hit).is_some_and(|material| material.is_catcher)
            {
                visit.unshadowed_direct = Rgb::ZERO;
            }
        }
    }

    /// Dims the rays that run inside a volume, and follows those that have met a thin pane through it.
    fn pass_through_volumes(&mut self) {
        let world = self.batch.world();
        let features = world.features;
        for ((id, ray), hit) in self.rays.shadow.iter().zip(self.hits) {
            let light = &mut self.rays.direct_light[id.index()];
            let start = self.rays.shadow_starts[id.index()];

            if hit.is_miss() {
                if features.participating_media {
                    let (direction, length) = ray.direction.normalize_and_length();
                    let unit_ray =
                        Ray::new(ray.origin, direction).until(length * ray.t_max).at_time(self.batch.time(id.index()));
                    let viewer = self.batch.viewer(id.index(), self.segment);
                    let Batch { tracer, spans, .. } = self.batch;
                    *light *= spans.transmittance(tracer, &unit_ray, self.media.filling(start.medium), &viewer);
                }
                // A ray that escapes from open glass is not absorbed, however it was found.
                if start.medium == MediumId::VACUUM || ray.t_max.is_infinite() {
                    continue;
                }
                *light *= Vec3A::from((-ray.direction.length() * self.media.sigma_a(world, start.medium)).exp());
                let viewer = self.batch.viewer(id.index(), self.segment);
                if features.contacts && !start.is_to_delta_light && self.batch.tracer.is_lamp_covered(ray, &viewer) {
                    *light = Vec3A::ZERO;
                }
                continue;
            }

            let may_pass = features.thin_panes
                && (world.material_at(hit).is_some_and(|material| material.transmits())
                    || (features.contacts && world.may_be_contact(ray, hit)));
            if may_pass {
                let path = self.paths.get(id);
                let walk = ShadowWalk {
                    viewer: self.batch.viewer(id.index(), self.segment),
                    time: self.batch.time(id.index()),
                    tracer: &mut self.batch.tracer,
                    spans: &mut self.batch.spans,
                    media: self.media,
                    bounces_left: self.max_depth - path.state.depth,
                };
                let Some(transmittance) = walk.transmittance(ray, *hit, start) else { continue };
                let arriving = *light * Vec3A::from(transmittance);
                path.radiance.add(arriving);
                if self.paths.grouped_light.has_groups() {
                    self.paths.credit(id, self.rays.shadow_groups[id.index()], arriving.into());
                }
            }
        }
    }
}
