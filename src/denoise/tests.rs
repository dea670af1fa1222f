//! Tests of the denoiser on pictures that are made by formula, so that the truth is known.

use std::collections::BTreeMap;

use glam::Vec3;

use super::channels::names;
use super::network::{Layer, networks};
use super::planes::{Layout, Planes};
use super::pyramid::{Doubled, Level, Rows};
use super::*;
use crate::simd::{Simd, accelerate};

/// A grey, chequered wall under light that grows to the right. Half of the light is indirect and noisy.
///
/// The wall has narrow vertical ribs, which are darker since they are turned from the light. So only the albedo tells
/// the chequers from noise, and only the normals tell the ribs.
struct Wall {
    size: [usize; 2],
    /// The denoiser's channels by name.
    planes: BTreeMap<&'static str, Vec<f32>>,
    truth: Vec<f32>,
}

/// The errors of a picture relative to the truth.
#[derive(Debug)]
struct Errors {
    /// The error of the whole picture's brightness.
    bias: f32,
    /// The mean square of each pixel's error.
    mean_square: f32,
}

impl Wall {
    fn new(size: [usize; 2], samples: u32, exposure: f32) -> Self {
        let mut random = fastrand::Rng::with_seed(1);
        let mut wall = Self { size, planes: BTreeMap::new(), truth: Vec::new() };
        for y in 0..size[1] {
            for x in 0..size[0] {
                let albedo = [0.4, 0.8][(x / 8 + y / 8) % 2];
                let normal = if x % 12 < 4 { Vec3::new(0.45, 0.0, 0.893) } else { Vec3::Z };
                let direct = exposure * albedo * normal.z * (0.2 + x as f32 / 400.0);
                // A sample's indirect light is exponentially distributed, so its variance is its mean squared.
                let indirect = direct * (0..samples).map(|_| -(1.0 - random.f32()).ln()).sum::<f32>() / samples as f32;
                wall.push_pixel(albedo, normal, direct, indirect, samples);
                wall.truth.push(2.0 * direct);
            }
        }
        wall
    }

    fn push_pixel(&mut self, albedo: f32, normal: Vec3, direct: f32, indirect: f32, samples: u32) {
        let mut push = |names: &[&'static str], value: f32| {
            for name in names {
                self.planes.entry(name).or_default().push(value);
            }
        };
        let color = direct + indirect;
        push(&["R", "G", "B"], color);
        push(&["A"], 1.0);
        push(&names::ALBEDO, albedo);
        push(&names::EMITTED, 0.0);
        push(&names::DIRECT, direct);
        for (name, component) in names::NORMAL.into_iter().zip(normal.to_array()) {
            push(&[name], component);
        }
        push(&[names::NEARNESS], 0.5);
        push(&[names::SAMPLES], samples as f32);

        // The film takes a lone sample to be wholly noise.
        let is_lone = samples == 1;
        push(&[names::ALBEDO_VARIANCE], if is_lone { albedo * albedo } else { 0.0 });
        push(&[names::EMITTED_VARIANCE], 0.0);
        push(&[names::DIRECT_VARIANCE], if is_lone { direct * direct } else { 0.0 });
        push(&[names::VARIANCE], if is_lone { color * color } else { indirect * indirect / samples as f32 });
    }

    fn channels(&self) -> Channels<'_> {
        Channels::by_name(self.size, |name| self.planes.get(name).map(Vec::as_slice)).unwrap()
    }

    fn denoised(&self, simd: Simd) -> Vec<f32> {
        let [_, green, _] = denoise(&self.channels(), &self.size.map(|side| 0..side), simd);
        green
    }

    fn errors(&self, values: &[f32]) -> Errors {
        let squares = values.iter().zip(&self.truth).map(|(value, truth)| (value / truth - 1.0).powi(2));
        Errors {
            bias: values.iter().sum::<f32>() / self.truth.iter().sum::<f32>() - 1.0,
            mean_square: squares.sum::<f32>() / values.len() as f32,
        }
    }

    /// The values of one of the wall's planes within a crop.
    fn cut(&self, values: &[f32], [left, top, width, height]: [usize; 4]) -> Vec<f32> {
        let rows = values.chunks(self.size[0]).skip(top).take(height);
        rows.flat_map(|row| &row[left..left + width]).copied().collect()
    }
}

fn best_simd() -> Simd {
    Simd::selected().unwrap()
}

#[test]
fn noise_goes_while_texture_and_brightness_stay_at_any_sample_count() {
    // A plain blur, or the denoiser without its albedo, gains less than 4 at any count. Without its normals it misses
    // the bound at 64 samples.
    for (samples, least_gain) in [(1, 50.0), (8, 30.0), (64, 10.0), (1024, 3.0), (4096, 1.0)] {
        let wall = Wall::new([96, 64], samples, 1.0);
        let noisy = wall.errors(&wall.planes["G"]);
        let denoised = wall.errors(&wall.denoised(best_simd()));
        let gain = noisy.mean_square / denoised.mean_square;
        assert!(gain > least_gain, "at {samples} samples the error falls only {gain} times");
        assert!(denoised.bias.abs() < 0.01 + 0.05 / samples as f32, "at {samples} samples: {denoised:?}");
    }
}

#[test]
fn exposure_and_the_simd_path_change_only_the_rounding() {
    let expected = Wall::new([40, 30], 4, 1.0).denoised(best_simd());
    for simd in Simd::available() {
        for exposure in [1e-4, 1e5] {
            let found = Wall::new([40, 30], 4, exposure).denoised(simd);
            for (found, expected) in found.iter().zip(&expected) {
                assert!((found / exposure / expected - 1.0).abs() < 1e-3, "{simd:?} at an exposure of {exposure}");
            }
        }
    }
}

#[test]
fn a_crop_with_its_margin_gives_the_bits_of_the_whole_picture() {
    for (size, crop) in
        [([1100, 37], [500, 3, 41, 20]), ([9, 777], [8, 440, 1, 1]), ([1, 1], [0, 0, 1, 1]), ([2, 3], [1, 1, 1, 2])]
    {
        let wall = Wall::new(size, 2, 1.0);
        let sampled = with_margin(crop.map(|number| number as u32), size.map(|side| side as u32));
        let sampled @ [left, top, width, height] = sampled.map(|number| number as usize);
        assert!(width.max(height) < 500);

        let planes = wall.planes.iter().map(|(&name, plane)| (name, wall.cut(plane, sampled))).collect();
        let part = Wall { size: [width, height], planes, truth: Vec::new() };
        let x = crop[0] - left;
        let y = crop[1] - top;
        let [_, green, _] = denoise(&part.channels(), &[x..x + crop[2], y..y + crop[3]], best_simd());
        assert!(green == wall.cut(&wall.denoised(best_simd()), crop), "{size:?}");
    }
}

#[test]
fn no_pixel_however_wild_spoils_another() {
    let mut wall = Wall::new([40, 40], 8, 1.0);
    for (number, (name, values)) in wall.planes.iter_mut().enumerate() {
        let is_color = ["R", "G", "B"].contains(name);
        values[45 * number..][..3].copy_from_slice(&[0.0, f32::MAX, if is_color { 1e30 } else { -1.0 }]);
    }
    assert!(wall.denoised(best_simd()).iter().all(|value| value.is_finite()));
}

#[test]
fn a_convolution_is_its_definition() {
    let layout = Layout { width: 7, height: 3 };
    let mut input = Planes::default();
    let mut random = fastrand::Rng::with_seed(2);
    let layer = Layer { inputs: 3, outputs: 8, taps: 9, first: 2 };
    input.resize(3, layout);
    input.values.fill_with(|| random.f32());
    let weights: Vec<f32> = (0..layer.biases().end).map(|_| random.f32()).collect();
    for simd in Simd::available() {
        let mut checked = 0;
        accelerate!(simd, V => layer.convolve::<V>(&weights, layout, &input, layout.span(0), |output, at, sums| {
            // Lane 6 is checked. Rows are 17 apart, and the 216 weights start at index 2.
            let mut expected = weights[2 + 216 + output];
            for plane in 0..3 {
                for tap in 0..9 {
                    let value = input.plane(plane)[at + 6 + tap / 3 * 17 + tap % 3 - 18];
                    expected += value * weights[2 + (output / 4 * 27 + 9 * plane + tap) * 4 + output % 4];
                }
            }
            assert!((sums.lanes()[6] - expected).abs() < 1e-4);
            checked += 1;
        }));
        assert_eq!(checked, 8 * 9);
    }
}

#[test]
fn the_file_of_weights_fits_the_networks() {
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
