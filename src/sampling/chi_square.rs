//! Pearson's chi-square test that sampled directions follow a pdf.
//!
//! The sphere is divided into cells by latitude and longitude. The samples that fall into each cell are counted, and
//! the counts are compared with the pdf's integral over the cell.

use std::f64::consts::{PI, TAU};

use glam::{DVec3, Vec3};

/// The number of cells from pole to pole.
const ROWS: usize = 12;
/// The number of cells around the equator.
const COLUMNS: usize = 24;
const SAMPLES: usize = 60_000;
/// The statistic follows the chi-square distribution only if each cell expects several samples.
const MIN_EXPECTED: f64 = 10.0;

/// The numbers of samples that a cell got and that it should have got.
struct Tally {
    observed: f64,
    expected: f64,
}

/// The integral of a function over each cell of the sphere, by a lattice rule.
fn cell_integrals(function: impl Fn(Vec3) -> f32) -> Vec<f64> {
    const STEPS: usize = 40;
    let mut integrals = vec![0.0; ROWS * COLUMNS];
    let step = PI / (ROWS * STEPS) as f64;
    for row in 0..ROWS * STEPS {
        for column in 0..COLUMNS * STEPS {
            // The points are staggered, or an edge of the function along a row would be missed by the same amount all
            // the way round.
            let theta = (row as f64 + (0.5 + 0.618_034 * column as f64).fract()) * step;
            let phi = (column as f64 + 0.5) * step;
            let direction = DVec3::new(theta.sin() * phi.cos(), theta.sin() * phi.sin(), theta.cos());
            let cell = row / STEPS * COLUMNS + column / STEPS;
            integrals[cell] += f64::from(function(direction.as_vec3())) * theta.sin() * step * step;
        }
    }
    integrals
}

/// The integral of a function over the sphere.
pub fn integrate(function: impl Fn(Vec3) -> f32) -> f64 {
    cell_integrals(function).iter().sum()
}

fn cell_of(direction: DVec3) -> usize {
    let theta = direction.z.clamp(-1.0, 1.0).acos();
    let phi = direction.y.atan2(direction.x).rem_euclid(TAU);
    let row = ((theta / PI * ROWS as f64) as usize).min(ROWS - 1);
    let column = (phi / TAU * COLUMNS as f64) as usize % COLUMNS;
    row * COLUMNS + column
}

/// Panics unless the directions from `sample` are distributed as `pdf` says.
///
/// Samples that fail count too: their share must be the probability that the pdf's integral lacks of 1.
pub fn assert_samples_follow(
    label: &str,
    mut sample: impl FnMut(&mut fastrand::Rng) -> Option<Vec3>,
    pdf: impl Fn(Vec3) -> f32,
) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut counts = vec![0.0; ROWS * COLUMNS];
    let mut failures = 0.0;
    for _ in 0..SAMPLES {
        match sample(&mut random) {
            Some(direction) => counts[cell_of(direction.as_dvec3())] += 1.0,
            None => failures += 1.0,
        }
    }

    assert_counts_follow(label, &counts, &cell_integrals(pdf), failures);
}

/// Panics unless the `counts` of some cells fit their `probabilities`. `failures` counts the samples that are in no cell.
pub fn assert_counts_follow(label: &str, counts: &[f64], probabilities: &[f64], failures: f64) {
    let samples = counts.iter().sum::<f64>() + failures;
    let total: f64 = probabilities.iter().sum();
    assert!(total < 1.005, "{label}: the pdf integrates to {total}");

    // Cells that expect too few samples are pooled with the failures.
    let mut tallies = Vec::new();
    let mut pooled = Tally { observed: failures, expected: (1.0 - total).max(0.0) * samples };
    for (&observed, probability) in counts.iter().zip(probabilities) {
        let expected = probability * samples;
        if expected >= MIN_EXPECTED {
            tallies.push(Tally { observed, expected });
        } else {
            pooled.observed += observed;
            pooled.expected += expected;
        }
    }
    tallies.push(pooled);

    let term = |tally: &Tally| (tally.observed - tally.expected).powi(2) / tally.expected.max(MIN_EXPECTED);
    let statistic: f64 = tallies.iter().map(term).sum();
    // Wilson and Hilferty: the cube root of χ²/k is nearly normal. Four deviations leave a chance of 3 in 100,000.
    let freedom = (tallies.len() - 1) as f64;
    let variance = 2.0 / (9.0 * freedom);
    let deviations = ((statistic / freedom).cbrt() - 1.0 + variance) / variance.sqrt();
    assert!(deviations < 4.0, "{label}: χ² = {statistic:.0} with {freedom} degrees of freedom");
}

#[test]
#[should_panic = "χ²"]
fn a_slightly_wrong_pdf_is_caught() {
    let sample = |random: &mut fastrand::Rng| {
        Some(crate::sampling::warp::cosine_hemisphere([random.f32(), random.f32()]).into())
    };
    assert_samples_follow("", sample, |direction| direction.z.max(0.0).powf(1.2) * 2.2 / std::f32::consts::TAU);
}
