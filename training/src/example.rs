//! The rendered examples, and varying them.

use std::path::Path;

use fastrand::Rng;

use crate::denoise::{Channels, FEATURES};

const NOISY_PLANES: usize = 4 + FEATURES.len();
pub const PLANES: usize = NOISY_PLANES + 3;
/// Each plane that begins a colour, and the one that begins the normal.
const COLORS: [usize; 5] = [0, 4, 7, 10, NOISY_PLANES];
const NORMAL: usize = 13;

/// A square picture: the denoiser's channels, and then the true red, green and blue.
pub struct Example {
    pub side: usize,
    pub values: Vec<f32>,
}

impl Example {
    /// The file is nothing but the planes, as little-endian floats.
    pub fn read(path: &Path) -> std::io::Result<Self> {
        let values: Vec<f32> =
            std::fs::read(path)?.as_chunks().0.iter().map(|&bytes| f32::from_le_bytes(bytes)).collect();
        Ok(Self { side: (values.len() / PLANES).isqrt(), values })
    }

    fn plane(&self, plane: usize) -> &[f32] {
        &self.values[plane * self.side * self.side..][..self.side * self.side]
    }

    pub fn channels(&self) -> Channels<'_> {
        Channels { size: [self.side; 2], planes: std::array::from_fn(|plane| self.plane(plane)) }
    }

    pub fn truth(&self, channel: usize) -> &[f32] {
        self.plane(NOISY_PLANES + channel)
    }

    /// The factor that brings most of the picture to at most this brightness.
    pub fn exposure(&self, brightness: f32) -> f32 {
        let pixels = (0..self.side * self.side).step_by(7);
        let mut values: Vec<f32> =
            pixels.map(|at| (0..3).map(|channel| self.truth(channel)[at]).sum::<f32>() / 3.0).collect();
        let mean = values.iter().sum::<f32>() / values.len() as f32;
        let rank = values.len() * 4 / 5;
        brightness / values.select_nth_unstable_by(rank, f32::total_cmp).1.max(0.1 * mean).max(1e-6)
    }

    /// A little smaller, flipped and turned, with red and blue swapped, and with other axes for the normal.
    pub fn varied(&self, random: &mut Rng) -> Self {
        let side = self.side - 8;
        let [columns, rows] = [(); 2].map(|()| {
            let start = random.usize(..=8);
            let is_flipped = random.bool();
            (0..side).map(|place| start + if is_flipped { side - 1 - place } else { place }).collect::<Vec<_>>()
        });
        let steps = if random.bool() { [1, self.side] } else { [self.side, 1] };
        let mut sources = Vec::from_iter(0..PLANES);
        if random.bool() {
            COLORS.into_iter().for_each(|red| sources.swap(red, red + 2));
        }
        random.shuffle(&mut sources[NORMAL..NORMAL + 3]);
        let mut values = Vec::with_capacity(PLANES * side * side);
        for source in sources {
            let sign = if (NORMAL..NORMAL + 3).contains(&source) && random.bool() { -1.0 } else { 1.0 };
            for y in &rows {
                values.extend(columns.iter().map(|x| sign * self.plane(source)[x * steps[0] + y * steps[1]]));
            }
        }
        Self { side, values }
    }
}
