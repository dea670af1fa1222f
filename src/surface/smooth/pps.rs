//! The parametric pseudo-surface (PPS): one polynomial for each vertex, fitted to a guide and blended with its
//! neighbours by weights that are smooth to every order.
//!
//! A vertex of valence m has a chart: the regular m-gon with corners on the unit circle, whose sectors stand for its
//! faces. Its polynomial is used within the incircle, of radius R = cos(π/m).
//!
//! M. Siqueira, D. Xu, J. Gallier, L. G. Nonato, D. Martínez Morera and L. Velho, *A new construction of smooth
//! surfaces from triangle meshes using parametric pseudo-manifolds*, 2009.

use std::collections::{BTreeMap, BTreeSet};
use std::f64::consts::{PI, TAU};

use glam::{DMat2, DVec2, DVec3};

use super::jet::SurfaceJet;
use super::rings::Rings;
use crate::base::{Result, bail, limits, par_map};
use crate::math::pseudo_inverse;

/// The height of an equilateral triangle with unit sides, and R for valence 6.
pub const HEIGHT: f64 = 0.866_025_403_784_438_6;
const HIGHEST_DEGREE: usize = 7;

#[derive(Clone, Debug)]
pub struct PseudoSurface {
    pub rings: Rings,
    /// For each vertex, the control points of its tensor-product Bézier patch over the square around the incircle.
    patches: Vec<Vec<DVec3>>,
}

/// A point of the surface in the chart of one corner of its face.
pub struct ChartPoint {
    /// The point's coordinates in the chart.
    pub place: DVec2,
    /// The weight of the chart's polynomial in the blend, before the weights are divided by their sum.
    pub weight: f64,
    /// The derivatives of `place` and `weight` in b₁ and b₂.
    place_slopes: DMat2,
    weight_slopes: DVec2,
}

/// The radius R of the circle inside a chart.
pub fn incircle(valence: usize) -> f64 {
    (PI / valence as f64).cos()
}

/// The degree of a vertex's polynomial, in each of its two coordinates.
fn degree(valence: usize) -> usize {
    (valence + 1).min(HIGHEST_DEGREE)
}

/// Values of a function of one variable, and their derivatives.
pub struct Differentiated<T> {
    pub value: T,
    pub derivative: T,
}

/// The bump function ξ. It is 1 up to t = 1/4, 0 from t = 1, and smooth to every order.
pub fn bump(t: f64) -> Differentiated<f64> {
    match (t - 0.25) / 0.75 {
        ..=0.0 => Differentiated { value: 1.0, derivative: 0.0 },
        1.0.. => Differentiated { value: 0.0, derivative: 0.0 },
        h => {
            let value = 1.0 / (1.0 + (2.0 / (1.0 - h).sqrt() - 2.0 / h.sqrt()).exp());
            let derivative = -4.0 / 3.0 * value * (1.0 - value) * (h.powf(-1.5) + (1.0 - h).powf(-1.5));
            Differentiated { value, derivative }
        }
    }
}

/// The Bernstein polynomials of a degree at t, by the recurrence Bᵢⁿ = t Bᵢ₋₁ⁿ⁻¹ + (1 - t) Bᵢⁿ⁻¹.
fn bernstein(degree: usize, t: f64) -> Differentiated<[f64; HIGHEST_DEGREE + 1]> {
    let mut value = [0.0; HIGHEST_DEGREE + 1];
    let mut derivative = [0.0; HIGHEST_DEGREE + 1];
    value[0] = 1.0;
    for n in 1..=degree {
        for i in (0..=n).rev() {
            let below = if i > 0 { value[i - 1] } else { 0.0 };
            derivative[i] = n as f64 * (below - value[i]);
            value[i] = t * below + (1.0 - t) * value[i];
        }
    }
    Differentiated { value, derivative }
}

/// A point of a chart at which the polynomial is fitted to the guide.
struct FitSample {
    sector: usize,
    /// The point's barycentric coordinates in its sector: for the vertex, and then for the sector's two neighbours.
    weights: DVec3,
}

/// The least-squares fit for all vertices of one valence.
struct Fit {
    samples: Vec<FitSample>,
    /// For each control point, its weights on the guide's points at the samples.
    solver: Vec<Vec<f64>>,
}

impl Fit {
    fn new(valence: usize) -> Self {
        let degree = degree(valence);
        let sector_angle = TAU / valence as f64;
        let steps = || (0..=2 * degree).map(|step| step as f64 / (2 * degree) as f64);
        let mut samples = Vec::new();
        let mut basis = Vec::new();
        for (s, t) in steps().flat_map(|s| steps().map(move |t| (s, t))) {
            let place = incircle(valence) * (2.0 * DVec2::new(s, t) - 1.0);
            let sector = (place.to_angle().rem_euclid(TAU) / sector_angle) as usize % valence;
            let [first, second] = [sector, sector + 1].map(|k| DVec2::from_angle(k as f64 * sector_angle));
            let shares = DMat2::from_cols(first, second).inverse() * place;
            let is_in_polygon = shares.element_sum() <= 1.0 + 1e-12;
            if !is_in_polygon {
                continue;
            }
            let weights = DVec3::new(1.0 - shares.element_sum(), shares.x, shares.y).max(DVec3::ZERO);
            samples.push(FitSample { sector, weights });
            let rows = bernstein(degree, s).value;
            let columns = bernstein(degree, t).value;
            for row in &rows[..=degree] {
                basis.extend(columns[..=degree].iter().map(|column| row * column));
            }
        }

        // `basis` is now a matrix with a row for each sample and a column for each control point.
        let unknowns = (degree + 1).pow(2);
        let column = |unknown: usize| basis.iter().copied().skip(unknown).step_by(unknowns).collect();
        Self { samples, solver: pseudo_inverse((0..unknowns).map(column).collect()) }
    }

    /// The control points that fit the guide around the vertex with these spokes.
    fn control_points(&self, spokes: &[u32], guide: &impl Fn(usize, DVec3) -> DVec3) -> Vec<DVec3> {
        let target = |sector: usize, weights: DVec3| {
            let mut weights = weights.to_array();
            weights.rotate_right(spokes[sector] as usize % 3);
            guide(spokes[sector] as usize / 3, weights.into())
        };
        let center = target(0, DVec3::X);
        let arms: Vec<DVec3> =
            self.samples.iter().map(|sample| target(sample.sector, sample.weights) - center).collect();
        let point =
            |weights: &Vec<f64>| weights.iter().zip(&arms).fold(center, |sum, (&weight, arm)| sum + weight * arm);
        self.solver.iter().map(point).collect()
    }
}

impl PseudoSurface {
    /// Fits a polynomial at each vertex. `guide` gives the point of a face at barycentric coordinates.
    pub fn fit(rings: Rings, guide: impl Fn(usize, DVec3) -> DVec3 + Sync) -> Result<Self> {
        let spokes = rings.spokes();
        if let Some(vertex) = spokes.iter().position(|spokes| spokes.len() > limits::PPS_VALENCE) {
            bail!(
                "vertex {vertex} has {} neighbours; the PPS takes up to {}",
                spokes[vertex].len(),
                limits::PPS_VALENCE
            );
        }
        limits::check("PPS charts", spokes.len() as u128, limits::TRIANGLES, 1600)?;
        let valences: BTreeSet<usize> = spokes.iter().map(Vec::len).filter(|&valence| valence > 0).collect();
        let fits: BTreeMap<usize, Fit> =
            par_map(valences, |valence| (valence, Fit::new(valence))).into_iter().collect();
        let patch =
            |spokes: &Vec<u32>| fits.get(&spokes.len()).map_or(Vec::new(), |fit| fit.control_points(spokes, &guide));
        Ok(Self { patches: par_map(spokes, patch), rings })
    }

    /// The surface S = Σ wᵢ ψᵢ(xᵢ) / Σ wᵢ, summed over the face's corners. Its derivatives follow by the chain, product
    /// and quotient rules.
    pub fn jet(&self, face: usize, weights: DVec3) -> SurfaceJet {
        let mut sum = SurfaceJet::default();
        let mut total = 0.0;
        let mut total_slopes = DVec2::ZERO;
        for corner in 3 * face as u32..3 * face as u32 + 3 {
            let chart = self.chart_point(corner, weights);
            if chart.weight > 0.0 {
                let patch = self.patch_jet(self.rings.vertex(corner), chart.place);
                let [along_x, along_y] = patch.derivatives;
                sum.position += chart.weight * patch.position;
                for (axis, slope) in sum.derivatives.iter_mut().enumerate() {
                    let motion = chart.place_slopes.col(axis);
                    let patch_slope = motion.x * along_x + motion.y * along_y;
                    *slope += chart.weight * patch_slope + chart.weight_slopes[axis] * patch.position;
                }
                total += chart.weight;
                total_slopes += chart.weight_slopes;
            }
        }
        let position = sum.position / total;
        let derivatives = [0, 1].map(|axis| (sum.derivatives[axis] - total_slopes[axis] * position) / total);
        SurfaceJet { position, derivatives }
    }

    /// Lays the face out as an equilateral triangle with `corner` at the origin, then bends that into its sector.
    pub fn chart_point(&self, corner: u32, weights: DVec3) -> ChartPoint {
        let valence = self.rings.spokes()[self.rings.vertex(corner)].len();
        let mut layout = [DVec2::ZERO, DVec2::X, DVec2::new(0.5, HEIGHT)];
        layout.rotate_right(corner as usize % 3);
        let flat: DVec2 = (0..3).map(|i| weights[i] * layout[i]).sum();
        let flat_slopes = DMat2::from_cols(layout[1] - layout[0], layout[2] - layout[0]);

        let radius = flat.length();
        let theta = flat.to_angle();
        let angle = (TAU * self.rings.place(corner) as f64 + 6.0 * theta) / valence as f64;
        let scale = incircle(valence) / HEIGHT;
        let squeeze = DMat2::from_diagonal(scale * DVec2::new(1.0, 6.0 / valence as f64));
        let Differentiated { value: weight, derivative: falloff } = bump(radius / HEIGHT);
        ChartPoint {
            place: scale * radius * DVec2::from_angle(angle),
            weight,
            place_slopes: DMat2::from_angle(angle) * squeeze * DMat2::from_angle(-theta) * flat_slopes,
            weight_slopes: flat_slopes.transpose() * DVec2::from_angle(theta) * falloff / HEIGHT,
        }
    }

    /// A vertex's polynomial ψ, with its derivatives in the chart's x and y.
    pub fn patch_jet(&self, vertex: usize, place: DVec2) -> SurfaceJet {
        let valence = self.rings.spokes()[vertex].len();
        let degree = degree(valence);
        let width = 2.0 * incircle(valence);
        let [rows, columns] = place.to_array().map(|x| bernstein(degree, x / width + 0.5));
        let mut jet = SurfaceJet::default();
        for (i, row) in self.patches[vertex].chunks(degree + 1).enumerate() {
            let reduce = |basis: &[f64]| row.iter().zip(basis).map(|(point, weight)| *weight * *point).sum::<DVec3>();
            let point = reduce(&columns.value);
            jet.position += rows.value[i] * point;
            jet.derivatives[0] += rows.derivative[i] / width * point;
            jet.derivatives[1] += rows.value[i] / width * reduce(&columns.derivative);
        }
        jet
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_fit_keeps_the_grid_points_inside_each_polygon() {
        assert_eq!([3, 4, 5, 6, 7, 8].map(|valence| Fit::new(valence).samples.len()), [71, 97, 133, 177, 167, 161]);
    }

    #[test]
    fn the_bump_has_the_worked_values() {
        let found = [bump(0.4).value, bump(0.4).derivative, bump(0.625).value, bump(0.9).value];
        assert!(found.iter().zip([0.903441994, -1.462968007, 0.5, 0.034593583]).all(|(a, b)| (a - b).abs() < 1e-8));
    }
}
