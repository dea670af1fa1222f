//! The rendered examples, and the random changes that make more of them (data augmentation).

use std::ops::Range;
use std::path::Path;

use fastrand::Rng;

use crate::denoise::{Channels, GUIDE_CHANNELS};

const RGBA: [&str; 4] = ["R", "G", "B", "A"];
const NOISY_PLANES: usize = RGBA.len() + GUIDE_CHANNELS.len();
pub const PLANES: usize = NOISY_PLANES + 3;
/// The first plane of each colour: the picture, the albedo, the emitted and the direct light, and the truth.
const COLORS: [usize; 5] = [0, 4, 7, 10, NOISY_PLANES];
/// The planes of the normal.
const NORMAL: Range<usize> = 13..16;
/// A varied example is this many pixels smaller, so that it can be cut from different places.
const JITTER: usize = 8;

/// A square picture: the denoiser's channels, and then the true red, green and blue.
pub struct Example {
    pub side: usize,
    pub values: Vec<f32>,
}

impl Example {
    /// Reads a file that holds nothing but the planes, as little-endian floats.
    pub fn read(path: &Path) -> std::io::Result<Self> {
        let values: Vec<f32> =
            std::fs::read(path)?.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        Ok(Self { side: (values.len() / PLANES).isqrt(), values })
    }

    fn plane(&self, plane: usize) -> &[f32] {
        &self.values[plane * self.side * self.side..][..self.side * self.side]
    }

    pub fn channels(&self) -> Channels<'_> {
        let plane_of = |name: &str| RGBA.iter().chain(&GUIDE_CHANNELS).position(|&channel| channel == name);
        Channels::by_name([self.side; 2], |name| Some(self.plane(plane_of(name)?)))
            .expect("an example has all channels")
    }

    pub fn truth(&self, channel: usize) -> &[f32] {
        self.plane(NOISY_PLANES + channel)
    }

    /// The factor that brings most of the picture to at most this brightness.
    pub fn exposure(&self, brightness: f32) -> f32 {
        let grey = |pixel: usize| (0..3).map(|channel| self.truth(channel)[pixel]).sum::<f32>() / 3.0;
        let mut values: Vec<f32> = (0..self.side * self.side).step_by(7).map(grey).collect();
        let mean = values.iter().sum::<f32>() / values.len() as f32;
        let rank = values.len() * 4 / 5;
        let (_, percentile, _) = values.select_nth_unstable_by(rank, f32::total_cmp);
        brightness / percentile.max(0.1 * mean).max(1e-6)
    }

    /// A copy that is a little smaller, and at random is flipped, is transposed, has red and blue swapped, and has
    /// other axes for the normal.
    pub fn varied(&self, random: &mut Rng) -> Self {
        let side = self.side - JITTER;
        let [columns, rows] = [(); 2].map(|()| {
            let start = random.usize(..=JITTER);
            let is_flipped = random.bool();
            (0..side).map(|place| start + if is_flipped { side - 1 - place } else { place }).collect::<Vec<_>>()
        });
        let steps = if random.bool() { [1, self.side] } else { [self.side, 1] };

        let mut sources = Vec::from_iter(0..PLANES);
        if random.bool() {
            for red in COLORS {
                sources.swap(red, red + 2);
            }
        }
        random.shuffle(&mut sources[NORMAL]);

        let mut values = Vec::with_capacity(PLANES * side * side);
        for source in sources {
            let sign = if NORMAL.contains(&source) && random.bool() { -1.0 } else { 1.0 };
            for y in &rows {
                values.extend(columns.iter().map(|x| sign * self.plane(source)[x * steps[0] + y * steps[1]]));
            }
        }
        Self { side, values }
    }
}
