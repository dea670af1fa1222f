//! The kinds of ray that a render consists of.

use glam::Vec3;

use crate::accel::{Bvh, Query};
use crate::compile::CompiledScene;
use crate::film::{block_order, tile_corners};
use crate::math::Ray;
use crate::sampling::{Frame, Sampler, warp};
use crate::simd::Triple;
use crate::world::Culling;

pub struct RaySet {
    pub name: &'static str,
    pub query: Query,
    pub rays: Vec<Ray>,
}

impl RaySet {
    /// Where anything moves, ray n gets the fraction of n times the golden ratio as its share of the open shutter.
    pub fn spread_in_time(rays: &mut [Ray], bvh: &Bvh) {
        for (ray, number) in rays.iter_mut().zip(0_u32..).filter(|_| bvh.has_motion()) {
            ray.set_time((number.wrapping_mul(0x9e37_79b9) >> 8) as f32 / (1 << 24) as f32);
        }
    }

    /// One camera ray for each pixel, in the renderer's order. From each hit, a diffuse bounce, and a shadow ray to a
    /// broad light above and beside the camera. From the bounces' hits, both again. Sets without a ray are left out.
    pub fn of_camera(scene: &CompiledScene) -> Vec<Self> {
        let world = &scene.world;
        let camera = scene.camera();
        let window @ [left, top, width, height] = scene.settings.window();
        let pixels = tile_corners(window).flat_map(|[left, top]| block_order().map(move |[x, y]| [left + x, top + y]));
        let pixels = pixels.filter(|[x, y]| (left..left + width).contains(x) && (top..top + height).contains(y));
        let pixels: Vec<[u32; 2]> = pixels.collect();
        let mut primary: Vec<Ray> = pixels.iter().map(|&pixel| camera.ray_through(pixel)).collect();
        Self::spread_in_time(&mut primary, &world.geometry.bvh);

        let [right, up, _] = camera.axes();
        let size = world.geometry.bvh.bounds().size().length().min(scene.view.focus_distance as f32);
        let light = camera.position() + size * (0.1 * up - 0.1 * right);
        let scatter = |rays: &[Ray], pixels: &[[u32; 2]], depth: u32| {
            let mut bounces = Vec::new();
            let mut shadows = Vec::new();
            let mut kept = Vec::new();
            let culling = if depth == 1 { Culling::Backs } else { Culling::None };
            for ((ray, hit), &pixel) in rays.iter().zip(world.trace_all(Query::Closest, culling, rays)).zip(pixels) {
                let Some(interaction) = world.interaction(ray, &hit) else { continue };
                let spawn_point = interaction.spawn_point(ray);
                let [a, b, c, d] = Sampler::new(0, pixel, 0).get_4d(depth);
                let bounce = Frame::around(spawn_point.normal).to_world(warp::cosine_hemisphere([a, b]));
                let timed = |own: Ray| if world.geometry.bvh.has_motion() { own.at_time(ray.time()) } else { own };
                bounces.push(timed(spawn_point.spawn_ray(bounce, hit.skip_prim())));
                let to_light =
                    light + 0.05 * size * Vec3::from(warp::cap([c, d], 2.0)) - Vec3::from(spawn_point.position);
                let shadow = spawn_point.spawn_ray(Triple::from_vec3(to_light.normalize()), hit.skip_prim());
                shadows.push(timed(shadow.until(to_light.length())));
                kept.push(pixel);
            }
            (bounces, shadows, kept)
        };
        let (bounces, shadows, pixels) = scatter(&primary, &pixels, 1);
        let (second_bounces, second_shadows, _) = scatter(&bounces, &pixels, 2);
        let sets = [
            ("camera", Query::Closest, primary),
            ("bounce", Query::Closest, bounces),
            ("shadow", Query::Any, shadows),
            ("bounce2", Query::Closest, second_bounces),
            ("shadow2", Query::Any, second_shadows),
        ];
        sets.into_iter().filter(|set| !set.2.is_empty()).map(|(name, query, rays)| Self { name, query, rays }).collect()
    }
}
