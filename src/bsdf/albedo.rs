//! How much light the rough lobes return, and making up for what they lose.
//!
//! A microfacet model drops the light that one facet sends to another: up to 68% of it. Dividing by the lobe's albedo
//! puts that back, and leaves sampling as it is. Each table is integrated when it is first needed.
//!
//! E. Turquin, *Practical multiple scattering compensation for microfacet models*, 2019.

use std::f32::consts::FRAC_PI_2;
use std::sync::LazyLock;

use glam::{Vec2, Vec3};

use super::microfacet::{Ggx, MIN_ALPHA, Schlick, fresnel, reflect};
use crate::simd::portable::Portable;
use crate::simd::{LANES, Real, Triple, Wide, soa};

soa! {
    /// Two parts of the light that a lobe scatters once, from one direction.
    pub struct Albedo<R> {
        /// All of it, from white facets.
        pub total: R,
        /// Of a reflection, the total weighted by Schlick's (1 - cos θ)⁵. Of a dielectric, what is reflected.
        pub part: R,
    }
}

impl<R: Real> Albedo<R> {
    /// What a reflection lobe returns with this Fresnel term.
    #[inline(always)]
    pub fn with(self, Schlick { f0, f90 }: Schlick<R>) -> Triple<R> {
        f0 * self.total + (f90 - f0) * self.part
    }

    /// The Fresnel term times 1 + F₀ (1 - E) / E: light that scatters again is tinted again.
    #[inline(always)]
    pub fn compensate(self, fresnel: Schlick<R>) -> Schlick<R> {
        fresnel.times(fresnel.f0 * (self.total.inverse() - 1.0) + Triple::splat(R::splat(1.0)))
    }
}

/// Values at the nodes of a grid over the unit cube, with multilinear interpolation.
pub struct Table<const D: usize> {
    nodes: [usize; D],
    values: Vec<Vec2>,
}

impl<const D: usize> Table<D> {
    pub fn new(nodes: [usize; D], value: impl Fn([f32; D]) -> Vec2) -> Self {
        let place = |mut index: usize| {
            nodes.map(|count| {
                let node = index % count;
                index /= count;
                node as f32 / (count - 1) as f32
            })
        };
        Self { nodes, values: (0..nodes.iter().product()).map(|index| value(place(index))).collect() }
    }

    #[inline(always)]
    pub fn at(&self, place: [f32; D]) -> Vec2 {
        let mut first = 0;
        let mut strides = [0; D];
        let mut shares = [0.0; D];
        let mut stride = 1;
        for axis in 0..D {
            let at = Real::min(Real::max(place[axis], 0.0), 0.99999) * (self.nodes[axis] - 1) as i32 as f32;
            (strides[axis], shares[axis]) = (stride, at - at as i32 as f32);
            first += at as i32 as usize * stride;
            stride *= self.nodes[axis];
        }
        let mut sum = Vec2::ZERO;
        for corner in 0..1 << D {
            let mut index = first;
            let mut weight = 1.0;
            for axis in 0..D {
                let is_upper = corner >> axis & 1 == 1;
                index += usize::from(is_upper) * strides[axis];
                weight *= if is_upper { shares[axis] } else { 1.0 - shares[axis] };
            }
            sum += weight * self.values[index];
        }
        sum
    }
}

/// Eight numbers, with the instructions that every processor has, so that all get the same tables.
pub type Eight = Wide<Portable>;

/// The mean over a Fibonacci lattice of the unit square. It is denser towards u = 1, where the steep facets are, which
/// are few but lose the most.
pub fn mean(value: impl Fn([Eight; 2]) -> [Eight; 2]) -> Vec2 {
    const POINTS: usize = 256;
    let mut sums = [Eight::splat(0.0); 2];
    for first in (0..POINTS as u32).step_by(LANES) {
        let x = Eight::new(std::array::from_fn(|lane| ((first + lane as u32) as f32 + 0.5) / POINTS as f32));
        // The golden ratio, in 32 bits.
        let v = Eight::new(std::array::from_fn(|lane| {
            ((first + lane as u32).wrapping_mul(0x9e37_79b9) >> 8) as f32 / (1 << 24) as f32
        }));
        let [total, part] = value([x.squared().complement(), v]);
        sums = [sums[0] + total * x, sums[1] + part * x];
    }
    Vec2::from(sums.map(|sum| sum.lanes().iter().sum::<f32>())) * 2.0 / POINTS as f32
}

/// The direction at a node. Nodes go by √cos θ, since albedos change fastest near grazing.
pub fn direction(root_of_cosine: f32, azimuth: f32) -> Vec3 {
    let cosine = (root_of_cosine * root_of_cosine).max(1e-4);
    let Vec2 { x, y } = Vec2::from_angle(azimuth) * (1.0 - cosine * cosine).sqrt();
    Vec3::new(x, y, cosine)
}

fn alpha_at(roughness: f32) -> Eight {
    Eight::splat((roughness * roughness).max(MIN_ALPHA))
}

fn integrate_reflection(ggx: Ggx<Eight>, wo: Vec3) -> Vec2 {
    let wo = Triple::from_vec3(wo);
    mean(|u| {
        let wm = ggx.sample_visible(wo, u);
        let wi = reflect(wo, wm);
        let unmasked = ggx.smith_g1(wi).only_if(wi.z.is_positive());
        [unmasked, unmasked * Schlick::weight(wo.dot(wm))]
    })
}

static REFLECTION: LazyLock<Table<2>> = LazyLock::new(|| {
    Table::new([25, 25], |[cosine, roughness]| {
        integrate_reflection(Ggx::isotropic(alpha_at(roughness)), direction(cosine, 0.0))
    })
});

static ANISOTROPIC: LazyLock<Table<4>> = LazyLock::new(|| {
    Table::new([11, 6, 9, 9], |[cosine, turn, along_x, along_y]| {
        integrate_reflection(Ggx { alpha: [along_x, along_y].map(alpha_at) }, direction(cosine, turn * FRAC_PI_2))
    })
});

/// (η - 1) / (η + 1) at the table's ends, where η is 4 or 1/4. Its nodes go by the root of that, to be dense near η =
/// 1.
const WIDEST_CONTRAST: f32 = 0.6;

static DIELECTRIC: LazyLock<Table<3>> = LazyLock::new(|| {
    Table::new([17, 11, 18], |[cosine, roughness, place]| {
        let contrast = WIDEST_CONTRAST * (2.0 * place - 1.0) * (2.0 * place - 1.0).abs();
        let ggx = Ggx::isotropic(alpha_at(roughness));
        let wo = Triple::from_vec3(direction(cosine, 0.0));
        let eta = Eight::splat((1.0 + contrast) / (1.0 - contrast));
        mean(|u| {
            let wm = ggx.sample_visible(wo, u);
            let (share, cos_theta_t) = fresnel(wo.dot(wm), eta);
            let up = reflect(wo, wm);
            let down = wm * (wo.dot(wm) / eta - cos_theta_t) - wo * eta.inverse();
            let reflected = (share * ggx.smith_g1(up)).only_if(up.z.is_positive());
            [reflected + (share.complement() * ggx.smith_g1(down)).only_if((-down.z).is_positive()), reflected]
        })
    })
});

impl Albedo<f32> {
    /// That of a lobe which loses nothing, and so is left as it is.
    pub const WHOLE: Self = Self { total: 1.0, part: 0.0 };

    #[inline(always)]
    fn new(Vec2 { x: total, y: part }: Vec2) -> Self {
        Self { total, part }
    }

    #[inline(always)]
    pub fn of_reflection(cos_theta: f32, alpha: f32) -> Self {
        Self::new(REFLECTION.at([cos_theta.sqrt(), alpha.sqrt()]))
    }

    pub fn of_anisotropic(wo: Triple<f32>, Ggx { alpha: [along_x, along_y] }: Ggx<f32>) -> Self {
        if along_x == along_y {
            return Self::of_reflection(wo.z, along_x);
        }
        let turn = wo.y.abs().atan2(wo.x.abs()) / FRAC_PI_2;
        Self::new(ANISOTROPIC.at([wo.z.sqrt(), turn, along_x.sqrt(), along_y.sqrt()]))
    }

    #[inline(always)]
    pub fn of_dielectric(cos_theta: f32, alpha: f32, eta: f32) -> Self {
        let contrast = (eta - 1.0) / (eta + 1.0) / WIDEST_CONTRAST;
        Self::new(DIELECTRIC.at([cos_theta.sqrt(), alpha.sqrt(), 0.5 + 0.5 * contrast.abs().sqrt().copysign(contrast)]))
    }
}
