//! A subdivision cage, drawn over its surface.
//!
//! The cage's edges are thin rods in a BVH of their own, so they are anti-aliased like everything else. A crease is
//! blue, and the sharper it is, the darker and thicker.

use glam::{DAffine3, DMat3, DVec3, Vec3, Vec4};
use rustc_hash::FxHashSet;

use crate::accel::shape::{Quadric, Shape, ShapeKind};
use crate::accel::{BuildOptions, Bvh, BvhInput, Hit, Query, Tracer};
use crate::image::colormap::{sharpness_color, sharpness_share};
use crate::math::{Ray, Rgb, position_key, rotation_from_y_to, srgb_to_linear};
use crate::world::{CageEdge, Camera, LineStyle, World};

const ORANGE: Rgb = Rgb::new(0.9, 0.2, 0.01);
const MAX_EDGES: usize = 200_000;
/// A cage whose edges are on average shorter than this many pixels would only hide the surface.
const SHORTEST_MEAN_EDGE: f32 = 7.0;
/// The radius of the ball at a vertex, in radii of a rod.
const BALL_SCALE: f64 = 2.6;

pub struct Cage {
    rods: Bvh,
    /// How far below the surface an edge still shows through.
    visible_depth: f32,
    /// The colour of each rod and ball.
    colors: Vec<Rgb>,
}

impl Cage {
    /// The cages of all objects, or `None` if they are too dense to see through.
    pub fn of_all_objects(world: &World, camera: &Camera) -> Option<Self> {
        let edges = Vec::from_iter(world.geometry.cage_edges(|_| true).filter(has_length).take(MAX_EDGES));
        let length_in_pixels = |edge: &CageEdge| edge.ends[0].distance(edge.ends[1]) / pixel_size(edge.ends, camera);
        let mean_edge = edges.iter().map(length_in_pixels).sum::<f32>() / edges.len() as f32;

        let is_sparse = edges.len() < MAX_EDGES && mean_edge >= SHORTEST_MEAN_EDGE;
        let half_width = (mean_edge / 40.0).clamp(0.45, 0.9);
        is_sparse.then(|| Self::new(&edges, half_width, None, world, camera))
    }

    /// The cages of the objects that have this style of lines.
    pub fn of_style(world: &World, camera: &Camera, style: &LineStyle) -> Self {
        let has_style = |object: usize| world.lines[object].as_ref() == Some(style);
        let edges = Vec::from_iter(world.geometry.cage_edges(has_style).filter(has_length));
        Self::new(&edges, 0.5 * style.bold_width, style.color, world, camera)
    }

    /// Builds a rod for each edge and a ball for each vertex. `half_width` is in pixels.
    fn new(edges: &[CageEdge], half_width: f32, given_color: Option<Rgb>, world: &World, camera: &Camera) -> Self {
        let radius_of = |ends: [Vec3; 2]| f64::from(half_width * pixel_size(ends, camera));
        let cylinder = ShapeKind::Quadric(Quadric::of_revolution([1.0, 0.0, 0.0]).into());
        let mut shapes = Vec::new();
        let mut colors = Vec::new();
        let mut add = |kind: ShapeKind, linear: DMat3, position: DVec3, color: Rgb| {
            let shape = Shape::new(kind, DAffine3::from_mat3_translation(linear, position));
            if shape.to_local.is_finite() {
                shapes.push(shape);
                colors.push(given_color.unwrap_or(color));
            }
        };

        for &CageEdge { ends, sharpness } in edges {
            let [start, end] = ends.map(|point| point.as_dvec3());
            let mut radius = radius_of(ends);
            let mut color = ORANGE;
            if sharpness > 0.0 {
                let share = sharpness_share(sharpness);
                radius *= f64::from(1.4 + 1.1 * share);
                color = sharpness_color(share).map(srgb_to_linear);
            }
            let size = DVec3::new(radius, start.distance(end), radius);
            add(cylinder.clone(), rotation_from_y_to(end - start) * DMat3::from_diagonal(size), start, color);
        }

        let mut seen = FxHashSet::default();
        for vertex in edges.iter().flat_map(|edge| edge.ends) {
            if seen.insert(position_key(vertex)) {
                let linear = DMat3::IDENTITY * BALL_SCALE * radius_of([vertex; 2]);
                add(ShapeKind::Sphere, linear, vertex.as_dvec3(), ORANGE);
            }
        }

        let rods = Bvh::build(BvhInput { shapes, ..BvhInput::default() }, &BuildOptions::default(), world.simd());
        Self { visible_depth: 0.06 * rods.bounds().size().length(), rods, colors }
    }

    /// Blends the cage into the colour of each ray. `surface_t` gives the t at which a ray meets the surface.
    pub(super) fn draw_over(&self, rays: &[Ray], surface_t: &dyn Fn(usize) -> f32, colors: &mut [Vec4]) {
        let mut hits = vec![Hit::MISS; rays.len()];
        Tracer::new(&self.rods).trace(Query::Closest, rays, &mut hits);
        for (sample, (color, hit)) in colors.iter_mut().zip(hits).enumerate() {
            if hit.is_miss() {
                continue;
            }
            let depth = hit.t - surface_t(sample);
            let opacity = if depth <= 0.0 { 1.0 } else { (0.7 * (1.0 - depth / self.visible_depth)).max(0.0) };
            *color = color.lerp(self.colors[hit.primitive_number() as usize].extend(1.0), opacity);
        }
    }
}

fn has_length(edge: &CageEdge) -> bool {
    edge.ends[0] != edge.ends[1]
}

/// The width of a pixel at the farther end of an edge.
fn pixel_size([start, end]: [Vec3; 2], camera: &Camera) -> f32 {
    camera.footprint(start).max(camera.footprint(end))
}
