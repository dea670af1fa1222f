//! Judging the view through a model's own camera, which exporters often leave wherever it happened to stand.

use std::f32::consts::PI;

use glam::{Vec2, Vec3};

use super::compiled::CompiledScene;
use crate::accel::Query;
use crate::light::LightSampleContext;
use crate::math::{Aabb, Ray, SkipPrim, luminance};
use crate::resolve::{Remedy, ViewCheck};
use crate::sampling::{Sampler, WideSampler};
use crate::simd::portable::Portable;
use crate::simd::{LANES, Lanes, Real, Triple, lanes_of};
use crate::world::{Culling, SurfaceInteraction, View, Viewer};

/// The number of rays along each side of the picture.
const GRID: u32 = 64;
/// A model that covers less of the picture than this may be lost in it.
const LEAST_COVERAGE: f32 = 0.02;
/// A view that shows less of the model's triangles than this is a close-up.
const LEAST_SHARE_SEEN: f32 = 0.02;
/// The light is sampled at no more than this many of the points that are seen.
const LIGHT_PROBES: usize = 256;
/// White surfaces that get less light than this look black.
const LEAST_BRIGHTNESS: f32 = 0.02;

/// A surface that a camera ray has met.
struct Sight<'w> {
    ray: Ray,
    surface: SurfaceInteraction<'w>,
}

/// What is wrong with a view.
#[derive(Clone, Copy, Debug)]
pub enum Flaw {
    /// The model is a speck, or all but out of the frame.
    Lost,
    /// The picture is full, but of a small part of the model.
    CloseUp,
    /// The model shuts the light out. A quarter of what is seen is nearer than `distance`.
    Dark { distance: f32, albedo: f32 },
}

impl Flaw {
    /// What makes the picture through a `view` usable. A close-up may be meant, and stays.
    pub fn remedy(self, view: &View) -> Option<Remedy> {
        match self {
            Self::CloseUp => None,
            Self::Lost => Some(Remedy::Framing),
            Self::Dark { distance, albedo } => {
                // With what they reflect onto one another, the nearer walls get two thirds of white.
                let gain: f32 = (0..Remedy::LAMP_BOUNCES as i32).map(|bounces| albedo.powi(bounces)).sum();
                Some(Remedy::Lamp { position: view.position, intensity: PI * distance * distance * 2.0 / 3.0 / gain })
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
            (Some(Remedy::Lamp { .. }), _) => format!("{cause}, so a lamp was put at the camera; {insist}"),
            (None, Self::Dark { .. }) => format!("{cause}; add one to `lights`, or look from outside with `--from`"),
            (None, _) => format!("{cause}; without that camera, as with `--from 1,1,2`, all of it is framed"),
        }
    }
}

impl CompiledScene {
    /// Probes the view with a coarse grid of rays, and with points from all over the model.
    pub(super) fn flaw_of_view(&self, check: ViewCheck) -> Option<Flaw> {
        let camera = self.camera();
        let (seen, covered) = self.probe_picture();
        let points = self.surface_points();
        let in_frame: Vec<Vec3> = points.iter().copied().filter(|&point| camera.has_in_frame(point)).collect();

        // Wires and clouds cover little too, but they are all in view and spread over it.
        let is_spread_out = 2 * in_frame.len() > points.len() && covered.size().max_element() > 0.2;
        if (seen.len() as f32) < LEAST_COVERAGE * (GRID * GRID) as f32 && !is_spread_out {
            return Some(Flaw::Lost);
        }
        if check.judges_light
            && let Some(darkness) = self.darkness(&seen)
        {
            return Some(darkness);
        }
        let is_close_up = (self.count_unhidden(&in_frame) as f32) < LEAST_SHARE_SEEN * points.len() as f32;
        is_close_up.then_some(Flaw::CloseUp)
    }

    /// What a grid of camera rays sees of the model, and a box around the cells that see it, in shares of the picture.
    fn probe_picture(&self) -> (Vec<Sight<'_>>, Aabb) {
        let camera = self.camera();
        let [width, height] = self.settings.size();
        let cells: Vec<[u32; 2]> = (0..GRID * GRID).map(|number| [number % GRID, number / GRID]).collect();
        let middle_pixel = |[x, y]: [u32; 2]| [(2 * x + 1) * width / (2 * GRID), (2 * y + 1) * height / (2 * GRID)];
        let rays: Vec<Ray> = cells.iter().map(|&cell| camera.ray_through(middle_pixel(cell))).collect();
        let hits = self.world.trace_all(Query::Closest, Culling::Backs, &rays);

        let mut seen = Vec::new();
        let mut covered = Aabb::EMPTY;
        for ((cell, ray), hit) in cells.into_iter().zip(rays).zip(&hits) {
            if let Some(surface) = self.world.interaction_of(&ray, hit)
                && !surface.material.is_catcher
            {
                covered = covered.including(Vec2::from(cell.map(|step| step as f32 / GRID as f32)).extend(0.0));
                seen.push(Sight { ray, surface });
            }
        }
        (seen, covered)
    }

    /// The flaw of a view in which what is `seen` gets next to no light.
    fn darkness(&self, seen: &[Sight<'_>]) -> Option<Flaw> {
        let probed: Vec<&Sight<'_>> = seen.iter().step_by(seen.len().div_ceil(LIGHT_PROBES).max(1)).collect();
        let light: f32 = (0..).zip(&probed).map(|(number, sight)| self.brightness(sight, number)).sum();
        if light >= LEAST_BRIGHTNESS * probed.len() as f32 {
            return None;
        }
        let mut distances: Vec<f32> = probed.iter().map(|sight| sight.surface.t).collect();
        distances.sort_by(f32::total_cmp);
        let albedo_of =
            |sight: &&Sight<'_>| luminance(sight.surface.material.color(&sight.surface.texture_context(0.0)));
        let albedo = probed.iter().map(albedo_of).sum::<f32>() / probed.len() as f32;
        Some(Flaw::Dark { distance: distances[distances.len() / 4], albedo })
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
    fn brightness(&self, Sight { ray, surface }: &Sight<'_>, number: u32) -> f32 {
        let world = &self.world;
        let normal = surface.face_forward(ray);
        let position = Triple::from_vec3(surface.position.as_vec3());
        let context = LightSampleContext { position, normal: Triple::from_vec3(normal) };
        let samplers: [Sampler; LANES] = std::array::from_fn(|lane| Sampler::new(0, [number, 0], lane as u32));
        let lights =
            world.lights.sample(&context, WideSampler::new(&samplers).get_4d::<Portable>([0; LANES]), &|_| 0.0, None);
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
