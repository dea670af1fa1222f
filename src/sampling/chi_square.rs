//! Pearson's test that sampled directions follow a pdf.

use std::f64::consts::{PI, TAU};

use glam::{DVec3, Vec3};

/// Cells from pole to pole, and around.
const ROWS: usize = 12;
const COLUMNS: usize = 24;
const SAMPLES: usize = 60_000;

/// The integral of a function over each cell of the sphere, by a lattice rule.
fn cell_integrals(function: impl Fn(Vec3) -> f32) -> Vec<f64> {
    const STEPS: usize = 40;
    let mut integrals = vec![0.0; ROWS * COLUMNS];
    let step = PI / (ROWS * STEPS) as f64;
    for (row, column) in (0..ROWS * STEPS).flat_map(|row| (0..COLUMNS * STEPS).map(move |column| (row, column))) {
        // Staggered, or an edge of the function along a row would be missed by the same amount all the way round.
        let theta = (row as f64 + (0.5 + 0.618_034 * column as f64).fract()) * step;
        let phi = (column as f64 + 0.5) * step;
        let direction = DVec3::new(theta.sin() * phi.cos(), theta.sin() * phi.sin(), theta.cos());
        integrals[row / STEPS * COLUMNS + column / STEPS] +=
            f64::from(function(direction.as_vec3())) * theta.sin() * step * step;
    }
    integrals
}

pub fn integrate(function: impl Fn(Vec3) -> f32) -> f64 {
    cell_integrals(function).iter().sum()
}

/// Samples that fail count too: they must make up what the pdf leaves of 1.
pub fn assert_samples_follow(
    label: &str,
    mut sample: impl FnMut(&mut fastrand::Rng) -> Option<Vec3>,
    pdf: impl Fn(Vec3) -> f32,
) {
    let mut random = fastrand::Rng::with_seed(1);
    let mut counts = vec![0.0; ROWS * COLUMNS + 1];
    for _ in 0..SAMPLES {
        let cell = |direction: DVec3| {
            let theta = direction.z.clamp(-1.0, 1.0).acos();
            let phi = direction.y.atan2(direction.x).rem_euclid(TAU);
            ((theta / PI * ROWS as f64) as usize).min(ROWS - 1) * COLUMNS
                + (phi / TAU * COLUMNS as f64) as usize % COLUMNS
        };
        counts[sample(&mut random).map_or(ROWS * COLUMNS, |direction| cell(direction.as_dvec3()))] += 1.0;
    }
    let mut probabilities = cell_integrals(pdf);
    let total: f64 = probabilities.iter().sum();
    assert!(total < 1.005, "{label}: the pdf integrates to {total}");
    probabilities.push((1.0 - total).max(0.0));

    // The statistic holds only for cells that expect several samples, so the others are pooled with the failures.
    let cells =
        counts.into_iter().zip(probabilities.iter().map(|probability| probability * SAMPLES as f64)).enumerate();
    let mut full = Vec::new();
    let mut pooled = (0.0, 0.0);
    for (cell, (count, expected)) in cells {
        if expected >= 10.0 && cell < ROWS * COLUMNS {
            full.push((count, expected))
        } else {
            pooled = (pooled.0 + count, pooled.1 + expected)
        }
    }
    full.push(pooled);
    let statistic: f64 = full.iter().map(|(count, expected)| (count - expected).powi(2) / expected.max(10.0)).sum();
    // Wilson and Hilferty: the cube root of χ²/k is nearly normal. Four deviations leave a chance of 3 in 100,000.
    let freedom = (full.len() - 1) as f64;
    let variance = 2.0 / (9.0 * (full.len() - 1) as f64);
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
