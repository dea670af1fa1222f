//! How much light the rough lobes return, and making up for what they lose.
//!
//! A microfacet model drops the light that one facet sends to another: up to 68% of it. Dividing by the lobe's albedo
//! puts that back, and leaves sampling as it is. Each table is integrated when it is first needed.
//!
//! E. Turquin, *Practical multiple scattering compensation for microfacet models*, 2019.

use std::f32::consts::FRAC_PI_2;
use std::sync::LazyLock;

use glam::{Vec2, Vec3};

use super::facets::{Distribution, Facets};
use super::microfacet::{Fresnel, MIN_ALPHA, Schlick, reflect};
use super::table::{Eight, Table, direction_at, integrate_over_square};
use crate::simd::{Real, Triple, soa};

soa! {
    /// A lobe's directional albedo: the share of the light from one direction that it scatters in a single bounce.
    pub struct Albedo<R> {
        /// The albedo E if the facets absorb nothing.
        pub total: R,
        /// For a reflection lobe, the total weighted by Schlick's (1 - cos θ)⁵. For a dielectric, the reflected part of
        /// the total.
        pub part: R,
    }
}

impl<R: Real> Albedo<R> {
    /// The albedo of a reflection lobe with this Fresnel term. Schlick's formula is linear in F₀ and F₉₀, so two
    /// tabulated numbers serve every colour.
    #[inline(always)]
    pub fn with(self, fresnel: Schlick<R>) -> Triple<R> {
        fresnel.f0 * self.total + (fresnel.f90 - fresnel.f0) * self.part
    }

    /// The Fresnel term times 1 + F₀ (1 - E) / E. That adds the lost light, which is tinted again as it scatters again.
    #[inline(always)]
    pub fn compensate(self, fresnel: Schlick<R>) -> Schlick<R> {
        fresnel.times(fresnel.f0 * (self.total.inverse() - 1.0) + Triple::splat(R::splat(1.0)))
    }
}

fn facets_at(distribution: Distribution, roughness: [f32; 2]) -> Facets {
    Facets { distribution, alpha: roughness.map(|roughness| (roughness * roughness).max(MIN_ALPHA)) }
}

/// When visible normals are sampled, a sample's weight is just the share of the reflected light that no facet masks.
fn integrate_reflection(facets: Facets, viewer: Vec3) -> Vec2 {
    let wo = Triple::from_vec3(viewer);
    integrate_over_square(|u| {
        let wm = facets.sample_eight(Triple::from_vec3(viewer), u);
        let wi = reflect(wo, wm);
        let unmasked = facets.smith_g1_of_eight(wi).only_if(wi.z.is_positive());
        [unmasked, unmasked * Schlick::weight(wo.dot(wm))]
    })
}

/// A table for each [`Distribution`].
macro_rules! tables {
    ($make:ident) => {
        [LazyLock::new(|| $make(Distribution::Ggx)), LazyLock::new(|| $make(Distribution::Beckmann))]
    };
}

static REFLECTION: [LazyLock<Table<2>>; 2] = tables!(reflection_table);
static ANISOTROPIC: [LazyLock<Table<4>>; 2] = tables!(anisotropic_table);
static DIELECTRIC: [LazyLock<Table<3>>; 2] = tables!(dielectric_table);

fn reflection_table(distribution: Distribution) -> Table<2> {
    Table::new([25, 25], |[root_of_cosine, roughness]| {
        integrate_reflection(facets_at(distribution, [roughness; 2]), direction_at(root_of_cosine, 0.0))
    })
}

fn anisotropic_table(distribution: Distribution) -> Table<4> {
    Table::new([11, 6, 9, 9], |[root_of_cosine, quarter_turns, roughness_x, roughness_y]| {
        let facets = facets_at(distribution, [roughness_x, roughness_y]);
        integrate_reflection(facets, direction_at(root_of_cosine, quarter_turns * FRAC_PI_2))
    })
}

/// The contrast (η - 1) / (η + 1) at the ends of the dielectric's table, where η is 4 or 1/4. The nodes are spaced by
/// the contrast's square root, so that they are dense near η = 1.
const WIDEST_CONTRAST: f32 = 0.6;

fn dielectric_table(distribution: Distribution) -> Table<3> {
    Table::new([17, 11, 18], |[root_of_cosine, roughness, along_eta]| {
        let signed_root = 2.0 * along_eta - 1.0;
        let contrast = WIDEST_CONTRAST * signed_root * signed_root.abs();
        let eta = (1.0 + contrast) / (1.0 - contrast);
        integrate_dielectric(facets_at(distribution, [roughness; 2]), eta, direction_at(root_of_cosine, 0.0))
    })
}

/// All that a rough boundary scatters, and the reflected part of that.
///
/// Each sampled facet both reflects and refracts, and light is lost where either leaves on the wrong side or is masked.
pub(super) fn integrate_dielectric(facets: Facets, eta: f32, viewer: Vec3) -> Vec2 {
    let wo = Triple::from_vec3(viewer);
    let eta = Eight::splat(eta);
    integrate_over_square(|u| {
        let wm = facets.sample_eight(Triple::from_vec3(viewer), u);
        let Fresnel { reflectance, cos_theta_t } = Fresnel::dielectric(wo.dot(wm), eta);
        let up = reflect(wo, wm);
        let down = wm * (wo.dot(wm) / eta - cos_theta_t) - wo * eta.inverse();
        let reflected = (reflectance * facets.smith_g1_of_eight(up)).only_if(up.z.is_positive());
        let refracted = (reflectance.complement() * facets.smith_g1_of_eight(down)).only_if((-down.z).is_positive());
        [reflected + refracted, reflected]
    })
}

impl Albedo<f32> {
    /// The albedo of a lobe that loses nothing, which compensation leaves as it is.
    pub const WHOLE: Self = Self { total: 1.0, part: 0.0 };

    #[inline(always)]
    fn new(Vec2 { x: total, y: part }: Vec2) -> Self {
        Self { total, part }
    }

    /// The albedo of an isotropic reflection.
    #[inline(always)]
    pub fn of_reflection(distribution: Distribution, cos_theta: f32, alpha: f32) -> Self {
        Self::new(REFLECTION[distribution as usize].at([cos_theta.sqrt(), alpha.sqrt()]))
    }

    /// The albedo of any reflection. By symmetry, the table covers only a quarter turn of `wo`.
    pub fn of_anisotropic(wo: Triple<f32>, facets: Facets) -> Self {
        let Facets { distribution, alpha: [alpha_x, alpha_y] } = facets;
        if alpha_x == alpha_y {
            return Self::of_reflection(distribution, wo.z, alpha_x);
        }
        let quarter_turns = wo.y.abs().atan2(wo.x.abs()) / FRAC_PI_2;
        Self::new(ANISOTROPIC[distribution as usize].at([wo.z.sqrt(), quarter_turns, alpha_x.sqrt(), alpha_y.sqrt()]))
    }

    /// The albedo of rough glass, whose `eta` is the index of refraction on the far side over that on the viewer's.
    #[inline(always)]
    pub fn of_dielectric(distribution: Distribution, cos_theta: f32, alpha: f32, eta: f32) -> Self {
        let contrast = (eta - 1.0) / (eta + 1.0) / WIDEST_CONTRAST;
        let along_eta = 0.5 + 0.5 * contrast.abs().sqrt().copysign(contrast);
        Self::new(DIELECTRIC[distribution as usize].at([cos_theta.sqrt(), alpha.sqrt(), along_eta]))
    }
}
