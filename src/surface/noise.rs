//! Fractal noise: octaves of K. Perlin's gradient noise, *Improving Noise*, 2002.

use glam::{DVec3, IVec4, Vec3A, Vec4, Vec4Swizzles};

use crate::math::mix_bits;

/// A sum of ever finer and weaker octaves of noise.
#[derive(Clone, Copy, Debug)]
pub struct FractalNoise {
    /// The width of the first octave's cells. Each further octave has cells half as wide.
    pub size: f64,
    pub octaves: u32,
    /// Each octave's amplitude, as a share of the one before.
    pub gain: f32,
    pub seed: u64,
}

impl FractalNoise {
    /// The noise at a point. It lies between 0 and 1, and is ½ on average.
    pub fn at(&self, point: DVec3) -> f32 {
        let mut point = point / self.size;
        let mut amplitude = 1.0;
        let mut sum = 0.0;
        let mut total_amplitude = 0.0;
        for octave in 0..u64::from(self.octaves) {
            // The noise is zero on its lattice, so each octave's is turned and moved off the axes.
            let DVec3 { x, y, z } = point;
            point = DVec3::new(0.36 * x + 0.48 * y - 0.8 * z, 0.6 * y - 0.8 * x, 0.48 * x + 0.64 * y + 0.6 * z) + 0.37;
            sum += amplitude * gradient_noise(point, mix_bits(self.seed) ^ octave);
            total_amplitude += amplitude;
            amplitude *= self.gain;
            point *= 2.0;
        }
        (0.5 + 0.7 * sum / total_amplitude).clamp(0.0, 1.0)
    }
}

/// One octave. Each corner of the unit lattice has a random gradient, and so a linear ramp that is zero at that corner.
/// A point blends the ramps of its cell's eight corners.
fn gradient_noise(point: DVec3, seed: u64) -> f32 {
    // Without SSE4, which is not assumed, `floor` is a call.
    let truncated = point.as_ivec3();
    let cell = truncated.wrapping_sub(glam::IVec3::from(point.cmplt(truncated.as_dvec3())));
    let within = (point - cell.as_dvec3()).as_vec3a().clamp(Vec3A::ZERO, Vec3A::ONE);

    // A corner's hash mixes one term for each axis. The four corners of each layer in z are computed as one vector.
    let terms = |axis: usize, factor: u64| {
        let first = (cell[axis] as u64).wrapping_mul(factor);
        [first, first.wrapping_add(factor)]
    };
    let [xs, ys, zs] =
        [terms(0, 0x9e37_79b9_7f4a_7c15), terms(1, 0xc2b2_ae3d_27d4_eb4f), terms(2, 0x1656_67b1_9e37_79f9)];
    let mut layers = [Vec4::ZERO; 2];
    for (z, ramps) in layers.iter_mut().enumerate() {
        let mut hashes = [seed ^ zs[z]; 4];
        for (corner, hash) in hashes.iter_mut().enumerate() {
            *hash = mix_bits(*hash ^ xs[corner & 1] ^ ys[corner >> 1]);
        }
        let [a, b, c, d] = hashes;
        let slopes = |shift: u32| {
            IVec4::new((a >> shift) as i32, (b >> shift) as i32, (c >> shift) as i32, (d >> shift) as i32).as_vec4()
        };
        *ramps = slopes(0) * (within.x - Vec4::new(0.0, 1.0, 0.0, 1.0))
            + slopes(16) * (within.y - Vec4::new(0.0, 0.0, 1.0, 1.0))
            + slopes(32) * (within.z - z as f32);
    }

    // Perlin's quintic 6t⁵ - 15t⁴ + 10t³ has no first or second derivative at 0 and 1, so cells join smoothly.
    let fade = within * within * within * (within * (within * 6.0 - 15.0) + 10.0);
    let layer = layers[0].lerp(layers[1], fade.z) / 2_147_483_648.0;
    let row = layer.xy().lerp(layer.zw(), fade.y);
    row.x + (row.y - row.x) * fade.x
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn noise_is_continuous_and_a_half_on_average() {
        let noise = FractalNoise { size: 0.5, octaves: 4, gain: 0.5, seed: 3 };
        let mut random = fastrand::Rng::with_seed(1);
        let points: Vec<DVec3> =
            (0..20_000).map(|_| DVec3::from([(); 3].map(|()| 40.0 * random.f64() - 20.0))).collect();
        let mean = |value: &dyn Fn(DVec3) -> f32| points.iter().map(|&point| value(point)).sum::<f32>() / 20_000.0;
        assert!((mean(&|point| noise.at(point)) - 0.5).abs() < 0.005);
        assert!(mean(&|point| (noise.at(point) - 0.5).abs()) > 0.04);
        assert!(points.iter().all(|&point| (noise.at(point + 1e-3) - noise.at(point)).abs() < 0.02));
    }

    #[test]
    fn each_octave_is_twice_as_fine_as_the_last() {
        let mean_squared_step = |octaves: u32| {
            let noise = FractalNoise { size: 1.0, octaves, gain: 1.0, seed: 3 };
            let mut random = fastrand::Rng::with_seed(1);
            let points = (0..20_000).map(|_| DVec3::from([(); 3].map(|()| 40.0 * random.f64())));
            points.map(|point| (noise.at(point + 1e-3) - noise.at(point)).powi(2)).sum::<f32>()
        };
        // Four independent octaves have a quarter of the weight each, and slopes in the ratio 1 : 2 : 4 : 8.
        let expected = (1.0 + 4.0 + 16.0 + 64.0) / 16.0;
        let ratio = mean_squared_step(4) / mean_squared_step(1);
        assert!((ratio / expected - 1.0).abs() < 0.1, "{ratio}");
    }
}
