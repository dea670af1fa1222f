//! How finely each part of a surface is diced for a camera.

use std::f64::consts::SQRT_2;

use glam::{DAffine3, DVec2, DVec3, IVec2};

use super::diceable::{Diceable, Samples};
use super::tiling::Tiling;
use super::walk::{Address, Walk};
use crate::base::{Result, par_map};
use crate::math::Aabb;
use crate::mesh::grid::{Domain, GridLayout, TILE_LEVELS};

/// Half a picture's height outside the view, edges may be so much longer.
const COARSENING: f64 = 8.0;
/// But no longer than the greater of this many times those in view, and this share of their distance. So they are still
/// smooth in mirrors and shadows.
const MOST_COARSENING: f64 = 4.0;
const COARSEST_ANGLE: f64 = 0.008;
/// Of an instanced mesh, so many copies are looked at part by part.
const MOST_COPIES: usize = 64;
const MOST_LEVELS: u8 = 28;
/// So many parts make one job.
const JOB_PARTS: usize = 64;

/// In its own space it stands at the origin and looks along +Z.
#[derive(Clone, Copy)]
pub struct DicingCamera {
    /// The width of a pixel, and half the picture's: in an orthographic view anywhere, else at distance 1.
    pub pixel: f64,
    pub half_size: DVec2,
    pub is_orthographic: bool,
    pub aperture: f64,
    /// How far it is from the origin of the `f32` coordinates, which limits how short an edge can be.
    pub offset: f64,
}

/// The length of edge that is wanted of one surface.
pub struct Rate {
    pixels: f64,
    camera: DicingCamera,
    /// From the surface's space to the camera's, for each copy that may be the finest somewhere.
    copies: Vec<DAffine3>,
    /// In the surface's space, what the other copies allow.
    longest: f64,
    /// Nothing counts as nearer than this.
    near: f64,
    /// Whether faces that nothing displaces are right as they are.
    pub is_for_displacement: bool,
}

fn stretch(map: &DAffine3) -> f64 {
    (0..3).map(|axis| map.matrix3.col(axis).length()).fold(0.0, f64::max)
}

impl Rate {
    /// `copies` lead from the space of the surface and its `bounds` to the camera's.
    pub fn new(pixels: f64, camera: DicingCamera, bounds: Aabb, copies: &[DAffine3]) -> Self {
        let radius = f64::from(bounds.size().length()) / 2.0;
        let near = 1e-4 * radius * copies.iter().map(stretch).fold(f64::INFINITY, f64::min);
        let mut rate =
            Self { pixels, camera, copies: Vec::new(), longest: f64::INFINITY, near, is_for_displacement: false };
        let allowed = |map: &DAffine3, radius: f64| {
            rate.edge_length(map.transform_point3(bounds.center().as_dvec3()), radius * stretch(map), 0.0)
                / stretch(map)
        };
        let enough = copies.iter().map(|map| allowed(map, -radius)).fold(f64::INFINITY, f64::min);
        let mut finest: Vec<_> =
            copies.iter().map(|map| (allowed(map, radius), map)).filter(|own| own.0 <= enough).collect();
        finest.sort_by(|a, b| a.0.total_cmp(&b.0));
        rate.copies = finest.iter().take(MOST_COPIES).map(|own| *own.1).collect();
        rate.longest = finest.get(MOST_COPIES).map_or(f64::INFINITY, |own| own.0);
        rate
    }

    /// The shortest within `radius` of a point, or for a negative one the longest. What lies up to `margin` outside the
    /// view counts as in it.
    fn edge_length(&self, point: DVec3, radius: f64, margin: f64) -> f64 {
        let DicingCamera { pixel, half_size, is_orthographic, aperture, offset } = self.camera;
        let across = point.truncate().abs();
        let distance = (point.length() - radius).max(self.near);
        let (depth, beyond) = if is_orthographic {
            (1.0, (across - half_size).max_element())
        } else {
            let at_corner = distance / (1.0 + half_size.length_squared()).sqrt();
            (
                (point.z - radius).max(at_corner),
                ((across - half_size * point.z) / (1.0 + half_size * half_size).map(f64::sqrt)).max_element(),
            )
        };
        let outside = (beyond - radius - margin - aperture).max(0.0);
        let half_height = depth * half_size.min_element();
        let in_view = self.pixels * pixel * depth;
        let coarsest = (MOST_COARSENING * in_view)
            .max(COARSEST_ANGLE * if is_orthographic { outside + half_height } else { distance });
        (in_view * (1.0 + COARSENING * outside / half_height)).min(coarsest).max(1e-6 * (offset + distance))
    }

    /// The levels that a part needs on top of its own, where it needs fewest and where most. `reach` is how far it may be
    /// displaced.
    fn levels(&self, layout: &GridLayout, Samples { origin, points, .. }: &Samples, reach: f64) -> [u8; 2] {
        let point = |at: IVec2| points[usize::from(layout.vertex(at))].as_dvec3();
        let steps = [IVec2::X, IVec2::Y, IVec2::new(-1, 1)];
        let side = |map: &DAffine3| {
            let mean = |&step: &IVec2| {
                let segments = layout.points.iter().filter(|&&at| layout.contains(at + step));
                let lengths = segments.map(|&at| map.transform_vector3(point(at + step) - point(at)).length());
                let (total, count) = lengths.fold((0.0, 0.0), |(total, count), length| (total + length, count + 1.0));
                total / count * layout.rate as f64
            };
            steps[..if layout.domain == Domain::Quad { 2 } else { 3 }].iter().map(mean).fold(0.0, f64::max)
        };
        let mut segments = [side(&DAffine3::IDENTITY) / self.longest; 2];
        for map in &self.copies {
            let side = side(map);
            // Between the samples a peak may reach into the view, but hardly one that is very much taller than wide.
            let radius = 0.5 * side / layout.rate as f64;
            let margin = (2.0 * reach * stretch(map)).min(4.0 * side);
            let lengths = points
                .iter()
                .map(|own| self.edge_length(map.transform_point3(origin + own.as_dvec3()), radius, margin));
            let [shortest, longest] =
                lengths.fold([f64::INFINITY, 0.0], |[least, most], own| [least.min(own), most.max(own)]);
            segments = [segments[0].max(side / longest), segments[1].max(side / shortest)];
        }
        segments.map(|count| (count / SQRT_2).log2().ceil().min(MOST_LEVELS.into()) as u8)
    }
}

impl Tiling {
    /// Splits parts round by round. As soon as those that are left are sure to make too many triangles, it refuses.
    ///
    /// The tiles suit each of some poses of a surface, at each of its rates. There must be one, and all of the same faces.
    pub fn adaptive(poses: &[(&Diceable, &[Rate])]) -> Result<Self> {
        let surface = poses[0].0;
        let mut tiling = Self::new(surface);
        let mut open: Vec<_> = (0..surface.faces.len() as u32).map(|face| (face, Address::of_face(face))).collect();
        let triangles_at = |levels: u8| (surface.domain.corners() as u128 - 2) << (2 * levels);
        let mut triangles = 0;
        let mut tiles = 0;
        while !open.is_empty() {
            let wanted = par_map(open.chunks(JOB_PARTS), |parts| {
                let mut samples = Samples::default();
                let mut wanted = vec![[0; 2]; parts.len()];
                for &(surface, rates) in poses {
                    let mut walk = Walk::new(surface, parts[0].1.face);
                    for (&(_, address), wanted) in parts.iter().zip(&mut wanted) {
                        let reach: f64 =
                            surface.displacements_of(address.face as usize).map(|own| f64::from(own.reach())).sum();
                        if reach == 0.0 && rates.iter().all(|rate| rate.is_for_displacement) {
                            continue;
                        }
                        let layout = GridLayout::of(surface.domain, if reach > 0.0 { 2 } else { 1 });
                        surface.sample(walk.to(address), layout, &mut samples);
                        for [fewest, most] in rates.iter().map(|rate| rate.levels(layout, &samples, reach)) {
                            *wanted = [wanted[0].max(fewest), wanted[1].max(most)];
                        }
                    }
                }
                wanted
            });
            let mut next = Vec::new();
            let mut triangles_to_come = 0;
            for ((node, address), [fewest, most]) in open.into_iter().zip(wanted.into_iter().flatten()) {
                match tiling.raise(node, (address.depth + most).min(MOST_LEVELS)) {
                    Some(first) => {
                        next.extend((0..4).map(|child| (first + child, address.child(child))));
                        triangles_to_come += triangles_at(fewest.max(TILE_LEVELS + 1));
                    }
                    None => {
                        (triangles, tiles) = (
                            triangles + triangles_at(if address.depth > 0 { TILE_LEVELS } else { most.max(1) }),
                            tiles + 1,
                        )
                    }
                }
            }
            surface.check_size(triangles + triangles_to_come, tiles + triangles_to_come / triangles_at(TILE_LEVELS))?;
            open = next;
        }
        let tiling = tiling.balanced();
        surface.check_size(tiling.triangle_count() as u128, tiling.tile_count() as u128).map(|()| tiling)
    }
}
