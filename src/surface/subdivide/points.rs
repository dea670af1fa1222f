//! The smooth rules that place the next level's points.
//!
//! Sums are taken relative to one of their points, which keeps them exact to the mesh's size far from the origin.

use glam::{Vec3, Vec3A, Vec4};

use super::level::Level;
use super::numbering::{FaceSplit, fill};
use crate::mesh::{FaceTopology, NONE, TriangleRule};
use crate::simd::memory::large_zeroed;
use crate::surface::masks::SmoothScheme;

/// The weight of a triangle's face point in the mask of an edge, which Pixar found by trial. The usual one is 1/4.
const SMOOTH_TRIANGLE_WEIGHT: f32 = 0.47;

/// Reads one of an array of points into a vector register. For all but the last point that is a single load.
#[inline(always)]
pub fn load(points: &[Vec3], index: u32) -> Vec3A {
    match bytemuck::cast_slice(points).get(3 * index as usize..3 * index as usize + 4) {
        Some(floats) => Vec3A::from_vec4(Vec4::from_slice(floats)),
        None => {
            std::hint::cold_path();
            points[index as usize].into()
        }
    }
}

/// The weights of one step, for points away from sharp edges.
///
/// - Loop gives an edge 3/8 of each end and 1/8 of each opposite vertex.
/// - Loop moves a vertex of valence n to (1 - nβ) v + β Σ neighbours.
/// - Catmull-Clark gives a face the mean of its vertices, and an edge the mean of its ends and both face points.
/// - Catmull-Clark moves a vertex to v + (Σ (neighbour - v) + Σ (face point - v)) / n².
///
/// So both schemes draw an edge's midpoint towards two *wings*, and move a vertex by a weight times a sum of *pulls*.
pub struct Masks {
    rule: SmoothScheme,
    wing_weight: f32,
    /// The weight for each of the usual valences.
    vertex_weights: [f32; 16],
}

impl Masks {
    pub fn new(rule: SmoothScheme) -> Self {
        let wing_weight = if rule == SmoothScheme::CatmullClark { 1.0 / 4.0 } else { 1.0 / 8.0 };
        Self { rule, wing_weight, vertex_weights: std::array::from_fn(|valence| Self::weight(rule, valence.max(1))) }
    }

    fn weight(rule: SmoothScheme, valence: usize) -> f32 {
        match rule {
            SmoothScheme::Loop(weights) => weights.beta(valence) as f32,
            SmoothScheme::CatmullClark => (valence as f32).powi(-2),
        }
    }

    /// The point of an edge. Its wings are the opposite vertex or the face point on either side.
    #[inline(always)]
    pub fn edge(&self, [a, b]: [Vec3A; 2], [left, right]: [Vec3A; 2]) -> Vec3 {
        let middle = a.midpoint(b);
        (middle + self.wing_weight * ((left - middle) + (right - middle))).into()
    }

    /// A vertex's new position, given the sum of its corners' pulls.
    #[inline(always)]
    pub fn vertex(&self, point: Vec3A, valence: usize, pull: Vec3A) -> Vec3 {
        let weight = self.vertex_weights.get(valence).copied().unwrap_or_else(|| Self::weight(self.rule, valence));
        (point + weight * pull).into()
    }

    /// A vertex's new position, given its corners and a function for the pull of each.
    #[inline(always)]
    pub fn vertex_of(&self, point: Vec3A, corners: impl Iterator<Item = u32>, pull: impl Fn(u32) -> Vec3A) -> Vec3 {
        let mut total = Vec3A::ZERO;
        let mut valence = 0;
        for corner in corners {
            total += pull(corner);
            valence += 1;
        }
        self.vertex(point, valence, total)
    }
}

impl Level {
    /// The next level's points by the smooth rules. [`Self::sharpen`] then corrects those along boundaries and creases.
    /// Without a `rule`, all points stay on the faces.
    pub fn smooth_points(
        &self,
        face_topology: &impl FaceTopology,
        split: FaceSplit,
        rule: Option<SmoothScheme>,
    ) -> Vec<Vec3> {
        let mut points = large_zeroed(self.child_point_count(split));
        let [of_vertices, of_edges, of_faces] = self.by_origin(&mut points);
        let old = &self.points[..];
        let vertices = &self.faces.corners[..];
        let topology = &self.topology;
        let at = move |corner: u32| load(old, vertices[corner as usize]);

        // Face points, which only quads have.
        fill(of_faces, |face| {
            let corners = face_topology.corners(face);
            let first = at(corners.start);
            let count = corners.len() as f32;
            (first + corners.skip(1).map(|corner| at(corner) - first).sum::<Vec3A>() / count).into()
        });
        let middle = |corner: u32| at(corner).midpoint(at(face_topology.next(corner))).into();
        let Some(masks) = &rule.map(Masks::new) else {
            of_vertices.copy_from_slice(old);
            fill(of_edges, |edge| middle(topology.edge_corners[edge as usize]));
            return points;
        };

        // Edge points.
        let centers = &*of_faces;
        let has_centers = split == FaceSplit::Quads;
        let wing = move |corner: u32| {
            if has_centers { load(centers, face_topology.face(corner)) } else { at(face_topology.prev(corner)) }
        };
        fill(of_edges, move |edge| {
            let corner = topology.edge_corners[edge as usize];
            match topology.twins[corner as usize] {
                NONE => middle(corner),
                twin => masks.edge([at(corner), at(twin)], [wing(corner), wing(twin)]),
            }
        });

        if has_centers && self.rules.triangles == TriangleRule::Smooth && !self.faces.are_all(4) {
            self.smooth_triangle_edges(face_topology, of_edges);
        }

        // Vertex points.
        fill(of_vertices, move |vertex| {
            let point = load(old, vertex);
            let fan = topology.fan(face_topology, topology.vertex_corners[vertex as usize]);
            masks.vertex_of(point, fan, |corner| {
                let pull = at(face_topology.prev(corner)) - point;
                if has_centers { pull + (wing(corner) - point) } else { pull }
            })
        });
        points
    }

    /// Draws the points of the edges of triangles further towards their wings, by the smooth triangle rule.
    fn smooth_triangle_edges(&self, face_topology: &impl FaceTopology, of_edges: &mut [Vec3]) {
        let wing_weight = |corner: u32| {
            if face_topology.corners(face_topology.face(corner)).len() == 3 { SMOOTH_TRIANGLE_WEIGHT } else { 0.25 }
        };
        for (point, &corner) in of_edges.iter_mut().zip(&self.topology.edge_corners) {
            let twin = self.topology.twins[corner as usize];
            if twin != NONE {
                let middle = self.point(corner).midpoint(self.point(twin));
                *point = middle + wing_weight(corner).midpoint(wing_weight(twin)) / 0.25 * (*point - middle);
            }
        }
    }
}
