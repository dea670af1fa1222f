//! Backpropagation through one level: each step of `Tile::filter`, in reverse.

use std::ops::Range;

use crate::denoise::encode::INPUTS;
use crate::denoise::kernels::{BANDWIDTHS, GAIN, PER_SIGNAL, Pass, SIGNALS};
use crate::denoise::network::{GROUP, LAYERS, Layer, MARGINS};
use crate::denoise::planes::{Layout, MARGIN, Planes};
use crate::denoise::pyramid::{HINTS, NORMAL, parents};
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
    pub fn reset(&mut self, layout: Layout, network: &[Layer; LAYERS]) {
        let layers = self.layers.iter_mut().zip(network.map(|layer| layer.outputs));
        let others = self.passes.iter_mut().chain([&mut self.coarse]).map(|planes| (planes, NORMAL));
        for (planes, count) in layers.chain(others).chain([(&mut self.inputs, INPUTS)]) {
            planes.values.clear();
            planes.resize(count, layout);
        }
    }

    /// From the gradients of the second pass and of the hints, adds those of the `weights` to `sums`.
    pub fn propagate(&mut self, tile: &Tile, network: &[Layer; LAYERS], weights: &[f32], sums: &mut [f32], simd: Simd) {
        let Self { passes: [first, second], layers, inputs, coarse } = self;
        let layout = tile.layout;
        let parameters = &tile.layers[LAYERS - 1];
        let by_parameters = &mut layers[LAYERS - 1];
        let pass = Pass::second(layout, [&tile.passes[0], &tile.coarse], &tile.guides, parameters);
        accelerate!(simd, V => through_pass::<V, 18>(&pass, layout.span(0), second, by_parameters, Some([first, coarse])));
        let pass = Pass::first(layout, &tile.noisy, &tile.guides, parameters);
        accelerate!(simd, V => through_pass::<V, 9>(&pass, layout.span(2), first, by_parameters, None));

        for (number, layer) in network.iter().enumerate().rev() {
            let (before, rest) = layers.split_at_mut(number);
            let (input, by_input, by_output) = match before.last_mut() {
                Some(by_input) => (&tile.layers[number - 1], by_input, &rest[0]),
                None => (&tile.inputs, &mut *inputs, &rest[0]),
            };
            accelerate!(simd, V => add_weight_gradients::<V>(*layer, layout, MARGINS[number], input, by_output, sums));
            let (transposed, own) = transposed(*layer, weights);
            let span = layout.span(MARGINS[number.saturating_sub(1)]);
            accelerate!(simd, V => transposed.convolve::<V>(&own, layout, by_output, span, #[inline(always)] |channel, at, sum| {
                let sum = if layer.taps > 1 { sum + by_output.get(channel, at) } else { sum } + by_input.get(channel, at);
                by_input.set(channel, at, if number > 0 { sum.only_if(input.get::<V>(channel, at).is_positive()) } else { sum });
            }));
        }
    }

    /// Through the enlarging, to the signals and hints of the coarser level's tile. Both tiles are whole levels.
    pub fn pass_up(&self, tile: &Tile, above: &Tile, into: &mut Self) {
        let [width, height] = tile.layout.0;
        let [coarse_width, coarse_height] = above.layout.0;
        let columns: Vec<_> = (0..width + 2 * MARGIN).map(|x| parents(mirrored(0, x, width), coarse_width)).collect();
        for plane in (0..NORMAL).chain(HINTS) {
            let ((from, own), (to, other)) = match plane.checked_sub(HINTS.start) {
                Some(hint) => ((&self.inputs, INPUTS - HINTS.len() + hint), (&mut into.layers[LAYERS - 2], hint)),
                None => ((&self.coarse, plane), (&mut into.passes[1], plane)),
            };
            for y in 0..height + 2 * MARGIN {
                let gradients = &from.values[own * from.length + tile.layout.row(y)..];
                for (row, share) in parents(mirrored(0, y, height), coarse_height).into_iter().zip([0.75, 0.25]) {
                    let row = &mut to.values[other * to.length + above.start(row)..];
                    for (gradient, [near, far]) in gradients.iter().zip(&columns) {
                        row[*near] += 0.75 * share * gradient;
                        row[*far] += 0.25 * share * gradient;
                    }
                }
            }
        }
    }
}

/// A softmax's logit moves the average towards its own tap's value.
#[inline(always)]
fn through_pass<V: Vector, const N: usize>(
    pass: &Pass<'_, N>,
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
            let mut by_gain = zero;
            let mut by_bandwidths = [zero; 3];
            for plane in planes {
                let gradient = by_result.get::<V>(plane, at);
                for tap in 0..N {
                    by_weights[tap] = Wide(gradient.0.mul_add(pass.value::<V>(tap, plane, at).0, by_weights[tap].0));
                    if let Some(sources) = &mut by_sources {
                        add(
                            sources[tap / 9],
                            plane,
                            at.wrapping_add(pass.offsets[tap]),
                            gradient * gain * weights[tap],
                        );
                    }
                }
            }
            for tap in 0..N {
                by_gain = by_gain + weights[tap] * by_weights[tap];
            }
            for tap in 0..N {
                let by_logit = gain * weights[tap] * (by_weights[tap] - by_gain);
                by_parameters.set(first + pass.first_logit + tap, at, by_logit);
                for (sum, distance) in
                    by_bandwidths.iter_mut().zip([distances[tap][0], distances[tap][1], pass.contrast(signal, tap, at)])
                {
                    *sum = *sum + by_logit * distance;
                }
            }
            for (parameter, gradient) in BANDWIDTHS.zip(by_bandwidths) {
                add(by_parameters, first + parameter, at, gradient * pass.parameters.get(first + parameter, at) * -2.0);
            }
            if N > 9 && signal > 0 {
                by_parameters.set(
                    first + GAIN,
                    at,
                    by_gain / (pass.parameters.get::<V>(first + GAIN, at).abs() + 2.0).squared(),
                );
            }
        }
    }
}

/// The convolution that takes gradients from a layer's outputs to its inputs, and its weights.
fn transposed(layer: Layer, weights: &[f32]) -> (Layer, Vec<f32>) {
    let back = Layer { inputs: layer.outputs, outputs: layer.inputs, taps: layer.taps, first: 0 };
    let mut own = vec![0.0; back.biases().end];
    for output in 0..layer.outputs {
        for column in 0..layer.inputs * layer.taps {
            let input = column / layer.taps;
            let tap = layer.taps - 1 - column % layer.taps;
            own[place(back, input, output * layer.taps + tap)] = weights[place(layer, output, column)];
        }
    }
    (back, own)
}

/// Of a weight, by its output and by its input and tap.
pub fn place(layer: Layer, output: usize, column: usize) -> usize {
    layer.first + (output / GROUP * layer.inputs * layer.taps + column) * GROUP + output % GROUP
}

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
                        sums[place(layer, first + output, 3 * triple + which)] += Wide(total).sum();
                    }
                }
            }
        }
    }
}

#[inline(always)]
fn vectors(planes: &Planes, first: usize, count: usize) -> &[[f32; LANES]] {
    &planes.values[first..].as_chunks().0[..count]
}
