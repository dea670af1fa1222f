//! The studio's exposure, which keeps a white model darker than the white behind it.

use glam::Vec3;

use super::extent::Extent;
use crate::accel::Query;
use crate::material::Input;
use crate::math::Ray;
use crate::sampling::warp;
use crate::world::{Culling, World};

/// The radiance of a white surface that faces the key light.
const LIT_WHITE: f32 = 1.2;
/// The brightest grey that stands out from white: 237 of 255 in sRGB.
const BRIGHTEST_GREY: f32 = 0.85;
const PROBES: u32 = 4096;

/// In stops. It is 0 unless a third of the objects' surface is nearly white, and does not depend on the camera.
pub fn studio_exposure(world: &World, extent: &dyn Extent) -> f64 {
    let Some([min, max]) = extent.corners() else { return 0.0 };
    let corner = (min - world.geometry.origin).as_vec3();
    let size = (max - min).as_vec3();
    // Each ray comes from outside the objects' box, through a point of it.
    let ray = |number: u32| {
        let lattice = |steps: Vec3| (0.5 + number as f32 * steps).fract();
        let target = corner + size * lattice(Vec3::new(0.819_172_5, 0.671_043_6, 0.549_700_5));
        let side = Vec3::from(warp::fibonacci_sphere(number, PROBES));
        Ray::new(target + size.length() * side, -side)
    };
    let rays = Vec::from_iter((0..PROBES).map(ray));
    let hits = world.trace_all(Query::Closest, Culling::Backs, &rays);
    let surfaces = rays.iter().zip(&hits).filter_map(|(ray, hit)| world.interaction_of(ray, hit));
    let mut whiteness = Vec::from_iter(surfaces.filter(|surface| !surface.material.is_catcher).map(|surface| {
        let material = surface.material;
        // Glass and mirrors show the studio, and not their own colour.
        let is_mirror = material.parameters[Input::Metallic].constant() == Some(Vec3::ONE);
        if material.transmits() || is_mirror {
            0.0
        } else {
            material.color(&surface.texture_context(0.0)).min_element()
        }
    }));
    if whiteness.is_empty() {
        return 0.0;
    }
    whiteness.sort_by(|first, second| second.total_cmp(first));
    let whitest = &whiteness[..whiteness.len().div_ceil(3)];
    let brightest = LIT_WHITE * whitest.iter().sum::<f32>() / whitest.len() as f32;
    f64::from((BRIGHTEST_GREY / brightest).min(1.0).log2())
}
