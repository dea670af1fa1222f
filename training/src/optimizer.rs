//! The optimiser: Muon for the hidden layers' weights (K. Jordan and others, 2024), and Adam for the rest.

use fastrand::Rng;

use crate::denoise::kernels::{BANDWIDTHS, PER_SIGNAL, SIGNALS};
use crate::denoise::network::{LAYERS, Layer, networks};
use crate::gradients::weight_index;

const WEIGHT_DECAY: f32 = 0.02;

/// He's initialisation. The last layer starts out as a plain cross-bilateral filter.
pub fn initial_weights(random: &mut Rng) -> Vec<f32> {
    let mut weights = Vec::new();
    for network in networks() {
        for (layer, gain) in network.into_iter().zip([1.4, 0.7, 0.7, 0.7, 0.1]) {
            let bound = gain * (3.0 / (layer.inputs * layer.taps) as f32).sqrt();
            weights.extend(layer.weights().map(|_| bound * (2.0 * random.f32() - 1.0)));
            weights.resize(layer.biases().end, 0.0);
        }
        for signal in 0..SIGNALS.len() {
            let biases = &mut weights[network[LAYERS - 1].biases()][signal * PER_SIGNAL..];
            biases[BANDWIDTHS].copy_from_slice(&[2.0, 1.0, if signal == 0 { 2.0 } else { 0.5 }]);
        }
    }
    weights
}

pub struct Optimizer {
    /// The running mean of each weight's gradient.
    momenta: Vec<f32>,
    /// The running mean of the square of each weight's gradient.
    squares: Vec<f32>,
    steps: i32,
}

impl Optimizer {
    pub fn new(count: usize) -> Self {
        Self { momenta: vec![0.0; count], squares: vec![0.0; count], steps: 0 }
    }

    pub fn step(&mut self, weights: &mut [f32], gradients: &[f32], rate: f32) {
        self.steps += 1;
        let mut updates = Vec::with_capacity(weights.len());
        for ((momentum, square), gradient) in self.momenta.iter_mut().zip(&mut self.squares).zip(gradients) {
            *momentum += 0.07 * (gradient - *momentum);
            *square += 0.01 * (gradient * gradient - *square);
            updates.push(*momentum / ((*square / (1.0 - 0.99_f32.powi(self.steps))).sqrt() + 1e-12));
        }
        for &layer in networks().iter().flat_map(|network| &network[..LAYERS - 1]) {
            self.orthogonalize(layer, gradients, &mut updates);
        }
        for (weight, update) in weights.iter_mut().zip(updates) {
            *weight -= rate * (update + WEIGHT_DECAY * *weight);
        }
    }

    /// Brings the singular values of a layer's Nesterov momentum near 1, by a Newton-Schulz iteration.
    fn orthogonalize(&self, layer: Layer, gradients: &[f32], updates: &mut [f32]) {
        let columns = layer.inputs * layer.taps;
        let places: Vec<usize> =
            (0..layer.outputs * columns).map(|at| weight_index(layer, at / columns, at % columns)).collect();
        let mut matrix: Vec<f32> = places.iter().map(|&at| 0.93 * self.momenta[at] + 0.07 * gradients[at]).collect();
        let norm = matrix.iter().map(|entry| entry * entry).sum::<f32>().sqrt() + 1e-20;
        for entry in &mut matrix {
            *entry /= norm;
        }

        // Each step is X ← (a I + b G + c G²) X, with the Gram matrix G = X Xᵀ.
        for _ in 0..5 {
            let transpose: Vec<f32> =
                (0..matrix.len()).map(|at| matrix[at % layer.outputs * columns + at / layer.outputs]).collect();
            let gram = product(&matrix, &transpose, columns);
            let mut factor = product(&gram, &gram, layer.outputs);
            for (entry, gram) in factor.iter_mut().zip(gram) {
                *entry = 2.0315 * *entry - 4.775 * gram;
            }
            for diagonal_entry in factor.iter_mut().step_by(layer.outputs + 1) {
                *diagonal_entry += 3.4445;
            }
            matrix = product(&factor, &matrix, layer.outputs);
        }

        // The updates are made as large as Adam's usually are.
        let scale = 0.2 * (columns as f32).sqrt();
        for (at, entry) in places.into_iter().zip(matrix) {
            updates[at] = scale * entry;
        }
    }
}

/// The product of two matrices that are stored in rows. The first has `inner` columns, and the second that many rows.
fn product(left: &[f32], right: &[f32], inner: usize) -> Vec<f32> {
    let columns = right.len() / inner;
    let mut result = vec![0.0; left.len() / inner * columns];
    for (sums, factors) in result.chunks_mut(columns).zip(left.chunks(inner)) {
        for (factor, row) in factors.iter().zip(right.chunks(columns)) {
            for (sum, entry) in sums.iter_mut().zip(row) {
                *sum += factor * entry;
            }
        }
    }
    result
}
