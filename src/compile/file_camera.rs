//! Judging the view through a model's own camera, which exporters often leave wherever it happened to stand.

use std::f32::consts::PI;

use glam::{Vec2, Vec3};

use super::compiled::{CompiledScene, Remedy};
use crate::accel::Query;
use crate::base::Result;
use crate::math::{Aabb, Ray, luminance};
use crate::sampling::{Frame, Sampler, warp};
use crate::scene::Scene;
use crate::scene::description::Integrator;
use crate::simd::{Triple, accelerate};
use crate::texture::TextureContext;
use crate::world::{Culling, SurfaceInteraction, Viewer};

/// The rays along each side of the picture.
const GRID: u32 = 64;
/// A model that covers less of the picture than this may be lost in it.
const LEAST_COVERAGE: f32 = 0.02;
/// A view with less of the model's vertices than this in it is a close-up.
const LEAST_SHARE_IN_VIEW: f32 = 0.05;
/// White surfaces that get less light than this look black.
const LEAST_BRIGHTNESS: f32 = 0.02;

/// What is wrong with a view.
#[derive(Clone, Copy, Debug)]
pub enum Flaw {
    /// The model is a speck, or all but out of the frame.
    Lost,
    /// The picture is full, but of a small part of the model.
    CloseUp,
    /// The model shuts the studio's light out. A quarter of what is seen is nearer than this.
    Dark { distance: f32 },
}

impl Flaw {
    /// Changes a bare model's scene so that its picture is usable. A close-up may be meant, and stays.
    pub fn mend(self, scene: &mut Scene, compiled: &CompiledScene) -> Result<Option<Remedy>> {
        match self {
            Self::CloseUp => Ok(None),
            Self::Lost => scene.put(&["camera", "from_file"], false).map(|()| Some(Remedy::Framing)),
            Self::Dark { distance } => {
                let position = compiled.view.position.to_array().to_vec();
                // The nearer walls get a third of white from it, and about as much again from one another.
                let intensity = f64::from(PI * distance * distance / 3.0);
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
        let share_in_view = self.share_in_view();
        // Wires and clouds cover little too, but they are all in view and spread over it.
        let is_spread_out = share_in_view > 0.5 && covered.size().max_element() > 0.2;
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
                return Some(Flaw::Dark { distance: distances[distances.len() / 4] });
            }
        }
        (share_in_view < LEAST_SHARE_IN_VIEW).then_some(Flaw::CloseUp)
    }

    /// Of some triangles from all over the meshes, the share that lies within the picture's frame.
    fn share_in_view(&self) -> f32 {
        let geometry = &self.world.geometry;
        let camera = self.camera();
        let stride = (geometry.triangles() + geometry.capsules()).div_ceil(4096).max(1);
        let mut tried = 0;
        let mut inside = 0;
        // The next triangle to try, counted from the start of the copy at hand.
        let mut next = 0;
        for mesh_use in &geometry.uses {
            let mesh = &geometry.meshes[mesh_use.mesh];
            for map in geometry.transforms(mesh_use) {
                while next < mesh.triangle_numbers() {
                    let center = mesh.corners(next).into_iter().sum::<Vec3>() / 3.0;
                    let point = map.transform_point3(center.as_dvec3()).as_vec3();
                    tried += 1;
                    inside += u32::from(camera.has_in_frame(point));
                    next += stride;
                }
                next -= mesh.triangle_numbers();
            }
        }
        inside as f32 / tried.max(1) as f32
    }

    /// Roughly the radiance of a surface if it were white: its emission, its lamps without shadows, and its open sky.
    fn brightness(&self, ray: &Ray, surface: &SurfaceInteraction<'_>, number: u32) -> f32 {
        const SKY_RAYS: u32 = 16;
        let world = &self.world;
        let normal = surface.face_forward(ray);
        let mut light =
            if surface.material.emits { luminance(surface.material.emission(&TextureContext::NONE, 1.0)) } else { 0.0 };
        if world.lights.has_local_lights() {
            let position = surface.position.as_vec3();
            let irradiance =
                accelerate!(world.simd(), V => world.lights.unshadowed_local::<V>(position, normal, [0.5; 4], 0.0));
            light += luminance(irradiance) / PI;
        }
        let frame = Frame::around(Triple::from_vec3(normal));
        let mut tracer = world.tracer();
        let is_open = |sample: &u32| {
            let sampler = Sampler::new(0, [number, 0], *sample);
            let [u, v, ..] = sampler.get_4d(0);
            let direction = frame.to_world(warp::cosine_hemisphere([u, v]));
            let to_sky = surface.spawn_point(ray).spawn_ray(direction, Default::default());
            tracer.trace_through_glass(&to_sky, &Viewer { sampler, segment: 1, culling: Culling::None }).is_miss()
        };
        light + (0..SKY_RAYS).filter(is_open).count() as f32 / SKY_RAYS as f32
    }
}
