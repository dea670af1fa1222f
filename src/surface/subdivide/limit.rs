//! Moving a level's vertices to where endless subdivision would take them.
//!
//! As in OpenSubdiv, a semi-sharp crease that is not yet used up counts as sharp.

use glam::{DVec3, Vec3};
use rustc_hash::{FxHashMap, FxHashSet};

use super::level::{Level, with_face_topology};
use super::numbering::FaceSplit;
use super::refine::ChildTopology;
use super::sharp::{RuleOf, VertexRule};
use crate::base::par_with_workers;
use crate::mesh::{Attribute, FaceTopology, Interpolation, Semantic};
use crate::surface::masks::{Ring, SmoothScheme};

const VERTICES_PER_JOB: usize = 4096;

impl Level {
    /// Moves every vertex onto the limit surface, and returns that surface's normals. A vertex on a crease has one
    /// normal for each side.
    pub fn move_to_limit(&mut self, rule: SmoothScheme) -> Attribute {
        if rule == SmoothScheme::CatmullClark && !self.faces.are_all(4) {
            return self.move_polygons_to_limit();
        }
        let mut points = vec![Vec3::ZERO; self.points.len()];
        let normals = with_face_topology!(&self.faces, face_topology => {
            let mut normals = self.smooth_limit(face_topology, rule, &mut points);
            self.limit_along_creases(face_topology, rule, &mut points, &mut normals);
            normals
        });
        self.points = points;
        normals
    }

    /// Catmull-Clark's limit masks are for quads. One more step makes quads of any polygons, and has the same limit.
    fn move_polygons_to_limit(&mut self) -> Attribute {
        let rule = SmoothScheme::CatmullClark;
        let mut quads = self.clone().refined(FaceSplit::Quads, Some(rule), ChildTopology::Build);
        let mut normals = quads.move_to_limit(rule);
        // Old vertices keep their numbers, and each old corner is the first corner of its quad.
        let indices = normals.interpolation.indices(&quads.faces).iter().copied().step_by(4).collect();
        normals.interpolation = Interpolation::FaceVarying(indices);
        quads.points.truncate(self.points.len());
        self.points = quads.points;
        normals
    }

    /// Fills in the limit `points` as if no edge were sharp, and returns their normals.
    fn smooth_limit(&self, face_topology: &impl FaceTopology, rule: SmoothScheme, points: &mut [Vec3]) -> Attribute {
        let mut normals = vec![Vec3::ZERO; self.points.len()];
        let jobs = points.chunks_mut(VERTICES_PER_JOB).zip(normals.chunks_mut(VERTICES_PER_JOB)).enumerate();
        par_with_workers(jobs, Ring::default, |ring, (job, (points, normals))| {
            for (vertex, (point, normal)) in (job * VERTICES_PER_JOB..).zip(points.iter_mut().zip(normals)) {
                let fan = self.topology.fan(face_topology, self.topology.vertex_corners[vertex]);
                self.gather_ring(face_topology, rule, fan, ring);
                if ring.near.is_empty() {
                    *point = self.points[vertex];
                } else {
                    let limit = ring.interior_limit(rule);
                    *point = (self.points[vertex].as_dvec3() + limit.offset).as_vec3();
                    *normal = limit.normal().as_vec3();
                }
            }
        });
        Attribute::per_vertex(Semantic::Normal, normals)
    }

    /// Corrects the points and normals of crease and corner vertices.
    fn limit_along_creases(
        &self,
        face_topology: &impl FaceTopology,
        rule: SmoothScheme,
        points: &mut [Vec3],
        normals: &mut Attribute,
    ) {
        let mut vertex_rules = FxHashMap::default();
        for spokes in self.sharp_spokes().chunk_by(|a, b| a.vertex == b.vertex) {
            let vertex_rule = self.vertex_rule(spokes, RuleOf::ThisLevel);
            if vertex_rule == VertexRule::Corner {
                points[spokes[0].vertex as usize] = self.points[spokes[0].vertex as usize];
            }
            if vertex_rule != VertexRule::Smooth {
                vertex_rules.insert(spokes[0].vertex, vertex_rule);
            }
        }
        let sharp: FxHashSet<u32> = self.sharp.iter().map(|edge| edge.edge).collect();
        let is_sharp = |corner: u32| sharp.contains(&self.topology.edges[corner as usize]);

        // Each half-edge that leaves such a vertex along a sharp edge opens a sector, which ends at the next sharp
        // edge.
        let mut ring = Ring::default();
        for first in 0..self.faces.corners.len() as u32 {
            if !is_sharp(first) {
                continue;
            }
            let Some(&vertex_rule) = vertex_rules.get(&self.vertex(first)) else { continue };
            let sector =
                || self.topology.fan(face_topology, first).take_while(|&corner| corner == first || !is_sharp(corner));
            self.gather_ring(face_topology, rule, sector(), &mut ring);
            let last = sector().last().unwrap_or(first);
            ring.near.push(self.arm(first, face_topology.prev(last)));

            let mut point = self.point(first);
            let mut normal = ring.corner_normal();
            if let VertexRule::Crease(neighbors) = vertex_rule {
                let [a, b] = neighbors.map(|neighbor| self.points[neighbor as usize]);
                point += ((a - point) + (b - point)) / 6.0;
                // The mask can fail where the boundary is straight or the fan is wide. The faces' normal then stays.
                let by_mask = ring.crease_limit(rule).normal();
                if by_mask.dot(normal) > 0.0 {
                    normal = by_mask;
                }
            }

            points[self.vertex(first) as usize] = point;
            let index = normals.len() as u32;
            normals.floats.extend(normal.as_vec3().to_array());
            let indices = normals.interpolation.make_face_varying(&self.faces);
            for corner in sector() {
                indices[corner as usize] = index;
            }
        }
    }

    /// Fills `ring` from some corners at one vertex.
    fn gather_ring(
        &self,
        face_topology: &impl FaceTopology,
        rule: SmoothScheme,
        corners: impl Iterator<Item = u32>,
        ring: &mut Ring,
    ) {
        ring.near.clear();
        ring.far.clear();
        for corner in corners {
            let next = face_topology.next(corner);
            ring.near.push(self.arm(corner, next));
            if rule == SmoothScheme::CatmullClark {
                ring.far.push(self.arm(corner, face_topology.next(next)));
            }
        }
    }

    /// The vector from one corner to another.
    fn arm(&self, from: u32, to: u32) -> DVec3 {
        self.point(to).as_dvec3() - self.point(from).as_dvec3()
    }
}
