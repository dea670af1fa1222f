//! A cage drawn over its surface.
//! Its edges are thin rods in a BVH of their own, so they are anti-aliased like all else.

use glam::{DAffine3, DMat3, DVec3, Vec3, Vec4};

use crate::accel::shape::{Quadric, Shape, ShapeKind};
use crate::accel::{BuildOptions, Bvh, BvhInput, Hit, Query, Tracer};
use crate::math::{Ray, Rgb, frame_along, position_key};
use crate::world::{Camera, LineStyle, World};

const ORANGE: Rgb = Rgb::new(0.9, 0.2, 0.01);
const MAX_EDGES: usize = 200_000;
/// A cage whose edges are on average shorter than this many pixels would only hide the surface.
const SHORTEST_MEAN_EDGE: f32 = 7.0;

pub struct Cage {
    rods: Bvh,
    /// How far below the surface an edge still shows through.
    depth: f32,
    color: Rgb,
}

impl Cage {
    /// `None` if they are too dense to see through.
    pub fn of_all(world: &World, camera: &Camera) -> Option<Self> {
        let edges: Vec<[Vec3; 2]> =
            world.geometry.cage_edges(|_| true).filter(|[a, b]| a != b).take(MAX_EDGES).collect();
        let length = |&[a, b]: &[Vec3; 2]| a.distance(b) / camera.footprint(a).max(camera.footprint(b));
        let mean_edge = edges.iter().map(length).sum::<f32>() / edges.len() as f32;
        let is_clear = edges.len() < MAX_EDGES && mean_edge >= SHORTEST_MEAN_EDGE;
        is_clear.then(|| Self::new(&edges, (mean_edge / 40.0).clamp(0.45, 0.9), ORANGE, world, camera))
    }

    /// Of the objects that have this style.
    pub fn of_style(world: &World, camera: &Camera, style: &LineStyle) -> Self {
        let edges = world.geometry.cage_edges(|object| world.lines[object].as_ref() == Some(style));
        let edges: Vec<[Vec3; 2]> = edges.filter(|[a, b]| a != b).collect();
        Self::new(&edges, 0.5 * style.bold_width, style.color.unwrap_or(ORANGE), world, camera)
    }

    fn new(edges: &[[Vec3; 2]], half_width: f32, color: Rgb, world: &World, camera: &Camera) -> Self {
        let footprint = |[a, b]: [Vec3; 2]| camera.footprint(a).max(camera.footprint(b));
        let cylinder = ShapeKind::Quadric(Quadric::of_revolution([1.0, 0.0, 0.0]).into());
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
        Self { depth: 0.06 * rods.bounds().size().length(), rods, color }
    }

    /// `surface` gives the t at which each ray meets one.
    pub(super) fn draw_over(&self, rays: &[Ray], surface: &dyn Fn(usize) -> f32, colors: &mut [Vec4]) {
        let mut on_rods = vec![Hit::MISS; rays.len()];
        Tracer::new(&self.rods).trace(Query::Closest, rays, &mut on_rods);
        for (sample, (color, rod)) in colors.iter_mut().zip(on_rods).enumerate().filter(|own| !own.1.1.is_miss()) {
            let below = rod.t - surface(sample);
            let opacity = if below <= 0.0 { 1.0 } else { (0.7 * (1.0 - below / self.depth)).max(0.0) };
            *color = color.lerp(self.color.extend(1.0), opacity);
        }
    }
}
