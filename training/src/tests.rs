//! Tests of backpropagation against finite differences.

use std::ops::Range;

use fastrand::Rng;

use crate::denoise::encode::INPUTS;
use crate::denoise::kernels::{BANDWIDTHS, PER_SIGNAL, SIGNALS};
use crate::denoise::network::{LAYERS, networks};
use crate::denoise::pyramid::HINTS;
use crate::example::{Example, PLANES};
use crate::gradients::weight_index;
use crate::loss::Evaluation;
use crate::optimizer::initial_weights;
use crate::simd::Simd;

/// Moves each part of the weights along its gradient, and checks that the loss changes as the gradient says. The
/// weights that are `fixed` stay.
fn assert_slopes(weights: &[f32], fixed: &[usize], parts: impl Iterator<Item = Range<usize>>) {
    let side = 32;
    let mut random = Rng::with_seed(3);
    let value = |at: usize| match at / (side * side) {
        0..3 => 0.5 + 0.3 * random.f32(),
        3 => 1.0,
        _ => 0.1 * random.f32() + (at % side) as f32 / 200.0,
    };
    let example = Example { side, values: (0..PLANES * side * side).map(value).collect() };
    let mut evaluation = Evaluation::default();
    let simd = Simd::selected().unwrap();
    let mut gradient = vec![0.0; weights.len()];
    evaluation.loss(&example, 1.0, weights, Some(&mut gradient), simd);
    for &at in fixed {
        gradient[at] = 0.0;
    }

    for part in parts {
        let slope = gradient[part.clone()].iter().map(|value| value * value).sum::<f32>().sqrt();
        let [lower, upper] = [-0.02, 0.02].map(|step| {
            let mut moved = weights.to_vec();
            for at in part.clone() {
                moved[at] += step * gradient[at] / slope;
            }
            evaluation.loss(&example, 1.0, &moved, None, simd)
        });
        assert!(((upper - lower) / 0.04 / slope - 1.0).abs() < 0.05, "{part:?}: {lower} to {upper}, and {slope}");
    }
}

#[test]
fn the_finest_network_has_its_true_gradient() {
    let parts = networks()[0].into_iter().flat_map(|layer| [layer.weights(), layer.biases()]);
    assert_slopes(&initial_weights(&mut Rng::with_seed(1)), &[], parts);
}

#[test]
fn coarser_networks_have_their_true_gradients_through_the_signals_and_hints() {
    // A coarser result also shapes the other inputs and the guides, which backpropagation takes as given.
    let mut fixed = Vec::new();
    for [first, .., last] in networks() {
        for output in 0..first.outputs {
            fixed.extend((0..INPUTS - HINTS.len()).map(|input| weight_index(first, output, input)));
        }
        for signal in 0..SIGNALS.len() {
            for bandwidth in BANDWIDTHS {
                let output = signal * PER_SIGNAL + bandwidth;
                fixed.extend((0..last.inputs).map(|input| weight_index(last, output, input)));
                fixed.push(last.biases().start + output);
            }
        }
    }

    let mut random = Rng::with_seed(1);
    let mut weights = initial_weights(&mut random);
    for network in networks() {
        weights[network[0].biases()].fill_with(|| random.f32());
    }
    for &at in &fixed {
        weights[at] = 0.0;
    }
    assert_slopes(
        &weights,
        &fixed,
        networks().into_iter().map(|layers| layers[0].first..layers[LAYERS - 1].biases().end),
    );
}
