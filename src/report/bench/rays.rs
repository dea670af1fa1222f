//! The sets of rays that a benchmark traces, which imitate those of a render or are taken from one.

use glam::Vec3;

use crate::accel::{Bvh, Query};
use crate::compile::CompiledScene;
use crate::film::{TILE_PIXELS, TilePixel, block_order, tile_corners};
use crate::integrator::{Batch, PathIntegrator, Recording, Wavefront};
use crate::math::Ray;
use crate::render::trace_samples;
use crate::sampling::{Frame, Sampler, warp};
use crate::simd::Triple;
use crate::world::{Culling, World};

/// A path trace is recorded until it has this many rays for each pixel of the picture.
const MOST_PATH_RAYS_PER_PIXEL: usize = 16;

/// Rays of one kind, which are timed together.
pub struct RaySet {
    pub name: &'static str,
    pub query: Query,
    pub rays: Vec<Ray>,
}

/// The rays that leave the hits of another set of rays.
#[derive(Default)]
struct ScatteredRays {
    bounces: Vec<Ray>,
    shadows: Vec<Ray>,
    /// The pixel of each bounce, which seeds the random numbers of the next.
    pixels: Vec<[u32; 2]>,
}

/// A spherical light that shadow rays aim at.
struct SphereLight {
    center: Vec3,
    radius: f32,
}

impl RaySet {
    /// If anything moves, spreads the rays over the open shutter: ray n gets the fraction of n times the golden ratio.
    pub fn spread_in_time(rays: &mut [Ray], bvh: &Bvh) {
        /// The fraction of the golden ratio, in units of 2⁻³².
        const GOLDEN_FRACTION: u32 = 0x9e37_79b9;
        if !bvh.has_motion() {
            return;
        }
        for (ray, number) in rays.iter_mut().zip(0_u32..) {
            ray.set_time((number.wrapping_mul(GOLDEN_FRACTION) >> 8) as f32 / (1 << 24) as f32);
        }
    }

    /// The rays of a render with two bounces. Sets without a ray are left out.
    ///
    /// There is one camera ray for each pixel, in the renderer's order. From each hit there is a diffuse bounce, and a
    /// shadow ray to a broad light above and beside the camera. The bounces' hits get both again.
    pub fn of_camera(scene: &CompiledScene) -> Vec<Self> {
        let world = &scene.world;
        let camera = scene.camera();
        let pixels = pixels_in_render_order(scene.settings.region_or_whole());
        let mut camera_rays: Vec<Ray> = pixels.iter().map(|&pixel| camera.ray_through(pixel)).collect();
        Self::spread_in_time(&mut camera_rays, &world.geometry.bvh);

        let [right, up, _] = camera.axes();
        let size = world.geometry.bvh.bounds().size().length().min(scene.view.focus_distance as f32);
        let light = SphereLight { center: camera.position() + size * (0.1 * up - 0.1 * right), radius: 0.05 * size };
        let first = scatter(world, &light, &camera_rays, &pixels, 1);
        let second = scatter(world, &light, &first.bounces, &first.pixels, 2);

        let mut sets = vec![
            Self { name: "camera", query: Query::Closest, rays: camera_rays },
            Self { name: "bounce", query: Query::Closest, rays: first.bounces },
            Self { name: "shadow", query: Query::Any, rays: first.shadows },
            Self { name: "bounce2", query: Query::Closest, rays: second.bounces },
            Self { name: "shadow2", query: Query::Any, rays: second.shadows },
        ];
        sets.retain(|set| !set.rays.is_empty());
        sets
    }

    /// The rays that the path tracer sends after the camera's, for one sample in each pixel and in the order in which it
    /// traces them. The scene must be lit.
    pub fn of_path_trace(scene: &CompiledScene) -> Vec<Self> {
        let camera = scene.camera();
        let integrator = PathIntegrator::new(&scene.settings, scene.floor_background, &scene.world, &camera);
        let mut batch = Batch::new(&scene.world, camera);
        batch.recorded = Some(Vec::new());
        let mut wavefront = Wavefront::default();
        let corners = Vec::from_iter(tile_corners(scene.settings.region_or_whole()));
        let most_rays = MOST_PATH_RAYS_PER_PIXEL * TILE_PIXELS * corners.len();
        for [left, top] in corners {
            let pixel = |(index, [x, y]): (usize, [u32; 2])| TilePixel { index, position: [left + x, top + y] };
            trace_samples(scene, &Vec::from_iter(block_order().enumerate().map(pixel)), 0..1, &mut batch);
            batch.colors.clear();
            integrator.integrate(None, &mut batch, &mut wavefront, Recording::Color);
            if batch.recorded.as_ref().is_some_and(|recorded| recorded.len() > most_rays) {
                break;
            }
        }

        let recorded = batch.recorded.unwrap_or_default();
        let set = |(name, query)| {
            let rays = recorded.iter().filter(|(asked, _)| *asked == query).map(|&(_, ray)| ray).collect();
            Self { name, query, rays }
        };
        let sets = [("path", Query::Closest), ("path-shadow", Query::Any)].map(set);
        sets.into_iter().filter(|set| !set.rays.is_empty()).collect()
    }
}

/// The pixels of a crop, tile by tile and within a tile block by block.
fn pixels_in_render_order(crop: [u32; 4]) -> Vec<[u32; 2]> {
    let [left, top, width, height] = crop;
    let mut pixels = Vec::new();
    for [tile_left, tile_top] in tile_corners(crop) {
        for [x, y] in block_order() {
            let pixel = [tile_left + x, tile_top + y];
            if (left..left + width).contains(&pixel[0]) && (top..top + height).contains(&pixel[1]) {
                pixels.push(pixel);
            }
        }
    }
    pixels
}

/// Traces `rays`, and sends a bounce and a shadow ray from each hit. The hits of camera rays have a `depth` of 1.
fn scatter(world: &World, light: &SphereLight, rays: &[Ray], pixels: &[[u32; 2]], depth: u32) -> ScatteredRays {
    let culling = if depth == 1 { Culling::Backs } else { Culling::None };
    let hits = world.trace_all(Query::Closest, culling, rays);

    let mut scattered = ScatteredRays::default();
    for ((ray, hit), &pixel) in rays.iter().zip(hits).zip(pixels) {
        let Some(interaction) = world.interaction(ray, &hit) else { continue };
        let spawn_point = interaction.spawn_point(ray);
        let [bounce_u, bounce_v, light_u, light_v] = Sampler::new(0, pixel, 0).get_4d(depth);

        let direction = Frame::around(spawn_point.normal).to_world(warp::cosine_hemisphere([bounce_u, bounce_v]));
        let mut bounce = spawn_point.spawn_ray(direction, hit.skip_prim());

        let on_light = light.center + light.radius * Vec3::from(warp::cap([light_u, light_v], 2.0));
        let to_light = on_light - Vec3::from(spawn_point.position);
        let mut shadow =
            spawn_point.spawn_ray(Triple::from_vec3(to_light.normalize()), hit.skip_prim()).until(to_light.length());

        if world.geometry.bvh.has_motion() {
            bounce = bounce.at_time(ray.time());
            shadow = shadow.at_time(ray.time());
        }
        scattered.bounces.push(bounce);
        scattered.shadows.push(shadow);
        scattered.pixels.push(pixel);
    }
    scattered
}
