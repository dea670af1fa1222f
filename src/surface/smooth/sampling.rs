//! Between a smooth surface and its tessellation: placing the vertices, and moving hits back onto the surface.

use glam::{DMat3, DVec3};

use super::SmoothSurface;
use super::evaluate::Evaluator;
use super::jet::SurfaceJet;
use super::rings::Rings;
use crate::base::par_collect;
use crate::mesh::{Attribute, Indexed, Mesh, Semantic, deduplicate};

/// Newton's method takes four steps from a tessellation of 64 triangles a face.
const MAX_NEWTON_STEPS: usize = 8;

/// A point of the cage.
#[derive(Clone, Copy)]
struct FacePoint {
    face: usize,
    weights: DVec3,
}

/// A triangle of the tessellation, as a part of a face of the cage.
struct SubTriangle {
    face: usize,
    /// The barycentric coordinates of the triangle's corners in that face.
    corners: [DVec3; 3],
}

impl SubTriangle {
    /// Each level adds a base-4 digit to a triangle's number: the corner that it keeps, or 3 for the middle.
    fn new(triangle: usize, levels: u32) -> Self {
        let mut corners = DVec3::AXES;
        for level in (0..levels).rev() {
            let middle = |i: usize| corners[i % 3].midpoint(corners[(i + 1) % 3]);
            corners = match triangle >> (2 * level) & 3 {
                3 => [middle(0), middle(1), middle(2)],
                i => [corners[i], middle(i), middle(i + 2)],
            };
        }
        Self { face: triangle >> (2 * levels), corners }
    }
}

impl FacePoint {
    /// Takes a point that has left its face into the face that it now lies in, as if the two were unfolded flat.
    fn cross_edges(&mut self, rings: &Rings) {
        for _ in 0..MAX_NEWTON_STEPS {
            let b = self.weights;
            let i = b.min_position();
            if b[i] >= 0.0 {
                return;
            }
            // Across the side opposite a corner of negative weight, the far vertex gets the opposite weight.
            let twin = rings.twin((3 * self.face + (i + 1) % 3) as u32) as usize;
            let mut across = [b[(i + 2) % 3] + b[i], b[(i + 1) % 3] + b[i], -b[i]];
            across.rotate_right(twin % 3);
            *self = Self { face: twin / 3, weights: across.into() };
        }
    }
}

impl SmoothSurface {
    /// Moves the cage's linear subdivision onto the surface, and gives it the surface's normals.
    pub(in crate::surface) fn place_vertices(&self, mesh: &mut Mesh, levels: u32) {
        // PN triangles meet at an angle, so each face has normals of its own along its sides.
        let is_faceted = matches!(self.evaluator, Evaluator::Pn(_));
        let patch = |corner: u32| if is_faceted { (corner / 3) >> (2 * levels) } else { 0 };
        let keyed = mesh.faces.corners.iter().zip(0..).map(|(&vertex, corner)| ([vertex, patch(corner)], corner));
        let Indexed { values: sampled_corners, indices } = deduplicate(keyed);

        let samples = par_collect(sampled_corners.len(), |index| {
            let corner = sampled_corners[index] as usize;
            let SubTriangle { face, corners } = SubTriangle::new(corner / 3, levels);
            let jet = self.jet(face, corners[corner % 3]);
            [jet.position.as_vec3(), jet.normal().as_vec3()]
        });
        let mut normals = Vec::with_capacity(samples.len());
        for (corner, [position, normal]) in sampled_corners.into_iter().zip(samples) {
            mesh.positions[mesh.faces.corners[corner as usize] as usize] = position;
            normals.push(normal);
        }
        mesh.set_attribute(Attribute::face_varying(Semantic::Normal, normals, indices));
        mesh.tags = Default::default();
    }

    /// Moves a hit on the tessellation along its ray onto the PPS, by Newton's method.
    /// Returns `None` for other surfaces, and where the ray only grazes and misses the true one.
    pub(crate) fn polish(
        &self,
        levels: u32,
        triangle: usize,
        weights: DVec3,
        origin: DVec3,
        direction: DVec3,
    ) -> Option<SurfaceJet> {
        let Evaluator::Pps(pps) = &self.evaluator else { return None };
        let SubTriangle { face, corners: [a, b, c] } = SubTriangle::new(triangle, levels);
        let mut point = FacePoint { face, weights: DMat3::from_cols(a, b, c) * weights };
        for _ in 0..MAX_NEWTON_STEPS {
            // Solve S₁ Δb₁ + S₂ Δb₂ - direction · Δt = (the ray's point nearest to S) - S.
            let jet = pps.jet(point.face, point.weights);
            let miss = (origin - jet.position).reject_from(direction);
            let step = DMat3::from_cols(jet.derivatives[0], jet.derivatives[1], -direction).inverse() * miss;
            let size = step.truncate().abs().max_element();
            if size < 1e-9 {
                return Some(jet);
            }
            if !step.is_finite() || size > 0.5 {
                return None;
            }
            point.weights += DVec3::new(-step.x - step.y, step.x, step.y);
            point.cross_edges(&pps.rings);
        }
        None
    }
}
