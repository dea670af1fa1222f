//! The networks: a 1 × 1 convolution, three residual 3 × 3 ones, and a 1 × 1 one to the kernels' parameters.

use std::ops::Range;

use super::encode::INPUTS;
use super::kernels::PARAMETERS;
use super::planes::{BLOCK, Layout, Planes};
use crate::simd::{LANES, Vector, Wide};

/// The number of hidden channels in the networks for the finest level, for the next, and for all others.
pub const WIDTHS: [usize; 3] = [20, 24, 32];
pub const LAYERS: usize = 5;
/// Output channels are computed so many at a time.
pub const GROUP: usize = 4;

/// A convolution. Its weights go by group of outputs, input, tap and output, and its biases follow them.
#[derive(Clone, Copy)]
pub struct Layer {
    pub inputs: usize,
    pub outputs: usize,
    /// The number of pixels that each output reads: 1 or 9.
    pub taps: usize,
    /// The index of the layer's first weight among the weights of all networks.
    pub first: usize,
}

/// The layers of all networks, in the order of their weights.
pub fn networks() -> [[Layer; LAYERS]; WIDTHS.len()] {
    let mut first = 0;
    let mut next_layer = |inputs, outputs, taps| {
        let layer = Layer { inputs, outputs, taps, first };
        first = layer.biases().end;
        layer
    };
    WIDTHS.map(|width| {
        [
            next_layer(INPUTS, width, 1),
            next_layer(width, width, 9),
            next_layer(width, width, 9),
            next_layer(width, width, 9),
            next_layer(width, PARAMETERS, 1),
        ]
    })
}

/// The network that filters a level of the pyramid.
pub fn network_for(level: usize) -> [Layer; LAYERS] {
    networks()[level.min(WIDTHS.len() - 1)]
}

/// For each layer, the number of rows of the margin in which its result is needed.
pub const MARGINS: [usize; LAYERS] = [5, 4, 3, 2, 2];

impl Layer {
    pub fn weights(self) -> Range<usize> {
        self.first..self.first + self.inputs * self.taps * self.outputs
    }

    pub fn biases(self) -> Range<usize> {
        self.weights().end..self.weights().end + self.outputs
    }

    /// The offsets from a pixel's index to each value of the `input` that its outputs read.
    pub fn offsets(self, layout: Layout, input: &Planes) -> Vec<usize> {
        let taps = if self.taps == 1 { vec![0] } else { layout.taps(1).to_vec() };
        (0..self.inputs).flat_map(|plane| taps.iter().map(move |tap| tap.wrapping_add(plane * input.length))).collect()
    }

    /// Calls `finish` with each output channel, the index of each eight pixels, and their sums. The terms of a sum are
    /// added in one order, wherever its pixel lies.
    #[inline(always)]
    pub fn convolve<V: Vector>(
        self,
        all_weights: &[f32],
        layout: Layout,
        input: &Planes,
        span: Range<usize>,
        mut finish: impl FnMut(usize, usize, Wide<V>),
    ) {
        let offsets = self.offsets(layout, input);
        let biases = &all_weights[self.biases()];
        let weights = all_weights[self.weights()].as_chunks::<GROUP>().0;
        for at in span.step_by(BLOCK) {
            let ahead = at + if self.taps == 1 { 0 } else { layout.stride() };
            input.prefetch(0..self.inputs, ahead);
            input.prefetch(0..self.inputs, ahead + BLOCK / 2);
            for (group, weights) in weights.chunks(offsets.len()).enumerate() {
                let mut sums = [[V::splat(0.0); BLOCK / LANES]; GROUP];
                for (offset, weights) in offsets.iter().zip(weights) {
                    let values = input.values_from::<BLOCK>(0, at.wrapping_add(*offset)).as_chunks().0;
                    for output in 0..GROUP {
                        for part in 0..BLOCK / LANES {
                            sums[output][part] =
                                V::from_array(values[part]).mul_add(V::splat(weights[output]), sums[output][part]);
                        }
                    }
                }
                for (channel, sums) in (GROUP * group..).zip(sums) {
                    for (part, sum) in sums.into_iter().enumerate() {
                        finish(channel, at + LANES * part, Wide(sum) + biases[channel]);
                    }
                }
            }
        }
    }
}

/// Runs a network over a tile, and keeps the result of each layer.
#[inline(always)]
pub fn run<V: Vector>(
    layers: &[Layer; LAYERS],
    all_weights: &[f32],
    layout: Layout,
    inputs: &Planes,
    results: &mut [Planes; LAYERS],
) {
    let mut input = inputs;
    for (number, (layer, result)) in layers.iter().zip(results).enumerate() {
        result.resize(layer.outputs, layout);
        // Every layer but the last ends in a rectifier, and those with 3 × 3 taps add their input.
        let floor = V::splat(if number + 1 < LAYERS { 0.0 } else { f32::MIN });
        layer.convolve::<V>(
            all_weights,
            layout,
            input,
            layout.span(MARGINS[number]),
            #[inline(always)]
            |channel, at, sum| {
                let sum = if layer.taps > 1 { sum + input.get(channel, at) } else { sum };
                result.set(channel, at, Wide(sum.0.max(floor)));
            },
        );
        input = result;
    }
}
