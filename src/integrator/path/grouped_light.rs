//! The light that paths gather, kept apart by the light group that it came from.

use crate::light::LightGroupId;
use crate::math::Rgb;

/// For each path, its light from each group. Without groups it holds nothing, and all its methods do nothing.
#[derive(Default)]
pub struct GroupedLight {
    group_count: usize,
    lights: Vec<Rgb>,
}

impl GroupedLight {
    pub fn start(&mut self, path_count: usize, group_count: usize) {
        self.group_count = group_count;
        self.lights.clear();
        self.resize(path_count);
    }

    pub fn has_groups(&self) -> bool {
        self.group_count > 0
    }

    /// Drops the last paths, or adds some that have no light yet.
    pub fn resize(&mut self, path_count: usize) {
        self.lights.resize(path_count * self.group_count, Rgb::ZERO);
    }

    pub fn add(&mut self, path: usize, group: LightGroupId, light: Rgb) {
        self.lights[path * self.group_count + usize::from(group.0)] += light;
    }

    pub fn scale(&mut self, path: usize, weight: f32) {
        for light in &mut self.lights[path * self.group_count..][..self.group_count] {
            *light *= weight;
        }
    }

    /// Adds the weighted light of the path `source` to the path `target`.
    pub fn add_path(&mut self, target: usize, source: usize, weight: f32) {
        for group in 0..self.group_count {
            let light = self.lights[source * self.group_count + group];
            self.lights[target * self.group_count + group] += weight * light;
        }
    }

    /// The light of each group for the first path, then for the second, and so on.
    pub fn as_slice(&self) -> &[Rgb] {
        &self.lights
    }
}
