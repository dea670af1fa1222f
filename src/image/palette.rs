//! Reducing pictures to 255 colours, with a dither that stays still from frame to frame.
//!
//! The palette is chosen from the exact colours. Quantisers that first sort colours into bins, such as Wu's, have about
//! twice the error on grey clay, and turn a pure white background slightly grey.

use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;

/// The number of colours in a palette. A GIF needs its last index for transparent pixels.
pub const COLORS: usize = 255;
/// The number of palette colours that a pixel's colour is mixed from.
const CANDIDATES: usize = 8;
/// A cluster with a smaller squared error than this holds one colour, and cannot be split.
const LEAST_ERROR: f64 = 0.01;

/// How often each colour occurs.
#[derive(Default)]
pub struct Histogram {
    counts: FxHashMap<[u8; 3], u64>,
}

pub struct Palette {
    pub colors: Vec<[u8; 3]>,
    /// For each of the 2²⁴ colours, the index of the nearest palette colour plus 1, or 0 until it is asked for.
    nearest: Vec<u8>,
}

#[derive(Clone, Copy)]
struct WeightedColor {
    color: DVec3,
    weight: f64,
}

/// Some colours that one colour of the palette, their mean, is to stand for.
struct Cluster {
    members: Vec<WeightedColor>,
    mean: DVec3,
    /// The weighted squared distance of the members from the mean, along each axis.
    errors: DVec3,
}

impl Cluster {
    fn new(members: Vec<WeightedColor>) -> Self {
        let total_weight: f64 = members.iter().map(|member| member.weight).sum();
        let mean = members.iter().map(|member| member.color * member.weight).sum::<DVec3>() / total_weight;
        let errors =
            members.iter().map(|&WeightedColor { color, weight }| (color - mean) * (color - mean) * weight).sum();
        Self { members, mean, errors }
    }

    fn error(&self) -> f64 {
        self.errors.element_sum()
    }

    /// Cuts the cluster at its mean, across the axis of the greatest error.
    fn split(self) -> [Self; 2] {
        let axis = self.errors.max_position();
        let (low, high) = self.members.into_iter().partition(|member| member.color[axis] < self.mean[axis]);
        [low, high].map(Self::new)
    }
}

impl Histogram {
    pub fn add(&mut self, color: [u8; 3]) {
        *self.counts.entry(color).or_default() += 1;
    }

    /// Variance-based quantisation: the cluster with the greatest error is split until there are enough clusters
    /// (S. Wan, P. Prusinkiewicz and S. Wong, 1990).
    pub fn into_palette(self) -> Palette {
        let mut members = Vec::new();
        for (color, count) in self.counts {
            members.push(WeightedColor { color: color.map(f64::from).into(), weight: count as f64 });
        }
        // A trace of black gives even an empty histogram a mean.
        members.push(WeightedColor { color: DVec3::ZERO, weight: 1e-9 });

        let mut clusters = vec![Cluster::new(members)];
        while clusters.len() < COLORS {
            clusters.sort_by(|first, second| first.error().total_cmp(&second.error()));
            let Some(worst) = clusters.pop_if(|worst| worst.error() > LEAST_ERROR) else { break };
            clusters.extend(worst.split());
        }
        let colors = clusters.iter().map(|cluster| cluster.mean.round().to_array().map(|channel| channel as u8));
        Palette { colors: colors.collect(), nearest: vec![0; 1 << 24] }
    }
}

fn vector(color: [u8; 3]) -> Vec3 {
    Vec3::from(color.map(f32::from))
}

impl Palette {
    fn color(&self, index: u8) -> Vec3 {
        vector(self.colors[usize::from(index)])
    }

    /// The index of the palette colour that is nearest to `color`.
    fn nearest(&mut self, color: Vec3) -> u8 {
        let [red, green, blue] = (color + 0.5).to_array().map(|channel| channel as u8);
        let key = u32::from_be_bytes([0, red, green, blue]) as usize;
        if self.nearest[key] == 0 {
            let distance = |&index: &u8| self.color(index).distance_squared(vector([red, green, blue])) as u32;
            self.nearest[key] = 1 + (0..self.colors.len() as u8).min_by_key(distance).unwrap_or(0);
        }
        self.nearest[key] - 1
    }

    /// The index for a pixel by pattern dithering: each candidate makes up for the error of those before it, and the
    /// pixel's position picks one of them. Error diffusion would make the still parts of an animation flicker.
    pub fn dither(&mut self, color: [u8; 3], pixel: [u32; 2]) -> u8 {
        let color = vector(color);
        let mut error = Vec3::ZERO;
        let mut candidates = [0; CANDIDATES];
        for candidate in &mut candidates {
            *candidate = self.nearest(color + error);
            error += color - self.color(*candidate);
        }
        candidates.sort_unstable_by_key(|&index| (self.color(index).element_sum() as u32, index));

        // The R2 sequence makes a pattern without stripes.
        let [x, y] = pixel.map(f64::from);
        let threshold = (0.754_877_666 * x + 0.569_840_291 * y).fract();
        candidates[(threshold * CANDIDATES as f64) as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_patch_between_two_colours_has_its_mean_and_a_flat_colour_stays_flat() {
        let mut histogram = Histogram::default();
        for color in [[20, 40, 60], [60, 80, 100], [255; 3]] {
            histogram.add(color);
        }
        let mut palette = histogram.into_palette();
        for color in [[30, 50, 70], [45, 65, 85], [255; 3]] {
            let indices: Vec<u8> = (0..1024).map(|pixel| palette.dither(color, [pixel % 32, pixel / 32])).collect();
            let mean = indices.iter().map(|&index| palette.color(index)).sum::<Vec3>() / 1024.0;
            assert!(mean.distance(vector(color)) < if color[0] == 255 { 1e-3 } else { 1.0 }, "{mean}");
        }
    }
}
