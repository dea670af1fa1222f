//! Denoising one example, judging the result, and finding how each weight changes that.

use crate::denoise::cascade::LEVELS;
use crate::denoise::encode::unfiltered;
use crate::denoise::network::network_for;
use crate::denoise::pyramid::{ALBEDO, ALPHA, DIRECT, Doubled, EMITTED, HINTS, INDIRECT, Level, Rows};
use crate::denoise::tile::Tile;
use crate::example::Example;
use crate::gradients::Gradients;
use crate::simd::Simd;

/// Errors that agree over a square of this side look like a blotch.
const BLOTCH_SIDE: usize = 8;
/// How much more a blotch's error counts.
const BLOTCH_WEIGHT: f32 = 2.0;

/// One thread's working memory for an example. Each level of the pyramid is one tile.
#[derive(Default)]
pub struct Evaluation {
    tiles: [Tile; LEVELS],
    gradients: [Gradients; LEVELS],
}

/// A value roughly as a screen shows it. Light beyond white still counts a little.
struct Shown {
    value: f32,
    /// The derivative with respect to the linear value.
    slope: f32,
}

impl Shown {
    fn new(linear: f32) -> Self {
        let lifted = linear.max(0.0) + 0.006;
        if lifted < 1.0 {
            Self { value: lifted.powf(0.42), slope: 0.42 * lifted.powf(-0.58) }
        } else {
            Self { value: 1.0 + 0.1 * lifted.ln(), slope: 0.1 / lifted }
        }
    }
}

/// The error of one channel of one denoised pixel, as a screen shows it.
struct PixelError {
    channel: usize,
    /// The pixel's index in the finest tile.
    at: usize,
    error: f32,
    /// The derivative of the error with respect to the denoised value.
    slope: f32,
    /// The index of the square that the pixel's blotch is measured over.
    block: usize,
}

/// The errors of a denoised example.
struct Errors {
    pixels: Vec<PixelError>,
    /// The mean error of each square and channel.
    blotches: Vec<f32>,
}

impl Errors {
    fn new(tile: &Tile, example: &Example, exposure: f32) -> Self {
        let side = example.side;
        let blocks = side.div_ceil(BLOTCH_SIDE);
        let mut pixels = Vec::with_capacity(3 * side * side);
        let mut blotches = vec![0.0; 3 * blocks * blocks];
        for channel in 0..3 {
            for (pixel, &truth) in example.truth(channel).iter().enumerate() {
                let x = pixel % side;
                let y = pixel / side;
                let at = tile.row_start(y) + x;
                let block = (channel * blocks + y / BLOTCH_SIDE) * blocks + x / BLOTCH_SIDE;
                let denoised = Shown::new(exposure * tile.color(channel, at));
                let error = denoised.value - Shown::new(exposure * truth).value;
                blotches[block] += error / (BLOTCH_SIDE * BLOTCH_SIDE) as f32;
                pixels.push(PixelError { channel, at, error, slope: exposure * denoised.slope, block });
            }
        }
        Self { pixels, blotches }
    }

    /// A pixel's error plus its blotch's, which is half the derivative of the total with respect to that error.
    fn with_blotch(&self, pixel: &PixelError) -> f32 {
        pixel.error + BLOTCH_WEIGHT * self.blotches[pixel.block]
    }

    /// The sum of the squared errors of pixels and blotches, with a floor.
    fn total(&self) -> f32 {
        let squares = self.pixels.iter().map(|pixel| f64::from(pixel.error * self.with_blotch(pixel)));
        squares.sum::<f64>() as f32 + 1e-5 * self.pixels.len() as f32
    }
}

impl Evaluation {
    /// Filters a level, after all coarser ones.
    fn filter(&mut self, level: usize, noisy: &dyn Rows, weights: &[f32], simd: Simd) {
        let size = noisy.size();
        let halved = Level::halved(noisy, size.map(|side| 0..side.div_ceil(2)));
        let mut coarse = Level::new(halved.size, halved.area.clone(), HINTS.end);
        if level + 1 < LEVELS {
            self.filter(level + 1, &halved, weights, simd);
            self.tiles[level + 1].copy_result(&halved.area, &mut coarse);
        } else {
            coarse = unfiltered(&halved);
        }
        let enlarged = Doubled { coarse: &coarse, size };
        self.tiles[level].filter(noisy, &enlarged, &size.map(|side| 0..side), &network_for(level), weights, simd);
    }

    /// The logarithm of the mean squared error, so that a decibel is worth the same in every example. Its gradient is
    /// added to `sums`.
    pub fn loss(
        &mut self,
        example: &Example,
        exposure: f32,
        weights: &[f32],
        sums: Option<&mut [f32]>,
        simd: Simd,
    ) -> f32 {
        self.filter(0, &example.channels(), weights, simd);
        let errors = Errors::new(&self.tiles[0], example, exposure);
        if let Some(sums) = sums {
            self.backpropagate(&errors, weights, sums, simd);
        }
        (errors.total() / errors.pixels.len() as f32).ln()
    }

    fn backpropagate(&mut self, errors: &Errors, weights: &[f32], sums: &mut [f32], simd: Simd) {
        for level in 0..LEVELS {
            self.gradients[level].reset(self.tiles[level].layout, &network_for(level));
        }

        // This is `Tile::color` in reverse.
        let tile = &self.tiles[0];
        let signals = &tile.passes[1].values;
        let by_signals = &mut self.gradients[0].passes[1].values;
        let total = errors.total();
        for pixel @ &PixelError { channel, at, slope, .. } in &errors.pixels {
            let index = |plane: usize| plane * tile.passes[1].length + at;
            let by_color = 2.0 * errors.with_blotch(pixel) * slope / total;
            let alpha = signals[index(ALPHA)].max(1e-6);
            let by_unscaled = by_color * tile.noisy.values[index(ALPHA)] / alpha;
            let [albedo, direct, indirect] = [ALBEDO, DIRECT, INDIRECT].map(|first| index(first + channel));
            by_signals[index(EMITTED + channel)] = by_unscaled;
            by_signals[albedo] = by_unscaled * (signals[direct] + signals[indirect]);
            by_signals[direct] = by_unscaled * signals[albedo];
            by_signals[indirect] = by_unscaled * signals[albedo];
            by_signals[index(ALPHA)] -= by_color * tile.color(channel, at) / alpha;
        }

        for level in 0..LEVELS {
            let (gradients, coarser_gradients) = self.gradients[level..].split_first_mut().expect("the level exists");
            gradients.propagate(&self.tiles[level], &network_for(level), weights, sums, simd);
            if let Some(by_coarser) = coarser_gradients.first_mut() {
                gradients.pass_up(&self.tiles[level], &self.tiles[level + 1], by_coarser);
            }
        }
    }
}
