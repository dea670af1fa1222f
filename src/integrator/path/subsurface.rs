//! Subsurface scattering, by a random walk inside the object.
//!
//! The light that a BSDF leaves to the walk goes to a copy of its path. That enters diffusely, scatters in a medium which
//! gives a thick slab the surface's colour, and goes on as from a white matte surface wherever it comes out.
//!
//! M. Chiang, P. Kutz and B. Burley, *Practical and Controllable Subsurface Scattering for Production Path Tracing*, 2016.

use glam::{Vec3, Vec3A};

use super::paths::Paths;
use super::shading::ShadingPoint;
use super::state::{PathId, PathState};
use super::vertex::{Vertex, VertexKind, VertexQueues, VertexShading};
use super::walks::{Walk, WalkRules, Walks};
use crate::accel::Hit;
use crate::bsdf::{Bsdf, BsdfKind, Scattering};
use crate::integrator::batch::Batch;
use crate::material::MaterialId;
use crate::math::{Ray, Rgb};
use crate::medium::{Coefficients, Walker, albedo, falloff};
use crate::sampling::{Frame, warp};
use crate::simd::Triple;
use crate::world::{SurfaceInteraction, World};

/// A walk that is longer than this has gone deep, or has run away through a hole. It comes out where it went in.
const MOST_STEPS: u32 = 256;
/// A walk that would carry less light than this starts only by Russian roulette.
const ENTRY_THRESHOLD: f32 = 0.2;
/// A walk plays Russian roulette once it has less than this share of the surface's colour left.
const ROULETTE_SHARE: f32 = 0.25;
/// A mean free path is at least this many times the rounding error of the surface, and this share of the longest.
const LEAST_RADIUS_IN_TOLERANCES: f32 = 20.0;
const LEAST_RADIUS_SHARE: f32 = 1e-3;
/// The number of the copy that walks, which no split by guiding reaches.
const WALKING_COPY: u32 = u32::MAX;

/// A point at which a path sends light below the surface.
#[derive(Clone, Copy)]
pub struct Entry {
    path: PathId,
    /// The state of the copy, whose throughput is that of the light which enters.
    state: PathState,
    ray: Ray,
    hit: Hit,
    color: Rgb,
    radius: Rgb,
}

impl Entry {
    /// The entry at a point whose BSDF leaves a `weight` to the walk.
    pub fn new(path: PathId, mut state: PathState, point: &ShadingPoint<'_, '_>, color: Rgb, weight: f32) -> Self {
        let &ShadingPoint { world, ray, hit, interaction, context, .. } = point;
        let material = interaction.material;
        let unit = if material.parameters.is_radius_relative { world.object_sizes[interaction.object] } else { 1.0 };
        state.transport.attenuate(Rgb::splat(weight));
        Self { path, state, ray: *ray, hit: *hit, color, radius: unit * material.subsurface_radius(context) }
    }
}

/// The object that a walk is in.
struct Interior {
    /// The index of the walk's entry.
    entry: usize,
    object: usize,
    material: MaterialId,
    /// Whether the walk has entered through the front of a face, and so leaves through the back of one.
    entered_front: bool,
    /// How many further shells of the object the walk is inside of, as where a head and its ears overlap.
    inner_shells: u32,
}

/// One thread's walks below surfaces.
#[derive(Default)]
pub struct SubsurfaceWalks {
    pub entries: Vec<Entry>,
    interiors: Vec<Interior>,
    walks: Walks,
}

/// A side of a surface, as the ray that has hit it sees it.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Near,
    Far,
}

struct Rules<'a> {
    world: &'a World,
    entries: &'a [Entry],
    interiors: &'a mut Vec<Interior>,
    paths: &'a mut Paths,
    vertices: &'a mut VertexQueues,
}

impl SubsurfaceWalks {
    /// Walks from all entries, and queues a vertex where each walk comes out. `segment` is that of the rays which entered.
    pub fn run(&mut self, batch: &mut Batch<'_>, paths: &mut Paths, vertices: &mut VertexQueues, segment: u32) {
        let Self { entries, interiors, walks } = self;
        let mut rules = Rules { world: batch.world(), entries, interiors, paths, vertices };
        for entry in 0..entries.len() {
            if let Some(walk) = rules.start(entry, batch) {
                walks.push(walk);
            }
        }
        walks.run(batch, segment + 1, &mut rules);
        entries.clear();
        interiors.clear();
    }
}

impl Rules<'_> {
    /// Splits off the path that walks from an entry.
    fn start(&mut self, entry: usize, batch: &mut Batch<'_>) -> Option<Walk> {
        let Entry { path: parent, mut state, ref ray, ref hit, color, radius } = self.entries[entry];
        let sampler = batch.samplers[parent.index()].split(state.dimension, WALKING_COPY);
        let [u, v, u_roulette, _] = sampler.get_4d(state.dimension);
        let survival = ((state.transport.unrefracted_beta() * color).max_element() / ENTRY_THRESHOLD).min(1.0);
        if u_roulette >= survival {
            return None;
        }
        let surface = self.world.interaction_of(ray, hit)?;
        state.transport.attenuate(Rgb::splat(survival.recip()));
        batch.add_split_path(parent.index(), state.dimension, WALKING_COPY);
        state.dimension += 1;
        let path = self.paths.split(parent, state);

        let least_radius = LEAST_RADIUS_IN_TOLERANCES * surface.tolerance();
        if radius.max_element() <= least_radius {
            self.leave(path, color, &surface, ray, hit, Side::Near);
            return None;
        }
        let least_radius = least_radius.max(LEAST_RADIUS_SHARE * radius.max_element());
        let medium =
            Coefficients::of_extinction(radius.max(Rgb::splat(least_radius)).recip(), albedo::for_color(color));
        let inward =
            Frame::around(Triple::from_vec3(-surface.face_forward(ray))).to_world(warp::cosine_hemisphere([u, v]));
        let least_weight = ROULETTE_SHARE * color.max_element();
        let walker = Walker { least_weight, ..Walker::new(&medium, beyond(&surface, ray), inward.into()) };

        let number = self.interiors.len();
        self.interiors.push(Interior {
            entry,
            object: surface.object,
            material: surface.material_id,
            entered_front: surface.is_front_face(ray),
            inner_shells: 0,
        });
        Some(Walk::new(path, number, walker, sampler, state.dimension))
    }

    /// Lets a walk that is cut short come out where it went in. By diffusion, it is about √n mean free paths deep after n
    /// steps, and loses the share √(3 (1 - α)) over each of them.
    #[cold]
    fn come_back(&mut self, walk: &Walk) {
        let absorbed = (1.0 - Vec3A::from(Rgb::from(walk.walker.albedo))).max(Vec3A::ZERO);
        let returning = falloff((3.0 * MOST_STEPS as f32 * absorbed).map(f32::sqrt));
        let weight = Rgb::from(walk.walker.weight) * Rgb::from(returning);

        let Entry { ray, hit, .. } = &self.entries[self.interiors[walk.number].entry];
        if let Some(surface) = self.world.interaction_of(ray, hit) {
            self.leave(walk.path, weight, &surface, ray, hit, Side::Near);
        }
    }

    /// Queues the vertex at which a path comes out of one `side` of the surface that a ray has hit.
    fn leave(
        &mut self,
        id: PathId,
        weight: Rgb,
        interaction: &SurfaceInteraction<'_>,
        ray: &Ray,
        hit: &Hit,
        side: Side,
    ) {
        let outward = if side == Side::Near { interaction.face_forward(ray) } else { -interaction.face_forward(ray) };
        let ray = &Ray { direction: -outward, ..*ray };
        let context = &interaction.texture_context(0.0);
        let point = ShadingPoint { world: self.world, ray, hit, contact: None, interaction, context };
        let white = Bsdf::diffuse(Rgb::ONE, Scattering::Single);
        let shading = VertexShading::simple(&point.surface_point(point.normal(BsdfKind::Diffuse)), ray, hit, white);

        let path = self.paths.get(id);
        path.state.transport.attenuate(weight);
        let vertex = Vertex { shading, medium_beyond: path.state.medium };
        self.vertices.of_kind(VertexKind::DIFFUSE).vertices.push(id, vertex);
        path.diffuse();
    }
}

impl WalkRules for Rules<'_> {
    #[inline(always)]
    fn next_ray(&mut self, walk: &Walk) -> Option<Ray> {
        if walk.steps >= MOST_STEPS {
            self.come_back(walk);
            return None;
        }
        Some(walk.ray())
    }

    fn meets(&self, walk: &Walk, hit: &Hit) -> bool {
        let Some(primitive) = hit.primitive() else { return false };
        let interior = &self.interiors[walk.number];
        let material = self.world.material_id_at(primitive);
        let is_own_material = material == interior.material || self.world.material(material).has_subsurface;
        is_own_material && self.world.object_at(primitive) == interior.object
    }

    /// A walk comes out at the outermost surface of its object.
    fn goes_on_after(&mut self, walk: &mut Walk, ray: &Ray, hit: &Hit) -> bool {
        let Some(surface) = self.world.interaction_of(ray, hit) else { return false };
        let interior = &mut self.interiors[walk.number];
        if surface.is_front_face(ray) == interior.entered_front {
            interior.inner_shells += 1;
        } else if interior.inner_shells > 0 {
            interior.inner_shells -= 1;
        } else {
            self.leave(walk.path, walk.walker.weight.into(), &surface, ray, hit, Side::Far);
            return false;
        }
        walk.walker.position = Triple::from_vec3(beyond(&surface, ray));
        true
    }
}

/// A point just behind the surface that a ray has hit.
fn beyond(surface: &SurfaceInteraction<'_>, ray: &Ray) -> Vec3 {
    let is_transmitted = true;
    surface.spawn_point(ray).offset_origin(Triple::from_vec3(ray.direction), is_transmitted).into()
}
