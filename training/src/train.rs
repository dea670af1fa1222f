//! Trains the denoiser: `train EXAMPLES WEIGHTS STEPS`. It is compiled with the renderer's own inference.

#[allow(dead_code, unused_imports, unused_macros)]
#[path = "../../src"]
mod renderer {
    pub mod base;
    pub mod denoise;
    pub mod math;
    pub mod simd;
}
mod example;
mod gradients;
mod loss;
mod optimizer;
#[cfg(test)]
mod tests;

use std::error::Error;
use std::path::PathBuf;

use fastrand::Rng;
use renderer::{base, denoise, math, simd};

use crate::example::Example;
use crate::loss::Evaluation;
use crate::optimizer::{Optimizer, initial_weights};

/// The number of examples in each step.
const BATCH: usize = 6;
const LEARNING_RATE: f32 = 0.005;
const EXAMPLES_PER_SCENE: usize = 4;
/// Of so many scenes one is kept back, to show that the weights hold for others.
const HELD_OUT: usize = 25;

fn main() -> Result<(), Box<dyn Error>> {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let [folder, output, steps] = &arguments[..] else { return Err("usage: train EXAMPLES WEIGHTS STEPS".into()) };
    let steps: usize = steps.parse()?;
    let simd = simd::Simd::selected()?;

    let mut paths: Vec<PathBuf> =
        std::fs::read_dir(folder)?.map(|entry| Ok(entry?.path())).collect::<std::io::Result<_>>()?;
    paths.sort();
    let mut examples = Vec::new();
    let mut held_out = Vec::new();
    for (number, path) in paths.iter().enumerate() {
        let example = Example::read(path)?;
        if number / EXAMPLES_PER_SCENE % HELD_OUT == 1 {
            held_out.push(example);
        } else {
            examples.push(example);
        }
    }

    let mut random = Rng::with_seed(1);
    let mut weights = initial_weights(&mut random);
    let mut optimizer = Optimizer::new(weights.len());
    let mut evaluations: [Evaluation; BATCH] = Default::default();
    for step in 1..=steps {
        let jobs = evaluations.iter_mut().map(|evaluation| (evaluation, random.fork()));
        let gradients = base::par_map(jobs, |(evaluation, mut random)| {
            let example = examples[random.usize(..examples.len())].varied(&mut random);
            let exposure = example.exposure(0.15 * 6_f32.powf(random.f32()));
            let mut sums = vec![0.0; weights.len()];
            evaluation.loss(&example, exposure, &weights, Some(&mut sums), simd);
            sums
        });

        let warm_up = (step as f32 / 200.0).min(1.0);
        let decay = (1.4 * (1.005 - step as f32 / steps as f32)).min(1.0);
        optimizer.step(&mut weights, &clipped_sum(&gradients), LEARNING_RATE * warm_up * decay);

        if step % 500 == 0 || step == steps {
            let loss = |example: &Example| evaluations[0].loss(example, example.exposure(0.4), &weights, None, simd);
            let mean = held_out.iter().map(loss).sum::<f32>() / held_out.len() as f32;
            println!("step {step} of {steps}: {:.2} dB on scenes that are held out", -10.0 * mean / 10_f32.ln());
            std::fs::write(output, weights.iter().flat_map(|weight| weight.to_le_bytes()).collect::<Vec<u8>>())?;
        }
    }
    Ok(())
}

/// The sum of the examples' gradients. None counts for more than twice the median, so that a firefly cannot throw the
/// weights off.
fn clipped_sum(gradients: &[Vec<f32>]) -> Vec<f32> {
    let norm_of = |gradient: &Vec<f32>| gradient.iter().map(|value| value * value).sum::<f32>().sqrt();
    let norms: Vec<f32> = gradients.iter().map(norm_of).collect();
    let mut sorted_norms = norms.clone();
    sorted_norms.sort_by(f32::total_cmp);
    let limit = 2.0 * sorted_norms[norms.len() / 2];

    let mut sums = vec![0.0; gradients[0].len()];
    for (gradient, norm) in gradients.iter().zip(norms) {
        if !norm.is_finite() {
            continue;
        }
        for (sum, value) in sums.iter_mut().zip(gradient) {
            *sum += value * (limit / norm).min(1.0);
        }
    }
    sums
}
