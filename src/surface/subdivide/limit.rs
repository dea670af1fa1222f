//! Moving a level's vertices to where endless subdivision would take them.
//!
//! As in OpenSubdiv, a semi-sharp crease that is not yet used up counts as sharp.

use glam::{DVec3, Vec3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::level::{Level, with_face_topology};
use super::numbering::FaceSplit;
use super::sharp::VertexRule;
use crate::base::share_out;
use crate::mesh::{Attribute, FaceTopology, Interpolation, Semantic};
use crate::surface::masks::{Ring, SmoothScheme};

/// So many vertices make one job.
const CHUNK: usize = 4096;

impl Level {
    /// Returns the limit normals, one for each side of a crease.
    pub fn move_to_limit(&mut self, rule: SmoothScheme) -> Attribute {
        if rule == SmoothScheme::CatmullClark && !self.faces.are_all(4) {
            // The masks are for quads. One more step makes them, and has the same limit.
            let mut quads = self.clone().refined(FaceSplit::Quads, Some(rule), true);
            let mut normals = quads.move_to_limit(rule);
            let indices = normals.interpolation.indices(&quads.faces).iter().copied().step_by(4).collect();
            normals.interpolation = Interpolation::FaceVarying(indices);
            quads.points.truncate(self.points.len());
            self.points = quads.points;
            return normals;
        }
        let (points, normals) = with_face_topology!(&self.faces, face_topology => {
            let smooth = |ring: &mut Ring, point: Vec3, corner: u32| {
                if self.gather(face_topology, rule, self.topology.fan(face_topology, corner), ring).is_none() {
                    return (point, Vec3::ZERO);
                }
                let limit = ring.interior_limit(rule);
                ((point.as_dvec3() + limit.offset).as_vec3(), limit.normal().as_vec3())
            };
            let mut points = vec![Vec3::ZERO; self.points.len()];
            let mut normals = vec![Vec3::ZERO; self.points.len()];
            let chunks = points.chunks_mut(CHUNK).zip(normals.chunks_mut(CHUNK)).enumerate();
            share_out(chunks, Ring::default, |ring, (chunk, (points, normals))| {
                for (vertex, (point, normal)) in (chunk * CHUNK..).zip(points.iter_mut().zip(normals)) {
                    (*point, *normal) = smooth(ring, self.points[vertex], self.topology.vertex_corners[vertex]);
                }
            });
            let normals = Attribute::per_vertex(Semantic::Normal, normals);
            let normals = self.limit_along_creases(face_topology, rule, &mut points, normals);
            (points, normals)
        });
        self.points = points;
        normals
    }

    fn limit_along_creases(
        &self,
        face_topology: &impl FaceTopology,
        rule: SmoothScheme,
        points: &mut [Vec3],
        mut normals: Attribute,
    ) -> Attribute {
        let spokes = self.spokes();
        let rules = spokes
            .chunk_by(|a, b| a.vertex == b.vertex)
            .map(|spokes| (spokes[0].vertex, self.vertex_rule(spokes, 0.0)));
        let rules: FxHashMap<u32, VertexRule> = rules.filter(|&(_, rule)| rule != VertexRule::Smooth).collect();
        let sharp: FxHashSet<u32> = self.sharp.iter().map(|edge| edge.edge).collect();
        let is_sharp = |corner: u32| sharp.contains(&self.topology.edges[corner as usize]);

        // Each half-edge that leaves such a vertex along a sharp edge opens one side of it.
        let mut ring = Ring::default();
        for first in (0..self.faces.corners.len() as u32).filter(|&corner| is_sharp(corner)) {
            let Some(&vertex_rule) = rules.get(&self.vertex(first)) else { continue };
            let side =
                || self.topology.fan(face_topology, first).take_while(|&corner| corner == first || !is_sharp(corner));
            let last = self.gather(face_topology, rule, side(), &mut ring).unwrap_or(first);
            ring.near.push(self.arm(first, face_topology.prev(last)));
            let at = |vertex: u32| self.points[vertex as usize];
            let (point, normal) = match vertex_rule {
                VertexRule::Crease([a, b]) => {
                    let old = self.point(first);
                    (old + ((at(a) - old) + (at(b) - old)) / 6.0, ring.crease_limit(rule).normal())
                }
                _ => (self.point(first), ring.corner_normal()),
            };
            points[self.vertex(first) as usize] = point;
            // A mask can fail where the boundary is straight or the fan is wide. The faces then decide.
            let normal = if normal.dot(ring.corner_normal()) > 0.0 { normal } else { ring.corner_normal() };
            let index = normals.len() as u32;
            normals.floats.extend(normal.as_vec3().to_array());
            side().for_each(|corner| normals.interpolation.make_face_varying(&self.faces)[corner as usize] = index);
        }
        normals
    }

    /// Fills `ring` from corners at one vertex, and returns the last of them.
    fn gather(
        &self,
        face_topology: &impl FaceTopology,
        rule: SmoothScheme,
        corners: impl Iterator<Item = u32>,
        ring: &mut Ring,
    ) -> Option<u32> {
        ring.near.clear();
        ring.far.clear();
        corners.fold(None, |_, corner| {
            ring.near.push(self.arm(corner, face_topology.next(corner)));
            ring.far.extend(
                (rule == SmoothScheme::CatmullClark)
                    .then(|| self.arm(corner, face_topology.next(face_topology.next(corner)))),
            );
            Some(corner)
        })
    }

    fn arm(&self, from: u32, to: u32) -> DVec3 {
        self.point(to).as_dvec3() - self.point(from).as_dvec3()
    }
}
