//! How finely each part of a surface is diced for a camera.

use std::f64::consts::SQRT_2;

use glam::{DAffine3, DVec2, DVec3, IVec2, Vec3A};

use super::parts::Samples;
use crate::math::Aabb;
use crate::mesh::grid::{Domain, GridLayout};

/// Outside the view edges get longer: by this many times their length for each half of the picture's height.
const COARSENING: f64 = 8.0;
/// Edges outside the view stop growing at this many times their length in view, or at [`COARSEST_ANGLE`] if that is
/// longer. So the surface is still smooth in mirrors and shadows.
const MOST_COARSENING: f64 = 4.0;
/// An edge's length over its distance from the camera.
const COARSEST_ANGLE: f64 = 0.008;
/// The most copies of an instanced mesh that are examined part by part.
const MOST_COPIES: usize = 64;
/// The most times that a face's edges are halved.
pub(super) const MOST_LEVELS: u8 = 28;

/// The camera that a surface is diced for. In its own space it stands at the origin and looks along +Z.
#[derive(Clone, Copy)]
pub struct DicingCamera {
    /// The width of a pixel: anywhere in an orthographic view, and otherwise at distance 1.
    pub pixel_width: f64,
    /// Half the picture's width and height, in the same place.
    pub half_size: DVec2,
    pub is_orthographic: bool,
    /// The radius of the lens, by which the view is widened.
    pub aperture: f64,
    /// The camera's distance from the origin of the `f32` coordinates, which limits how short an edge can be.
    pub distance_from_origin: f64,
}

/// The further levels of subdivision that a part needs.
#[derive(Clone, Copy, Default)]
pub(super) struct NeededLevels {
    /// The levels for the place where the part may be coarsest.
    pub fewest: u8,
    /// The levels for the place where the part must be finest.
    pub most: u8,
}

/// The length of edge that is wanted at each point of one surface.
pub struct Rate {
    /// The wanted length of an edge in the picture.
    pixels: f64,
    camera: DicingCamera,
    /// The map from the surface's space to the camera's, for each copy that may be the finest somewhere.
    copies: Vec<DAffine3>,
    /// The longest edge that the remaining copies allow, in the surface's space.
    longest: f64,
    /// Nearer points count as being at this distance, so that edges at the camera do not shrink without end.
    near: f64,
    /// Whether dicing serves only displacement, so that faces which are not displaced need none.
    pub is_for_displacement: bool,
}

/// The factor by which a map lengthens the axis that it lengthens most.
fn stretch(map: &DAffine3) -> f64 {
    (0..3).map(|axis| map.matrix3.col(axis).length()).fold(0.0, f64::max)
}

impl Rate {
    /// The rate for edges of about `pixels`. `copies` has a map for each copy of the surface, from the space of its
    /// `bounds` to the camera's.
    pub fn new(pixels: f64, camera: DicingCamera, bounds: Aabb, copies: &[DAffine3]) -> Self {
        let radius = f64::from(bounds.size().length()) / 2.0;
        let near = 1e-4 * radius * copies.iter().map(stretch).fold(f64::INFINITY, f64::min);
        let mut rate =
            Self { pixels, camera, copies: Vec::new(), longest: f64::INFINITY, near, is_for_displacement: false };

        // Over its bounding sphere, each copy allows a range of lengths. A copy never decides if its shortest is longer
        // than another's longest.
        let allowed = |map: &DAffine3, radius: f64| {
            let center = map.transform_point3(bounds.center().as_dvec3());
            rate.edge_length(center, radius * stretch(map), 0.0) / stretch(map)
        };
        let least_longest = copies.iter().map(|map| allowed(map, -radius)).fold(f64::INFINITY, f64::min);
        let mut deciding: Vec<_> = copies.iter().map(|map| (allowed(map, radius), map)).collect();
        deciding.retain(|&(shortest, _)| shortest <= least_longest);
        deciding.sort_by(|(a, _), (b, _)| a.total_cmp(b));

        rate.copies = deciding.iter().take(MOST_COPIES).map(|&(_, map)| *map).collect();
        rate.longest = deciding.get(MOST_COPIES).map_or(f64::INFINITY, |&(shortest, _)| shortest);
        rate
    }

    /// The shortest edge that is wanted within `radius` of a point in the camera's space, or with a negative radius the
    /// longest. Points up to `margin` outside the view count as being in it.
    fn edge_length(&self, point: DVec3, radius: f64, margin: f64) -> f64 {
        let DicingCamera { pixel_width, half_size, is_orthographic, aperture, distance_from_origin } = self.camera;
        let across = point.truncate().abs();
        let distance = (point.length() - radius).max(self.near);

        // A pixel grows with the depth. Beside and behind the camera, the depth is that of a corner of the picture at
        // the same distance.
        let depth;
        let beyond_view;
        if is_orthographic {
            depth = 1.0;
            beyond_view = (across - half_size).max_element();
        } else {
            depth = (point.z - radius).max(distance / (1.0 + half_size.length_squared()).sqrt());
            // This is the distance from the planes that bound the view.
            beyond_view = ((across - half_size * point.z) / (1.0 + half_size * half_size).map(f64::sqrt)).max_element();
        }
        let in_view = self.pixels * pixel_width * depth;

        let outside = (beyond_view - radius - margin - aperture).max(0.0);
        let half_height = depth * half_size.min_element();
        let coarsened = in_view * (1.0 + COARSENING * outside / half_height);
        let viewing_distance = if is_orthographic { outside + half_height } else { distance };
        let coarsest = (MOST_COARSENING * in_view).max(COARSEST_ANGLE * viewing_distance);
        let shortest_resolved = 1e-6 * (distance_from_origin + distance);
        coarsened.min(coarsest).max(shortest_resolved)
    }

    /// The further levels that a part needs, judged by a few `samples` of it. `reach` is how far it may be displaced.
    pub(super) fn levels(&self, layout: &GridLayout, samples: &Samples, reach: f64) -> NeededLevels {
        // These are numbers of segments along a side of the part.
        let mut fewest = side_length(layout, &samples.points, &DAffine3::IDENTITY) / self.longest;
        let mut most = fewest;
        for map in &self.copies {
            let side = side_length(layout, &samples.points, map);
            let radius = 0.5 * side / layout.rate as f64;
            // Between the samples a peak may reach into the view, but hardly one that is very much taller than wide.
            let margin = (2.0 * reach * stretch(map)).min(4.0 * side);
            let mut shortest = f64::INFINITY;
            let mut longest = 0.0_f64;
            for point in &samples.points {
                let length = self.edge_length(map.transform_point3(samples.origin + point.as_dvec3()), radius, margin);
                shortest = shortest.min(length);
                longest = longest.max(length);
            }
            fewest = fewest.max(side / longest);
            most = most.max(side / shortest);
        }
        // Dividing by √2 rounds to the nearest power of two, where `ceil` alone would always round up.
        let levels = |segments: f64| (segments / SQRT_2).log2().ceil().min(MOST_LEVELS.into()) as u8;
        NeededLevels { fewest: levels(fewest), most: levels(most) }
    }
}

/// The length of a part under a map, along the direction of its grid in which it is longest on average.
fn side_length(layout: &GridLayout, points: &[Vec3A], map: &DAffine3) -> f64 {
    let point = |at: IVec2| points[usize::from(layout.vertex(at))].as_dvec3();
    let length_along = |&step: &IVec2| {
        let mut total = 0.0;
        let mut count = 0.0;
        for &at in &layout.points {
            if layout.contains(at + step) {
                total += map.transform_vector3(point(at + step) - point(at)).length();
                count += 1.0;
            }
        }
        total / count * layout.rate as f64
    };
    let directions: &[IVec2] = match layout.domain {
        Domain::Quad => &[IVec2::X, IVec2::Y],
        Domain::Triangle => &[IVec2::X, IVec2::Y, IVec2::new(-1, 1)],
    };
    directions.iter().map(length_along).fold(0.0, f64::max)
}
