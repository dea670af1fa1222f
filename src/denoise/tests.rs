use super::network::{Layer, networks};
use super::planes::{Layout, Planes};
use super::pyramid::{Doubled, Level, Rows};
use super::*;
use crate::simd::{Simd, accelerate};

/// A chequered wall under light that grows to the right, half of it indirect and noisy.
struct Wall {
    size: [usize; 2],
    planes: [Vec<f32>; 4 + FEATURES.len()],
    truth: Vec<f32>,
}

impl Wall {
    fn new(size: [usize; 2], samples: u32, exposure: f32) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut wall = Self { size, planes: Default::default(), truth: Vec::new() };
        for [x, y] in (0..size[1]).flat_map(|y| (0..size[0]).map(move |x| [x, y])) {
            let albedo = [0.2, 0.8][(x / 2 + y / 3) % 2];
            let count = samples as f32;
            let direct = exposure * albedo * (0.2 + x as f32 / 400.0);
            // Exponentially distributed, with a variance of its mean squared.
            let indirect = direct * (0..samples).map(|_| -(1.0 - random.f32()).ln()).sum::<f32>() / count;
            let [c, a, d] = [direct + indirect, albedo, direct];
            let variance = indirect * indirect / count;
            // The film takes a lone sample to be wholly noise.
            let [va, vd, vc] = if samples == 1 { [a * a, d * d, c * c] } else { [0.0, 0.0, variance] };
            let values = [c, c, c, 1., a, a, a, 0., 0., 0., d, d, d, 0., 0., 1., 0.5, va, 0., vd, vc, count];
            wall.planes.iter_mut().zip(values).for_each(|(plane, value)| plane.push(value));
            wall.truth.push(2.0 * direct);
        }
        wall
    }

    fn channels(&self) -> Channels<'_> {
        Channels { size: self.size, planes: self.planes.each_ref().map(Vec::as_slice) }
    }

    fn denoised(&self, simd: Simd) -> Vec<f32> {
        let [_, green, _] = denoise(&self.channels(), &self.size.map(|side| 0..side), simd);
        green
    }

    /// The relative error of the whole wall's brightness, and the mean square of each pixel's.
    fn errors(&self, values: &[f32]) -> [f32; 2] {
        let squares = values.iter().zip(&self.truth).map(|(value, truth)| (value / truth - 1.0).powi(2));
        [values.iter().sum::<f32>() / self.truth.iter().sum::<f32>() - 1.0, squares.sum::<f32>() / values.len() as f32]
    }
}

fn best() -> Simd {
    Simd::selected().unwrap()
}

#[test]
fn noise_goes_while_texture_and_brightness_stay_at_any_sample_count() {
    for (samples, least_gain) in [(1, 2.0), (8, 2.0), (64, 2.0), (1024, 1.0), (4096, 1.0)] {
        let wall = Wall::new([96, 64], samples, 1.0);
        let [_, before] = wall.errors(&wall.planes[1]);
        let [bias, after] = wall.errors(&wall.denoised(best()));
        assert!(
            before > least_gain * after && bias.abs() < 0.01 + 0.05 / samples as f32,
            "{samples}: {before} {after} {bias}"
        );
    }
}

#[test]
fn exposure_and_the_simd_path_change_only_the_rounding() {
    let expected = Wall::new([40, 30], 4, 1.0).denoised(best());
    for (simd, exposure) in Simd::available().flat_map(|simd| [(simd, 1e-4), (simd, 1e5)]) {
        let found = Wall::new([40, 30], 4, exposure).denoised(simd);
        assert!(found.iter().zip(&expected).all(|(found, expected)| (found / exposure / expected - 1.0).abs() < 1e-3));
    }
}

#[test]
fn a_window_with_its_margin_gives_the_bits_of_the_whole_picture() {
    for (size, window) in
        [([1100, 37], [500, 3, 41, 20]), ([9, 777], [8, 440, 1, 1]), ([1, 1], [0, 0, 1, 1]), ([2, 3], [1, 1, 1, 2])]
    {
        let wall = Wall::new(size, 2, 1.0);
        let cut = |values: &[f32], [left, top, width, height]: [usize; 4]| -> Vec<f32> {
            values.chunks(size[0]).skip(top).take(height).flat_map(|row| &row[left..left + width]).copied().collect()
        };
        let sampled = with_margin(window.map(|n| n as u32), size.map(|n| n as u32)).map(|n| n as usize);
        assert!(sampled[2].max(sampled[3]) < 500);
        let part = Wall {
            size: [sampled[2], sampled[3]],
            planes: wall.planes.each_ref().map(|plane| cut(plane, sampled)),
            truth: Vec::new(),
        };
        let area = [0, 1].map(|axis| window[axis] - sampled[axis]..window[axis] - sampled[axis] + window[axis + 2]);
        assert!(denoise(&part.channels(), &area, best())[1] == cut(&wall.denoised(best()), window), "{size:?}");
    }
}

#[test]
fn no_pixel_however_wild_spoils_another() {
    let mut wall = Wall::new([40, 40], 8, 1.0);
    for (plane, values) in wall.planes.iter_mut().enumerate() {
        values[45 * plane..][..3].copy_from_slice(&[0.0, f32::MAX, if plane < 3 { 1e30 } else { -1.0 }]);
    }
    assert!(wall.denoised(best()).iter().all(|value| value.is_finite()));
}

#[test]
fn a_convolution_is_its_definition() {
    let layout = Layout([7, 3]);
    let mut input = Planes::default();
    let mut random = fastrand::Rng::with_seed(2);
    let layer = Layer { inputs: 3, outputs: 8, taps: 9, first: 2 };
    input.resize(3, layout);
    input.values.fill_with(|| random.f32());
    let weights: Vec<f32> = (0..layer.biases().end).map(|_| random.f32()).collect();
    for simd in Simd::available() {
        let mut checked = 0;
        accelerate!(simd, V => layer.convolve::<V>(&weights, layout, &input, layout.span(0), |output, at, sums| {
            let term = |column: usize| {
                let place = column / 9 * input.length + at + 6 + column % 9 / 3 * 17 + column % 3 - 18;
                input.values[place] * weights[2 + (output / 4 * 27 + column) * 4 + output % 4]
            };
            assert!((sums.lanes()[6] - (0..27).map(term).sum::<f32>() - weights[2 + 216 + output]).abs() < 1e-4);
            checked += 1;
        }));
        assert_eq!(checked, 8 * 9);
    }
    assert_eq!(include_bytes!("weights.bin").len(), 4 * networks().as_flattened().last().unwrap().biases().end);
}

#[test]
fn doubling_follows_a_ramp_and_holds_at_its_ends() {
    let mut coarse = Level::new([5, 1], [0..5, 0..1], 1);
    coarse.values = vec![0.0, 4.0, 8.0, 12.0, 16.0];
    for width in [9, 10] {
        for columns in (0..width).flat_map(|start| (start + 1..=width).map(move |end| start..end)) {
            let mut row = vec![f32::NAN; columns.len()];
            Doubled { coarse: &coarse, size: [width, 2] }.read(0, 1, columns.clone(), &mut row);
            assert_eq!(row, columns.map(|x| (2.0 * x as f32 - 1.0).clamp(0.0, 16.0)).collect::<Vec<_>>());
        }
    }
}
