//! Denoising one example, judging the result, and finding how each weight changes that.

use crate::denoise::cascade::LEVELS;
use crate::denoise::encode::unfiltered;
use crate::denoise::network::{LAYERS, Layer, WIDTHS, networks};
use crate::denoise::pyramid::{ALBEDO, ALPHA, DIRECT, Doubled, EMITTED, HINTS, INDIRECT, Level, Rows};
use crate::denoise::tile::Tile;
use crate::example::Example;
use crate::gradients::Gradients;
use crate::simd::Simd;

/// Errors that agree over so many pixels look like blotches, and count so much more.
const BLOTCH_SIDE: usize = 8;
const BLOTCH_WEIGHT: f32 = 2.0;

/// Each level is one tile.
#[derive(Default)]
pub struct Evaluation {
    tiles: [Tile; LEVELS],
    gradients: [Gradients; LEVELS],
}

fn network(level: usize) -> [Layer; LAYERS] {
    networks()[level.min(WIDTHS.len() - 1)]
}

/// About what a screen shows, and the slope of that. Light beyond white still counts a little.
fn shown(value: f32) -> (f32, f32) {
    let lifted = value.max(0.0) + 0.006;
    if lifted < 1.0 { (lifted.powf(0.42), 0.42 * lifted.powf(-0.58)) } else { (1.0 + 0.1 * lifted.ln(), 0.1 / lifted) }
}

impl Evaluation {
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
        self.tiles[level].filter(noisy, &enlarged, &size.map(|side| 0..side), &network(level), weights, simd);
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
        let tile = &self.tiles[0];
        let side = example.side;
        let blocks = side.div_ceil(BLOTCH_SIDE);
        let mut errors = Vec::with_capacity(3 * side * side);
        let mut blotches = vec![0.0; 3 * blocks * blocks];
        for channel in 0..3 {
            for (pixel, &truth) in example.truth(channel).iter().enumerate() {
                let x = pixel % side;
                let y = pixel / side;
                let at = tile.start(y) + x;
                let block = (channel * blocks + y / BLOTCH_SIDE) * blocks + x / BLOTCH_SIDE;
                let (value, slope) = shown(exposure * tile.color(channel, at));
                let error = value - shown(exposure * truth).0;
                blotches[block] += error / (BLOTCH_SIDE * BLOTCH_SIDE) as f32;
                errors.push((channel, at, block, error, exposure * slope));
            }
        }
        let squares =
            errors.iter().map(|&(_, _, block, error, _)| f64::from(error * (error + BLOTCH_WEIGHT * blotches[block])));
        let total = squares.sum::<f64>() as f32 + 1e-5 * errors.len() as f32;
        let loss = (total / errors.len() as f32).ln();
        let Some(sums) = sums else { return loss };

        for level in 0..LEVELS {
            self.gradients[level].reset(self.tiles[level].layout, &network(level));
        }
        let by_signals = &mut self.gradients[0].passes[1];
        for (channel, at, block, error, slope) in errors {
            let signals = &tile.passes[1].values;
            let index = |plane: usize| plane * tile.passes[1].length + at;
            let by_color = 2.0 * (error + BLOTCH_WEIGHT * blotches[block]) * slope / total;
            let alpha = signals[index(ALPHA)].max(1e-6);
            let gradient = by_color * tile.noisy.values[index(ALPHA)] / alpha;
            let [albedo, direct, indirect] = [ALBEDO, DIRECT, INDIRECT].map(|first| index(first + channel));
            by_signals.values[index(EMITTED + channel)] = gradient;
            by_signals.values[albedo] = gradient * (signals[direct] + signals[indirect]);
            by_signals.values[direct] = gradient * signals[albedo];
            by_signals.values[indirect] = gradient * signals[albedo];
            by_signals.values[index(ALPHA)] -= by_color * tile.color(channel, at) / alpha;
        }
        for level in 0..LEVELS {
            let (own, above) = self.gradients[level..].split_at_mut(1);
            own[0].propagate(&self.tiles[level], &network(level), weights, sums, simd);
            if let Some(above) = above.first_mut() {
                own[0].pass_up(&self.tiles[level], &self.tiles[level + 1], above);
            }
        }
        loss
    }
}
