//! How a point of a surface scatters light.
//!
//! Directions are of unit length and point away from the surface, in a frame where the viewer's side is +Z.

use std::f32::consts::FRAC_1_PI;

use glam::{Vec2, Vec3};

use super::microfacet::{Ggx, fresnel, schlick};
use super::{Rgb, luminance, warp};

/// What a non-metal of index 1.5 reflects head-on.
const COAT: f32 = 0.04;

/// Without `facets`, a surface is perfectly smooth.
#[derive(Clone, Copy, Debug)]
pub enum Bsdf {
    Diffuse {
        color: Rgb,
    },
    Metal {
        color: Rgb,
        facets: Option<Ggx>,
    },
    /// `eta` is the index of refraction on the far side over that on the viewer's.
    Glass {
        tint: Rgb,
        eta: f32,
        facets: Option<Ggx>,
    },
    /// A glossy layer over a diffuse base, which gets what the layer does not reflect.
    Layered {
        base: Rgb,
        gloss: Rgb,
        facets: Ggx,
    },
}

/// A BSDF for one pair of directions.
#[derive(Clone, Copy, Debug, Default)]
pub struct Response {
    /// f · |cos θ| of the light's direction.
    pub value: Rgb,
    /// The density with which [`Bsdf::sample`] picks that direction.
    pub density: f32,
}

#[derive(Clone, Copy, Debug)]
pub struct Scattering {
    pub direction: Vec3,
    /// Value over density.
    pub weight: Rgb,
    /// Infinite for a smooth surface.
    pub density: f32,
}

#[inline]
fn reflect(view: Vec3, facet: Vec3) -> Vec3 {
    2.0 * view.dot(facet) * facet - view
}

impl Bsdf {
    /// glTF's metallic-roughness model.
    #[inline]
    pub fn metallic_roughness(color: Rgb, metallic: f32, roughness: f32) -> Self {
        Self::Layered {
            base: color * (1.0 - metallic),
            gloss: Rgb::splat(COAT).lerp(color, metallic),
            facets: Ggx::new(roughness),
        }
    }

    /// Whether it scatters into single directions only, which no sampled light can lie in.
    #[inline]
    pub fn is_smooth(&self) -> bool {
        matches!(self, Self::Metal { facets: None, .. } | Self::Glass { facets: None, .. })
    }

    /// The surface's own colour, for denoisers.
    pub fn albedo(&self) -> Rgb {
        match *self {
            Self::Diffuse { color } | Self::Metal { color, .. } | Self::Glass { tint: color, .. } => color,
            Self::Layered { base, gloss, .. } => (base + gloss).min(Rgb::ONE),
        }
    }

    #[inline]
    pub fn evaluate(&self, view: Vec3, light: Vec3) -> Response {
        match *self {
            Self::Glass { tint, eta, facets: Some(facets) } => rough_glass(tint, eta, facets, view, light),
            _ if light.z <= 0.0 => Response::default(),
            Self::Diffuse { color } => Response { value: color * (light.z * FRAC_1_PI), density: light.z * FRAC_1_PI },
            Self::Metal { color, facets: Some(facets) } => glossy(color, facets, view, light),
            Self::Layered { base, gloss, facets } => {
                let (layer, chance) = (glossy(gloss, facets, view, light), gloss_chance(base, gloss, view));
                // The shallower direction decides what gets through, which keeps the sum reciprocal and below 1.
                let through = 1.0 - schlick(Rgb::splat(COAT), view.z.min(light.z)).x;
                let cosine = light.z * FRAC_1_PI;
                Response {
                    value: layer.value + base * (through * cosine),
                    density: cosine + chance * (layer.density - cosine),
                }
            }
            Self::Metal { facets: None, .. } | Self::Glass { facets: None, .. } => Response::default(),
        }
    }

    /// `choice` picks between layers, or between reflection and refraction. `None` means that the light is absorbed.
    #[inline]
    pub fn sample(&self, view: Vec3, square: Vec2, choice: f32) -> Option<Scattering> {
        let direction = match *self {
            Self::Diffuse { color } => {
                let direction = warp::cosine_hemisphere(square);
                return Some(Scattering { direction, weight: color, density: direction.z * FRAC_1_PI });
            }
            Self::Metal { color, facets: None } => {
                return Some(Scattering {
                    direction: reflect(view, Vec3::Z),
                    weight: schlick(color, view.z),
                    density: f32::INFINITY,
                });
            }
            Self::Metal { facets: Some(facets), .. } => reflect(view, facets.sample_visible(view, square)),
            Self::Layered { base, gloss, facets } if choice < gloss_chance(base, gloss, view) => {
                reflect(view, facets.sample_visible(view, square))
            }
            Self::Layered { .. } => warp::cosine_hemisphere(square),
            Self::Glass { tint, eta, facets } => {
                let facet = facets.map_or(Vec3::Z, |facets| facets.sample_visible(view, square));
                let (reflected, beyond) = fresnel(view.dot(facet), eta);
                // Radiance is squeezed by η² on entering the denser side.
                let (direction, weight, side) = match choice < reflected {
                    true => (reflect(view, facet), Rgb::ONE, 1.0),
                    false => ((view.dot(facet) / eta - beyond) * facet - view / eta, tint / (eta * eta), -1.0),
                };
                let (weight, density) = match facets {
                    Some(facets) => (weight * facets.unmasked(direction), self.evaluate(view, direction).density),
                    None => (weight, f32::INFINITY),
                };
                return (side * direction.z > 0.0 && density > 0.0).then_some(Scattering {
                    direction,
                    weight,
                    density,
                });
            }
        };
        let Response { value, density } = self.evaluate(view, direction);
        (density > 0.0).then(|| Scattering { direction, weight: value / density, density })
    }
}

#[inline]
fn gloss_chance(base: Rgb, gloss: Rgb, view: Vec3) -> f32 {
    let reflected = luminance(schlick(gloss, view.z)).max(COAT);
    // A highlight is dim in total but bright where it is, so it gets more than its share.
    (reflected / (reflected + luminance(base))).max(0.25)
}

/// f · cos = F D G₁(v) G₁(l) / (4 v_z)
#[inline]
fn glossy(head_on: Rgb, facets: Ggx, view: Vec3, light: Vec3) -> Response {
    let facet = (view + light).normalize();
    let density = facets.visible_density(view, facet) / (4.0 * view.dot(facet));
    Response { value: schlick(head_on, view.dot(facet)) * (density * facets.unmasked(light)), density }
}

fn rough_glass(tint: Rgb, eta: f32, facets: Ggx, view: Vec3, light: Vec3) -> Response {
    // The one facet that turns the view into the light.
    let is_reflection = light.z > 0.0;
    let halfway = view + if is_reflection { light } else { eta * light };
    let facet = halfway.normalize_or_zero() * halfway.z.signum();
    let (before, after) = (view.dot(facet), light.dot(facet));
    if before <= 0.0 || after * light.z <= 0.0 {
        return Response::default();
    }
    // The chance of that way, times the change of variable from the facet's normal to the light's direction.
    let (reflected, _) = fresnel(before, eta);
    let (weight, share) = match is_reflection {
        true => (Rgb::ONE, reflected / (4.0 * before)),
        false => (tint / (eta * eta), (1.0 - reflected) * eta * eta * -after / halfway.length_squared()),
    };
    let density = facets.visible_density(view, facet) * share;
    Response { value: weight * (density * facets.unmasked(light)), density }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::shading::chi_square::{assert_samples_follow, integrate};

    fn rough_bsdfs() -> Vec<Bsdf> {
        let glass = |eta, roughness| Bsdf::Glass { tint: Rgb::ONE, eta, facets: Ggx::unless_smooth(roughness) };
        let metal = |roughness| Bsdf::Metal { color: Rgb::ONE, facets: Ggx::unless_smooth(roughness) };
        let layered = |metallic, roughness| Bsdf::metallic_roughness(Rgb::ONE, metallic, roughness);
        vec![
            Bsdf::Diffuse { color: Rgb::ONE },
            metal(0.4),
            metal(1.0),
            glass(1.5, 0.6),
            glass(1.0 / 1.5, 0.7),
            layered(0.0, 0.4),
            layered(0.6, 0.8),
        ]
    }

    fn views() -> [Vec3; 3] {
        [0.1_f32, 0.8, 1.4].map(|angle| Vec3::new(0.6 * angle.sin(), 0.8 * angle.sin(), angle.cos()))
    }

    #[test]
    fn sampling_follows_the_density_and_weighs_by_the_value() {
        for (bsdf, view) in rough_bsdfs().into_iter().flat_map(|bsdf| views().map(|view| (bsdf, view))) {
            let sample = |random: &mut fastrand::Rng| {
                let scattering = bsdf.sample(view, Vec2::new(random.f32(), random.f32()), random.f32())?;
                let response = bsdf.evaluate(view, scattering.direction);
                assert!((response.value / response.density).abs_diff_eq(scattering.weight, 1e-3));
                Some(scattering.direction)
            };
            assert_samples_follow(&format!("{bsdf:?} from {view}"), sample, |light| bsdf.evaluate(view, light).density);
        }
    }

    #[test]
    fn white_surfaces_never_gain_energy_and_only_roughness_loses_any() {
        for (index, bsdf) in rough_bsdfs().into_iter().enumerate() {
            let squeeze = if let Bsdf::Glass { eta, .. } = bsdf { eta * eta } else { 1.0 };
            for view in views() {
                let energy =
                    integrate(|light| bsdf.evaluate(view, light).value.x * if light.z < 0.0 { squeeze } else { 1.0 });
                assert!(
                    energy < 1.002 && energy > if index == 0 { 0.998 } else { 0.3 },
                    "{bsdf:?} from {view}: {energy}"
                );
            }
        }
    }

    #[test]
    fn reflection_is_reciprocal() {
        let [a, b, _] = views();
        for bsdf in rough_bsdfs() {
            assert!((bsdf.evaluate(a, b).value / b.z).abs_diff_eq(bsdf.evaluate(b, a).value / a.z, 1e-5), "{bsdf:?}");
        }
    }

    #[test]
    fn smooth_glass_obeys_snell_and_fresnel() {
        let (glass, view) = (Bsdf::Glass { tint: Rgb::ONE, eta: 1.5, facets: None }, Vec3::new(0.6, 0.0, 0.8));
        assert!((glass.sample(view, Vec2::ZERO, 0.9).unwrap().direction.x + 0.4).abs() < 1e-6);
        assert!((fresnel(1.0, 1.5).0 - 0.04).abs() < 1e-7);
        // At Brewster's angle only one polarisation reflects: ((η² - 1) / (η² + 1))² / 2.
        assert!((fresnel(1.5_f32.atan().cos(), 1.5).0 - (1.25_f32 / 3.25).powi(2) / 2.0).abs() < 1e-6);
        assert_eq!(fresnel(0.7, 1.0 / 1.5).0, 1.0);
    }
}
