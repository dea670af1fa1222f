//! A mixture of eight von Mises-Fisher lobes, which follow their sources as the viewer moves.

use std::f32::consts::TAU;

use glam::Vec3;

use crate::sampling::{Frame, warp};
use crate::simd::{LANES, Real, Triple, Vector, Wide};

/// Each lane of a vector is a lobe, with the pdf κ e^(κ (μ·ω - 1)) / (2π (1 - e^(-2κ))).
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, align(32))]
pub struct Mixture {
    /// Axis by axis, the lobes' sources in homogeneous coordinates (s, w). From a point p, μ lies along s - w p.
    sources: [[f32; LANES]; 4],
    kappa: [f32; LANES],
    /// The lobe's weight times its pdf at μ.
    peak: [f32; LANES],
    /// The weight of the lobe and those before it.
    cdf: [f32; LANES],
}

/// A mixture as seen from one point.
#[derive(Clone, Copy)]
pub struct Lobes<V> {
    /// They add up to 1.
    pub weights: Wide<V>,
    pub axes: Triple<Wide<V>>,
    pub kappa: Wide<V>,
    /// One over the distance to each source.
    pub nearness: Wide<V>,
}

impl<V: Vector> Lobes<V> {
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
        (1..LANES).for_each(|lobe| cdf[lobe] += cdf[lobe - 1]);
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

    #[inline(always)]
    pub fn pdf_at<V: Vector>(&self, position: Vec3, direction: Vec3) -> f32 {
        (Wide::<V>::new(self.peak) * (-self.exponents(position, direction)).exp()).sum()
    }

    /// For eight points, each with a mixture of its own.
    #[inline(always)]
    pub fn pdf<V: Vector>(mixtures: &[&Self; LANES], position: Triple<Wide<V>>, direction: Triple<Wide<V>>) -> Wide<V> {
        // Written out and in two steps, so that the lanes' long chains of operations overlap.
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
        let zero = Wide::splat(0.0);
        let one = Wide::splat(1.0);
        let mut rows = [V::splat(0.0); LANES];
        for lane in 0..LANES {
            rows[lane] = V::from_array(mixtures[lane].cdf);
        }
        let cdfs = V::transpose(rows);
        let mut lobes = zero;
        let mut start = zero;
        let mut end = one;
        for &cdf in &cdfs[..LANES - 1] {
            let is_past = cdf.le(u.0);
            lobes = lobes + one.only_if(is_past);
            (start, end) = (Wide::select(is_past, Wide(cdf), start), Wide::select(is_past, end, end.min(Wide(cdf))));
        }
        let lobes = lobes.0.truncate();
        let mut columns = [[0.0; LANES]; 5];
        for lane in 0..LANES {
            let Self { sources: [x, y, z, w], kappa, .. } = mixtures[lane];
            let lobe = lobes[lane] as usize % LANES;
            [columns[0][lane], columns[1][lane], columns[2][lane]] = [x[lobe], y[lobe], z[lobe]];
            [columns[3][lane], columns[4][lane]] = [w[lobe], kappa[lobe]];
        }
        let [x, y, z, w, kappa] = columns;
        let [x, y, z] = away_from([V::from_array(x), V::from_array(y), V::from_array(z), V::from_array(w)], position);
        let kappa = Wide::<V>::new(kappa);
        let u = ((u - start) / (end - start)).min(Wide::splat(1.0_f32.next_down()));
        // 1 - cos θ, by inverting its CDF.
        let drop = -(u * (kappa * -2.0).exp().complement()).complement().ln() / kappa;
        let axis = -Triple::new(Wide(x), Wide(y), Wide(z)).normalized();
        Frame::around(axis).to_world(warp::cap([one, v], drop.min(Wide::splat(2.0))))
    }
}

/// w p - s. Sampling and the pdf must round this alike.
#[inline(always)]
fn away_from<V: Vector>([x, y, z, w]: [V; 4], point: Triple<Wide<V>>) -> [V; 3] {
    [w.mul_sub(point.x.0, x), w.mul_sub(point.y.0, y), w.mul_sub(point.z.0, z)]
}
