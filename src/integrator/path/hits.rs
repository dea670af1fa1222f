//! The stage that turns the ends of rays into emission to add and vertices to scatter.

use glam::Vec3;

use super::paths::{Path, Paths};
use super::queues::{EmissionQueues, EmitterHit, WorkQueue};
use super::shading::ShadingPoint;
use super::state::{Depth, PathId, PathState, SpectralBand};
use super::subsurface::Entry;
use super::thin_panes::ThinPanePassage;
use super::vertex::{Vertex, VertexKind, VertexQueues, VertexShading};
use crate::accel::Hit;
use crate::bsdf::{Bsdf, BsdfKind, Scattering};
use crate::integrator::batch::{BAND_DIMENSION, Batch};
use crate::material::{Material, MaterialId};
use crate::math::{Ray, Rgb};
use crate::sampling::Sampler;
use crate::simd::{LANES, Triple, Vector, accelerate, lanes_of, pad_to_lanes};
use crate::texture::TextureContext;
use crate::world::{
    Boundary, Contact, HitClass, Media, MediumId, SurfaceInteraction, SurfacePoint, SurfacePoints, World,
};

/// The key of the random number that chooses among the parts of a mixed material. No surface has the same.
const OVERLAY_KEY: u64 = u64::MAX;

pub struct HitStage<'a, 'w> {
    pub world: &'w World,
    pub max_depth: Depth,
    /// The index of these rays along their paths, where the camera's ray has index 0.
    pub segment: u32,
    pub batch: &'a mut Batch<'w>,
    pub paths: &'a mut Paths,
    pub media: &'a mut Media,
    pub emission: &'a mut EmissionQueues,
    pub vertices: &'a mut VertexQueues,
    pub subsurface_entries: &'a mut Vec<Entry>,
}

/// The stage's working memory: the indices of the rays that wait for each step.
#[derive(Default)]
pub struct HitLists {
    by_class: [Vec<u32>; HitClass::ALL.len()],
    /// The hits on plain materials, whose geometry is found eight at a time.
    plain: Vec<PlainHit>,
    /// The hits that need a whole [`SurfaceInteraction`].
    general: Vec<u32>,
    /// The contact at each ray's end. The list is empty if the world has no contacts.
    contacts: Vec<Option<Contact>>,
}

#[derive(Clone, Copy)]
struct PlainHit {
    index: u32,
    material: MaterialId,
}

/// The rays that have been traced, with the path and the hit of each.
#[derive(Clone, Copy)]
struct TracedRays<'a> {
    ids: &'a [PathId],
    rays: &'a [Ray],
    hits: &'a [Hit],
}

impl HitStage<'_, '_> {
    /// Queues the work at the end of each ray. Plain materials go first, in loops that stay small.
    pub fn run(&mut self, queue: &WorkQueue<Ray>, hits: &mut [Hit], lists: &mut HitLists) {
        let HitLists { by_class, plain, general, contacts } = lists;
        let world = self.world;
        self.find_contacts(queue, hits, contacts);
        let contact_at = |index: usize| contacts.get(index).and_then(Option::as_ref);

        let traced = TracedRays { ids: queue.paths(), rays: queue.items(), hits };
        let TracedRays { ids, rays, hits } = traced;
        self.paths.arrive(world, ids, rays, hits);

        for (hit, index) in hits.iter().zip(0..) {
            by_class[HitClass::index_of(hit)].push(index);
        }
        for index in by_class[HitClass::Miss as usize].drain(..) {
            self.emission.escaped.push(ids[index as usize], rays[index as usize].direction);
        }

        for (class, indices) in HitClass::ALL.into_iter().zip(by_class) {
            for index in indices.drain(..) {
                let Some(primitive) = hits[index as usize].primitive() else { continue };
                let material_id = world.material_id_at(primitive);
                let material = world.material(material_id);
                let may_scatter = self.paths.state(ids[index as usize]).depth < self.max_depth;
                if material.plain_bsdf.is_some() && may_scatter && contact_at(index as usize).is_none() {
                    plain.push(PlainHit { index, material: material_id });
                } else if material.emits || may_scatter {
                    general.push(index);
                }
            }
            accelerate!(world.simd(), V => for group in plain.chunks(LANES) {
                self.shade_plain_group::<V>(class, group, traced, general);
            });
            plain.clear();
        }

        let mut context = TextureContext::NONE;
        accelerate!(world.simd(), V => for index in general.drain(..) {
            let index = index as usize;
            self.shade_general(ids[index], &rays[index], &hits[index], contact_at(index), &mut context);
        });
    }

    /// Gathers the faces that coincide at each hit, and moves the hit to the face that scatters the ray.
    fn find_contacts(&mut self, queue: &WorkQueue<Ray>, hits: &mut [Hit], contacts: &mut Vec<Option<Contact>>) {
        contacts.clear();
        if !self.world.features.contacts {
            return;
        }
        for ((id, ray), hit) in queue.iter().zip(hits) {
            let viewer = self.batch.viewer(id.index(), self.segment);
            let contact = self.batch.tracer.contact(ray, hit, &viewer);
            if let Some(contact) = &contact {
                *hit = contact.hit;
            }
            contacts.push(contact);
        }
    }

    /// Shades up to eight hits of one class. Those that turn out to need more are added to `general`.
    #[inline(always)]
    fn shade_plain_group<V: Vector>(
        &mut self,
        class: HitClass,
        group: &[PlainHit],
        traced: TracedRays<'_>,
        general: &mut Vec<u32>,
    ) {
        let mut lanes = [(&traced.rays[0], &traced.hits[0]); LANES];
        for (lane, plain) in lanes.iter_mut().zip(pad_to_lanes(group)) {
            *lane = (&traced.rays[plain.index as usize], &traced.hits[plain.index as usize]);
        }

        let SurfacePoints { mut points, accurate_lanes } = self.world.surface_points::<V>(class, lanes);
        let lanes_in_use = (1 << group.len()) - 1;
        for lane in lanes_of(lanes_in_use & !accurate_lanes) {
            let (ray, hit) = lanes[lane];
            if let Some(interaction) = self.world.interaction(ray, hit) {
                points[lane] = interaction.surface_point(ray);
            }
        }

        for ((plain, point), (ray, hit)) in group.iter().zip(&points).zip(&lanes) {
            if !self.try_shade_plain(traced.ids[plain.index as usize], ray, hit, plain.material, point) {
                general.push(plain.index);
            }
        }
    }

    /// Queues the vertex on a plain material. Returns false, with the path unchanged, if the hit needs
    /// [`Self::shade_general`] after all.
    #[inline(always)]
    fn try_shade_plain(
        &mut self,
        id: PathId,
        ray: &Ray,
        hit: &Hit,
        material_id: MaterialId,
        point: &SurfacePoint<f32>,
    ) -> bool {
        let world = self.world;
        let material = world.material(material_id);
        let Some(mut bsdf) = material.plain_bsdf else { return false };
        if material.is_black_behind && point.cos_to_front > 0.0 {
            // The path ends here.
            return true;
        }
        let mut path = self.paths.get(id);
        let mut medium_beyond = path.state.medium;

        if let Some(checker) = &material.checker {
            let uv = world.uv_at(ray, hit, point.spawn_point.position.into(), checker.mapping.set);
            bsdf.color = Triple::from_vec3(checker.eval(uv));
        } else if material.volume.is_some() {
            if world.features.thin_panes || world.features.dispersion {
                return false;
            }
            let boundary = Boundary { material: material_id, is_front: point.cos_to_front < 0.0 };
            let crossing = self.media.cross(world, path.state.medium, boundary);
            if crossing.is_false {
                return false;
            }
            bsdf = Bsdf::dielectric(bsdf.color.into(), bsdf.alpha, crossing.eta(world, 0.0), bsdf.scattering);
            medium_beyond = crossing.beyond;
        }

        if let Some(passage) = &mut path.thin_pane_passage {
            **passage = ThinPanePassage::NONE;
        }
        if let Some(regularization) = &mut path.regularization {
            bsdf = regularization.apply_to_simple(bsdf, path.state.depth);
        }
        absorb(world, self.media, path.state, hit.t);

        let vertex = Vertex { shading: VertexShading::simple(point, ray, hit, bsdf), medium_beyond };
        push_simple_vertex(self.vertices, path, material, vertex, bsdf.kind);
        true
    }

    /// Queues the emission and the vertex at a hit on any material. `context` is only memory to work in.
    #[inline(always)]
    fn shade_general(
        &mut self,
        id: PathId,
        ray: &Ray,
        hit: &Hit,
        contact: Option<&Contact>,
        context: &mut TextureContext,
    ) {
        let world = self.world;
        let Some(mut interaction) = world.interaction(ray, hit) else { return };
        let material = interaction.material;
        let sampler = self.batch.samplers[id.index()];
        let path = self.paths.get(id);
        absorb(world, self.media, path.state, hit.t);

        let cone_width = self.batch.camera.cone_width(interaction.position.as_vec3(), sampler.index());
        interaction.update_context(context, cone_width);

        if material.emits {
            let point = ShadingPoint { world, ray, hit, contact, interaction: &interaction, context };
            let has_dipped = !material.is_unlit() && contact.is_none() && has_dipped(path.state, ray, &interaction);
            if has_dipped && !material.transmits() {
                return push_dipped_vertex(self.vertices, path, &point);
            }
            if !has_dipped && (interaction.is_front_face(ray) || material.is_two_sided()) {
                self.emission.emitter_hits.push(emitter_hit(&path, &point));
            }
        }
        if path.state.depth >= self.max_depth || material.is_unlit() {
            return;
        }

        if !material.overlays.is_empty() {
            let u = self.batch.viewer(id.index(), self.segment).uniform(OVERLAY_KEY);
            interaction.material_id = world.part_of_mix(ray, hit, u, cone_width, context);
            interaction.material = world.material(interaction.material_id);
        }
        if interaction.material.is_black_behind && !interaction.is_front_face(ray) {
            return;
        }
        let point = ShadingPoint { world, ray, hit, contact, interaction: &interaction, context };
        push_surface_vertex(self.vertices, self.subsurface_entries, self.media, path, &point, sampler);
    }
}

/// The emission at a point, with the light that light sampling could have picked to find it.
#[inline(always)]
fn emitter_hit(path: &Path<'_>, point: &ShadingPoint<'_, '_>) -> EmitterHit {
    let &ShadingPoint { world, ray, hit, contact, interaction, context } = point;
    let position = interaction.position.as_vec3();
    let passage = path.thin_pane_passage.as_deref();

    // A shadow ray ends short of a lamp, and so inside a pane that lies on the lamp.
    let is_under_pane =
        contact.is_some_and(|contact| contact.is_within_film) && passage.is_some_and(ThinPanePassage::is_under_way);
    let is_inside_capsule = interaction.capsule_part().is_some() && !interaction.is_front_face(ray);
    let could_be_sampled = path.state.transport.bsdf_pdf.is_finite()
        && passage.is_none_or(|passage| passage.light_sampling_reaches(position))
        && !is_under_pane
        && !is_inside_capsule;
    let light = match hit.primitive() {
        Some(primitive) if could_be_sampled => world.light_at(primitive, interaction.capsule_part()),
        _ => None,
    };

    let radiance = interaction.material.emission(context, interaction.shading_normal.dot(ray.direction).abs());
    let normal = interaction.face_forward(ray);
    EmitterHit { path: path.id, light, object: interaction.object, position, normal, radiance }
}

/// Finds the volumes on both sides of a point and its BSDF, and queues the vertex.
#[inline(always)]
fn push_surface_vertex(
    queues: &mut VertexQueues,
    subsurface_entries: &mut Vec<Entry>,
    media: &mut Media,
    mut path: Path<'_>,
    point: &ShadingPoint<'_, '_>,
    sampler: Sampler,
) {
    let &ShadingPoint { world, ray, hit, interaction, .. } = point;
    let state = &mut *path.state;

    let crossing = point.crossing(media, state.medium);
    let mut eta = 1.0;
    let mut medium_beyond = state.medium;
    if let Some(crossing) = crossing {
        if state.band == SpectralBand::WHITE && !crossing.is_false && crossing.disperses(world) {
            state.band = SpectralBand::sample(sampler.get_4d(BAND_DIMENSION)[0]);
            state.transport.attenuate(state.band.weight());
        }
        eta = crossing.eta(world, state.band.position());
        medium_beyond = crossing.beyond;
    }

    // Light sampling looks through panes as they are, so regularisation must leave them sharp too.
    let is_on_sampled_pane = match &mut path.thin_pane_passage {
        Some(passage) => passage.leave(&state.transport, point, crossing.as_ref(), eta),
        None => false,
    };
    let mut regularization = if is_on_sampled_pane { None } else { path.regularization.take() };

    let simple_bsdf = if crossing.is_some_and(|crossing| crossing.is_false) {
        // Glass that changes nothing takes the ray through a false boundary.
        state.waive_bounce();
        Some(Bsdf::dielectric(Rgb::ONE, 0.0, 1.0, Scattering::Single))
    } else {
        match (point.simple_bsdf(eta), &mut regularization) {
            (Some(bsdf), Some(regularization)) => Some(regularization.apply_to_simple(bsdf, state.depth)),
            (bsdf, _) => bsdf,
        }
    };
    if let Some(bsdf) = simple_bsdf {
        let shading = VertexShading::simple(&point.surface_point(point.normal(bsdf.kind)), ray, hit, bsdf);
        return push_simple_vertex(queues, path, interaction.material, Vertex { shading, medium_beyond }, bsdf.kind);
    }

    let mut inputs = point.principled_inputs(eta);
    if let Some(regularization) = regularization {
        regularization.apply_to_principled(&mut inputs, state.depth);
    }
    let queue = queues.of_kind(VertexKind::Principled);
    let bsdf = queue.principled_bsdfs.push_mut(point.principled_bsdf(&inputs));
    let shading = VertexShading::principled(&point.surface_point(bsdf.normal()), ray, hit, &inputs, eta);
    queue.vertices.push(path.id, Vertex { shading, medium_beyond });
    if bsdf.subsurface_weight > 0.0 {
        subsurface_entries.push(Entry::new(path.id, *state, point, inputs.color, bsdf.subsurface_weight));
    }
}

/// Queues a vertex with a simple BSDF. A path that the camera has sent to a shadow catcher starts afresh there.
#[inline(always)]
fn push_simple_vertex(queues: &mut VertexQueues, path: Path<'_>, material: &Material, vertex: Vertex, kind: BsdfKind) {
    if material.is_catcher
        && let Some(visit) = path.catcher_visit
        && visit.has_arrived()
    {
        visit.leave(&mut path.state.transport, path.radiance, &vertex.shading);
        let shading = VertexShading { color: Triple::splat(1.0), ..vertex.shading };
        queues.of_kind(VertexKind::ShadowCatcher).vertices.push(path.id, Vertex { shading, ..vertex });
    } else {
        queues.of_kind(VertexKind::Simple(kind)).vertices.push(path.id, vertex);
    }
}

/// Sends a ray that [`has_dipped`] off again. It has been reflected once already, so it loses nothing, and this time
/// it is drawn about the geometric normal and so clears the surface.
#[inline(always)]
fn push_dipped_vertex(queues: &mut VertexQueues, mut path: Path<'_>, point: &ShadingPoint<'_, '_>) {
    let &ShadingPoint { ray, hit, interaction, .. } = point;
    path.state.waive_bounce();
    if let Some(passage) = &mut path.thin_pane_passage {
        **passage = ThinPanePassage::NONE;
    }

    let shading_normal = Triple::from_vec3(interaction.geometric_normal);
    let flat_point = SurfacePoint { shading_normal, ..interaction.surface_point(ray) };
    let shading = VertexShading::simple(&flat_point, ray, hit, Bsdf::diffuse(Rgb::ONE, Scattering::Single));
    let vertex = Vertex { shading, medium_beyond: path.state.medium };
    push_simple_vertex(queues, path, interaction.material, vertex, BsdfKind::Diffuse);
}

/// Whether a ray has dipped back into the surface that it left, as a ray drawn about a shading normal may. The
/// previous vertex is then not in front of the hit, and no light can pass between the two.
#[inline(always)]
fn has_dipped(state: &PathState, ray: &Ray, interaction: &SurfaceInteraction<'_>) -> bool {
    let to_previous = Vec3::from(state.transport.previous.position) - interaction.position.as_vec3();
    state.depth > 0 && to_previous.dot(interaction.face_forward(ray)) <= interaction.tolerance()
}

/// Applies the Beer-Lambert law over the ray that has just ended.
#[inline(always)]
fn absorb(world: &World, media: &Media, state: &mut PathState, distance: f32) {
    if world.features.absorption && state.medium != MediumId::VACUUM {
        let sigma_a = media.sigma_a(world, state.medium);
        if sigma_a != Rgb::ZERO {
            state.transport.attenuate((-distance * sigma_a).exp());
        }
    }
}
