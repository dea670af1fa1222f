//! The kinds of ray that a render consists of.

use glam::Vec3;

use crate::accel::Query;
use crate::math::Ray;
use crate::render::{Camera, block_order, tile_corners};
use crate::sampling::warp::Basis;
use crate::sampling::{Sampler, warp};
use crate::scene::World;
use crate::simd::Triple;

pub struct RaySet {
    pub name: &'static str,
    pub query: Query,
    pub rays: Vec<Ray>,
}

impl RaySet {
    /// One camera ray for each pixel, in the renderer's order. From each hit, a diffuse bounce, and a shadow ray to a
    /// broad light above and beside the camera. Sets without a ray are left out.
    pub fn of_camera(world: &World) -> Vec<Self> {
        let camera = Camera::new(world, world.settings.size());
        let window @ [left, top, width, height] = world.settings.window();
        let pixels = tile_corners(window).flat_map(|[left, top]| block_order().map(move |[x, y]| [left + x, top + y]));
        let pixels = pixels.filter(|[x, y]| (left..left + width).contains(x) && (top..top + height).contains(y));
        let pixels: Vec<[u32; 2]> = pixels.collect();
        let primary: Vec<Ray> = pixels.iter().map(|&pixel| camera.ray_through(pixel)).collect();

        let [right, up, _] = camera.axes();
        let size = world.bvh.bounds().size().length().min(world.view.focus_distance as f32);
        let lamp = (world.view.position - world.origin).as_vec3() + size * (0.1 * up - 0.1 * right);
        let (mut bounces, mut shadows) = (Vec::new(), Vec::new());
        for ((ray, hit), pixel) in primary.iter().zip(world.trace_all(Query::Closest, &primary)).zip(pixels) {
            let Some(contact) = world.contact(ray, &hit) else { continue };
            let foothold = contact.foothold(ray);
            let [a, b, c, d] = Sampler::new(0, pixel, 0).draw(1);
            let bounce = Basis::around(foothold.side).to_world(warp::cosine_hemisphere([a, b]));
            bounces.push(foothold.ray(bounce, hit.skip_prim()));
            let to_lamp = lamp + 0.05 * size * Vec3::from(warp::cap([c, d], 2.0)) - Vec3::from(foothold.position);
            shadows.push(foothold.ray(Triple::from_vec3(to_lamp.normalize()), hit.skip_prim()).until(to_lamp.length()));
        }
        let sets =
            [("camera", Query::Closest, primary), ("bounce", Query::Closest, bounces), ("shadow", Query::Any, shadows)];
        sets.into_iter().filter(|set| !set.2.is_empty()).map(|(name, query, rays)| Self { name, query, rays }).collect()
    }
}
