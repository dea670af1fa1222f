//! A cage drawn over its surface.
//! Its edges are thin rods in a BVH of their own, so they are anti-aliased like all else.

use glam::{DAffine3, DMat3, DVec3, Vec3};

use super::batch::Batch;
use crate::accel::shape::{Quadric, Shape, ShapeKind};
use crate::accel::{BuildOptions, Bvh, BvhInput, Hit, Query, Tracer};
use crate::math::{Rgb, frame_along, position_key};
use crate::world::{Camera, World};

const ORANGE: Rgb = Rgb::new(0.9, 0.2, 0.01);
const MAX_EDGES: usize = 200_000;
/// A cage whose edges are on average shorter than this many pixels would only hide the surface.
const SHORTEST_MEAN_EDGE: f32 = 7.0;

pub struct Cage {
    rods: Bvh,
    /// How far below the surface an edge still shows through.
    depth: f32,
}

impl Cage {
    pub fn new(world: &World, camera: &Camera) -> Option<Self> {
        let edges: Vec<[Vec3; 2]> = world.geometry.cage_edges().filter(|[a, b]| a != b).take(MAX_EDGES).collect();
        let footprint = |[a, b]: [Vec3; 2]| camera.footprint(a).max(camera.footprint(b));
        let mean_edge = edges.iter().map(|&[a, b]| a.distance(b) / footprint([a, b])).sum::<f32>() / edges.len() as f32;
        if edges.is_empty() || edges.len() == MAX_EDGES || mean_edge < SHORTEST_MEAN_EDGE {
            return None;
        }
        let cylinder = ShapeKind::Quadric(Quadric::of_revolution([1.0, 0.0, 0.0]).into());
        let half_width = (mean_edge / 40.0).clamp(0.45, 0.9);
        let radius = |ends: [Vec3; 2]| f64::from(half_width * footprint(ends));
        let rod = |&ends: &[Vec3; 2]| {
            let [a, b] = ends.map(|end| end.as_dvec3());
            let linear =
                frame_along(b - a) * DMat3::from_diagonal(DVec3::new(radius(ends), a.distance(b), radius(ends)));
            Shape::new(cylinder.clone(), DAffine3::from_mat3_translation(linear, a))
        };
        let ball = |&end: &Vec3| {
            Shape::new(
                ShapeKind::Sphere,
                DAffine3::from_mat3_translation(DMat3::IDENTITY * 2.6 * radius([end; 2]), end.as_dvec3()),
            )
        };
        let mut seen = rustc_hash::FxHashSet::default();
        let balls = edges.iter().flatten().filter(|&&end| seen.insert(position_key(end))).map(ball);
        let shapes = edges.iter().map(rod).chain(balls).filter(|shape| shape.to_local.is_finite()).collect();
        let rods = Bvh::build(BvhInput { shapes, ..BvhInput::default() }, &BuildOptions::default(), world.simd());
        Some(Self { depth: 0.06 * rods.bounds().size().length(), rods })
    }

    pub(super) fn draw_over(&self, batch: &mut Batch<'_>) {
        let mut on_rods = vec![Hit::MISS; batch.rays.len()];
        Tracer::new(&self.rods).trace(Query::Closest, &batch.rays, &mut on_rods);
        for ((color, surface), rod) in
            batch.colors.iter_mut().zip(&batch.hits).zip(on_rods).filter(|(_, rod)| !rod.is_miss())
        {
            let opacity =
                if rod.t <= surface.t { 1.0 } else { (0.7 * (1.0 - (rod.t - surface.t) / self.depth)).max(0.0) };
            *color = color.lerp(ORANGE.extend(1.0), opacity);
        }
    }
}
