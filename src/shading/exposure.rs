//! The exposure that keeps a white model darker than the white behind it.

use glam::Vec3;

use crate::accel::Query;
use crate::geometry::Extent;
use crate::material::Input;
use crate::math::Ray;
use crate::resolve::AutoExposure;
use crate::sampling::warp;
use crate::world::{Culling, SurfaceInteraction, World};

/// The brightest grey that stands out from white: 237 of 255 in sRGB.
const BRIGHTEST_GREY: f32 = 0.85;
const PROBES: u32 = 4096;
/// The steps of Roberts's R3 sequence, which spreads points evenly over a box.
const R3_STEPS: Vec3 = Vec3::new(0.819_172_5, 0.671_043_6, 0.549_700_5);

/// The exposure in stops. It is 0 unless a third of the objects' surface is nearly white, and it does not depend on the
/// camera.
pub fn fitted_exposure(world: &World, extent: &dyn Extent, auto: AutoExposure) -> f64 {
    let Some([min, max]) = extent.corners() else { return 0.0 };
    let corner = (min - world.geometry.origin).as_vec3();
    let size = (max - min).as_vec3();
    // Each ray comes from outside the objects' box, through a point of it.
    let ray = |number: u32| {
        let target = corner + size * (0.5 + number as f32 * R3_STEPS).fract();
        let side = Vec3::from(warp::fibonacci_sphere(number, PROBES));
        Ray::new(target + size.length() * side, -side)
    };
    let rays = Vec::from_iter((0..PROBES).map(ray));
    let hits = world.trace_all(Query::Closest, Culling::Backs, &rays);
    let surfaces = rays.iter().zip(&hits).filter_map(|(ray, hit)| world.interaction_of(ray, hit));
    let mut whiteness: Vec<f32> = surfaces.filter(|surface| !surface.material.is_catcher).map(whiteness).collect();
    if whiteness.is_empty() {
        return 0.0;
    }
    whiteness.sort_by(|first, second| second.total_cmp(first));
    let whitest = &whiteness[..whiteness.len().div_ceil(3)];
    let brightest = auto.lit_white * whitest.iter().sum::<f32>() / whitest.len() as f32;
    f64::from((BRIGHTEST_GREY / brightest).min(1.0).log2())
}

/// The least part of a surface's colour. Glass and mirrors show their surroundings instead, and count as black.
fn whiteness(surface: SurfaceInteraction<'_>) -> f32 {
    let material = surface.material;
    let is_mirror = material.parameters[Input::Metallic].constant() == Some(Vec3::ONE);
    if material.transmits() || is_mirror { 0.0 } else { material.color(&surface.texture_context(0.0)).min_element() }
}
