//! Two levels at once, which spares the topology of the one between.
//!
//! What a step adds to a mesh is regular: the neighbours of a new vertex or edge follow from the old edge or face that it
//! came from. So the second step needs no fans but those of the oldest vertices, and shares most of its loads.

use std::ops::Range;

use glam::{Vec3, Vec3A};

use super::level::{Level, Topology, with_face_topology};
use super::numbering::{FaceSplit, Numbering, fill};
use super::points::{Masks, load};
use crate::base::par_for_each;
use crate::mesh::{FaceTopology, NONE};
use crate::simd::memory::large_zeroed;
use crate::surface::masks::SmoothScheme;

/// So many faces or edges make one job.
const CHUNK: usize = 2048;

impl Level {
    /// The same as [`Self::refined`] twice, but for rounding. It has no topology.
    pub fn refined_twice(self, split: FaceSplit, rule: SmoothScheme) -> Self {
        let (between, mut points, faces) = with_face_topology!(&self.faces, face_topology => {
            let mut between = self.smooth_points(face_topology, split, Some(rule));
            self.sharpen(&mut between);
            let old = self.numbering(face_topology);
            let masks = Masks::new(rule);
            let step = SecondStep { old, points: &between, masks, has_centers: split == FaceSplit::Quads };
            let points = step.smooth_points(&self);
            let faces = step.old.grandchild_faces(split, between.len() as u32);
            (between, points, faces)
        });
        // Sharpening asks only which vertices never move, and those are all old.
        let sharp = self.child_sharp_edges();
        let topology = Topology { vertex_corners: self.topology.vertex_corners, ..Topology::default() };
        let between = Self { points: between, topology, sharp, ..self };
        between.sharpen(&mut points);
        Self { sharp: between.child_sharp_edges(), points, faces, topology: Topology::default(), ..between }
    }
}

/// The `points` of the level between, found by the corners of the `old` one.
struct SecondStep<'a, F> {
    old: Numbering<'a, F>,
    points: &'a [Vec3],
    masks: Masks,
    has_centers: bool,
}

impl<F: FaceTopology> SecondStep<'_, F> {
    /// The point of a corner's vertex.
    #[inline(always)]
    fn start(&self, corner: u32) -> Vec3A {
        load(self.points, self.old.vertices[corner as usize])
    }

    /// That of the edge that leaves it.
    #[inline(always)]
    fn middle(&self, corner: u32) -> Vec3A {
        load(self.points, self.old.vertex_count + self.old.edges[corner as usize])
    }

    #[inline(always)]
    fn center(&self, face: u32) -> Vec3A {
        load(self.points, self.old.vertex_count + self.old.edge_count + face)
    }

    fn smooth_points(&self, level: &Level) -> Vec<Vec3> {
        let topology = &level.topology;
        let face_topology = self.old.face_topology;
        let face_count = level.faces.len() as u32;
        let half_count = 2 * self.old.edge_count as usize;
        let corner_count = self.old.vertices.len();
        let count = self.points.len() + half_count + (1 + usize::from(self.has_centers)) * corner_count;
        let mut finer = large_zeroed(count);
        let (of_points, rest) = finer.split_at_mut(self.points.len());
        let [of_vertices, of_middles, of_centers] = level.by_origin(of_points);
        let (of_halves, rest) = rest.split_at_mut(half_count);
        let (mut inner_edges, of_quads) = rest.split_at_mut(corner_count);

        let mut quads = &mut *of_quads;
        let mut centers = of_centers.chunks_mut(CHUNK);
        let chunks = (0..face_count).step_by(CHUNK).map(|first| {
            let faces = first..face_count.min(first + CHUNK as u32);
            let count = (face_topology.corners(faces.end - 1).end - face_topology.corners(first).start) as usize;
            let parts = [inner_edges.split_off_mut(..count), quads.split_off_mut(..count), centers.next()];
            (faces, parts.map(Option::unwrap_or_default))
        });
        par_for_each(chunks, |(faces, [inner_edges, quads, centers])| match self.has_centers {
            true => self.inside_polygons(faces, inner_edges, quads, centers),
            false => self.inside_triangles(faces, inner_edges),
        });

        let chunks = of_middles.chunks_mut(CHUNK).zip(of_halves.as_chunks_mut::<2>().0.chunks_mut(CHUNK));
        par_for_each(chunks.zip(topology.edge_corners.chunks(CHUNK)), |((middles, halves), corners)| {
            for ((middle, halves), &corner) in middles.iter_mut().zip(halves).zip(corners) {
                let ([first, second], moved) = self.along_edge(corner, topology.twins[corner as usize], of_quads);
                let [from, to] = [corner, face_topology.next(corner)].map(|own| self.old.vertices[own as usize]);
                (halves[usize::from(from >= to)], halves[usize::from(from < to)], *middle) = (first, second, moved);
            }
        });

        fill(of_vertices, |vertex| {
            let point = load(self.points, vertex);
            let first = topology.vertex_corners[vertex as usize];
            self.masks.vertex_of(point, topology.fan(face_topology, first), |corner| match self.has_centers {
                true => (self.middle(corner) - point) + (load(of_quads, corner) - point),
                false => self.middle(corner) - point,
            })
        });
        finer
    }

    fn inside_triangles(&self, faces: Range<u32>, inner_edges: &mut [Vec3]) {
        for (corner, inner_edges) in faces.map(|face| 3 * face).zip(inner_edges.as_chunks_mut().0) {
            let [ab, bc, ca] = [self.middle(corner), self.middle(corner + 1), self.middle(corner + 2)];
            *inner_edges = [
                self.masks.edge([ab, ca], [self.start(corner), bc]),
                self.masks.edge([bc, ab], [self.start(corner + 1), ca]),
                self.masks.edge([ca, bc], [self.start(corner + 2), ab]),
            ];
        }
    }

    /// Each corner has a quad, and an inner edge between that and the next corner's.
    fn inside_polygons(&self, faces: Range<u32>, inner_edges: &mut [Vec3], quads: &mut [Vec3], centers: &mut [Vec3]) {
        let first = self.old.face_topology.corners(faces.start).start;
        for (face, moved) in faces.zip(centers) {
            let corners = self.old.face_topology.corners(face);
            let center = self.center(face);
            let quad = |a: Vec3A, b: Vec3A, c: Vec3A| center + ((a - center) + (b - center) + (c - center)) / 4.0;
            let mut last = corners.end - 1;
            let mut pull = Vec3A::ZERO;
            let mut before = self.middle(last);
            let mut left = quad(self.middle(last - 1), before, self.start(last));
            for corner in corners.clone() {
                let after = self.middle(corner);
                let place = (last - first) as usize;
                let right = quad(before, after, self.start(corner));
                (quads[place], inner_edges[place]) = (left.into(), self.masks.edge([before, center], [left, right]));
                pull += (before - center) + (left - center);
                (last, before, left) = (corner, after, right);
            }
            *moved = self.masks.vertex(center, corners.len(), pull);
        }
    }

    /// The points of the first and the second half of a half-edge, and the vertex between them.
    #[inline(always)]
    fn along_edge(&self, corner: u32, twin: u32, quads: &[Vec3]) -> ([Vec3; 2], Vec3) {
        let face_topology = self.old.face_topology;
        let masks = &self.masks;
        let a = self.start(corner);
        let middle = self.middle(corner);
        let b = self.start(face_topology.next(corner));
        if twin == NONE {
            return ([a.midpoint(middle).into(), b.midpoint(middle).into()], middle.into());
        }
        let [left_a, left_b] = self.wings(corner, quads);
        let [right_b, right_a] = self.wings(twin, quads);
        let both = |one: Vec3A, other: Vec3A| (one - middle) + (other - middle);
        let pull = both(a, b) + (both(left_a, right_a) + both(left_b, right_b));
        let moved = if self.has_centers {
            let centers = both(self.center(face_topology.face(corner)), self.center(face_topology.face(twin)));
            masks.vertex(middle, 4, pull + centers)
        } else {
            masks.vertex(middle, 6, pull)
        };
        ([masks.edge([a, middle], [left_a, right_a]), masks.edge([b, middle], [left_b, right_b])], moved)
    }

    /// What the edge mask takes on one side, for the first and the second half of a half-edge.
    #[inline(always)]
    fn wings(&self, corner: u32, quads: &[Vec3]) -> [Vec3A; 2] {
        let prev = self.old.face_topology.prev(corner);
        let next = self.old.face_topology.next(corner);
        if self.has_centers { [load(quads, corner), load(quads, next)] } else { [self.middle(prev), self.middle(next)] }
    }
}
