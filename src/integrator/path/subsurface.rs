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
use crate::accel::{Hit, Query};
use crate::bsdf::{Bsdf, BsdfKind, Scattering};
use crate::integrator::batch::Batch;
use crate::material::MaterialId;
use crate::math::{Ray, Rgb};
use crate::medium::{albedo, falloff, pick_channel};
use crate::sampling::{Frame, RandomStream, warp};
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

struct Walk {
    path: PathId,
    /// The index of the walk's entry.
    entry: usize,
    object: usize,
    material: MaterialId,
    /// Whether the walk has entered through the front of a face, and so leaves through the back of one.
    entered_front: bool,
    /// How many further shells of the object the walk is inside of, as where a head and its ears overlap.
    inner_shells: u32,
    albedo: Vec3A,
    sigma_t: Vec3A,
    /// The factor on the path's throughput so far.
    weight: Vec3A,
    least_weight: f32,
    steps: u32,
    random: RandomStream,
}

/// One thread's walks.
#[derive(Default)]
pub struct Walks {
    pub entries: Vec<Entry>,
    walks: Vec<Walk>,
    /// The next step of each walk, and what that hits.
    rays: Vec<Ray>,
    hits: Vec<Hit>,
}

/// What a walk does after a step.
enum Next {
    /// It goes on from an origin in a direction.
    Step(Vec3, Vec3),
    Exit,
    End,
}

impl Walks {
    /// Walks from all entries, and queues a vertex where each walk comes out. `segment` is that of the rays which entered.
    pub fn run(&mut self, batch: &mut Batch<'_>, paths: &mut Paths, vertices: &mut VertexQueues, segment: u32) {
        let world = batch.world();
        for index in 0..self.entries.len() {
            self.start(index, batch, paths, vertices);
        }
        while !self.walks.is_empty() {
            self.hits.resize(self.rays.len(), Hit::MISS);
            batch
                .trace(Query::Closest, &mut self.rays, &mut self.hits, segment + 1, |ray| self.walks[ray].path.index());

            let mut kept = 0;
            for index in 0..self.walks.len() {
                let (ray, hit) = (self.rays[index], self.hits[index]);
                let walk = &mut self.walks[index];
                match walk.advance(world, &ray, &hit) {
                    Next::Step(origin, direction) if walk.steps < MOST_STEPS => {
                        let u = walk.random.uniform();
                        self.rays[kept] = walk.step(origin, direction, u);
                        self.walks.swap(kept, index);
                        kept += 1;
                    }
                    Next::Step(..) => {
                        let Entry { ray, hit, .. } = &self.entries[walk.entry];
                        leave(world, ray, hit, Side::Near, (walk.path, walk.weight_of_return()), paths, vertices);
                    }
                    Next::Exit => leave(world, &ray, &hit, Side::Far, (walk.path, walk.weight), paths, vertices),
                    Next::End => {}
                }
            }
            self.walks.truncate(kept);
            self.rays.truncate(kept);
        }
        self.entries.clear();
    }

    /// Splits off the path that walks from an entry.
    fn start(&mut self, entry: usize, batch: &mut Batch<'_>, paths: &mut Paths, vertices: &mut VertexQueues) {
        let world = batch.world();
        let Entry { path: parent, mut state, ref ray, ref hit, color, radius } = self.entries[entry];
        let Some(surface) = world.interaction_of(ray, hit) else { return };
        let sampler = batch.samplers[parent.index()].split(state.dimension, WALKING_COPY);
        let [u, v, u_distance, u_roulette] = sampler.get_4d(state.dimension);
        let survival = ((state.transport.unrefracted_beta() * color).max_element() / ENTRY_THRESHOLD).min(1.0);
        if u_roulette >= survival {
            return;
        }
        state.transport.attenuate(Rgb::splat(survival.recip()));
        batch.add_split_path(parent.index(), state.dimension, WALKING_COPY);
        state.dimension += 1;
        let path = paths.split(parent, state);

        let least_radius = LEAST_RADIUS_IN_TOLERANCES * surface.tolerance();
        if radius.max_element() <= least_radius {
            return leave(world, ray, hit, Side::Near, (path, color.into()), paths, vertices);
        }
        let least_radius = least_radius.max(LEAST_RADIUS_SHARE * radius.max_element());
        let mut walk = Walk {
            path,
            entry,
            object: surface.object,
            material: surface.material_id,
            entered_front: surface.is_front_face(ray),
            inner_shells: 0,
            albedo: albedo::for_color(color).into(),
            sigma_t: radius.max(Rgb::splat(least_radius)).recip().into(),
            weight: Vec3A::ONE,
            least_weight: ROULETTE_SHARE * color.max_element(),
            steps: 0,
            random: sampler.stream(0),
        };
        let inward =
            Frame::around(Triple::from_vec3(-surface.face_forward(ray))).to_world(warp::cosine_hemisphere([u, v]));
        self.rays.push(walk.step(beyond(&surface, ray), inward.into(), u_distance));
        self.walks.push(walk);
    }
}

/// A point just behind the surface that a ray has hit.
fn beyond(surface: &SurfaceInteraction<'_>, ray: &Ray) -> Vec3 {
    let is_transmitted = true;
    surface.spawn_point(ray).offset_origin(Triple::from_vec3(ray.direction), is_transmitted).into()
}

impl Walk {
    /// The ray up to the next collision. One channel gives its length, by the uniform number `u`.
    #[inline(always)]
    fn step(&mut self, origin: Vec3, direction: Vec3, u: f32) -> Ray {
        let channel = pick_channel(self.weight, self.random.uniform());
        self.steps += 1;
        Ray::new(origin, direction).until(-(1.0 - u).ln() / self.sigma_t[channel])
    }

    /// Takes the walk to the end of a step. Each weight is divided by the pdf of all channels together.
    #[inline(always)]
    fn advance(&mut self, world: &World, ray: &Ray, hit: &Hit) -> Next {
        let total = self.weight.element_sum();
        let passing = self.weight * falloff(self.sigma_t * hit.t.min(ray.t_max));
        if !hit.is_miss() {
            self.weight = passing * (total / passing.element_sum());
            return self.meet_surface(world, ray, hit);
        }

        let colliding = passing * self.sigma_t;
        self.weight = self.albedo * colliding * (total / colliding.element_sum());
        let survival = self.weight.max_element() / self.least_weight;
        if survival < 1.0 {
            if self.random.uniform() >= survival {
                return Next::End;
            }
            self.weight /= survival;
        }
        let direction = warp::cap([self.random.uniform(), self.random.uniform()], 2.0);
        Next::Step(ray.origin + ray.t_max * ray.direction, direction.into())
    }

    /// Passes any surface but the outermost one of the walk's own object.
    fn meet_surface(&mut self, world: &World, ray: &Ray, hit: &Hit) -> Next {
        let Some(surface) = world.interaction_of(ray, hit) else { return Next::End };
        if surface.object == self.object && (surface.material.has_subsurface || surface.material_id == self.material) {
            let is_entering = surface.is_front_face(ray) == self.entered_front;
            match (is_entering, self.inner_shells) {
                (true, _) => self.inner_shells += 1,
                (false, 0) => return Next::Exit,
                (false, _) => self.inner_shells -= 1,
            }
        }
        Next::Step(beyond(&surface, ray), ray.direction)
    }

    /// The weight with which a walk that is cut short would have come back. By diffusion, it is about √n mean free paths
    /// deep after n steps, and loses the share √(3 (1 - α)) over each of them.
    fn weight_of_return(&self) -> Vec3A {
        self.weight * falloff((3.0 * MOST_STEPS as f32 * (1.0 - self.albedo)).map(f32::sqrt))
    }
}

/// A side of a surface, as the ray that has hit it sees it.
#[derive(Clone, Copy, PartialEq)]
enum Side {
    Near,
    Far,
}

/// Queues the vertex at which a path comes out of one `side` of a surface, with a weight.
fn leave(
    world: &World,
    ray: &Ray,
    hit: &Hit,
    side: Side,
    (id, weight): (PathId, Vec3A),
    paths: &mut Paths,
    vertices: &mut VertexQueues,
) {
    let Some(interaction) = &world.interaction_of(ray, hit) else { return };
    let outward = if side == Side::Near { interaction.face_forward(ray) } else { -interaction.face_forward(ray) };
    let ray = &Ray { direction: -outward, ..*ray };
    let context = &interaction.texture_context(0.0);
    let point = ShadingPoint { world, ray, hit, contact: None, interaction, context };
    let white = Bsdf::diffuse(Rgb::ONE, Scattering::Single);
    let shading = VertexShading::simple(&point.surface_point(point.normal(BsdfKind::Diffuse)), ray, hit, white);

    let path = paths.get(id);
    path.state.transport.attenuate(weight.into());
    vertices.of_kind(VertexKind::DIFFUSE).vertices.push(id, Vertex { shading, medium_beyond: path.state.medium });
    path.diffuse();
}
