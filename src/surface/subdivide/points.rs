//! The smooth rules that place the next level's points.
//!
//! Sums are taken relative to one of their points, which keeps them exact to the mesh's size far from the origin.

use glam::Vec3;

use super::level::{FaceSplit, Level, fill};
use crate::mesh::{FaceTopology, NONE};
use crate::simd::memory::{large_zeroed, prefetch};
use crate::surface::masks::SmoothScheme;

/// How many vertices ahead memory is asked for.
const LEAD: usize = 12;

impl Level {
    /// Points on a boundary are left for [`Self::sharpen`] to set. Without a `rule`, all stay on the faces.
    pub fn smooth_points(
        &self,
        face_topology: &impl FaceTopology,
        split: FaceSplit,
        rule: Option<SmoothScheme>,
    ) -> Vec<Vec3> {
        let mut points = large_zeroed(self.child_point_count(split));
        let [of_vertices, of_edges, of_faces] = self.by_origin(&mut points);
        fill(of_faces, |face| {
            let corners = face_topology.corners(face);
            let first = self.point(corners.start);
            let count = corners.len() as f32;
            first + corners.skip(1).map(|corner| self.point(corner) - first).sum::<Vec3>() / count
        });
        let center = |corner: u32| of_faces[face_topology.face(corner) as usize];
        match rule {
            None => {
                of_vertices.copy_from_slice(&self.points);
                self.place_on_edges(face_topology, of_edges, 0.0, |corner| self.point(corner));
            }
            // 3/8 of each end and 1/8 of each opposite vertex; (1 - nβ) v + β Σ neighbours.
            Some(SmoothScheme::Loop(weights)) => {
                let betas: [f32; 16] = std::array::from_fn(|valence| weights.beta(valence.max(1)) as f32);
                let beta = |valence: usize| betas.get(valence).copied().unwrap_or_else(|| weights.beta(valence) as f32);
                self.place_on_edges(face_topology, of_edges, 1.0 / 8.0, |corner| {
                    self.point(face_topology.prev(corner))
                });
                self.move_vertices(face_topology, of_vertices, beta, |corner, vertex| {
                    self.point(face_topology.next(corner)) - vertex
                });
            }
            // The mean of the ends and both face points; v + (Σ (neighbour - v) + Σ (face point - v)) / n².
            Some(SmoothScheme::CatmullClark) => {
                let pull =
                    |corner, vertex| (self.point(face_topology.next(corner)) - vertex) + (center(corner) - vertex);
                self.place_on_edges(face_topology, of_edges, 1.0 / 4.0, center);
                self.move_vertices(face_topology, of_vertices, |valence| (valence as f32).powi(-2), pull);
            }
        }
        points
    }

    #[inline(always)]
    pub fn point(&self, corner: u32) -> Vec3 {
        self.points[self.vertex(corner) as usize]
    }

    /// Each edge's midpoint, drawn by `weight` towards the `wing` on either side.
    fn place_on_edges(
        &self,
        face_topology: &impl FaceTopology,
        points: &mut [Vec3],
        weight: f32,
        wing: impl Fn(u32) -> Vec3 + Sync,
    ) {
        fill(points, |edge| {
            let corner = self.topology.edge_corners[edge as usize];
            let middle = self.point(corner).midpoint(self.point(face_topology.next(corner)));
            match self.topology.twins[corner as usize] {
                NONE => middle,
                twin => middle + weight * ((wing(corner) - middle) + (wing(twin) - middle)),
            }
        });
    }

    /// Each vertex, moved by the `pull` of each of its corners times the `weight` for their number.
    fn move_vertices(
        &self,
        face_topology: &impl FaceTopology,
        points: &mut [Vec3],
        weight: impl Fn(usize) -> f32 + Sync,
        pull: impl Fn(u32, Vec3) -> Vec3 + Sync,
    ) {
        fill(points, |vertex| {
            // Vertices with neighbouring numbers lie apart, and each step round a fan needs the one before.
            let ahead = |lead: usize| {
                self.topology.vertex_corners.get(vertex as usize + lead).filter(|&&corner| corner != NONE)
            };
            let first = ahead(2 * LEAD).copied();
            let across = ahead(LEAD).map(|&corner| self.topology.twins[face_topology.prev(corner) as usize]);
            let behind = ahead(LEAD).map(|&corner| self.topology.twins[corner as usize]);
            for corner in [first, across, behind] {
                let corner = corner.unwrap_or(0) as usize;
                prefetch(self.topology.twins.as_ptr().wrapping_add(corner));
                prefetch(self.faces.corners.as_ptr().wrapping_add(corner));
            }
            let point = self.points[vertex as usize];
            let mut total = Vec3::ZERO;
            let mut valence = 0;
            for corner in self.topology.fan(face_topology, self.topology.vertex_corners[vertex as usize]) {
                total += pull(corner, point);
                valence += 1;
            }
            point + weight(valence.max(1)) * total
        });
    }
}
