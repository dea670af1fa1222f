//! A mixture of eight von Mises-Fisher lobes, which follow their sources as the viewer moves.

use std::f32::consts::TAU;

use glam::Vec3;

use crate::sampling::{Frame, warp};
use crate::simd::{LANES, Real, Triple, Vector, Wide};

/// A distribution of directions ω. Each lane of its arrays is a lobe about an axis μ, with the pdf
/// κ e^(κ (μ·ω - 1)) / (2π (1 - e^(-2κ))).
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub struct Mixture {
    /// Axis by axis, the lobes' sources in homogeneous coordinates (s, w). From a point p, μ lies along s - w p.
    sources: [[f32; LANES]; 4],
    /// The concentration κ.
    kappa: [f32; LANES],
    /// The lobe's weight times its pdf at μ.
    peak: [f32; LANES],
    /// The weight of the lobe and those before it.
    cdf: [f32; LANES],
}

/// A mixture as seen from one point.
#[derive(Clone, Copy)]
pub struct Lobes<V> {
    /// The weights of the lobes, which add up to 1.
    pub weights: Wide<V>,
    pub axes: Triple<Wide<V>>,
    pub kappa: Wide<V>,
    /// One over the distance to each source.
    pub nearness: Wide<V>,
}

impl<V: Vector> Lobes<V> {
    /// Each lobe's weight times its pdf along its axis.
    #[inline(always)]
    pub fn peaks(&self) -> Wide<V> {
        self.weights * self.kappa / ((self.kappa * -2.0).exp().complement() * TAU)
    }
}

impl Mixture {
    #[inline(always)]
    pub fn new<V: Vector>(lobes: &Lobes<V>, seen_from: Vec3) -> Self {
        let Triple { x, y, z } = lobes.axes + Triple::from_vec3(seen_from) * lobes.nearness;
        let mut cdf = lobes.weights.lanes();
        for lobe in 1..LANES {
            cdf[lobe] += cdf[lobe - 1];
        }
        let sources = [x.lanes(), y.lanes(), z.lanes(), lobes.nearness.lanes()];
        Self { sources, kappa: lobes.kappa.lanes(), peak: lobes.peaks().lanes(), cdf }
    }

    /// For each lobe, κ (1 - μ·ω) of a direction from a point.
    #[inline(always)]
    fn exponents<V: Vector>(&self, position: Vec3, direction: Vec3) -> Wide<V> {
        let [x, y, z, w] = &self.sources;
        let kappa = V::from_array(self.kappa);
        let sources = [V::from_array(*x), V::from_array(*y), V::from_array(*z), V::from_array(*w)];
        let [x, y, z] = away_from(sources, Triple::from_vec3(position));
        let along = x.mul_add(V::splat(direction.x), y.mul_add(V::splat(direction.y), z * V::splat(direction.z)));
        Wide((along / x.mul_add(x, y.mul_add(y, z * z)).sqrt()).mul_add(kappa, kappa))
    }

    /// The pdf of one direction from one point.
    #[inline(always)]
    pub fn pdf_at<V: Vector>(&self, position: Vec3, direction: Vec3) -> f32 {
        (Wide::<V>::new(self.peak) * (-self.exponents(position, direction)).exp()).sum()
    }

    /// The pdfs of directions from eight points, each of which has a mixture of its own.
    #[inline(always)]
    pub fn pdf<V: Vector>(mixtures: &[&Self; LANES], position: Triple<Wide<V>>, direction: Triple<Wide<V>>) -> Wide<V> {
        // The lanes are written out, and in two steps, so that their long chains of operations overlap.
        macro_rules! rows {
            ($($lane:literal)*) => {{
                let exponents = [$(-mixtures[$lane].exponents::<V>(position.lane($lane), direction.lane($lane))),*];
                [$(V::from_array(mixtures[$lane].peak) * exponents[$lane].exp().0),*]
            }};
        }
        let [a, b, c, d, e, f, g, h] = V::transpose(rows!(0 1 2 3 4 5 6 7));
        Wide(((a + b) + (c + d)) + ((e + f) + (g + h)))
    }

    /// A direction for each of eight points. `u` picks the lobe, and is then used again within it.
    #[inline(always)]
    pub fn sample<V: Vector>(
        mixtures: &[&Self; LANES],
        position: Triple<Wide<V>>,
        [u, v]: [Wide<V>; 2],
    ) -> Triple<Wide<V>> {
        let ChosenLobes { numbers, u } = ChosenLobes::new(mixtures, u);
        let mut sources = [[0.0; LANES]; 4];
        let mut kappa = [0.0; LANES];
        for lane in 0..LANES {
            let lobe = numbers[lane] as usize % LANES;
            for (source, of_mixture) in sources.iter_mut().zip(&mixtures[lane].sources) {
                source[lane] = of_mixture[lobe];
            }
            kappa[lane] = mixtures[lane].kappa[lobe];
        }

        let [x, y, z, w] = sources;
        let [x, y, z] = away_from([V::from_array(x), V::from_array(y), V::from_array(z), V::from_array(w)], position);
        let axis = -Triple::new(Wide(x), Wide(y), Wide(z)).normalized();

        // The versine 1 - cos θ is found by inverting its CDF.
        let kappa = Wide::<V>::new(kappa);
        let versine = -(u * (kappa * -2.0).exp().complement()).complement().ln() / kappa;
        Frame::around(axis).to_world(warp::cap([Wide::splat(1.0), v], versine.min(Wide::splat(2.0))))
    }
}

/// One lobe of each of eight mixtures.
struct ChosenLobes<V> {
    numbers: [u32; LANES],
    /// The uniform number that chose the lobe, stretched so that it is uniform again.
    u: Wide<V>,
}

impl<V: Vector> ChosenLobes<V> {
    #[inline(always)]
    fn new(mixtures: &[&Mixture; LANES], u: Wide<V>) -> Self {
        let mut rows = [V::splat(0.0); LANES];
        for lane in 0..LANES {
            rows[lane] = V::from_array(mixtures[lane].cdf);
        }
        let cdfs = V::transpose(rows);

        // Each lane counts the lobes that `u` lies beyond, and keeps the interval of the CDF that holds `u`.
        let one = Wide::splat(1.0);
        let mut numbers = Wide::splat(0.0);
        let mut start = Wide::splat(0.0);
        let mut end = one;
        for &cdf in &cdfs[..LANES - 1] {
            let is_past = cdf.le(u.0);
            numbers = numbers + one.only_if(is_past);
            start = Wide::select(is_past, Wide(cdf), start);
            end = Wide::select(is_past, end, end.min(Wide(cdf)));
        }
        Self { numbers: numbers.0.truncate(), u: ((u - start) / (end - start)).min(Wide::splat(1.0_f32.next_down())) }
    }
}

/// The vector w p - s from a lobe's source towards a point. Sampling and the pdf must round it alike.
#[inline(always)]
fn away_from<V: Vector>([x, y, z, w]: [V; 4], point: Triple<Wide<V>>) -> [V; 3] {
    [w.mul_sub(point.x.0, x), w.mul_sub(point.y.0, y), w.mul_sub(point.z.0, z)]
}
