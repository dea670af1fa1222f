//! Motion blur: sampling how the objects move and deform while the shutter is open.

use glam::{DAffine3, Vec3};

use super::placed_objects::{MovingCopy, PlacedObjects, RowLayout};
use super::refine::Refiner;
use super::refined_mesh::RefinedMesh;
use crate::accel::shape::ShapeKind;
use crate::base::{Result, stop_if_cancelled};
use crate::graph::{
    MOST_STEPS, Motion, RigidPose, Sampled, Sampling, SceneGraph, Shutter, TOO_FAST, VertexPose, Walker,
};
use crate::load::{AssetResolver, Objects};
use crate::math::Aabb;
use crate::resolve::GeometryOptions;

/// All moving copies together get about this many steps, but each gets at least [`LEAST_RIGID_LIMIT`].
const RIGID_STEPS: usize = 4_000_000;
const LEAST_RIGID_LIMIT: usize = 32;
/// Each step of a deforming mesh takes a copy of its vertices and of its tree, so the steps times the triangles of all
/// such meshes are limited to this.
const DEFORMING_TRIANGLE_STEPS: usize = 8_000_000;
const MOST_DEFORMING_STEPS: usize = 256;
/// Any motion is sampled at the start, the middle and the end of the exposure.
const LEAST_STEPS: usize = 2;

impl PlacedObjects {
    /// Samples all motion during the frame of the `objects` that were placed, if its shutter is open.
    pub fn add_motion(
        &mut self,
        objects: &Objects,
        options: &GeometryOptions,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<()> {
        let Some(shutter) = objects.open_shutter() else { return Ok(()) };
        if self.sample_copies(&objects.graph, shutter)? == Speed::TooFast {
            resolver.warn(TOO_FAST);
        }

        let deforms = |refined: &RefinedMesh| {
            let in_graph = &objects.graph.meshes[refined.provenance.in_graph.index()];
            refined.motion == Motion::Deforming
                && (in_graph.changes() || objects.models[refined.provenance.model].refinement.changes())
        };
        let triangles: usize = self.meshes.iter().filter(|refined| deforms(refined)).map(primitive_count).sum();
        let most_steps = (DEFORMING_TRIANGLE_STEPS / triangles.max(1)).clamp(LEAST_STEPS, MOST_DEFORMING_STEPS);
        let deformer = Deformer { objects, options, shutter, most_steps };
        for refined in self.meshes.iter_mut().filter(|refined| deforms(refined)) {
            let object = refined.provenance.object;
            let later = deformer.later_positions(refined, resolver);
            refined.later_positions = later.map_err(|error| error.under(object).under("objects"))?;
        }
        Ok(())
    }

    fn sample_copies(&mut self, graph: &SceneGraph, shutter: Shutter) -> Result<Speed> {
        let of_meshes: usize = self.placements.iter().map(|placement| placement.moving.len()).sum();
        let count = of_meshes + self.moving_shapes.len();
        let most_steps = (RIGID_STEPS / count.max(1)).clamp(LEAST_RIGID_LIMIT, MOST_STEPS);
        let mut sampler = CopySampler {
            graph,
            walker: Walker::new(graph),
            shutter,
            most_steps,
            row: &self.row,
            speed: Speed::Followed,
        };

        for placement in &mut self.placements {
            if placement.moving.is_empty() {
                continue;
            }
            let bounds = self.meshes[placement.mesh].bounds();
            for copy in &mut placement.moving {
                sampler.sample(copy, placement.object, bounds)?;
            }
        }
        for copy in &mut self.moving_shapes {
            let bounds = match &self.shapes[copy.number].kind {
                ShapeKind::Quadric(quadric) => quadric.clip,
                _ => Aabb { min: Vec3::NEG_ONE, max: Vec3::ONE },
            };
            sampler.sample(copy, self.shape_objects[copy.number], bounds)?;
        }
        Ok(sampler.speed)
    }
}

fn primitive_count(refined: &RefinedMesh) -> usize {
    refined.capsules.as_ref().map_or(refined.mesh.triangle_count(), |capsules| capsules.loose.segment_count())
}

#[derive(Clone, Copy, PartialEq)]
enum Speed {
    Followed,
    TooFast,
}

/// Samples the motion of each copy by itself, so that one that spins fast costs the others nothing.
struct CopySampler<'a> {
    graph: &'a SceneGraph,
    walker: Walker<'a>,
    shutter: Shutter,
    most_steps: usize,
    row: &'a RowLayout,
    speed: Speed,
}

impl CopySampler<'_> {
    /// Fills in the keys of a copy that belongs to an `object`, and has some `bounds` in its own coordinates.
    fn sample(&mut self, copy: &mut MovingCopy, object: usize, bounds: Aabb) -> Result<()> {
        stop_if_cancelled();
        let key_shares = self.graph.key_shares(&copy.path, self.shutter);
        let sampling = Sampling { least_steps: LEAST_STEPS, most_steps: self.most_steps, key_shares };
        let in_row: DAffine3 = self.row.map_of(object);
        let sampled = sampling.sample(|share| {
            let place = self.walker.follow(&copy.path, self.shutter.at(share))?;
            Ok(RigidPose::new(in_row * place.to_world(), bounds))
        });
        let Sampled { poses, is_too_fast } = sampled.map_err(|error| error.under(object).under("objects"))?;
        if is_too_fast {
            self.speed = Speed::TooFast;
        }
        copy.keys = poses.into_iter().map(|pose| pose.map).collect();
        Ok(())
    }
}

/// Samples the meshes that deform, by refining each again at other times.
struct Deformer<'a> {
    objects: &'a Objects,
    options: &'a GeometryOptions,
    shutter: Shutter,
    most_steps: usize,
}

impl Deformer<'_> {
    /// The positions of a mesh at even times after the shutter has opened. There are none if it cannot be blurred.
    fn later_positions(&self, first: &RefinedMesh, resolver: &mut AssetResolver<'_>) -> Result<Vec<Vec<Vec3>>> {
        const NOT_BLURRED: &str =
            "a mesh whose faces change, or that is polished, is blurred only as it moves and not as it deforms";
        if first.source.polish.is_some() {
            resolver.warn(NOT_BLURRED);
            return Ok(Vec::new());
        }
        let mut key_shares = self.objects.graph.meshes[first.provenance.in_graph.index()].key_shares(self.shutter);
        key_shares.extend(self.objects.models[first.provenance.model].refinement.key_shares(self.shutter));

        let mut keeps_faces = true;
        let sampling = Sampling { least_steps: LEAST_STEPS, most_steps: self.most_steps, key_shares };
        let Sampled { poses, is_too_fast } = sampling.sample(|share| {
            if share > 0.0 && keeps_faces {
                match self.positions_at(first, share, resolver)? {
                    Some(positions) => return Ok(VertexPose(positions)),
                    None => keeps_faces = false,
                }
            }
            Ok(VertexPose(first.vertices().positions.clone()))
        })?;
        if !keeps_faces {
            resolver.warn(NOT_BLURRED);
            return Ok(Vec::new());
        }
        if is_too_fast {
            resolver.warn(TOO_FAST);
        }
        Ok(poses.into_iter().skip(1).map(|VertexPose(positions)| positions).collect())
    }

    /// Where the vertices of the `first` mesh lie at a share of the exposure, if it has the same faces then.
    fn positions_at(
        &self,
        first: &RefinedMesh,
        share: f64,
        resolver: &mut AssetResolver<'_>,
    ) -> Result<Option<Vec<Vec3>>> {
        let time = self.shutter.at(share);
        let model = &self.objects.models[first.provenance.model];
        let mut data = self.objects.graph.meshes[first.provenance.in_graph.index()].at(time)?.into_owned();
        if let Some(capsules) = &first.capsules {
            let Some(later) = data.loose else { return Ok(None) };
            let is_alike = later.segments == capsules.loose.segments
                && later.vertices.positions.len() == capsules.loose.vertices.positions.len();
            return Ok(is_alike.then(|| later.vertices.positions.clone()));
        }

        data.loose = None;
        let refiner = Refiner { model, refinement: &*model.refinement.at(time)?, options: self.options };
        let Some(mut later) = refiner.refine(first.provenance.name.part, data, resolver)?.surface else {
            return Ok(None);
        };
        if let Some(fine) = &later.fine {
            let Some(tiling) = first.tiling.as_ref().filter(|tiling| fine.fits(tiling)) else { return Ok(None) };
            later.mesh = fine.to_mesh(tiling, self.options.bytes_per_triangle)?.into();
        }
        Ok(matching_positions(first, &later))
    }
}

/// The position in a `later` mesh of each vertex of the `first`, if the two have the same faces. They are matched by the
/// corners of the faces, since vertices may be numbered differently in the two.
fn matching_positions(first: &RefinedMesh, later: &RefinedMesh) -> Option<Vec<Vec3>> {
    if first.mesh.faces.corners.len() != later.mesh.faces.corners.len() {
        return None;
    }
    let corners = || first.mesh.faces.corners.iter().zip(&later.mesh.faces.corners);
    let mut positions = first.mesh.positions.clone();
    for (&vertex, &later_vertex) in corners() {
        positions[vertex as usize] = later.mesh.position(later_vertex);
    }
    // A vertex that has come apart into several cannot be followed.
    let stays_whole =
        |(&vertex, &later_vertex): (&u32, &u32)| positions[vertex as usize] == later.mesh.position(later_vertex);
    corners().all(stays_whole).then_some(positions)
}
