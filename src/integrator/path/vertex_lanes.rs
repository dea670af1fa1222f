//! Eight vertices and their paths, loaded into the lanes of vectors for scattering.

use super::bsdf_lanes::{BsdfLanes, BsdfModel};
use super::state::{Depth, PathId, PathState, Transport};
use super::vertex::{Vertex, VertexKind, VertexQueue};
use crate::bsdf::{BsdfKind, Scattering};
use crate::light::LightSampleContext;
use crate::math::Ray;
use crate::sampling::{Sampler, WideSampler};
use crate::simd::{LANES, Real, Triple, Vector, Wide, lanes_of, pad_to_lanes, to_aos, to_soa};
use crate::world::{MediumId, RayData, SpawnPoint};

/// A vertex takes one of the sampler's dimensions for light sampling and one for BSDF sampling.
const DIMENSIONS_PER_VERTEX: u32 = 2;

/// Up to eight paths, each at a vertex of the same kind. Spare lanes repeat the last path, and their rays are dropped.
pub struct VertexLanes<'a, V> {
    pub kind: VertexKind,
    /// The index of the first vertex in its queue.
    pub first_index: usize,
    /// The lanes in use, as bits.
    pub in_use: u32,
    pub paths: [PathId; LANES],
    pub transport: Transport<Wide<V>>,
    pub bsdf: BsdfLanes<'a, V>,
    pub spawn_point: SpawnPoint<Wide<V>>,
    /// The vertices as light sampling sees them.
    pub light_context: LightSampleContext<Wide<V>>,
    vertices: &'a [Vertex],
    depths: [Depth; LANES],
    dimensions: [u32; LANES],
    sampler: WideSampler,
    skip_prim: Wide<V>,
}

impl<'a, V: Vector> VertexLanes<'a, V> {
    /// Loads the vertices of a queue from `first_index` on.
    #[inline(always)]
    pub fn load(
        queue: &'a VertexQueue,
        first_index: usize,
        states: &[PathState],
        path_samplers: &[Sampler],
        scattering: Scattering,
    ) -> Self {
        let indices = first_index..queue.vertices.items().len().min(first_index + LANES);
        let vertices = &queue.vertices.items()[indices.clone()];

        let mut paths = [PathId::default(); LANES];
        let mut samplers = [path_samplers[0]; LANES];
        let mut lane_states = [&states[0]; LANES];
        let mut depths = [0; LANES];
        let mut dimensions = [0; LANES];
        for (lane, &path) in pad_to_lanes(&queue.vertices.paths()[indices.clone()]).into_iter().enumerate() {
            paths[lane] = path;
            samplers[lane] = path_samplers[path.index()];
            lane_states[lane] = &states[path.index()];
            depths[lane] = lane_states[lane].depth;
            dimensions[lane] = lane_states[lane].dimension;
        }
        let transport = to_soa::<V, _>(
            #[inline(always)]
            |lane| &lane_states[lane].transport,
        );
        let lane_vertices = pad_to_lanes(vertices);
        let shading = to_soa::<V, _>(
            #[inline(always)]
            |lane| &lane_vertices[lane].shading,
        );

        let model = match queue.kind {
            VertexKind::Simple(kind) => BsdfModel::Simple(kind),
            VertexKind::Principled => BsdfModel::Principled(&queue.principled_bsdfs[indices]),
            VertexKind::ShadowCatcher => BsdfModel::Simple(BsdfKind::Diffuse),
            VertexKind::Medium | VertexKind::StartOfWalk => BsdfModel::Phase,
        };
        let bsdf = BsdfLanes::new(model, &shading, scattering);

        // A vertex that takes light from both sides has no side to step back to, and no normal for light sampling.
        let zero = Wide::splat(0.0);
        let is_two_sided = bsdf.is_lit_from_behind();
        let step_limit = Wide::select(is_two_sided, zero, shading.t);
        let spawn_point = shading.spawn_point.stepped_back(shading.direction, step_limit);
        let lit_side = Triple::select(is_two_sided, Triple::splat(zero), bsdf.normal());

        Self {
            kind: queue.kind,
            first_index,
            in_use: (1 << vertices.len()) - 1,
            paths,
            transport,
            bsdf,
            spawn_point,
            light_context: LightSampleContext { position: spawn_point.position, normal: lit_side },
            vertices,
            depths,
            dimensions,
            sampler: WideSampler::new(&samplers),
            skip_prim: shading.skip_prim,
        }
    }

    /// Moves the paths on to the rays that leave the vertices.
    #[inline(always)]
    pub fn store(&self, transport: &Transport<Wide<V>>, is_transmitted: V, states: &mut [PathState]) {
        let transports = to_aos::<V, Transport<f32>>(transport);
        // Spare lanes go first, so that the path which they repeat has the last word.
        for lane in (0..LANES).rev() {
            let state = &mut states[self.paths[lane].index()];
            state.transport = transports[lane];
            state.depth = self.depths[lane] + 1;
            state.dimension = self.dimensions[lane] + DIMENSIONS_PER_VERTEX;
        }
        for lane in lanes_of(is_transmitted.bits() & self.in_use) {
            states[self.paths[lane].index()].medium = self.medium_beyond(lane);
        }
    }

    /// The product of η² over the paths' refractions, those at these vertices included.
    #[inline(always)]
    pub fn eta_scale_after(&self, is_transmitted: V) -> Wide<V> {
        let before = self.transport.eta_scale;
        Wide::select(is_transmitted, before * self.bsdf.eta.squared(), before)
    }

    /// The volumes that a ray runs through if it is transmitted at one lane's vertex.
    #[inline(always)]
    pub fn medium_beyond(&self, lane: usize) -> MediumId {
        self.vertices[lane].medium_beyond
    }

    /// The depths of the paths as floats, for formulas.
    #[inline(always)]
    pub fn depth(&self) -> Wide<V> {
        let mut lanes = [0.0; LANES];
        for (lane, depth) in lanes.iter_mut().zip(self.depths) {
            *lane = depth as f32;
        }
        Wide::new(lanes)
    }

    /// The mask of the paths that have scattered at least `depth` times.
    #[inline(always)]
    pub fn has_reached(&self, depth: Depth) -> V {
        V::splat(depth as f32).le(self.depth().0)
    }

    /// The uniform numbers with which each path samples a light.
    #[inline(always)]
    pub fn light_sample_point(&self) -> [Wide<V>; 4] {
        self.sampler.get_4d(self.dimensions)
    }

    /// The uniform numbers with which each path samples its next direction and plays Russian roulette.
    #[inline(always)]
    pub fn direction_sample_point(&self) -> [Wide<V>; 4] {
        let mut dimensions = self.dimensions;
        for dimension in &mut dimensions {
            *dimension += 1;
        }
        self.sampler.get_4d(dimensions)
    }

    /// Rays that leave the vertices. Each skips its own triangle if it moves away from that triangle's plane.
    #[inline(always)]
    pub fn rays(
        &self,
        origin: Triple<Wide<V>>,
        direction: Triple<Wide<V>>,
        t_max: Wide<V>,
        is_transmitted: V,
    ) -> [Ray; LANES] {
        let skip_prim = self.skip_prim.only_if(self.spawn_point.leaves_plane(direction, is_transmitted));
        RayData { origin, direction, t_max, skip_prim }.to_rays()
    }
}
