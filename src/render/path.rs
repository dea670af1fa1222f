//! The path tracer. All paths of a batch take each bounce together, so that their rays are traced as one stream.
//!
//! At each bounce light is found in two ways, by sampling a light and by following the BSDF, and each counts by how
//! likely it was to find that direction (multiple importance sampling: E. Veach and L. Guibas, 1995).

use glam::{Vec3, Vec4};

use super::renderer::Batch;
use crate::bvh::{Hit, Query};
use crate::math::Ray;
use crate::scene::description::Settings;
use crate::scene::{Contact, World};
use crate::shading::light::Receiver;
use crate::shading::sampler::Sampler;
use crate::shading::warp::Basis;
use crate::shading::{Bsdf, Rgb};
use crate::simd::{Vector, with_vector};

/// Paths with less than this share of their strength left play Russian roulette.
const ROULETTE_BELOW: f32 = 0.25;
/// From this bounce on even a path that loses nothing may end, as one caught inside glass must.
const LONG_PATH: u32 = 32;
/// The least cosine between the shading normal and the viewer. A normal that faces away is bent to this.
const LEAST_FACING: f32 = 0.01;

pub struct PathTracer {
    max_bounces: u32,
    clamp: f32,
    pub(super) strategy: Strategy,
}

/// Which ways of finding light count. Each alone converges to the same picture, which the tests hold them to.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Strategy {
    Both,
    #[cfg(test)]
    Lights,
    #[cfg(test)]
    Bsdf,
}

impl Strategy {
    /// The share that goes to following the BSDF, by the power heuristic. Sampling the light gets the rest.
    #[inline(always)]
    fn bsdf_share(self, bsdf_density: f32, light_density: f32) -> f32 {
        let ratio = light_density / bsdf_density;
        match self {
            _ if light_density == 0.0 || bsdf_density == f32::INFINITY => 1.0,
            Self::Both => (1.0 + ratio * ratio).recip(),
            #[cfg(test)]
            Self::Lights => 0.0,
            #[cfg(test)]
            Self::Bsdf => f32::from(u8::from(light_density.is_finite())),
        }
    }
}

#[derive(Clone, Copy)]
struct Path {
    /// Its place in the batch.
    sample: u32,
    sampler: Sampler,
    throughput: Rgb,
    /// The last bounce, and the density with which it chose this direction.
    from: Receiver,
    density: f32,
    /// Of the space that the ray runs through.
    absorption: Rgb,
    /// Undoes what entering glass has done to the throughput, which leaving it will undo too.
    squeeze: f32,
}

/// Paths on their way, with their rays.
#[derive(Default)]
struct Wave {
    paths: Vec<Path>,
    rays: Vec<Ray>,
}

/// Light that counts for a sample unless its ray is blocked.
#[derive(Default)]
struct Shadows {
    light: Vec<(u32, Rgb)>,
    rays: Vec<Ray>,
}

/// One thread's working memory.
#[derive(Default)]
pub struct Paths {
    current: Wave,
    next: Wave,
    shadows: Shadows,
    hits: Vec<Hit>,
}

impl PathTracer {
    pub fn new(settings: &Settings) -> Self {
        Self {
            max_bounces: settings.max_bounces.0,
            clamp: settings.clamp.map_or(f32::MAX, |clamp| clamp.0 as f32),
            strategy: Strategy::Both,
        }
    }

    pub(super) fn shade(
        &self,
        world: &World,
        batch: &mut Batch<'_>,
        Paths { current, next, shadows, hits }: &mut Paths,
    ) {
        let start = |(&sampler, sample)| Path {
            sample,
            sampler,
            throughput: Rgb::ONE,
            from: Receiver::default(),
            density: f32::INFINITY,
            absorption: Rgb::ZERO,
            squeeze: 1.0,
        };
        current.paths.clear();
        current.paths.extend(batch.samplers.iter().zip(0..).map(start));
        std::mem::swap(&mut current.rays, &mut batch.rays);
        std::mem::swap(hits, &mut batch.hits);
        batch
            .colors
            .extend(hits.iter().map(|hit| if hit.is_miss() && !world.has_backdrop { Vec4::ZERO } else { Vec4::W }));

        for bounce in 0.. {
            next.paths.clear();
            next.rays.clear();
            shadows.light.clear();
            shadows.rays.clear();
            with_vector!(world.bvh.simd(), V => V::accelerated(#[inline(always)] || {
                for ((path, ray), hit) in current.paths.iter_mut().zip(&current.rays).zip(&*hits) {
                    let color = &mut batch.colors[path.sample as usize];
                    let Some(mut contact) = world.contact(ray, hit) else {
                        let share = |density| self.strategy.bsdf_share(path.density, density);
                        *color += (color.w * path.throughput * world.lights.beyond(ray.direction, &path.from, share)).extend(0.0);
                        continue;
                    };
                    if path.absorption != Rgb::ZERO {
                        path.throughput *= (-hit.t * path.absorption).exp();
                    }
                    if contact.material.emission.is_some() {
                        *color += self.emitted(world, path, ray, &contact).extend(0.0);
                    }
                    if bounce < self.max_bounces {
                        self.scatter(world, bounce, path, ray, &mut contact, next, shadows);
                    }
                }
            }));
            batch.trace(Query::Any, &shadows.rays, hits);
            for (&(sample, light), hit) in shadows.light.iter().zip(&*hits) {
                batch.colors[sample as usize] +=
                    Vec4::select(glam::BVec4A::splat(hit.is_miss()), light.extend(0.0), Vec4::ZERO);
            }
            if next.paths.is_empty() {
                break;
            }
            std::mem::swap(current, next);
            batch.trace(Query::Closest, &current.rays, hits);
        }
        for color in &mut batch.colors {
            // Lights near the largest numbers that a scene allows can overflow.
            let light = if color.is_finite() { color.truncate() } else { Rgb::ZERO };
            *color = (light * (self.clamp / light.max_element()).min(1.0)).extend(color.w);
        }
    }

    /// What a glowing surface adds to a path that has run into it.
    fn emitted(&self, world: &World, path: &Path, ray: &Ray, contact: &Contact<'_>) -> Rgb {
        let Some(emission) = contact.material.emission.as_ref().filter(|_| contact.geometric.dot(ray.direction) < 0.0)
        else {
            return Rgb::ZERO;
        };
        let light = world.light_number(contact.target).filter(|_| path.density.is_finite());
        let density =
            light.map_or(0.0, |light| world.lights.density(light, &path.from, contact.position, contact.geometric));
        path.throughput * emission.at(contact.uv) * self.strategy.bsdf_share(path.density, density)
    }

    /// Asks for a shadow ray towards a light, and for the path's next ray.
    #[inline(always)]
    #[expect(clippy::too_many_arguments)]
    fn scatter(
        &self,
        world: &World,
        bounce: u32,
        path: &Path,
        ray: &Ray,
        contact: &mut Contact<'_>,
        next: &mut Wave,
        shadows: &mut Shadows,
    ) {
        let side = contact.side_seen(ray);
        let is_front = side == contact.geometric;
        let bsdf = contact.material.bsdf(contact.uv, is_front);
        let normal = facing_normal(contact.shading, side, -ray.direction);
        let basis = Basis::around(normal);
        let view = basis.to_local(-ray.direction);
        let is_glass = matches!(bsdf, Bsdf::Glass { .. });
        if !is_glass {
            contact.step_back(ray);
        }
        let receiver =
            Receiver { position: contact.position.as_vec3(), normal: if is_glass { Vec3::ZERO } else { normal } };
        // The side that a direction leaves on, and the absorption there.
        let beyond = |local: Vec3| {
            if local.z >= 0.0 { (side, path.absorption) } else { (-side, contact.material.absorption_beyond(is_front)) }
        };

        if !bsdf.is_smooth() && world.lights.can_be_sampled() {
            let draw = path.sampler.draw(2 * bounce + 1);
            if let Some(light) = world.lights.sample(&receiver, draw.precise(2), draw.pair(0)) {
                let local = basis.to_local(light.direction);
                let (response, (side, absorption)) = (bsdf.evaluate(view, local), beyond(local));
                let share = 1.0 - self.strategy.bsdf_share(response.density, light.density);
                let mut gain = path.throughput * response.value * light.weight * share;
                if gain.max_element() > 0.0 {
                    let origin = contact.spawn(side, light.direction);
                    let shadow = light
                        .end
                        .map_or(Ray::new(origin, light.direction), |end| Ray::new(origin, end - origin).until(1.0));
                    if absorption != Rgb::ZERO {
                        gain *= (-shadow.direction.length() * absorption).exp();
                    }
                    shadows.light.push((path.sample, gain));
                    shadows.rays.push(shadow);
                }
            }
        }

        let draw = path.sampler.draw(2 * bounce + 2);
        let Some(scattering) = bsdf.sample(view, draw.pair(0), draw.get(2)) else { return };
        let squeeze = match bsdf {
            Bsdf::Glass { eta, .. } if scattering.direction.z < 0.0 => path.squeeze * eta * eta,
            _ => path.squeeze,
        };
        let throughput = path.throughput * scattering.weight;
        let survival =
            (throughput.max_element() * squeeze / ROULETTE_BELOW).min(if bounce < LONG_PATH { 1.0 } else { 0.95 });
        if draw.get(3) < survival {
            let (direction, (side, absorption)) = (basis.to_world(scattering.direction), beyond(scattering.direction));
            next.paths.push(Path {
                throughput: throughput / survival,
                from: receiver,
                density: scattering.density,
                absorption,
                squeeze,
                ..*path
            });
            next.rays.push(Ray::new(contact.spawn(side, direction), direction));
        }
    }
}

/// The shading normal on the viewer's `side` of the surface, bent if need be so that the viewer is above it.
#[inline(always)]
pub(super) fn facing_normal(shading: Vec3, side: Vec3, view: Vec3) -> Vec3 {
    let normal = if shading.dot(side) < 0.0 { -shading } else { shading };
    let lack = LEAST_FACING - normal.dot(view);
    if lack > 0.0 { (normal + lack * view).normalize() } else { normal }
}
