//! The path tracer. All paths of a batch take each bounce together: their rays are traced as one stream, and their hits
//! are sorted by the kind of surface so that [`scatter`](super::scatter) can shade eight at a time.
//!
//! At each bounce light is found in two ways, by sampling a light and by following the BSDF, and each counts by how
//! likely it was to find that direction (multiple importance sampling: E. Veach and L. Guibas, 1995).

use glam::{Vec3, Vec4};

use super::renderer::Batch;
use super::scatter::{Bounce, Outgoing, State, Vertex};
use crate::accel::{Hit, Query};
use crate::bsdf::BsdfKind;
use crate::math::{Ray, Rgb};
use crate::scene::description::Settings;
use crate::scene::{SurfaceInteraction, World};
use crate::simd::{Real, accelerate};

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
    pub fn bsdf_share<R: Real>(self, bsdf_density: R, light_density: R) -> R {
        let (one, infinity) = (R::splat(1.0), R::splat(f32::INFINITY));
        let share = match self {
            Self::Both => ((light_density / bsdf_density).squared() + 1.0).inverse(),
            #[cfg(test)]
            Self::Lights => R::splat(0.0),
            #[cfg(test)]
            Self::Bsdf => one.only_if(light_density.lt(infinity)),
        };
        R::select(light_density.is_positive() & bsdf_density.lt(infinity), share, one)
    }
}

/// One thread's working memory.
#[derive(Default)]
pub struct Paths {
    /// For each sample of the batch.
    states: Vec<State>,
    /// This bounce's hits, for each [`BsdfKind`] of surface.
    vertices: [Vec<Vertex>; BsdfKind::ALL.len()],
    next: Outgoing,
    shadows: Outgoing,
    /// What each sample gains unless its shadow ray is blocked.
    gains: Vec<Vec4>,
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

    pub(super) fn shade(&self, world: &World, batch: &mut Batch<'_>, paths: &mut Paths) {
        let count = batch.rays.len();
        paths.states.clear();
        paths.states.resize(count, State::START);
        paths.gains.resize(count, Vec4::ZERO);
        paths.shadows.restart(count);
        paths.next.restart(count);
        batch.rays.iter().zip(0..).for_each(|(&ray, sample)| paths.next.push_if(true, ray, sample));
        std::mem::swap(&mut paths.hits, &mut batch.hits);
        batch.colors.extend(
            paths.hits.iter().map(|hit| if hit.is_miss() && !world.has_backdrop { Vec4::ZERO } else { Vec4::W }),
        );

        for number in 0.. {
            accelerate!(world.bvh.simd(), V => self.meet(world, paths, &mut batch.colors, number < self.max_bounces));
            let Paths { states, vertices, next, shadows, gains, hits } = paths;
            next.restart(count);
            shadows.restart(count);
            for (kind, vertices) in BsdfKind::ALL.into_iter().zip(vertices) {
                let mut bounce = Bounce {
                    lights: &world.lights,
                    strategy: self.strategy,
                    number,
                    samplers: &batch.samplers,
                    states,
                    next,
                    shadows,
                    gains,
                };
                accelerate!(world.bvh.simd(), V => bounce.scatter::<V>(kind, vertices));
                vertices.clear();
            }
            batch.trace(Query::Any, shadows.rays(), hits);
            for (&sample, hit) in shadows.samples().iter().zip(&*hits) {
                batch.colors[sample as usize] +=
                    Vec4::select(glam::BVec4A::splat(hit.is_miss()), gains[sample as usize], Vec4::ZERO);
            }
            if next.rays().is_empty() {
                break;
            }
            batch.trace(Query::Closest, next.rays(), hits);
        }
        for color in &mut batch.colors {
            #[cfg(test)]
            assert!(color.is_finite(), "no scene of the tests is bright enough to overflow");
            // Lights near the largest numbers that a scene allows can overflow.
            let light = if color.is_finite() { color.truncate() } else { Rgb::ZERO };
            *color = (light * (self.clamp / light.max_element()).min(1.0)).extend(color.w);
        }
    }

    /// Adds the light that the rays have run into, and lists the hits for scattering if the paths `go_on`.
    #[inline(always)]
    fn meet(&self, world: &World, paths: &mut Paths, colors: &mut [Vec4], go_on: bool) {
        for ((&sample, ray), hit) in paths.next.samples().iter().zip(paths.next.rays()).zip(&paths.hits) {
            let state = &mut paths.states[sample as usize];
            let color = &mut colors[sample as usize];
            if hit.is_miss() {
                let beyond = world.lights.beyond(
                    ray.direction,
                    || state.receiver(),
                    |density| self.strategy.bsdf_share(state.density, density),
                );
                *color += (color.w * state.throughput * beyond).extend(0.0);
                continue;
            }
            if !go_on && !world.glows(hit) {
                continue;
            }
            let Some(contact) = world.contact(ray, hit) else { continue };
            if state.absorption != Rgb::ZERO {
                state.throughput *= (-hit.t * state.absorption).exp();
            }
            if contact.material.emission.is_some() {
                *color += self.emitted(world, state, ray, &contact).extend(0.0);
            }
            if go_on {
                state.skip_prim = hit.skip_prim();
                let (kind, vertex) = Vertex::new(&contact, ray, sample);
                paths.vertices[kind as usize].push(vertex);
            }
        }
    }

    /// What a glowing surface adds to a path that has run into it.
    #[inline(always)]
    fn emitted(&self, world: &World, state: &State, ray: &Ray, contact: &SurfaceInteraction<'_>) -> Rgb {
        let Some(emission) = contact.material.emission.as_ref().filter(|_| contact.geometric.dot(ray.direction) < 0.0)
        else {
            return Vec3::ZERO;
        };
        let light = world.light_number(contact.target).filter(|_| state.density.is_finite());
        let point = contact.position.as_vec3();
        let normal = contact.geometric;
        let density = light.map_or(0.0, |light| world.lights.density(light, &state.receiver(), point, normal));
        state.throughput * emission.at(contact.uv) * self.strategy.bsdf_share(state.density, density)
    }
}
