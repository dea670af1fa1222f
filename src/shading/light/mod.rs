//! Lights, and choosing a direction towards the one that is likely to matter.

mod distant;
mod local;
mod sky;
#[cfg(test)]
mod tests;
mod tree;

use glam::{Vec2, Vec3};

pub use distant::Distant;
pub use local::{Emitter, Light, ShapeLight};
pub use sky::Sky;

use super::Rgb;
use tree::LightTree;

/// A point that is being lit.
#[derive(Clone, Copy, Debug, Default)]
pub struct Receiver {
    pub position: Vec3,
    /// The side that takes light, or zero if both do.
    pub normal: Vec3,
}

#[derive(Clone, Copy, Debug)]
pub struct LightSample {
    /// Of unit length, towards the light.
    pub direction: Vec3,
    /// Where a shadow ray ends, just clear of the light. A distant light has no end.
    pub end: Option<Vec3>,
    /// Radiance over density.
    pub weight: Rgb,
    /// Per steradian. Infinite for a light without extent.
    pub density: f32,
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

impl Lights {
    pub fn new(local: Vec<Light>, distant: Vec<Distant>, ambient: Rgb) -> Self {
        Self { tree: LightTree::new(local.iter().map(Light::reach).collect()), local, distant, ambient }
    }

    pub fn is_empty(&self) -> bool {
        self.groups() == 0 && self.ambient == Rgb::ZERO
    }

    #[inline]
    pub fn can_be_sampled(&self) -> bool {
        self.groups() > 0
    }

    /// Each distant light is a group, and all local ones together are the last.
    #[inline]
    fn groups(&self) -> usize {
        self.distant.len() + usize::from(!self.local.is_empty())
    }

    /// Three quarters by the light that a group would bring, and one evenly, since walls may keep the strongest out.
    #[inline]
    fn chance(&self, group: usize, receiver: &Receiver) -> f32 {
        if self.groups() == 1 {
            return 1.0;
        }
        let local = self.tree.importance(receiver);
        let total = local + self.distant.iter().map(Distant::irradiance).sum::<f32>();
        let share = self.distant.get(group).map_or(local, Distant::irradiance) / total;
        let even = (self.groups() as f32).recip();
        if share.is_finite() { 0.75 * share + 0.25 * even } else { even }
    }

    #[inline]
    pub fn sample(&self, receiver: &Receiver, mut choice: f64, square: Vec2) -> Option<LightSample> {
        let (group, chance) =
            (0..self.groups()).map(|group| (group, self.chance(group, receiver))).find(|&(_, chance)| {
                let is_chosen = choice < f64::from(chance);
                choice = if is_chosen { choice / f64::from(chance) } else { choice - f64::from(chance) };
                is_chosen
            })?;
        let (sample, chance) = match self.distant.get(group) {
            Some(light) => (light.sample(square)?, chance),
            None => {
                let (light, within) = self.tree.choose(receiver, &mut choice)?;
                (self.local[light].sample(receiver.position, square, choice)?, chance * within)
            }
        };
        Some(LightSample { weight: sample.weight / chance, density: sample.density * chance, ..sample })
    }

    /// The density with which [`Self::sample`] picks the direction to a point of a local light, whose normal is given.
    #[inline]
    pub fn density(&self, light: usize, receiver: &Receiver, point: glam::DVec3, normal: Vec3) -> f32 {
        self.chance(self.distant.len(), receiver)
            * self.tree.chance(light, receiver)
            * self.local[light].density(receiver.position, point, normal)
    }

    /// The radiance along a ray that hits nothing, each light's part scaled by `weigh` of the density of sampling it.
    #[inline]
    pub fn beyond(&self, direction: Vec3, receiver: &Receiver, weigh: impl Fn(f32) -> f32) -> Rgb {
        let seen = self.distant.iter().enumerate().filter_map(|(group, light)| Some((group, light.seen(direction)?)));
        seen.fold(self.ambient, |total, (group, (radiance, density))| {
            total + radiance * weigh(density * self.chance(group, receiver))
        })
    }
}
