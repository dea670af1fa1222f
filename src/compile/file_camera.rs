//! Judging the view through a model's own camera, which exporters often leave wherever it happened to stand.

use std::f32::consts::PI;

use glam::{Vec2, Vec3};

use super::compiled::{CompiledScene, Remedy};
use crate::accel::Query;
use crate::base::Result;
use crate::light::LightSampleContext;
use crate::math::{Aabb, Ray, SkipPrim, luminance};
use crate::sampling::{Sampler, WideSampler};
use crate::scene::Scene;
use crate::scene::description::Integrator;
use crate::simd::portable::Portable;
use crate::simd::{LANES, Lanes, Real, Triple, lanes_of};
use crate::world::{Culling, SurfaceInteraction, Viewer};

/// The rays along each side of the picture.
const GRID: u32 = 64;
/// A model that covers less of the picture than this may be lost in it.
const LEAST_COVERAGE: f32 = 0.02;
/// A view that shows less of the model's triangles than this is a close-up.
const LEAST_SHARE_SEEN: f32 = 0.02;
/// For a room that is lit by a lamp at the camera, since a white one would grow bright without end.
const LAMP_BOUNCES: i32 = 8;
/// White surfaces that get less light than this look black.
const LEAST_BRIGHTNESS: f32 = 0.02;

/// What is wrong with a view.
#[derive(Clone, Copy, Debug)]
pub enum Flaw {
    /// The model is a speck, or all but out of the frame.
    Lost,
    /// The picture is full, but of a small part of the model.
    CloseUp,
    /// The model shuts the studio's light out. A quarter of what is seen is nearer than `distance`.
    Dark { distance: f32, albedo: f32 },
}

impl Flaw {
    /// Changes a bare model's scene so that its picture is usable. A close-up may be meant, and stays.
    pub fn mend(self, scene: &mut Scene, compiled: &CompiledScene) -> Result<Option<Remedy>> {
        match self {
            Self::CloseUp => Ok(None),
            Self::Lost => scene.put(&["camera", "from_file"], false).map(|()| Some(Remedy::Framing)),
            Self::Dark { distance, albedo } => {
                let position = compiled.view.position.to_array().to_vec();
                // With what they reflect onto one another, the nearer walls get two thirds of white.
                let gain: f32 = (0..LAMP_BOUNCES).map(|bounces| albedo.powi(bounces)).sum();
                let intensity = f64::from(PI * distance * distance * 2.0 / 3.0 / gain);
                if !scene.is_given("render.max_bounces") {
                    scene.put(&["render", "max_bounces"], LAMP_BOUNCES)?;
                }
                scene.push(&["lights"], toml::toml! { type = "point" position = position intensity = intensity })?;
                scene.put(&["render", "studio"], "softbox")?;
                scene.put(&["camera", "from_file"], true).map(|()| Some(Remedy::Lamp))
            }
        }
    }

    pub fn warning(self, remedy: Option<Remedy>) -> String {
        let cause = match self {
            Self::Lost => "the file's camera sees little or nothing of the model",
            Self::CloseUp => "the file's camera sees only a small part of the model",
            Self::Dark { .. } => "no light reaches what the file's camera sees",
        };
        let insist = "`--set camera.from_file=true` shows its view as it is";
        match (remedy, self) {
            (Some(Remedy::Framing), _) => format!("{cause}, so the model was framed instead; {insist}"),
            (Some(Remedy::Lamp), _) => format!("{cause}, so a lamp was put at the camera; {insist}"),
            (None, Self::Dark { .. }) => format!("{cause}; add one to `lights`, or look from outside with `--from`"),
            (None, _) => format!("{cause}; without that camera, as with `--from 1,1,2`, all of it is framed"),
        }
    }
}

impl CompiledScene {
    /// The light is judged only if it is the studio's.
    pub(super) fn flaw_of_view(&self, has_softboxes: bool) -> Option<Flaw> {
        let camera = self.camera();
        let [width, height] = self.settings.size();
        let cell = |number: u32| [number % GRID, number / GRID];
        let pixel = |[x, y]: [u32; 2]| [(2 * x + 1) * width / (2 * GRID), (2 * y + 1) * height / (2 * GRID)];
        let rays = Vec::from_iter((0..GRID * GRID).map(|number| camera.ray_through(pixel(cell(number)))));
        let hits = self.world.trace_all(Query::Closest, Culling::Backs, &rays);
        let mut seen = Vec::new();
        let mut covered = Aabb::EMPTY;
        for (number, (ray, hit)) in (0..).zip(rays.iter().zip(&hits)) {
            if let Some(surface) = self.world.interaction_of(ray, hit).filter(|surface| !surface.material.is_catcher) {
                covered = covered.including(Vec2::from(cell(number).map(|step| step as f32 / GRID as f32)).extend(0.0));
                seen.push((ray, surface));
            }
        }
        let points = self.surface_points();
        let in_frame = Vec::from_iter(points.iter().copied().filter(|&point| camera.has_in_frame(point)));
        // Wires and clouds cover little too, but they are all in view and spread over it.
        let is_spread_out = 2 * in_frame.len() > points.len() && covered.size().max_element() > 0.2;
        if (seen.len() as f32) < LEAST_COVERAGE * rays.len() as f32 && !is_spread_out {
            return Some(Flaw::Lost);
        }
        if has_softboxes && self.integrator == Integrator::Path {
            let some = Vec::from_iter(seen.iter().step_by(seen.len().div_ceil(256)));
            let light: f32 =
                (0..).zip(&some).map(|(number, (ray, surface))| self.brightness(ray, surface, number)).sum();
            if light < LEAST_BRIGHTNESS * some.len() as f32 {
                let mut distances = Vec::from_iter(some.iter().map(|(_, surface)| surface.t));
                distances.sort_by(f32::total_cmp);
                let albedos =
                    some.iter().map(|(_, surface)| luminance(surface.material.color(&surface.texture_context(0.0))));
                let albedo = albedos.sum::<f32>() / some.len() as f32;
                return Some(Flaw::Dark { distance: distances[distances.len() / 4], albedo });
            }
        }
        ((self.count_unhidden(&in_frame) as f32) < LEAST_SHARE_SEEN * points.len() as f32).then_some(Flaw::CloseUp)
    }

    /// The centres of some triangles from all over the meshes.
    fn surface_points(&self) -> Vec<Vec3> {
        let geometry = &self.world.geometry;
        let stride = (geometry.triangles() + geometry.capsules()).div_ceil(4096).max(1);
        let mut points = Vec::new();
        // The next triangle to take, counted from the start of the copy at hand.
        let mut next = 0;
        for mesh_use in &geometry.uses {
            let mesh = &geometry.meshes[mesh_use.mesh];
            for map in geometry.transforms(mesh_use) {
                while next < mesh.triangle_numbers() {
                    let center = mesh.corners(next).into_iter().sum::<Vec3>() / 3.0;
                    points.push(map.transform_point3(center.as_dvec3()).as_vec3());
                    next += stride;
                }
                next -= mesh.triangle_numbers();
            }
        }
        points
    }

    /// How many of some points in the frame have nothing opaque well before them.
    fn count_unhidden(&self, points: &[Vec3]) -> usize {
        let camera = self.camera();
        let viewer = Viewer { sampler: Sampler::new(0, [0; 2], 0), segment: 0, culling: Culling::Backs };
        let mut tracer = self.world.tracer();
        let is_unhidden = |&&point: &&Vec3| {
            let eye = if camera.is_orthographic() {
                point - camera.depth(point) * camera.axes()[2]
            } else {
                camera.position()
            };
            tracer.trace_through_glass(&Ray::new(eye, point - eye).until(0.8), &viewer).is_miss()
        };
        points.iter().filter(is_unhidden).count()
    }

    /// Roughly the radiance of a surface if it were white, from its emission and from eight samples of the lights.
    fn brightness(&self, ray: &Ray, surface: &SurfaceInteraction<'_>, number: u32) -> f32 {
        let world = &self.world;
        let normal = surface.face_forward(ray);
        let position = Triple::from_vec3(surface.position.as_vec3());
        let context = LightSampleContext { position, normal: Triple::from_vec3(normal) };
        let samplers: [Sampler; LANES] = std::array::from_fn(|lane| Sampler::new(0, [number, 0], lane as u32));
        let lights =
            world.lights.sample(&context, WideSampler::new(&samplers).get_4d::<Portable>([0; LANES]), &|_| 0.0);
        let mut tracer = world.tracer();
        let mut irradiance = 0.0;
        for lane in lanes_of(lights.pdf.is_positive().bits()) {
            let direction = lights.wi.lane(lane);
            let mut shadow_ray = surface.spawn_point(ray).spawn_ray(Triple::from_vec3(direction), SkipPrim::NONE);
            if lights.t_max.lanes()[lane].is_finite() {
                shadow_ray = shadow_ray.until(shadow_ray.origin.distance(lights.end.lane(lane)));
            }
            let viewer = Viewer { sampler: samplers[lane], segment: 1, culling: Culling::None };
            if tracer.trace_through_glass(&shadow_ray, &viewer).is_miss() {
                irradiance += luminance(lights.weight.lane(lane)) * direction.dot(normal).max(0.0) / LANES as f32;
            }
        }
        let emission = surface.material.emission(&surface.texture_context(0.0), 1.0);
        luminance(emission) + irradiance / PI
    }
}
