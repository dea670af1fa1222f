//! Subdividing one face alone, from the faces around it, so that the whole fine mesh never exists.
//!
//! Most children of any face are regular. The others go through the same steps as a whole mesh, and are cut back to one
//! ring of faces after each: M. Nießner and others, *Feature-Adaptive GPU Rendering of Catmull-Clark Subdivision
//! Surfaces*, 2012.

use std::ops::Range;

use glam::{DVec3, Vec3, Vec3A};
use rustc_hash::FxHashMap;

use super::level::{Level, SharpEdge, Topology};
use super::numbering::FaceSplit;
use super::regular::RegularPatch;
use crate::mesh::grid::{Domain, GridLayout};
use crate::mesh::{Faces, Mesh, NONE, edge_key};
use crate::surface::masks::SmoothScheme;

/// A level of triangles or of quads, with the rules for going on from it.
pub struct LocalRefiner {
    level: Level,
    /// The faces at each vertex, one vertex after another, and where each starts.
    faces: Vec<u32>,
    starts: Vec<u32>,
    domain: Domain,
    rule: Option<SmoothScheme>,
    /// Whether points are moved to the limit.
    limit: bool,
}

/// Which normals are wanted of a subdivided surface.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum VertexNormals {
    None,
    /// The limit surface's if the points lie on it, and else area-weighted.
    Own,
    /// With hard edges beyond this angle, if any.
    AreaWeighted(Option<f64>),
}

/// All that a face's part of the surface depends on. Measuring from its own `origin` keeps small faces exact.
pub struct Neighborhood {
    pub origin: DVec3,
    control: Control,
}

enum Control {
    Regular(RegularPatch),
    /// The face comes first.
    Irregular(Level),
}

impl LocalRefiner {
    pub fn new(mut level: Level, rule: Option<SmoothScheme>, limit: bool) -> Self {
        level.sharp.sort_unstable_by_key(|sharp| sharp.edge);
        let domain = level.domain();
        let mut starts = vec![0; level.points.len() + 1];
        level.faces.corners.iter().for_each(|&vertex| starts[vertex as usize] += 1);
        (1..starts.len()).for_each(|vertex| starts[vertex] += starts[vertex - 1]);
        let mut faces = vec![0; level.faces.corners.len()];
        for (corner, &vertex) in level.faces.corners.iter().enumerate() {
            starts[vertex as usize] -= 1;
            faces[starts[vertex as usize] as usize] = (corner / domain.corners()) as u32;
        }
        Self { level, faces, starts, domain, rule, limit: limit && rule.is_some() }
    }

    pub fn face(&self, face: u32) -> Neighborhood {
        self.neighborhood(&self.level, DVec3::ZERO, face, || {
            let at = |&vertex: &u32| {
                &self.faces[self.starts[vertex as usize] as usize..self.starts[vertex as usize + 1] as usize]
            };
            let mut faces: Vec<u32> = self.level.corners_of(face..face + 1).iter().flat_map(at).copied().collect();
            faces.sort_unstable_by_key(|&other| (other != face, other));
            faces.dedup();
            faces
        })
    }

    pub fn children(&self, parent: &Neighborhood) -> [Neighborhood; 4] {
        match &parent.control {
            Control::Regular(patch) => {
                let finer = patch.refined(self.rule.is_some());
                std::array::from_fn(|child| {
                    let (cell, corner) = finer.cell(self.domain.child(child));
                    Neighborhood { origin: parent.origin + corner.as_dvec3(), control: Control::Regular(cell) }
                })
            }
            Control::Irregular(level) => {
                let finer = self.refined(level.clone(), true);
                [0, 1, 2, 3]
                    .map(|child| self.neighborhood(&finer, parent.origin, child, || finer.ring(child..child + 1)))
            }
        }
    }

    fn refined(&self, level: Level, with_topology: bool) -> Level {
        let split = if self.domain == Domain::Triangle { FaceSplit::Triangles } else { FaceSplit::Quads };
        level.refined(split, self.rule, with_topology)
    }

    fn neighborhood(&self, level: &Level, origin: DVec3, face: u32, ring: impl FnOnce() -> Vec<u32>) -> Neighborhood {
        let corner = level.point(face * self.domain.corners() as u32);
        let control = self
            .regular_patch(level, face, corner)
            .map_or_else(|| Control::Irregular(level.part(&ring(), 1, corner)), Control::Regular);
        Neighborhood { origin: origin + corner.as_dvec3(), control }
    }

    /// `None` if a corner has another valence, or a sharp edge.
    fn regular_patch(&self, level: &Level, face: u32, origin: Vec3) -> Option<RegularPatch> {
        let domain = self.domain;
        let size = self.domain.corners() as u32;
        let mut patch = RegularPatch::zeroed(self.domain, 1);
        let after = |corner: u32, steps: u32| corner - corner % size + (corner + steps) % size;
        for side in 0..domain.corners() {
            let first = face * size + side as u32;
            let at = domain.corner(side);
            let mut corner = first;
            let mut step = domain.corner(side + 1) - at;
            let valence = if domain == Domain::Triangle { 6 } else { 4 };
            for turns in 1..=valence {
                level.sharp_edge(level.topology.edges[corner as usize]).is_none().then_some(())?;
                patch.set(at + step, (level.point(after(corner, 1)) - origin).into());
                if domain == Domain::Quad {
                    patch.set(at + step + domain.turned(step), (level.point(after(corner, 2)) - origin).into());
                }
                (corner, step) = (level.topology.twins[after(corner, size - 1) as usize], domain.turned(step));
                (corner != NONE && (corner == first) == (turns == valence)).then_some(())?;
            }
            (level.topology.vertex_corners[level.vertex(first) as usize] != NONE).then_some(())?;
        }
        Some(patch)
    }

    /// Fills in a tile's points, measured from the face's origin, and their normals at any length.
    pub fn sample(
        &self,
        face: &Neighborhood,
        layout: &GridLayout,
        wanted: VertexNormals,
        points: &mut [Vec3A],
        normals: &mut [Vec3A],
    ) {
        let levels = layout.rate.ilog2();
        match &face.control {
            Control::Regular(patch) => {
                let is_smooth = self.rule.is_some();
                let fine = (1..levels).fold(patch.refined(is_smooth), |patch, _| patch.refined(is_smooth));
                for (vertex, &at) in layout.points.iter().enumerate() {
                    match (self.limit, wanted) {
                        (false, VertexNormals::None) => points[vertex] = fine.point(at),
                        (false, _) => [points[vertex], normals[vertex]] = [fine.point(at), fine.area_normal(at)],
                        (true, VertexNormals::None) => points[vertex] = fine.limit(at)[0],
                        (true, _) => [points[vertex], normals[vertex]] = fine.limit(at),
                    }
                }
            }
            Control::Irregular(level) => {
                let mut fine = level.clone();
                for done in 1..=levels {
                    fine = self.refined(fine, done < levels || self.limit);
                    if done < levels {
                        let own = 1 << (2 * done);
                        fine = fine.part(&fine.ring(0..own), own, Vec3::ZERO);
                    }
                }
                self.read_tile(fine, layout, wanted, points, normals);
            }
        }
    }

    fn read_tile(
        &self,
        mut fine: Level,
        layout: &GridLayout,
        wanted: VertexNormals,
        points: &mut [Vec3A],
        normals: &mut [Vec3A],
    ) {
        let exact = self.rule.filter(|_| self.limit).map(|rule| fine.move_to_limit(rule));
        let corners = || layout.face_corners.iter().map(|&vertex| usize::from(vertex)).enumerate();
        corners().for_each(|(corner, vertex)| points[vertex] = fine.point(corner as u32).into());
        let hard_angle = match (wanted, exact) {
            (VertexNormals::None, _) => return,
            (VertexNormals::Own, Some(exact)) => {
                let exact = exact.view::<Vec3>(&fine.faces);
                return corners().for_each(|(corner, vertex)| {
                    normals[vertex] = exact.values[exact.indices[corner] as usize].into()
                });
            }
            (VertexNormals::Own, None) => None,
            (VertexNormals::AreaWeighted(hard_angle), _) => hard_angle,
        };
        let creases = fine.sharp.iter().filter(|edge| !edge.is_boundary);
        let creases = creases.map(|edge| (edge_key(edge.ends[0], edge.ends[1]), edge.sharpness)).collect();
        let is_quad = self.domain == Domain::Quad;
        let fans = || fine.faces.corners.as_chunks().0.iter().flat_map(|&[a, b, c, d]| [a, b, c, a, c, d]).collect();
        let faces = if is_quad { Faces::uniform(3, fans()) } else { fine.faces };
        let mesh = Mesh { positions: fine.points, faces, creases, ..Mesh::default() };
        let weighted = mesh.smooth_normals(hard_angle);
        let weighted = weighted.view::<Vec3>(&mesh.faces);
        for (corner, vertex) in corners() {
            let corner = if is_quad { corner / 4 * 6 + [0, 1, 2, 5][corner % 4] } else { corner };
            normals[vertex] = weighted.values[weighted.indices[corner] as usize].into();
        }
    }
}

impl Level {
    /// Its faces must be all alike.
    pub fn domain(&self) -> Domain {
        if self.faces.are_all(3) { Domain::Triangle } else { Domain::Quad }
    }

    pub fn corner_points(&self) -> Vec<Vec3> {
        self.faces.corners.iter().map(|&vertex| self.points[vertex as usize]).collect()
    }

    fn corners_of(&self, faces: Range<u32>) -> &[u32] {
        &self.faces.corners[self.faces.range(faces.start as usize).start..self.faces.range(faces.end as usize - 1).end]
    }

    /// The list must be in the order of the edges.
    fn sharp_edge(&self, edge: u32) -> Option<&SharpEdge> {
        self.sharp.binary_search_by_key(&edge, |sharp| sharp.edge).ok().map(|index| &self.sharp[index])
    }

    /// Some faces, and then all others that touch them.
    fn ring(&self, own: Range<u32>) -> Vec<u32> {
        let mut is_own = vec![false; self.points.len()];
        self.corners_of(own.clone()).iter().for_each(|&vertex| is_own[vertex as usize] = true);
        let touches = |(face, corners): &(u32, &[u32])| {
            !own.contains(face) && corners.iter().any(|&vertex| is_own[vertex as usize])
        };
        own.clone().chain((0..).zip(self.faces.iter()).filter(touches).map(|(face, _)| face)).collect()
    }

    /// A level of these faces alone. It is right around the vertices of the first `own` ones, and the others stay.
    fn part(&self, faces: &[u32], own: u32, origin: Vec3) -> Self {
        let size = self.faces.range(0).len() as u32;
        let count = self.faces.range(0).len() * faces.len();
        let numbers = || FxHashMap::<u32, u32>::with_capacity_and_hasher(count, Default::default());
        let mut vertices = numbers();
        let mut edges = numbers();
        let places: FxHashMap<u32, u32> = faces.iter().copied().zip(0..).collect();
        let moved = |corner: u32| places.get(&(corner / size)).map_or(NONE, |place| place * size + corner % size);
        let old_corners = || faces.iter().flat_map(|face| face * size..(face + 1) * size).zip(0..);
        let list = || Vec::with_capacity(count);
        let mut topology = Topology { twins: list(), edges: list(), edge_corners: list(), vertex_corners: list() };
        let mut points = Vec::with_capacity(count);
        let mut corners = list();
        let mut own_vertices = 0;
        for (old, corner) in old_corners() {
            corners.push(*vertices.entry(self.vertex(old)).or_insert_with(|| {
                let first = self.topology.vertex_corners[self.vertex(old) as usize];
                topology.vertex_corners.push(if corner < own * size { moved(first) } else { NONE });
                own_vertices += u32::from(corner < own * size);
                points.push(self.point(old) - origin);
                points.len() as u32 - 1
            }));
        }
        let mut sharp = Vec::new();
        for (old, corner) in old_corners() {
            topology.twins.push(moved(self.topology.twins[old as usize]));
            let edge = self.topology.edges[old as usize];
            topology.edges.push(*edges.entry(edge).or_insert_with(|| {
                let number = topology.edge_corners.len() as u32;
                if let Some(old) = self.sharp_edge(edge) {
                    let ends = edge_key(vertices[&old.ends[0]], vertices[&old.ends[1]]);
                    sharp.extend((ends[0] < own_vertices).then_some(SharpEdge { edge: number, ends, ..*old }));
                }
                topology.edge_corners.push(corner);
                number
            }));
        }
        Self {
            points,
            faces: self.faces.with_corners(corners),
            topology,
            sharp,
            has_linear_boundaries: self.has_linear_boundaries,
        }
    }
}
