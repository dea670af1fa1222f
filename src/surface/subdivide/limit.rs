//! Moving a level's vertices to where endless subdivision would take them.
//!
//! As in OpenSubdiv, a semi-sharp crease that is not yet used up counts as sharp.

use glam::{DVec3, Vec3};
use rayon::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};

use super::level::{Level, Split, with_cycles};
use super::sharp::VertexRule;
use crate::mesh::{Attribute, Cycles};
use crate::surface::masks::{Ring, Rule};

impl Level {
    /// Returns the limit normals, one for each side of a crease.
    pub fn move_to_limit(&mut self, rule: Rule) -> Attribute<Vec3> {
        if rule == Rule::CatmullClark && !self.faces.are_all(4) {
            // The masks are for quads. One more step makes them, and has the same limit.
            let mut quads = self.clone().refined(Split::Quads, Some(rule), true);
            let mut normals = quads.move_to_limit(rule);
            normals.indices = Some(normals.indices(&quads.faces).iter().copied().step_by(4).collect());
            quads.points.truncate(self.points.len());
            self.points = quads.points;
            return normals;
        }
        let (points, normals) = with_cycles!(&self.faces, cycles => {
            let smooth = |ring: &mut Ring, (&point, &corner): (&Vec3, &u32)| {
                if self.gather(cycles, rule, self.links.fan(cycles, corner), ring).is_none() {
                    return (point, Vec3::ZERO);
                }
                let limit = ring.interior_limit(rule);
                ((point.as_dvec3() + limit.offset).as_vec3(), limit.normal().as_vec3())
            };
            let vertices = self.points.par_iter().zip(&self.links.vertex_corners);
            let (mut points, normals): (Vec<Vec3>, _) = vertices.map_init(Ring::default, smooth).unzip();
            let normals = self.limit_along_creases(cycles, rule, &mut points, Attribute::per_vertex(normals));
            (points, normals)
        });
        self.points = points;
        normals
    }

    fn limit_along_creases(
        &self,
        cycles: &impl Cycles,
        rule: Rule,
        points: &mut [Vec3],
        mut normals: Attribute<Vec3>,
    ) -> Attribute<Vec3> {
        let spokes = self.spokes();
        let rules = spokes
            .chunk_by(|a, b| a.vertex == b.vertex)
            .map(|spokes| (spokes[0].vertex, self.vertex_rule(spokes, 0.0)));
        let rules: FxHashMap<u32, VertexRule> = rules.filter(|&(_, rule)| rule != VertexRule::Smooth).collect();
        let sharp: FxHashSet<u32> = self.sharp.iter().map(|edge| edge.edge).collect();
        let is_sharp = |corner: u32| sharp.contains(&self.links.edges[corner as usize]);

        // Each half-edge that leaves such a vertex along a sharp edge opens one side of it.
        let mut ring = Ring::default();
        for first in (0..self.faces.corners.len() as u32).filter(|&corner| is_sharp(corner)) {
            let Some(&vertex_rule) = rules.get(&self.vertex(first)) else { continue };
            let side = || self.links.fan(cycles, first).take_while(|&corner| corner == first || !is_sharp(corner));
            let last = self.gather(cycles, rule, side(), &mut ring).unwrap_or(first);
            ring.near.push(self.arm(first, cycles.prev(last)));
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
            let index = normals.values.len() as u32;
            normals.values.push(normal.as_vec3());
            side().for_each(|corner| normals.own_indices(&self.faces)[corner as usize] = index);
        }
        normals
    }

    /// Fills `ring` from corners at one vertex, and returns the last of them.
    fn gather(
        &self,
        cycles: &impl Cycles,
        rule: Rule,
        corners: impl Iterator<Item = u32>,
        ring: &mut Ring,
    ) -> Option<u32> {
        ring.near.clear();
        ring.far.clear();
        corners.fold(None, |_, corner| {
            ring.near.push(self.arm(corner, cycles.next(corner)));
            ring.far.extend((rule == Rule::CatmullClark).then(|| self.arm(corner, cycles.next(cycles.next(corner)))));
            Some(corner)
        })
    }

    fn arm(&self, from: u32, to: u32) -> DVec3 {
        self.point(to).as_dvec3() - self.point(from).as_dvec3()
    }
}
