//! Every lobe is sampled as its pdf says, and conserves energy.

use std::f32::consts::FRAC_1_SQRT_2;

use glam::Vec3;

use super::facets::Facets;
use super::microfacet::{Fresnel, Microfacets};
use super::*;
use crate::math::Rgb;
use crate::sampling::chi_square::{assert_samples_follow, integrate};
use crate::simd::{Real, Triple};

fn rough_bsdfs(scattering: Scattering) -> [Bsdf<f32>; 10] {
    let metal = |roughness: f32| Bsdf::conductor(Rgb::ONE, roughness.squared(), scattering);
    let glass = |eta, roughness: f32| Bsdf::dielectric(Rgb::ONE, roughness.squared(), eta, scattering);
    let layered = |metallic, roughness: f32| Bsdf::layered(Rgb::ONE, roughness.squared(), metallic, 1.5, scattering);
    [
        Bsdf::diffuse(Rgb::ONE, scattering),
        metal(0.4),
        metal(1.0),
        glass(1.5, 0.6),
        glass(1.5, 1.0),
        glass(1.0 / 1.5, 0.7),
        glass(1.0 / 2.4, 1.0),
        layered(0.0, 0.4),
        layered(0.6, 0.8),
        layered(0.5, 1.0),
    ]
}

/// Three directions to a viewer, from nearly head-on to grazing.
fn outgoing() -> [Triple<f32>; 3] {
    [0.1_f32, 0.8, 1.4].map(|angle| Triple::new(0.6 * angle.sin(), 0.8 * angle.sin(), angle.cos()))
}

/// Each rough BSDF with each of those directions.
fn each_view(scattering: Scattering) -> impl Iterator<Item = (Bsdf<f32>, Triple<f32>)> {
    rough_bsdfs(scattering).into_iter().flat_map(|bsdf| outgoing().map(|wo| (bsdf.seen_from(wo.z), wo)))
}

/// The share of the light from `wo` that a BSDF returns. Refraction scales radiance by 1/η², which is taken out again.
fn energy(bsdf: &Bsdf<f32>, wo: Triple<f32>) -> f64 {
    integrate(|wi| {
        let BsdfEval { f_cos, pdf } = bsdf.eval(wo, Triple::from_vec3(wi));
        f_cos.x.only_if(pdf > 0.0) * if wi.z < 0.0 { bsdf.eta * bsdf.eta } else { 1.0 }
    })
}

#[test]
fn sampling_follows_the_pdf_and_weighs_by_the_value() {
    for (bsdf, wo) in each_view(Scattering::Multiple) {
        let sample = |random: &mut fastrand::Rng| {
            let sample = bsdf.sample(wo, [random.f32(), random.f32()], random.f32());
            if sample.pdf.is_nan() || sample.pdf <= 0.0 {
                return None;
            }
            let eval = bsdf.eval(wo, sample.wi);
            assert!((Vec3::from(eval.f_cos) / eval.pdf).abs_diff_eq(sample.weight.into(), 1e-3));
            Some(sample.wi.into())
        };
        assert_samples_follow(&format!("{bsdf:?} from {wo:?}"), sample, |wi| bsdf.eval(wo, Triple::from_vec3(wi)).pdf);
    }
}

#[test]
fn single_scattering_never_gains_energy() {
    for (bsdf, wo) in each_view(Scattering::Single) {
        let energy = energy(&bsdf, wo);
        let least = if bsdf.kind == BsdfKind::Diffuse { 0.998 } else { 0.3 };
        assert!(energy < 1.002 && energy > least, "{bsdf:?} from {wo:?}: {energy}");
    }
}

#[test]
fn single_scattering_loses_what_the_facets_mask() {
    // At α = 1, D = 1/π and G₁ = 2 cos θ / (1 + cos θ), so the albedo is 2 (1 - ln 2) / (1 + cos θₒ).
    for wo in outgoing() {
        let metal = Bsdf::conductor(Rgb::ONE, 1.0, Scattering::Single).seen_from(wo.z);
        let expected = 2.0 * (1.0 - std::f64::consts::LN_2) / (1.0 + f64::from(wo.z));
        assert!((energy(&metal, wo) - expected).abs() < 1e-3, "from {wo:?}: {}", energy(&metal, wo));
    }
}

#[test]
fn multiple_scattering_keeps_white_surfaces_white() {
    for (bsdf, wo) in each_view(Scattering::Multiple) {
        assert!((energy(&bsdf, wo) - 1.0).abs() < 0.015, "{bsdf:?} from {wo:?}: {}", energy(&bsdf, wo));
    }
}

#[test]
fn the_albedo_at_roughness_1_is_that_of_the_closed_form() {
    // Head-on, ∫ G₁(wi) / (4π) dωᵢ = 1 - ln 2.
    assert!((Albedo::of_reflection(Distribution::Ggx, 1.0, 1.0).total - (1.0 - std::f32::consts::LN_2)).abs() < 1e-3);
}

#[test]
fn single_scattering_is_reciprocal() {
    let [a, b, _] = outgoing();
    for bsdf in rough_bsdfs(Scattering::Single) {
        assert!((bsdf.eval(a, b).f_cos.x / b.z - bsdf.eval(b, a).f_cos.x / a.z).abs() < 1e-5, "{bsdf:?}");
    }
}

#[test]
fn smooth_glass_obeys_snell_and_fresnel() {
    let glass = Bsdf::dielectric(Rgb::ONE, 0.0, 1.5, Scattering::Multiple);
    assert!((glass.sample(Triple::new(0.6, 0.0, 0.8), [0.0; 2], 0.9).wi.x + 0.4).abs() < 1e-6);
    let reflectance = |cos_theta: f32, eta: f32| Fresnel::dielectric(cos_theta, eta).reflectance;
    assert!((reflectance(1.0, 1.5) - 0.04).abs() < 1e-7);
    // At Brewster's angle only one polarisation reflects: ((η² - 1) / (η² + 1))² / 2.
    assert!((reflectance(1.5_f32.atan().cos(), 1.5) - (1.25_f32 / 3.25).powi(2) / 2.0).abs() < 1e-6);
    assert_eq!(reflectance(0.7, 1.0 / 1.5), 1.0);
}

fn plastic(roughness: f32) -> PrincipledInputs {
    PrincipledInputs {
        color: Rgb::ONE,
        metallic: 0.0,
        roughness,
        eta: 1.5,
        specular: 1.0,
        specular_color: Rgb::ONE,
        transmission: 0.0,
        is_solid: false,
        subsurface: 0.0,
        diffuse_transmission: 0.0,
        diffuse_transmission_color: Rgb::ONE,
        clearcoat: 0.0,
        clearcoat_roughness: roughness,
        sheen_color: Rgb::ZERO,
        sheen_roughness: roughness,
        anisotropy: 0.0,
        iridescence: 0.0,
        film: ThinFilm { ior: 1.3, thickness: 400.0 },
        scattering: Scattering::Multiple,
        distribution: Distribution::Ggx,
        exact: None,
    }
}

/// White materials: one for each lobe, and one with all.
fn white_materials(roughness: f32) -> [(&'static str, PrincipledInputs); 16] {
    let base = plastic(roughness);
    let solid = PrincipledInputs { transmission: 1.0, is_solid: true, ..base };
    let everything = PrincipledInputs {
        metallic: 0.3,
        transmission: 0.5,
        diffuse_transmission: 0.5,
        clearcoat: 0.7,
        sheen_color: Rgb::splat(0.6),
        anisotropy: 0.6,
        ..base
    };
    let beckmann = PrincipledInputs { distribution: Distribution::Beckmann, ..base };
    let exact = Some(ExactFresnel { conductor: None, model: BaseModel::Bare });
    [
        ("Beckmann metal", PrincipledInputs { metallic: 1.0, anisotropy: 0.6, ..beckmann }),
        ("Beckmann glass", PrincipledInputs { transmission: 1.0, is_solid: true, ..beckmann }),
        ("exact mirror", PrincipledInputs { metallic: 1.0, exact, ..beckmann }),
        ("exact glass", PrincipledInputs { exact, ..solid }),
        ("specular", PrincipledInputs { specular: 0.7, specular_color: Rgb::splat(9.0), ..base }),
        ("clearcoat", PrincipledInputs { clearcoat: 1.0, metallic: 1.0, ..base }),
        ("sheen", PrincipledInputs { sheen_color: Rgb::ONE, ..base }),
        ("anisotropy", PrincipledInputs { anisotropy: 0.8, metallic: 1.0, ..base }),
        ("iridescence", PrincipledInputs { iridescence: 1.0, ..base }),
        ("diffuse transmission", PrincipledInputs { diffuse_transmission: 0.6, ..base }),
        ("thin", PrincipledInputs { transmission: 1.0, ..base }),
        ("solid", solid),
        ("solid from inside", PrincipledInputs { eta: 1.0 / 1.5, specular: 0.3, ..solid }),
        ("iridescent solid", PrincipledInputs { iridescence: 1.0, ..solid }),
        ("all, thin", everything),
        ("all, solid", PrincipledInputs { is_solid: true, diffuse_transmission: 0.0, ..everything }),
    ]
}

fn facing_up(wo: Triple<f32>) -> ShadingGeometry {
    ShadingGeometry {
        wo: wo.into(),
        geometric_normal: Vec3::Z,
        normal: Vec3::Z,
        clearcoat_normal: Vec3::Z,
        tangent: Vec3::X,
    }
}

#[test]
fn every_principled_lobe_is_sampled_by_its_pdf() {
    for (roughness, wo) in [(0.6, outgoing()[2]), (1.0, outgoing()[1])] {
        for (name, inputs) in white_materials(roughness) {
            let tilt = if inputs.clearcoat > 0.0 { Vec3::new(0.2, 0.1, 1.0).normalize() } else { Vec3::Z };
            let bsdf = PrincipledBsdf::new(&inputs, ShadingGeometry { clearcoat_normal: tilt, ..facing_up(wo) });
            let sample = |random: &mut fastrand::Rng| {
                let sample = bsdf.sample([random.f32(), random.f32()], random.f32());
                (sample.pdf > 0.0).then(|| sample.wi.into())
            };
            assert_samples_follow(&format!("{name} at {roughness}"), sample, |wi| bsdf.eval(wi).pdf);
        }
    }
}

/// The share of the light from `wo` that a material returns. It is found by sampling, so that specular lobes count too.
fn sampled_albedo(inputs: &PrincipledInputs, wo: Triple<f32>) -> Rgb {
    const COUNT: u32 = 1 << 13;
    let bsdf = PrincipledBsdf::new(inputs, facing_up(wo));
    let mut sum = Rgb::ZERO;
    for index in 0..COUNT {
        let [u, v, uc, _] = crate::sampling::Sampler::new(0, [0; 2], index).get_4d(0);
        let BsdfSample { wi, weight, pdf } = bsdf.sample([u, v], uc);
        if pdf > 0.0 {
            let is_refracted = inputs.is_solid && wi.z < 0.0;
            sum += Rgb::from(weight) * if is_refracted { inputs.eta.squared() } else { 1.0 };
        }
    }
    sum / COUNT as f32
}

/// The furnace test. A film tints the light, so the brightest channel counts.
#[test]
fn every_white_principled_material_returns_all_light() {
    let mut faults = Vec::new();
    for roughness in [0.0, 0.15, 0.4, 0.7, 1.0] {
        for wo in outgoing() {
            for (name, inputs) in white_materials(roughness) {
                let energy = sampled_albedo(&inputs, wo).max_element();
                if energy.is_nan() || (energy - 1.0).abs() > 0.02 {
                    faults.push(format!("{name} at {roughness} from {}: {energy}", wo.z));
                }
            }
        }
    }
    assert!(faults.is_empty(), "{faults:#?}");
}

/// A white material stays white if a layer is missing altogether, so each is also tried alone on black.
#[test]
fn each_layer_alone_on_black_returns_its_own_light() {
    let head_on = Triple::from_vec3(Vec3::Z);
    let black = PrincipledInputs { color: Rgb::ZERO, specular: 0.0, ..plastic(0.0) };
    assert_eq!(sampled_albedo(&black, head_on), Rgb::ZERO);

    // A smooth coat with the index 1.5 reflects 4%.
    let coated = sampled_albedo(&PrincipledInputs { clearcoat: 0.5, ..black }, head_on);
    assert!(coated.abs_diff_eq(Rgb::splat(0.5 * 0.04), 2e-4), "{coated}");

    // A quarter-wave film with the index √1.5 cancels that reflection in green.
    let ior = 1.5_f32.sqrt();
    let film = ThinFilm { ior, thickness: 550.0 / 4.0 / ior };
    let glossy = PrincipledInputs { specular: 1.0, film, ..black };
    assert!((sampled_albedo(&glossy, head_on).y - 0.04).abs() < 4e-4);
    assert!(sampled_albedo(&PrincipledInputs { iridescence: 1.0, ..glossy }, head_on).y < 0.002);

    // Light that is diffused through a leaf leaves with the cosine over π.
    let leaf = PrincipledBsdf::new(&PrincipledInputs { diffuse_transmission: 0.5, ..black }, facing_up(head_on));
    assert!((leaf.eval(Vec3::NEG_Z).f_cos.x - 0.5 * std::f32::consts::FRAC_1_PI).abs() < 1e-5);

    // Fibres that stand upright send nothing straight back, and have their own colour at a grazing angle.
    let velvet = PrincipledInputs { sheen_color: Rgb::X, sheen_roughness: 0.5, ..black };
    assert_eq!(PrincipledBsdf::new(&velvet, facing_up(head_on)).eval(Vec3::Z).f_cos.x, 0.0);
    let grazing = sampled_albedo(&velvet, outgoing()[2]);
    assert!(grazing.x > 2.0 * sampled_albedo(&velvet, head_on).x && grazing.y == 0.0, "{grazing}");
}

#[test]
fn the_simple_bsdfs_are_special_cases_of_the_principled_one() {
    let color = Rgb::new(0.9, 0.5, 0.1);
    let [wo, wi, _] = outgoing();
    let metal = PrincipledInputs { color, metallic: 0.4, eta: 1.8, ..plastic(0.5) };
    let glass = PrincipledInputs { color, transmission: 1.0, is_solid: true, ..plastic(0.5) };
    for (inputs, simple, wi) in [
        (metal, Bsdf::layered(color, 0.25, 0.4, 1.8, Scattering::Multiple), wi),
        (glass, Bsdf::dielectric(color.map(f32::sqrt), 0.25, 1.5, Scattering::Multiple), -wi),
    ] {
        let found = Rgb::from(PrincipledBsdf::new(&inputs, facing_up(wo)).eval(wi.into()).f_cos);
        assert!(found.abs_diff_eq(simple.seen_from(wo.z).eval(wo, wi).f_cos.into(), 1e-4) && found.z > 0.0);
    }
}

#[test]
fn anisotropy_stretches_the_highlight_along_the_tangent() {
    let brushed = PrincipledInputs { metallic: 1.0, anisotropy: 0.8, ..plastic(0.2) };
    let bsdf = PrincipledBsdf::new(&brushed, facing_up(Triple::from_vec3(Vec3::Z)));
    assert!(bsdf.eval(Vec3::new(0.6, 0.0, 0.8)).f_cos.x > 100.0 * bsdf.eval(Vec3::new(0.0, 0.6, 0.8)).f_cos.x);
}

#[test]
fn beckmanns_visible_normals_have_the_total_1() {
    // That holds only if the masking function is the one that belongs to the distribution.
    let facets = Facets { distribution: Distribution::Beckmann, alpha: [0.3, 0.7] };
    for wo in outgoing() {
        let total =
            integrate(|wm| if wm.z > 0.0 { facets.visible_pdf(wo, Triple::from_vec3(wm)).max(0.0) } else { 0.0 });
        assert!((total - 1.0).abs() < 2e-3, "from {wo:?}: {total}");
    }
}

#[test]
fn a_conductor_follows_fresnels_equations() {
    let metal = ComplexIor { eta: Rgb::new(0.2, 0.9, 1.5), k: Rgb::new(3.9, 2.4, 0.0) };
    let head_on = ((metal.eta - 1.0).powf(2.0) + metal.k.powf(2.0)) / ((metal.eta + 1.0).powf(2.0) + metal.k.powf(2.0));
    assert!(metal.reflectance(1.0).abs_diff_eq(head_on, 1e-5));
    assert!(metal.reflectance(0.0).abs_diff_eq(Rgb::ONE, 1e-3));
    // Without absorption it is a dielectric.
    for cos_theta in [0.1, 0.5, 0.9] {
        assert!((metal.reflectance(cos_theta).z - Fresnel::dielectric(cos_theta, 1.5).reflectance).abs() < 1e-5);
    }
    // At 45°, Rp = Rs² for any metal (Abelès), and Rs has the closed form with √(ε - 1/2) = 0.19676 + 3.96427i.
    let across = ((0.19676 - FRAC_1_SQRT_2).powi(2) + 3.96427_f32.powi(2))
        / ((0.19676 + FRAC_1_SQRT_2).powi(2) + 3.96427_f32.powi(2));
    assert!((metal.reflectance(FRAC_1_SQRT_2).x - across.midpoint(across * across)).abs() < 1e-4);
}

fn exact_plastic(color: f32, deepens_color: bool) -> PrincipledInputs {
    let model = BaseModel::Coated(Coating::new(Distribution::Ggx, 0.0, 1.5, deepens_color));
    PrincipledInputs { color: Rgb::splat(color), exact: Some(ExactFresnel { conductor: None, model }), ..plastic(0.0) }
}

#[test]
fn a_coat_loses_nothing_over_white_and_deepens_a_colour_by_its_internal_reflectance() {
    for wo in outgoing() {
        assert!((sampled_albedo(&exact_plastic(1.0, true), wo).x - 1.0).abs() < 0.005, "from {wo:?}");
    }
    // A boundary with the index 1.5 reflects 59.6% of the diffuse light from within (Saunderson's correction).
    let head_on = Triple::from_vec3(Vec3::Z);
    let deepened = 0.04 + 0.96 * (1.0 - 0.596) * 0.5 / (1.0 - 0.596 * 0.5);
    assert!((sampled_albedo(&exact_plastic(0.5, true), head_on).x - deepened).abs() < 0.003);
    assert!((sampled_albedo(&exact_plastic(0.5, false), head_on).x - (0.04 + 0.96 * 0.5)).abs() < 0.003);
}

#[test]
fn an_exact_pane_reflects_from_both_of_its_faces() {
    let exact = Some(ExactFresnel { conductor: None, model: BaseModel::Bare });
    let pane = PrincipledInputs { transmission: 1.0, exact, ..plastic(0.0) };
    let head_on = Triple::from_vec3(Vec3::Z);
    let (_, passed) = PrincipledBsdf::new(&pane, facing_up(head_on)).specular_transmission().unwrap();
    assert!((passed.x - 0.96 / 1.04).abs() < 1e-5, "{passed}");
    assert!((sampled_albedo(&pane, head_on).x - 1.0).abs() < 1e-3);
}

#[test]
fn disneys_diffuse_term_darkens_when_smooth_and_reflects_back_when_rough() {
    let exact = Some(ExactFresnel { conductor: None, model: BaseModel::Disney });
    // The light is at the viewer, 60° from the normal, where Schlick's weight is 1/32.
    let direction = Vec3::new(0.75_f32.sqrt(), 0.0, 0.5);
    let over_lambertian = |roughness: f32| {
        let inputs = PrincipledInputs { color: Rgb::ONE, specular: 0.0, exact, ..plastic(roughness) };
        let bsdf = PrincipledBsdf::new(&inputs, facing_up(Triple::from_vec3(direction)));
        bsdf.eval(direction).f_cos.x * std::f32::consts::PI / direction.z
    };
    // The form of 2012 is (1 + (F₉₀ - 1) / 32)², with F₉₀ = 1/2 + 2 roughness.
    assert!((over_lambertian(0.0) - (1.0 - 0.5 / 32.0_f32).powi(2)).abs() < 1e-4);
    assert!((over_lambertian(1.0) - (1.0 + 1.5 / 32.0_f32).powi(2)).abs() < 2e-3);
}
