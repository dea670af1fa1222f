//! Two steps of subdivision at once, which saves building the topology of the level between.
//!
//! All that a step adds to a mesh is regular: the neighbours of a new vertex or edge follow from the old edge or face
//! that it came from. So the second step walks fans only at the oldest vertices, and shares most of its loads.

use std::ops::Range;

use glam::{Vec3, Vec3A};

use super::level::{Level, Topology, with_face_topology};
use super::numbering::{FaceSplit, Numbering, fill};
use super::points::{Masks, load};
use crate::base::par_for_each;
use crate::mesh::{FaceTopology, NONE};
use crate::simd::memory::large_zeroed;
use crate::surface::masks::SmoothScheme;

/// The number of faces or edges in one job.
const JOB_SIZE: usize = 2048;

impl Level {
    /// The result of [`Self::refined`] twice, but for rounding, and without topology.
    pub fn refined_twice(self, split: FaceSplit, rule: SmoothScheme) -> Self {
        let mut points_between;
        let mut points;
        let faces;
        with_face_topology!(&self.faces, face_topology => {
            points_between = self.smooth_points(face_topology, split, Some(rule));
            self.sharpen(&mut points_between);
            let old = self.numbering(face_topology);
            let masks = Masks::new(rule);
            let step = SecondStep { old, points: &points_between, masks, has_centers: split == FaceSplit::Quads };
            points = step.smooth_points(&self);
            faces = step.old.grandchild_faces(split, points_between.len() as u32);
        });

        // Of the topology, sharpening needs only which vertices never move, and those are all old.
        let (sharp, sharp_vertices) = self.child_sharpness();
        let topology = Topology { vertex_corners: self.topology.vertex_corners, ..Topology::default() };
        let between = Self { points: points_between, topology, sharp, sharp_vertices, ..self };
        between.sharpen(&mut points);
        let (sharp, sharp_vertices) = between.child_sharpness();
        Self { sharp, sharp_vertices, points, faces, topology: Topology::default(), ..between }
    }
}

/// The input of the second step: the `points` of the level between, found by the corners of the `old` level.
struct SecondStep<'a, F> {
    old: Numbering<'a, F>,
    points: &'a [Vec3],
    masks: Masks,
    /// Whether faces have points, as they do under Catmull-Clark.
    has_centers: bool,
}

/// The points that the second step makes along an old half-edge.
struct AlongEdge {
    first_half: Vec3,
    /// The new position of the vertex between the halves.
    middle: Vec3,
    second_half: Vec3,
}
impl<F: FaceTopology> SecondStep<'_, F> {
    /// The point of a corner's vertex.
    #[inline(always)]
    fn start(&self, corner: u32) -> Vec3A {
        load(self.points, self.old.vertices[corner as usize])
    }

    /// The point of the edge that leaves a corner.
    #[inline(always)]
    fn middle(&self, corner: u32) -> Vec3A {
        load(self.points, self.old.vertex_count + self.old.edges[corner as usize])
    }

    /// The point of a face.
    #[inline(always)]
    fn center(&self, face: u32) -> Vec3A {
        load(self.points, self.old.vertex_count + self.old.edge_count + face)
    }

    /// The points after the second step, by the smooth rules.
    fn smooth_points(&self, level: &Level) -> Vec<Vec3> {
        let half_count = 2 * self.old.edge_count as usize;
        let corner_count = self.old.vertices.len();
        let quad_count = if self.has_centers { corner_count } else { 0 };
        let mut finer = large_zeroed(self.points.len() + half_count + corner_count + quad_count);

        // The points are in the order of what they come from in the level between: its vertices, edges and faces.
        let (of_points, rest) = finer.split_at_mut(self.points.len());
        let [of_vertices, of_middles, of_centers] = level.by_origin(of_points);
        let (of_halves, rest) = rest.split_at_mut(half_count);
        let (of_inner_edges, of_quads) = rest.split_at_mut(corner_count);

        self.inside_faces(level.faces.len() as u32, of_inner_edges, of_quads, of_centers);
        self.along_edges(&level.topology, of_quads, of_middles, of_halves.as_chunks_mut().0);
        self.at_old_vertices(&level.topology, of_quads, of_vertices);
        finer
    }

    /// Fills in all points that lie inside old faces.
    fn inside_faces(
        &self,
        face_count: u32,
        mut inner_edges: &mut [Vec3],
        mut quads: &mut [Vec3],
        centers: &mut [Vec3],
    ) {
        let face_topology = self.old.face_topology;
        let mut centers = centers.chunks_mut(JOB_SIZE);
        let jobs = (0..face_count).step_by(JOB_SIZE).map(|first| {
            let faces = first..face_count.min(first + JOB_SIZE as u32);
            let count = (face_topology.corners(faces.end - 1).end - face_topology.corners(first).start) as usize;
            let shares = [inner_edges.split_off_mut(..count), quads.split_off_mut(..count), centers.next()];
            (faces, shares.map(Option::unwrap_or_default))
        });
        par_for_each(jobs, |(faces, [inner_edges, quads, centers])| {
            if self.has_centers {
                self.inside_polygons(faces, inner_edges, quads, centers);
            } else {
                self.inside_triangles(faces, inner_edges);
            }
        });
    }

    /// Fills in the three points along each old edge.
    fn along_edges(&self, topology: &Topology, quads: &[Vec3], middles: &mut [Vec3], halves: &mut [[Vec3; 2]]) {
        let jobs =
            middles.chunks_mut(JOB_SIZE).zip(halves.chunks_mut(JOB_SIZE)).zip(topology.edge_corners.chunks(JOB_SIZE));
        par_for_each(jobs, |((middles, halves), corners)| {
            for ((middle, halves), &corner) in middles.iter_mut().zip(halves).zip(corners) {
                let along = self.along_edge(corner, topology.twins[corner as usize], quads);
                // The half at the lower-numbered end comes first.
                let from = self.old.vertices[corner as usize];
                let to = self.old.vertices[self.old.face_topology.next(corner) as usize];
                halves[usize::from(from >= to)] = along.first_half;
                halves[usize::from(from < to)] = along.second_half;
                *middle = along.middle;
            }
        });
    }

    /// Fills in the points of the old level's vertices.
    fn at_old_vertices(&self, topology: &Topology, quads: &[Vec3], vertices: &mut [Vec3]) {
        fill(vertices, |vertex| {
            let point = load(self.points, vertex);
            let fan = topology.fan(self.old.face_topology, topology.vertex_corners[vertex as usize]);
            self.masks.vertex_of(point, fan, |corner| {
                let pull = self.middle(corner) - point;
                if self.has_centers { pull + (load(quads, corner) - point) } else { pull }
            })
        });
    }

    /// Under Loop, an old face holds the points of three inner edges.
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

    /// Under Catmull-Clark, each old corner has a quad, and an inner edge between that quad and the next corner's. The
    /// loop goes round the face, and keeps the edge point `before` the corner and the quad on that edge's `left`.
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
                quads[place] = left.into();
                inner_edges[place] = self.masks.edge([before, center], [left, right]);
                pull += (before - center) + (left - center);
                last = corner;
                before = after;
                left = right;
            }
            *moved = self.masks.vertex(center, corners.len(), pull);
        }
    }

    #[inline(always)]
    fn along_edge(&self, corner: u32, twin: u32, quads: &[Vec3]) -> AlongEdge {
        let face_topology = self.old.face_topology;
        let masks = &self.masks;
        let a = self.start(corner);
        let middle = self.middle(corner);
        let b = self.start(face_topology.next(corner));
        if twin == NONE {
            let first_half = a.midpoint(middle).into();
            return AlongEdge { first_half, middle: middle.into(), second_half: b.midpoint(middle).into() };
        }
        let [left_a, left_b] = self.wings(corner, quads);
        let [right_b, right_a] = self.wings(twin, quads);
        let both = |first: Vec3A, second: Vec3A| (first - middle) + (second - middle);
        let pull = both(a, b) + (both(left_a, right_a) + both(left_b, right_b));
        let moved = if self.has_centers {
            let centers = both(self.center(face_topology.face(corner)), self.center(face_topology.face(twin)));
            masks.vertex(middle, 4, pull + centers)
        } else {
            masks.vertex(middle, 6, pull)
        };
        AlongEdge {
            first_half: masks.edge([a, middle], [left_a, right_a]),
            middle: moved,
            second_half: masks.edge([b, middle], [left_b, right_b]),
        }
    }

    /// The wings of the edge mask in a half-edge's own face, for its first half and for its second.
    #[inline(always)]
    fn wings(&self, corner: u32, quads: &[Vec3]) -> [Vec3A; 2] {
        let prev = self.old.face_topology.prev(corner);
        let next = self.old.face_topology.next(corner);
        if self.has_centers { [load(quads, corner), load(quads, next)] } else { [self.middle(prev), self.middle(next)] }
    }
}
