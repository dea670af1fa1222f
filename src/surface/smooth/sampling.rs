//! Between a smooth surface and its tessellation: placing the vertices, and moving hits back onto the surface.

use glam::{DMat3, DVec3};

use super::SmoothSurface;
use super::evaluate::Evaluator;
use super::jet::LimitFrame;
use crate::base::par_extend;
use crate::mesh::{Attribute, Mesh, Semantic, deduplicate};

/// Newton's method takes four steps from a tessellation of 64 triangles a face.
const MAX_NEWTON_STEPS: usize = 8;

/// The face that a triangle of the tessellation lies in, and its corners' barycentrics there.
/// Each level adds a base-4 digit to a triangle's number: the corner that it keeps, or 3 for the middle.
fn locate(triangle: usize, levels: u32) -> (usize, [DVec3; 3]) {
    let corners = (0..levels).rev().fold(DVec3::AXES, |corners, level| {
        let middle = |i: usize| corners[i % 3].midpoint(corners[(i + 1) % 3]);
        match triangle >> (2 * level) & 3 {
            3 => [middle(0), middle(1), middle(2)],
            i => [corners[i], middle(i), middle(i + 2)],
        }
    });
    (triangle >> (2 * levels), corners)
}

impl SmoothSurface {
    /// Moves the cage's linear subdivision onto the surface, and gives it the surface's normals.
    pub(in crate::surface) fn place_vertices(&self, mesh: &mut Mesh, levels: u32) {
        // PN triangles meet at an angle, so each face has normals of its own along its sides.
        let patch =
            |corner: u32| if matches!(self.evaluator, Evaluator::Pn(_)) { (corner / 3) >> (2 * levels) } else { 0 };
        let corners = mesh.faces.corners.iter().zip(0..).map(|(&vertex, corner)| ((vertex, patch(corner)), corner));
        let (samples, indices) = deduplicate(corners);
        let evaluate = |&corner: &u32| {
            let (face, corners) = locate(corner as usize / 3, levels);
            let frame = self.frame(face, corners[corner as usize % 3]);
            (frame.position.as_vec3(), frame.normal().as_vec3())
        };
        let mut frames = Vec::new();
        par_extend(&mut frames, samples.len(), |index| evaluate(&samples[index]));
        let (positions, values): (Vec<_>, Vec<_>) = frames.into_iter().unzip();
        for (corner, position) in samples.into_iter().zip(positions) {
            mesh.positions[mesh.faces.corners[corner as usize] as usize] = position;
        }
        mesh.set_attribute(Attribute::face_varying(Semantic::Normal, values, indices));
        mesh.creases.clear();
    }

    /// Moves a hit on the tessellation along its ray onto the PPS, by Newton's method.
    /// Returns `None` for other surfaces, and where the ray only grazes and misses the true one.
    pub(crate) fn polish(
        &self,
        levels: u32,
        triangle: usize,
        weights: DVec3,
        [origin, direction]: [DVec3; 2],
    ) -> Option<LimitFrame> {
        let Evaluator::Pps(pps) = &self.evaluator else { return None };
        let (mut face, [a, b, c]) = locate(triangle, levels);
        let mut weights = DMat3::from_cols(a, b, c) * weights;
        for _ in 0..MAX_NEWTON_STEPS {
            // Solve S₁ Δb₁ + S₂ Δb₂ - direction · Δt = (the ray's point nearest to S) - S.
            let frame = pps.frame(face, weights);
            let miss = (origin - frame.position).reject_from(direction);
            let step = DMat3::from_cols(frame.derivatives[0], frame.derivatives[1], -direction).inverse() * miss;
            let size = step.truncate().abs().max_element();
            if size < 1e-9 {
                return Some(frame);
            }
            if !step.is_finite() || size > 0.5 {
                return None;
            }
            weights += DVec3::new(-step.x - step.y, step.x, step.y);
            // Across the side opposite a corner of negative weight, the far vertex gets the opposite weight.
            for _ in 0..MAX_NEWTON_STEPS {
                let Some(i) = Some(weights.min_position()).filter(|&i| weights[i] < 0.0) else { break };
                let twin = pps.rings.twin((3 * face + (i + 1) % 3) as u32) as usize;
                let mut across = [weights[(i + 2) % 3] + weights[i], weights[(i + 1) % 3] + weights[i], -weights[i]];
                across.rotate_right(twin % 3);
                (face, weights) = (twin / 3, across.into());
            }
        }
        None
    }
}
