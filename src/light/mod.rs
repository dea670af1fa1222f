//! Lights, and choosing a direction towards the one that is likely to matter.

mod distant;
mod local;
mod shape;
mod sky;
#[cfg(test)]
mod tests;
mod tree;

use glam::Vec3;

use crate::math::Rgb;
use crate::simd::{LANES, Real, Triple, Vector, Wide, lanes_of};
use tree::LightTree;

pub use distant::Distant;
pub use local::{Emitter, Light};
pub use sky::EnvironmentMap;

/// A point that is being lit.
#[derive(Clone, Copy, Debug)]
pub struct LightSampleContext<R> {
    pub position: Triple<R>,
    /// The side that takes light, or zero if both do.
    pub normal: Triple<R>,
}

#[derive(Clone, Copy, Debug)]
pub struct LightSample<R> {
    /// Of unit length, towards the light.
    pub direction: Triple<R>,
    /// Where a shadow ray ends, just clear of the light, if its `reach` is 1. That of a distant light is infinite.
    pub end: Triple<R>,
    pub reach: R,
    /// Radiance over density.
    pub weight: Triple<R>,
    /// Per steradian, and infinite for a light without extent. Unless it is above 0, there is no light.
    pub density: R,
}

/// All lights of a scene.
#[derive(Default)]
pub struct Lights {
    local: Vec<Light>,
    tree: LightTree,
    distant: Vec<Distant>,
    /// Radiance from every direction alike. It is never sampled: following the BSDF finds it as well as anything could.
    ambient: Rgb,
}

/// How the choice falls between the distant lights, each by itself, and the local ones together.
///
/// Three quarters go by the light that each would bring. The rest go evenly, since walls may keep the strongest out.
#[derive(Clone, Copy)]
struct Shares<R> {
    per_irradiance: R,
    even: R,
    of_local: R,
}

impl<R: Real> Shares<R> {
    #[inline(always)]
    fn of(self, light: &Distant) -> R {
        self.per_irradiance * light.irradiance() + self.even
    }
}

impl Lights {
    pub fn new(local: Vec<Light>, mut distant: Vec<Distant>, ambient: Rgb) -> Self {
        distant.retain(|light| light.irradiance() > 0.0);
        Self { tree: LightTree::new(local.iter().map(Light::reach).collect()), local, distant, ambient }
    }

    pub fn is_empty(&self) -> bool {
        !self.can_be_sampled() && self.ambient == Rgb::ZERO
    }

    #[inline]
    pub fn can_be_sampled(&self) -> bool {
        !(self.local.is_empty() && self.distant.is_empty())
    }

    #[inline(always)]
    fn shares<R: Real>(&self, receiver: &LightSampleContext<R>) -> Shares<R> {
        if self.distant.is_empty() {
            return Shares { per_irradiance: R::splat(0.0), even: R::splat(0.0), of_local: R::splat(1.0) };
        }
        let local = self.tree.importance(receiver);
        let groups = self.distant.len() + usize::from(!self.local.is_empty());
        let per_irradiance = (local + self.distant.iter().map(Distant::irradiance).sum::<f32>()).inverse() * 0.75;
        let even = R::splat(0.25 / groups as f32);
        Shares { per_irradiance, even, of_local: per_irradiance * local + even }
    }

    /// `random` is a point of the unit square, and two more uniform numbers that choose the light.
    #[inline(always)]
    pub fn sample<V: Vector>(
        &self,
        receiver: &LightSampleContext<Wide<V>>,
        [u, v, choice, spare]: [Wide<V>; 4],
    ) -> LightSample<Wide<V>> {
        let (shares, zero) = (self.shares(receiver), Wide::splat(0.0));
        let nothing = Triple::splat(zero);
        let mut sample = LightSample { direction: nothing, end: nothing, reach: zero, weight: nothing, density: zero };
        if !self.local.is_empty() {
            // The local lights take the top of the range.
            let mut choices = [(choice - shares.of_local.complement()) / shares.of_local, spare];
            let (numbers, within) = self.tree.choose(receiver, &mut choices);
            let mut lights = [&self.local[0]; LANES];
            for (light, number) in lights.iter_mut().zip(numbers) {
                *light = &self.local[number as usize];
            }
            sample = local::sample(lights, receiver.position, [u, v], choices[1]);
            let chance = shares.of_local * within;
            (sample.weight, sample.density) = (sample.weight * chance.inverse(), sample.density * chance);
        }
        let mut start = zero;
        for light in &self.distant {
            let chance = shares.of(light);
            let mut rows = [[0.0; LANES]; LANES];
            let is_chosen = start.0.le(choice.0) & choice.lt(start + chance);
            for lane in lanes_of(is_chosen.bits()) {
                let (direction, weight, density) = light.sample([u.lanes()[lane], v.lanes()[lane]]);
                rows[lane] = [direction.x, direction.y, direction.z, density, weight.x, weight.y, weight.z, 0.0];
            }
            let [x, y, z, density, red, green, blue, _] = Wide::gather(
                #[inline(always)]
                |lane| &rows[lane],
            );
            sample.direction = Triple::select(is_chosen, Triple::new(x, y, z), sample.direction);
            sample.weight = Triple::select(is_chosen, Triple::new(red, green, blue) * chance.inverse(), sample.weight);
            sample.density = Wide::select(is_chosen, density * chance, sample.density);
            sample.reach = Wide::select(is_chosen, Wide::splat(f32::INFINITY), sample.reach);
            start = start + chance;
        }
        sample
    }

    /// The density with which [`Self::sample`] picks the direction to a point of a local light, whose normal is given.
    pub fn density(&self, light: usize, receiver: &LightSampleContext<f32>, point: Vec3, normal: Vec3) -> f32 {
        self.shares(receiver).of_local
            * self.tree.chance(light, receiver)
            * self.local[light].density(receiver.position.into(), point, normal)
    }

    /// The radiance along a ray that hits nothing, each light's part scaled by `weigh` of the density of sampling it.
    #[inline]
    pub fn beyond(
        &self,
        direction: Vec3,
        receiver: impl Fn() -> LightSampleContext<f32>,
        weigh: impl Fn(f32) -> f32,
    ) -> Rgb {
        let seen = self.distant.iter().filter_map(|light| Some((light, light.seen(direction)?)));
        seen.fold(self.ambient, |total, (light, (radiance, density))| {
            total + radiance * weigh(density * self.shares(&receiver()).of(light))
        })
    }
}
