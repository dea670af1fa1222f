//! Backpropagation through one level: each step of `Tile::filter`, in reverse.
//!
//! A name such as `by_output` is the gradient of the loss with respect to that value.

use std::ops::Range;

use crate::denoise::encode::INPUTS;
use crate::denoise::kernels::{BANDWIDTHS, GAIN, KernelPass, PER_SIGNAL, SIGNAL_PLANES, SIGNALS};
use crate::denoise::network::{GROUP, LAYERS, Layer, MARGINS};
use crate::denoise::planes::{Layout, MARGIN, Planes};
use crate::denoise::pyramid::{HINTS, parents};
use crate::denoise::tile::{Tile, mirrored};
use crate::simd::{LANES, Real, Simd, Vector, Wide, accelerate};

/// The loss's gradient with respect to each of a tile's results.
#[derive(Default)]
pub struct Gradients {
    pub passes: [Planes; 2],
    pub layers: [Planes; LAYERS],
    inputs: Planes,
    coarse: Planes,
}

#[inline(always)]
fn add<V: Vector>(planes: &mut Planes, plane: usize, at: usize, value: Wide<V>) {
    planes.set(plane, at, planes.get(plane, at) + value);
}

impl Gradients {
    /// Sets all gradients to zero, for a tile of this layout.
    pub fn reset(&mut self, layout: Layout, network: &[Layer; LAYERS]) {
        let zero = |planes: &mut Planes, count: usize| {
            planes.values.clear();
            planes.resize(count, layout);
        };
        for (planes, layer) in self.layers.iter_mut().zip(network) {
            zero(planes, layer.outputs);
        }
        for planes in &mut self.passes {
            zero(planes, SIGNAL_PLANES);
        }
        zero(&mut self.coarse, SIGNAL_PLANES);
        zero(&mut self.inputs, INPUTS);
    }

    /// Adds the gradients of the `weights` to `sums`. Those of the second pass and of the hints must be filled in.
    pub fn propagate(&mut self, tile: &Tile, network: &[Layer; LAYERS], weights: &[f32], sums: &mut [f32], simd: Simd) {
        let Self { passes: [first, second], layers, inputs, coarse } = self;
        let layout = tile.layout;
        let parameters = &tile.layers[LAYERS - 1];
        let by_parameters = &mut layers[LAYERS - 1];
        let pass = KernelPass::second(layout, [&tile.passes[0], &tile.coarse], &tile.guides, parameters);
        accelerate!(simd, V => through_pass::<V, 18>(&pass, layout.span(0), second, by_parameters, Some([first, coarse])));
        let pass = KernelPass::first(layout, &tile.noisy, &tile.guides, parameters);
        accelerate!(simd, V => through_pass::<V, 9>(&pass, layout.span(2), first, by_parameters, None));

        for (number, layer) in network.iter().enumerate().rev() {
            let (before, rest) = layers.split_at_mut(number);
            let by_output = &rest[0];
            let by_input = before.last_mut().unwrap_or(&mut *inputs);
            let input = if number > 0 { &tile.layers[number - 1] } else { &tile.inputs };
            accelerate!(simd, V => add_weight_gradients::<V>(*layer, layout, MARGINS[number], input, by_output, sums));

            let transposed = Transposed::new(*layer, weights);
            let span = layout.span(MARGINS[number.saturating_sub(1)]);
            accelerate!(simd, V => transposed.layer.convolve::<V>(
                &transposed.weights,
                layout,
                by_output,
                span,
                #[inline(always)]
                |channel, at, mut sum| {
                    // A residual layer hands its gradient on too, and a rectifier stops it where it gave zero.
                    if layer.taps > 1 {
                        sum = sum + by_output.get(channel, at);
                    }
                    sum = sum + by_input.get(channel, at);
                    if number > 0 {
                        sum = sum.only_if(input.get::<V>(channel, at).is_positive());
                    }
                    by_input.set(channel, at, sum);
                },
            ));
        }
    }

    /// Backpropagates through the enlarging, to the signals and hints of the `coarser` level. Both tiles are whole
    /// levels.
    pub fn pass_up(&self, tile: &Tile, coarser: &Tile, by_coarser: &mut Self) {
        for plane in 0..SIGNAL_PLANES {
            through_enlarging(tile, self.coarse.plane(plane), coarser, plane_mut(&mut by_coarser.passes[1], plane));
        }
        for hint in 0..HINTS.len() {
            let by_input = self.inputs.plane(INPUTS - HINTS.len() + hint);
            through_enlarging(tile, by_input, coarser, plane_mut(&mut by_coarser.layers[LAYERS - 2], hint));
        }
    }
}

/// Adds each gradient of an enlarged plane to the four coarse pixels that it was interpolated from.
fn through_enlarging(tile: &Tile, by_enlarged: &[f32], coarser: &Tile, by_coarse: &mut [f32]) {
    let Layout { width, height } = tile.layout;
    let columns = Vec::from_iter((0..width + 2 * MARGIN).map(|x| parents(mirrored(0, x, width), coarser.layout.width)));
    for y in 0..height + 2 * MARGIN {
        let gradients = &by_enlarged[tile.layout.row(y)..];
        let coarse_rows = parents(mirrored(0, y, height), coarser.layout.height);
        for (coarse_y, share) in coarse_rows.into_iter().zip([0.75, 0.25]) {
            let row = &mut by_coarse[coarser.row_start(coarse_y)..];
            for (gradient, &[near, far]) in gradients.iter().zip(&columns) {
                row[near] += 0.75 * share * gradient;
                row[far] += 0.25 * share * gradient;
            }
        }
    }
}

fn plane_mut(planes: &mut Planes, plane: usize) -> &mut [f32] {
    &mut planes.values[plane * planes.length..][..planes.length]
}

/// Backpropagates through one pass of the kernels. A softmax's logit moves the average towards the value of its tap.
#[inline(always)]
fn through_pass<V: Vector, const N: usize>(
    pass: &KernelPass<'_, N>,
    span: Range<usize>,
    by_result: &Planes,
    by_parameters: &mut Planes,
    mut by_sources: Option<[&mut Planes; 2]>,
) {
    let zero = Wide::<V>::splat(0.0);
    for at in span.step_by(LANES) {
        let distances = pass.distances::<V>(at);
        for (signal, planes) in SIGNALS.into_iter().enumerate() {
            let weights = pass.weights(signal, at, &distances);
            let gain = pass.gain::<V>(signal, at);
            let first = signal * PER_SIGNAL;

            let mut by_weights = [zero; N];
            for plane in planes {
                let gradient = by_result.get::<V>(plane, at);
                for tap in 0..N {
                    by_weights[tap] = Wide(gradient.0.mul_add(pass.value::<V>(tap, plane, at).0, by_weights[tap].0));
                    if let Some(sources) = &mut by_sources {
                        let at_tap = at.wrapping_add(pass.offsets[tap]);
                        add(sources[tap / 9], plane, at_tap, gradient * gain * weights[tap]);
                    }
                }
            }

            let mut by_gain = zero;
            for tap in 0..N {
                by_gain = by_gain + weights[tap] * by_weights[tap];
            }

            let mut by_bandwidths = [zero; 3];
            for tap in 0..N {
                let by_logit = gain * weights[tap] * (by_weights[tap] - by_gain);
                by_parameters.set(first + pass.first_logit + tap, at, by_logit);
                let [normal, albedo] = distances[tap];
                for (sum, distance) in by_bandwidths.iter_mut().zip([normal, albedo, pass.contrast(signal, tap, at)]) {
                    *sum = *sum + by_logit * distance;
                }
            }
            for (parameter, gradient) in BANDWIDTHS.zip(by_bandwidths) {
                add(by_parameters, first + parameter, at, gradient * pass.parameters.get(first + parameter, at) * -2.0);
            }
            if N > 9 && signal > 0 {
                let parameter = pass.parameters.get::<V>(first + GAIN, at);
                by_parameters.set(first + GAIN, at, by_gain / (parameter.abs() + 2.0).squared());
            }
        }
    }
}

/// The convolution that takes gradients from a layer's outputs to its inputs.
struct Transposed {
    layer: Layer,
    weights: Vec<f32>,
}

impl Transposed {
    fn new(forward: Layer, all_weights: &[f32]) -> Self {
        let layer = Layer { inputs: forward.outputs, outputs: forward.inputs, taps: forward.taps, first: 0 };
        let mut weights = vec![0.0; layer.biases().end];
        for output in 0..forward.outputs {
            for column in 0..forward.inputs * forward.taps {
                let input = column / forward.taps;
                let mirrored_tap = forward.taps - 1 - column % forward.taps;
                weights[weight_index(layer, input, output * forward.taps + mirrored_tap)] =
                    all_weights[weight_index(forward, output, column)];
            }
        }
        Self { layer, weights }
    }
}

/// The index of a layer's weight for an output. The `column` counts the inputs and, within each, the taps.
pub fn weight_index(layer: Layer, output: usize, column: usize) -> usize {
    layer.first + (output / GROUP * layer.inputs * layer.taps + column) * GROUP + output % GROUP
}

/// Adds the gradients of one layer's weights and biases to `sums`.
#[inline(always)]
fn add_weight_gradients<V: Vector>(
    layer: Layer,
    layout: Layout,
    margin: usize,
    input: &Planes,
    by_output: &Planes,
    sums: &mut [f32],
) {
    /// So many pixels of the planes in use stay in the cache.
    const STRETCH: usize = 1024;
    let offsets = layer.offsets(layout, input);
    let span = layout.span(margin);
    for start in span.clone().step_by(STRETCH) {
        let count = STRETCH.min(span.end - start) / LANES;
        for first in (0..layer.outputs).step_by(GROUP) {
            let gradients: [_; GROUP] =
                std::array::from_fn(|output| vectors(by_output, (first + output) * by_output.length + start, count));
            for (output, gradients) in gradients.iter().enumerate() {
                let mut total = Wide::<V>::splat(0.0);
                for gradient in *gradients {
                    total = total + Wide::new(*gradient);
                }
                sums[layer.biases().start + first + output] += total.sum();
            }

            // Three inputs and four outputs at a time keep twelve sums in registers.
            for (triple, offsets) in offsets.chunks(3).enumerate() {
                let values: [_; 3] = std::array::from_fn(|which| {
                    vectors(input, start.wrapping_add(offsets[which % offsets.len()]), count)
                });
                let mut totals = [[V::splat(0.0); GROUP]; 3];
                let [a, b, c] = values;
                let [d, e, f, g] = gradients;
                for ((((((a, b), c), d), e), f), g) in a.iter().zip(b).zip(c).zip(d).zip(e).zip(f).zip(g) {
                    for (output, gradient) in [d, e, f, g].into_iter().enumerate() {
                        for (which, value) in [a, b, c].into_iter().enumerate() {
                            totals[which][output] =
                                V::from_array(*value).mul_add(V::from_array(*gradient), totals[which][output]);
                        }
                    }
                }
                for (which, totals) in totals.into_iter().enumerate().take(offsets.len()) {
                    for (output, total) in totals.into_iter().enumerate() {
                        sums[weight_index(layer, first + output, 3 * triple + which)] += Wide(total).sum();
                    }
                }
            }
        }
    }
}

/// `count` runs of eight values, from the index `first` on.
#[inline(always)]
fn vectors(planes: &Planes, first: usize, count: usize) -> &[[f32; LANES]] {
    &planes.values[first..].as_chunks().0[..count]
}
