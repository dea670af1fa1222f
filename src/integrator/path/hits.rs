//! The stage that sorts the rays' hits into the queues for lights and materials.

use glam::Vec3;

use super::catcher::Catch;
use super::clamp::SparedLight;
use super::queues::{AreaLightWork, HitQueues, MaterialWork, WorkQueue};
use super::regularization::Regularization;
use super::shading::{ShadingPoint, sample_band};
use super::state::{PathId, PathState};
use super::windows::WindowPassage;
use crate::accel::Hit;
use crate::bsdf::{Bsdf, BsdfKind, Scattering};
use crate::integrator::batch::Batch;
use crate::material::{Material, MaterialId};
use crate::math::{Ray, Rgb};
use crate::simd::{LANES, Triple, accelerate, lanes_of, pad};
use crate::texture::TextureContext;
use crate::world::{Boundary, Contact, HitClass, Media, MediumId, SurfaceInteraction, SurfacePoint, World};

/// The sampler's dimension that picks a path's band of the spectrum, which no bounce reaches.
const BAND_DIMENSION: u32 = u32::MAX;

pub struct HitStage<'a, 'w> {
    pub world: &'w World,
    pub max_depth: f32,
    /// Which of each path's rays has ended. The camera's is 0.
    pub segment: u32,
    pub batch: &'a mut Batch<'w>,
    pub states: &'a mut [PathState<f32>],
    /// One for each path, or none if the world has no windows.
    pub passages: &'a mut [WindowPassage],
    /// One for each path, if paths are regularised.
    pub regularizations: &'a mut [Regularization],
    /// One for each path, if the world has shadow catchers.
    pub catches: &'a mut [Catch],
    /// One for each path, if samples are clamped.
    pub spared: &'a mut [SparedLight],
    pub media: &'a mut Media,
    pub sorted: &'a mut HitQueues,
}

/// The places among the rays of the hits that wait for each step.
#[derive(Default)]
pub struct HitLists {
    classes: [Vec<u32>; HitClass::ALL.len()],
    plain: Vec<(u32, MaterialId)>,
    rich: Vec<u32>,
    /// For each ray, or none if the world has no contacts.
    contacts: Vec<Option<Contact>>,
}

impl HitStage<'_, '_> {
    /// Queues what is to be done at the end of each ray. Plain materials go first, in loops that stay small.
    pub fn run(&mut self, rays: &WorkQueue<Ray>, hits: &mut [Hit], lists: &mut HitLists) {
        let HitLists { classes, plain, rich, contacts } = lists;
        let world = self.world;
        let paths = rays.paths();
        let rays = rays.items();
        contacts.clear();
        if world.features.contacts {
            for ((path, ray), hit) in paths.iter().zip(rays).zip(&mut *hits) {
                let viewer = self.batch.viewer(path.index(), self.segment);
                let contact = self.batch.tracer.contact(ray, hit, &viewer);
                *hit = contact.as_ref().map_or(*hit, |contact| contact.hit);
                contacts.push(contact);
            }
        }
        let hits = &*hits;
        let contact_at = |place: u32| contacts.get(place as usize).and_then(Option::as_ref);
        for ((path, ray), hit) in paths.iter().zip(rays).zip(hits).take_while(|_| world.features.windows) {
            self.passages[path.index()].arrive(&mut self.states[path.index()], ray, hit.t);
        }
        for path in paths.iter().take(self.spared.len()) {
            let came_through_window = self.passages.get(path.index()).is_some_and(WindowPassage::is_under_way);
            self.spared[path.index()].arrive(self.states[path.index()].bsdf_pdf, came_through_window);
        }
        for path in paths.iter().take(self.regularizations.len()) {
            self.regularizations[path.index()].arrive(self.states[path.index()].bsdf_pdf);
        }
        for ((path, ray), hit) in paths.iter().zip(rays).zip(hits).take(self.catches.len()) {
            self.catches[path.index()].arrive(world, &mut self.states[path.index()], ray, hit);
        }
        hits.iter().zip(0..).for_each(|(hit, place)| classes[HitClass::index_of(hit)].push(place));
        for place in classes[HitClass::Miss as usize].drain(..) {
            self.sorted.escaped.push(paths[place as usize], rays[place as usize].direction);
        }
        for (class, places) in HitClass::ALL.into_iter().zip(classes) {
            for place in places.drain(..) {
                let Some(id) = hits[place as usize].primitive().map(|hit| world.material_id_at(hit)) else { continue };
                let material = world.material(id);
                let goes_on = self.states[paths[place as usize].index()].depth < self.max_depth;
                if material.plain.is_some() && goes_on && contact_at(place).is_none() {
                    plain.push((place, id));
                } else if material.emits || goes_on {
                    rich.push(place);
                }
            }
            accelerate!(world.simd(), V => for eight in plain.chunks(LANES) {
                let mut lanes = [(&rays[0], &hits[0]); LANES];
                for (lane, &(place, _)) in lanes.iter_mut().zip(pad(eight)) {
                    *lane = (&rays[place as usize], &hits[place as usize]);
                }
                let (mut points, are_exact) = world.surface_points::<V>(class, lanes);
                for lane in lanes_of(!are_exact & ((1 << eight.len()) - 1)) {
                    let (ray, hit) = lanes[lane];
                    points[lane] = world.interaction(ray, hit).map_or(points[lane], #[inline(always)] |own| own.surface_point(ray));
                }
                for ((&(place, material), point), (ray, hit)) in eight.iter().zip(&points).zip(&lanes) {
                    if !self.enqueue(paths[place as usize], ray, hit, material, point) {
                        rich.push(place);
                    }
                }
            });
            plain.clear();
        }
        let mut context = TextureContext::NONE;
        accelerate!(world.simd(), V => for place in rich.drain(..) {
            let ray = &rays[place as usize];
            let hit = &hits[place as usize];
            self.shade(paths[place as usize], ray, hit, contact_at(place), &mut context);
        });
    }

    /// Queues a hit on a plain material. Returns false, having done nothing, if that takes [`Self::shade`] after all.
    #[inline(always)]
    fn enqueue(&mut self, path: PathId, ray: &Ray, hit: &Hit, id: MaterialId, point: &SurfacePoint<f32>) -> bool {
        let world = self.world;
        let state = &mut self.states[path.index()];
        let features = self.world.features;
        let material = world.material(id);
        let medium = MediumId::from_float(state.medium);
        let Some(mut bsdf) = material.plain else { return false };
        let mut beyond = medium;
        if let Some(checker) = &material.checker {
            let uv = world.uv_at(ray, hit, point.spawn_point.position.into(), checker.mapping.set);
            bsdf.color = Triple::from_vec3(checker.eval(uv));
        } else if material.volume.is_some() {
            if features.windows || features.dispersion {
                return false;
            }
            let crossing = self.media.cross(world, medium, Boundary { material: id, is_front: point.side < 0.0 });
            if crossing.is_false {
                return false;
            }
            bsdf = Bsdf::dielectric(bsdf.color.into(), bsdf.alpha, crossing.eta(world, 0.0), bsdf.scattering);
            beyond = crossing.beyond;
        }
        if features.windows {
            self.passages[path.index()] = WindowPassage::NONE;
        }
        if let Some(regularization) = self.regularizations.get_mut(path.index()) {
            bsdf = regularization.simple(bsdf, state.depth);
        }
        absorb(world, self.media, state, hit.t);
        self.push_simple(path, material, point, MaterialWork::new(point, ray, hit, bsdf, beyond), bsdf.kind);
        true
    }

    /// Queues a vertex with a simple BSDF. A path that the camera has sent to a shadow catcher starts afresh there.
    #[inline(always)]
    fn push_simple(
        &mut self,
        path: PathId,
        material: &Material,
        point: &SurfacePoint<f32>,
        work: MaterialWork<f32>,
        kind: BsdfKind,
    ) {
        if material.is_catcher
            && let Some(catch) = self.catches.get_mut(path.index()).filter(|catch| catch.has_arrived())
        {
            catch.leave(&mut self.states[path.index()], &mut self.batch.colors[path.index()], point);
            self.sorted.catchers.push(path, MaterialWork { color: Triple::splat(1.0), ..work });
        } else {
            self.sorted.materials[kind as usize].push(path, work);
        }
    }

    /// The same for any material. `context` is only memory to work in.
    #[inline(always)]
    fn shade(&mut self, path: PathId, ray: &Ray, hit: &Hit, contact: Option<&Contact>, context: &mut TextureContext) {
        let world = self.world;
        let state = &mut self.states[path.index()];
        let Some(interaction) = &world.interaction(ray, hit) else { return };
        let material = interaction.material;
        let position = interaction.position.as_vec3();
        let sampler = self.batch.samplers[path.index()];
        absorb(world, self.media, state, hit.t);
        interaction.update_context(context, self.batch.camera.cone_width(position, sampler.index()));
        let passage = self.passages.get_mut(path.index());
        let medium = MediumId::from_float(state.medium);
        let has_dipped =
            material.emits && !material.is_unlit() && contact.is_none() && has_dipped(state, ray, interaction);
        if has_dipped && !material.transmits() {
            // It has reflected once already, so it goes on whole, and this time clear of the surface.
            state.depth -= 1.0;
            passage.into_iter().for_each(|passage| *passage = WindowPassage::NONE);
            let shading_normal = Triple::from_vec3(interaction.geometric_normal);
            let point = SurfacePoint { shading_normal, ..interaction.surface_point(ray) };
            let work = MaterialWork::new(&point, ray, hit, Bsdf::diffuse(Rgb::ONE, Scattering::Single), medium);
            return self.push_simple(path, material, &point, work, BsdfKind::Diffuse);
        }
        if material.emits && !has_dipped && (interaction.is_front_face(ray) || material.is_two_sided()) {
            // A shadow ray ends short of a lamp, and so inside a window that lies on it.
            let is_under_window = contact.is_some_and(|contact| contact.is_within_film)
                && passage.as_ref().is_some_and(|passage| passage.is_under_way());
            let is_inside_capsule = interaction.capsule_part().is_some() && !interaction.is_front_face(ray);
            let is_sampled = state.bsdf_pdf.is_finite()
                && passage.as_ref().is_none_or(|passage| passage.reaches(position))
                && !(is_under_window || is_inside_capsule);
            let primitive = if is_sampled { hit.primitive() } else { None };
            self.sorted.area_lights.push(AreaLightWork {
                path,
                light: primitive.and_then(|primitive| world.light_at(primitive, interaction.capsule_part())),
                position,
                normal: interaction.face_forward(ray),
                radiance: material.emission(context, interaction.shading_normal.dot(ray.direction).abs()),
            });
        }
        if state.depth >= self.max_depth || material.is_unlit() {
            return;
        }

        let at = ShadingPoint { world, ray, contact, interaction, context };
        let crossing = at.crossing(self.media, medium);
        let mut eta = 1.0;
        let mut beyond = medium;
        if let Some(crossing) = crossing {
            if state.band.is_infinite() && !crossing.is_false && crossing.disperses(world) {
                let (band, color) = sample_band(sampler.get_4d(BAND_DIMENSION)[0]);
                (state.band, state.beta) = (band, state.beta * Triple::from_vec3(color));
            }
            (eta, beyond) =
                (crossing.eta(world, if state.band.is_finite() { state.band } else { 0.0 }), crossing.beyond);
        }
        // Light sampling looks through windows as they are.
        let is_window = passage.is_some_and(|passage| passage.leave(state, &at, crossing.as_ref(), eta));
        let mut regularization = self.regularizations.get_mut(path.index()).filter(|_| !is_window);

        let is_false = crossing.is_some_and(|crossing| crossing.is_false);
        // Glass that changes nothing takes the ray through a false boundary, and is not counted as a bounce.
        state.depth -= f32::from(is_false);
        let simple = if is_false {
            Some(Bsdf::dielectric(Rgb::ONE, 0.0, 1.0, Scattering::Single))
        } else {
            at.simple_bsdf(eta)
                .map(|bsdf| regularization.as_mut().map_or(bsdf, |history| history.simple(bsdf, state.depth)))
        };
        let point_with = |normal| SurfacePoint {
            shading_normal: Triple::from_vec3(normal),
            spawn_point: at.spawn_point(),
            ..interaction.surface_point(ray)
        };
        if let Some(bsdf) = simple {
            let point = point_with(at.normal(bsdf.kind));
            return self.push_simple(
                path,
                material,
                &point,
                MaterialWork::new(&point, ray, hit, bsdf, beyond),
                bsdf.kind,
            );
        }
        let mut inputs = at.principled_inputs(eta);
        if let Some(regularization) = regularization {
            regularization.principled(&mut inputs, state.depth);
        }
        let point = point_with(self.sorted.principled_bsdfs.push_mut(at.principled_bsdf(&inputs)).normal());
        let outline = Bsdf { eta, alpha: inputs.roughness.powi(2), ..Bsdf::diffuse(inputs.color, Scattering::Single) };
        self.sorted.principled.push(path, MaterialWork::new(&point, ray, hit, outline, beyond));
    }
}

/// Whether a ray has dipped back into the surface that it left, as one may that was drawn about a shading normal. The
/// vertex before is then not in front of the hit, and no light can pass between the two.
#[inline(always)]
fn has_dipped(state: &PathState<f32>, ray: &Ray, interaction: &SurfaceInteraction<'_>) -> bool {
    let back = Vec3::from(state.previous.position) - interaction.position.as_vec3();
    state.depth > 0.0 && back.dot(interaction.face_forward(ray)) <= interaction.tolerance()
}

/// The Beer-Lambert law, over the ray that has just ended.
#[inline(always)]
fn absorb(world: &World, media: &Media, state: &mut PathState<f32>, distance: f32) {
    if world.features.absorption && state.medium != MediumId::VACUUM.to_float() {
        let sigma_a = media.sigma_a(world, MediumId::from_float(state.medium));
        if sigma_a != Rgb::ZERO {
            state.beta = state.beta * Triple::from_vec3((-distance * sigma_a).exp());
        }
    }
}
