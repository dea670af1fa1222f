//! Exact evaluation of the Loop limit surface.
//!
//! A triangle whose corners all have valence 6 is a quartic polynomial. Any other is subdivided, with just the rings
//! around its corners, and the child that holds the point is followed until it is such a triangle.
//!
//! J. Stam, *Evaluation of Loop Subdivision Surfaces*, 1998.

use std::f64::consts::TAU;

use glam::DVec3;

use super::jet::{Jet, SurfaceJet};
use super::rings::Rings;
use crate::surface::masks::{LoopWeights, Ring, SmoothScheme};

/// After this many halvings a point cannot be told from the corner.
const MAX_STEPS: usize = 60;
/// The children of a triangle are numbered by the corner that each keeps, and this one keeps none.
const MIDDLE_CHILD: usize = 3;

/// The limit surface of a closed triangle mesh.
#[derive(Clone, Debug)]
pub struct LoopLimit {
    pub points: Vec<DVec3>,
    pub rings: Rings,
    pub weights: LoopWeights,
}

/// A corner of a triangle, with its neighbours counter-clockwise from the next corner.
pub struct Corner {
    pub point: DVec3,
    ring: Vec<DVec3>,
}

impl LoopLimit {
    /// A face's corners with their rings, which are all that its part of the surface depends on.
    pub fn triangle(&self, face: usize) -> [Corner; 3] {
        let corner = |corner: u32| Corner {
            point: self.points[self.rings.vertex(corner)],
            ring: self.rings.neighbors(corner).map(|neighbor| self.points[neighbor]).collect(),
        };
        [0, 1, 2].map(|i| corner(3 * face as u32 + i))
    }

    /// The limit point of a face at the barycentric coordinates `b`.
    pub fn jet(&self, face: usize, mut b: DVec3) -> SurfaceJet {
        let mut triangle = self.triangle(face);
        let mut origin = DVec3::ZERO;
        // The derivative of the present triangle's coordinates in the face's.
        let mut scale = 1.0;
        let mut steps = 0;
        let local = loop {
            // Without recentring, rounding errors would double with each step against the shrinking triangle.
            let shift = triangle[0].point;
            for Corner { point, ring } in &mut triangle {
                for point in ring.iter_mut().chain([point]) {
                    *point -= shift;
                }
            }
            origin += shift;

            let nearest = b.max_position();
            if triangle.iter().all(|corner| corner.ring.len() == 6) {
                break quartic(&triangle, b);
            }
            if (b[nearest] >= 1.0 && triangle[nearest].ring.len() != 6) || steps == MAX_STEPS {
                break self.at_corner(&triangle, nearest);
            }

            if b[nearest] >= 0.5 {
                triangle = self.child(&triangle, nearest);
                b = 2.0 * b - DVec3::AXES[nearest];
                scale *= 2.0;
            } else {
                // The middle child is upside down.
                triangle = self.child(&triangle, MIDDLE_CHILD);
                b = 1.0 - 2.0 * b;
                scale *= -2.0;
            }
            steps += 1;
        };
        SurfaceJet { position: origin + local.position, derivatives: local.derivatives.map(|slope| scale * slope) }
    }

    /// One step of Loop subdivision, which yields the child at corner `i`, or the [`MIDDLE_CHILD`].
    pub fn child(&self, triangle: &[Corner; 3], i: usize) -> [Corner; 3] {
        let step = |Corner { point, ring }: &Corner| {
            let n = ring.len();
            let on_edge = |k: usize| (3.0 * (*point + ring[k]) + ring[(k + 1) % n] + ring[(k + n - 1) % n]) / 8.0;
            let moved = *point + self.weights.beta(n) * ring.iter().map(|neighbor| *neighbor - *point).sum::<DVec3>();
            Corner { point: moved, ring: (0..n).map(on_edge).collect() }
        };
        let moved = triangle.each_ref().map(step);
        // The point on the side from corner i to the next, with its ring turned to start at neighbour `first`.
        let on_side = |i: usize, first: usize| {
            let from = &moved[i % 3];
            let to = &moved[(i + 1) % 3];
            let mut ring =
                vec![to.point, to.ring[0], from.ring[1], from.point, from.ring[from.ring.len() - 1], to.ring[2]];
            ring.rotate_left(first);
            Corner { point: from.ring[0], ring }
        };
        if i == MIDDLE_CHILD {
            return [1, 2, 0].map(|side| on_side(side, 1));
        }
        let mut child =
            [Corner { point: moved[i].point, ring: moved[i].ring.clone() }, on_side(i, 2), on_side(i + 2, 0)];
        child.rotate_right(i);
        child
    }

    /// The limit at corner `i` itself, by the masks. Subdividing would never make an extraordinary corner regular.
    fn at_corner(&self, triangle: &[Corner; 3], i: usize) -> SurfaceJet {
        let Corner { point, ring } = &triangle[i];
        let near = ring.iter().map(|neighbor| *neighbor - *point).collect();
        let limit = Ring { near, far: Vec::new() }.interior_limit(SmoothScheme::Loop(self.weights));
        let n = ring.len() as f64;
        let [along, across] = limit.tangents;
        // The directions towards the three corners.
        let mut towards =
            [DVec3::ZERO, along, along * (TAU / n).cos() + across * (TAU / n).sin()].map(|tangent| tangent * 2.0 / n);
        towards.rotate_right(i);
        SurfaceJet { position: *point + limit.offset, derivatives: [towards[1] - towards[0], towards[2] - towards[0]] }
    }
}

/// The box spline over a regular triangle. Each corner brings four of its twelve control points.
fn quartic(triangle: &[Corner; 3], weights: DVec3) -> SurfaceJet {
    let b = Jet::barycentrics(weights);
    let mut jet = SurfaceJet::default();
    for (i, corner) in triangle.iter().enumerate() {
        let u = b[i];
        let v = b[(i + 1) % 3];
        let w = b[(i + 2) % 3];
        let uu = u * u;
        let vv = v * v;
        let ww = w * w;
        let vw = v * w;
        let without_u = vv * vv + ww * ww + 6.0 * vw * (vv + ww) + 12.0 * vv * ww;
        // `u` is this corner's coordinate. The terms without it are shared with the point across the opposite side.
        let with_u = 6.0 * uu * uu
            + 24.0 * uu * u * (v + w)
            + uu * (24.0 * (vv + ww) + 60.0 * vw)
            + u * (8.0 * (vv * v + ww * w) + 36.0 * vw * (v + w));
        let across = triangle[(i + 1) % 3].ring[5];
        jet.add(without_u + with_u, corner.point / 12.0);
        jet.add(without_u + 2.0 * u * (v + w) * (v + w) * (v + w), across / 12.0);
        jet.add(uu * u * (u + 2.0 * w), corner.ring[3] / 12.0);
        jet.add(uu * u * (u + 2.0 * v), corner.ring[4] / 12.0);
    }
    jet
}
