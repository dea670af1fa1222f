//! Bringing pictures down to 255 colours, with a dither that stays still from frame to frame.

use glam::{DVec3, Vec3};
use rustc_hash::FxHashMap;

/// The index after them stands for a clear pixel.
pub const COLORS: usize = 255;
/// A pixel's colour is mixed from so many of the palette's.
const CANDIDATES: usize = 8;

/// How often each colour occurs.
#[derive(Default)]
pub struct Histogram(FxHashMap<[u8; 3], u64>);

pub struct Palette {
    pub colors: Vec<[u8; 3]>,
    /// For each of the 2²⁴ colours, the nearest one's index plus 1, once it has been asked for.
    nearest: Vec<u8>,
}

/// Colours with their weights, with their mean and their squared error along each axis.
struct Cluster(Vec<(DVec3, f64)>, DVec3, DVec3);

impl Cluster {
    fn new(colors: Vec<(DVec3, f64)>) -> Self {
        let mean = colors.iter().map(|&(color, weight)| color * weight).sum::<DVec3>()
            / colors.iter().map(|own| own.1).sum::<f64>();
        let errors = colors.iter().map(|&(color, weight)| (color - mean) * (color - mean) * weight).sum();
        Self(colors, mean, errors)
    }
}

impl Histogram {
    pub fn add(&mut self, color: [u8; 3]) {
        *self.0.entry(color).or_default() += 1;
    }

    /// Splits the cluster of the greatest error at its mean, again and again (S. Wan, P. Prusinkiewicz and S. Wong, 1990).
    pub fn into_palette(self) -> Palette {
        let colors = self.0.into_iter().map(|(color, count)| (DVec3::from(color.map(f64::from)), count as f64));
        let mut clusters = vec![Cluster::new(colors.chain([(DVec3::ZERO, 1e-9)]).collect())];
        while clusters.len() < COLORS {
            clusters.sort_by(|a, b| a.2.element_sum().total_cmp(&b.2.element_sum()));
            let Some(Cluster(colors, mean, errors)) = clusters.pop_if(|worst| worst.2.element_sum() > 0.01) else {
                break;
            };
            let axis = errors.max_position();
            let (low, high) = colors.into_iter().partition(|own| own.0[axis] < mean[axis]);
            clusters.extend([low, high].map(Cluster::new));
        }
        let colors = clusters.iter().map(|cluster| cluster.1.round().to_array().map(|part| part as u8)).collect();
        Palette { colors, nearest: vec![0; 1 << 24] }
    }
}

fn vector(color: [u8; 3]) -> Vec3 {
    Vec3::from(color.map(f32::from))
}

impl Palette {
    fn nearest(&mut self, color: Vec3) -> u8 {
        let rounded @ [red, green, blue] = (color + 0.5).to_array().map(|part| part as u8);
        let known = &mut self.nearest[u32::from_be_bytes([0, red, green, blue]) as usize];
        if *known == 0 {
            let distance = |own: &(&[u8; 3], u8)| vector(*own.0).distance_squared(vector(rounded)) as u32;
            *known = self.colors.iter().zip(1..=u8::MAX).min_by_key(distance).map_or(1, |own| own.1);
        }
        *known - 1
    }

    /// Pattern dithering: each candidate makes up for the error of those before it, and the pixel's place picks one.
    /// Error diffusion would make still parts flicker.
    pub fn dither(&mut self, color: [u8; 3], [x, y]: [u32; 2]) -> u8 {
        let color = vector(color);
        let mut error = Vec3::ZERO;
        let mut candidates = [0; CANDIDATES];
        for candidate in &mut candidates {
            *candidate = self.nearest(color + error);
            error += color - vector(self.colors[usize::from(*candidate)]);
        }
        candidates.sort_unstable_by_key(|&own| (vector(self.colors[usize::from(own)]).element_sum() as u32, own));
        // The R2 sequence makes a pattern without stripes.
        let threshold = (0.754_877_666 * f64::from(x) + 0.569_840_291 * f64::from(y)).fract();
        candidates[(threshold * CANDIDATES as f64) as usize]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_patch_between_two_colours_has_its_mean_and_a_flat_colour_stays_flat() {
        let mut histogram = Histogram::default();
        [[20, 40, 60], [60, 80, 100], [255; 3]].into_iter().for_each(|color| histogram.add(color));
        let mut palette = histogram.into_palette();
        for color in [[30, 50, 70], [45, 65, 85], [255; 3]] {
            let indices: Vec<u8> = (0..1024).map(|pixel| palette.dither(color, [pixel % 32, pixel / 32])).collect();
            let mean = indices.iter().map(|&own| vector(palette.colors[usize::from(own)])).sum::<Vec3>() / 1024.0;
            assert!(mean.distance(vector(color)) < if color[0] == 255 { 1e-3 } else { 1.0 }, "{mean}");
        }
    }
}
