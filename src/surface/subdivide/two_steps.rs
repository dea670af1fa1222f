//! Two levels at once, which spares the topology of the one between.
//!
//! What a step adds to a mesh is regular: the neighbours of a new vertex or edge follow from the old edge or face that it
//! came from. So the second step needs no fans but those of the oldest vertices, and shares most of its loads.

use glam::{Vec3, Vec3A};

use super::level::{Level, Topology, with_face_topology};
use super::numbering::{FaceSplit, fill};
use super::points::{Masks, load};
use crate::base::par_for_each;
use crate::mesh::{FaceTopology, NONE};
use crate::simd::memory::large_zeroed;
use crate::surface::masks::SmoothScheme;

/// So many faces or edges make one job.
const CHUNK: usize = 2048;

impl Level {
    /// The same as [`Self::refined`] twice, but for rounding. It has no topology.
    pub fn refined_twice(mut self, split: FaceSplit, rule: SmoothScheme) -> Self {
        with_face_topology!(&self.faces, face_topology => {
            let mut points = self.smooth_points(face_topology, split, Some(rule));
            self.sharpen(&mut points);
            let mut finer = self.second_points(face_topology, split, &Masks::new(rule), &points);
            let faces = self.numbering(face_topology).grandchild_faces(split, points.len() as u32);
            let topology = Topology { vertex_corners: std::mem::take(&mut self.topology.vertex_corners), ..Topology::default() };
            let between = Self { points, faces, topology, sharp: self.child_sharp_edges(), has_linear_boundaries: self.has_linear_boundaries };
            between.sharpen(&mut finer);
            Self { sharp: between.child_sharp_edges(), points: finer, topology: Topology::default(), ..between }
        })
    }

    /// From the `points` of the next level, the smooth ones of the level after that.
    fn second_points(
        &self,
        face_topology: &impl FaceTopology,
        split: FaceSplit,
        masks: &Masks,
        points: &[Vec3],
    ) -> Vec<Vec3> {
        let (topology, vertices, has_centers) = (&self.topology, &self.faces.corners[..], split == FaceSplit::Quads);
        let (edges, first_edge_point) = (&topology.edges[..], self.points.len() as u32);
        let first_face_point = first_edge_point + topology.edge_corners.len() as u32;
        let (half_count, corner_count) = (2 * topology.edge_corners.len(), vertices.len());
        let mut finer = large_zeroed(points.len() + half_count + (1 + usize::from(has_centers)) * corner_count);
        let (of_points, rest) = finer.split_at_mut(points.len());
        let [of_vertices, of_middles, of_centers] = self.by_origin(of_points);
        let (of_halves, rest) = rest.split_at_mut(half_count);
        let (of_inner_edges, of_quads) = rest.split_at_mut(corner_count);

        // The next level's points at a corner: on its vertex, on its edge, and in its face.
        let (next, prev) = (|corner| face_topology.next(corner), |corner| face_topology.prev(corner));
        let start = std::convert::identity(
            #[inline(always)]
            move |corner: u32| load(points, vertices[corner as usize]),
        );
        let middle = std::convert::identity(
            #[inline(always)]
            move |corner: u32| load(points, first_edge_point + edges[corner as usize]),
        );
        let center = std::convert::identity(
            #[inline(always)]
            move |corner: u32| load(points, first_face_point + face_topology.face(corner)),
        );
        let (mut quads_left, mut inner_edges_left) = (&mut *of_quads, of_inner_edges);
        let chunks = (0..self.faces.len() as u32).step_by(CHUNK).map(|first| {
            let faces = first..(first + CHUNK as u32).min(self.faces.len() as u32);
            let count = (face_topology.corners(faces.end - 1).end - face_topology.corners(first).start) as usize;
            let quads = quads_left.split_off_mut(..count).unwrap_or_default();
            (faces, quads, inner_edges_left.split_off_mut(..count).expect("each corner has one"))
        });
        let mut centers = of_centers.chunks_mut(CHUNK);
        par_for_each(
            chunks.map(|chunk| (chunk, centers.next().unwrap_or_default())),
            move |((faces, quads, inner_edges), centers)| {
                let first = face_topology.corners(faces.start).start;
                for (face, number) in faces.zip(0..) {
                    let corners = face_topology.corners(face);
                    let own = (corners.start - first) as usize..(corners.end - first) as usize;
                    if !has_centers {
                        let (c, inner_edges) = (corners.start, &mut inner_edges[own]);
                        let [ab, bc, ca] = [middle(c), middle(c + 1), middle(c + 2)];
                        inner_edges[0] = masks.edge([ab, ca], [start(c), bc]);
                        inner_edges[1] = masks.edge([bc, ab], [start(c + 1), ca]);
                        inner_edges[2] = masks.edge([ca, bc], [start(c + 2), ab]);
                        continue;
                    }
                    let point = load(points, first_face_point + face);
                    let quad = std::convert::identity(
                        #[inline(always)]
                        |corner, before: Vec3A, after: Vec3A| {
                            point + ((before - point) + (after - point) + (start(corner) - point)) / 4.0
                        },
                    );
                    // Each inner edge lies between the quads of its corner and the next.
                    let (mut before, mut pull) = (middle(corners.end - 1), Vec3A::ZERO);
                    let last = quad(corners.end - 1, middle(corners.end - 2), before);
                    let (mut left, mut place) = (last, own.end - 1);
                    for (corner, next_place) in corners.clone().zip(own) {
                        let after = middle(corner);
                        let right = quad(corner, before, after);
                        (quads[place], inner_edges[place]) = (left.into(), masks.edge([before, point], [left, right]));
                        pull += (before - point) + (left - point);
                        (before, left, place) = (after, right, next_place);
                    }
                    centers[number] = masks.vertex(point, corners.len(), pull);
                }
            },
        );
        let quads = &*of_quads;
        let pull = std::convert::identity(
            #[inline(always)]
            move |corner: u32, point: Vec3A| match has_centers {
                true => (middle(corner) - point) + (load(quads, corner) - point),
                false => middle(corner) - point,
            },
        );
        fill(of_vertices, move |vertex| {
            let (point, fan) =
                (load(points, vertex), topology.fan(face_topology, topology.vertex_corners[vertex as usize]));
            masks.vertex_of(
                point,
                fan,
                #[inline(always)]
                |corner| pull(corner, point),
            )
        });

        // The wings of the first and the second half of a half-edge.
        let wings = std::convert::identity(
            #[inline(always)]
            move |corner: u32| match has_centers {
                true => [load(quads, corner), load(quads, next(corner))],
                false => [middle(prev(corner)), middle(next(corner))],
            },
        );
        let chunks = of_middles.chunks_mut(CHUNK).zip(of_halves.as_chunks_mut::<2>().0.chunks_mut(CHUNK));
        par_for_each(chunks.zip((0..).step_by(CHUNK)), move |((middles, halves), first): (_, usize)| {
            for ((moved, halves), edge) in middles.iter_mut().zip(halves).zip(first..) {
                let (corner, point) = (topology.edge_corners[edge], load(points, first_edge_point + edge as u32));
                let ([from, to], twin) =
                    ([vertices[corner as usize], vertices[next(corner) as usize]], topology.twins[corner as usize]);
                let (a, b, lower) = (load(points, from), load(points, to), usize::from(from >= to));
                if twin == NONE {
                    [halves[lower], halves[1 - lower], *moved] =
                        [a.midpoint(point), b.midpoint(point), point].map(Vec3::from);
                    continue;
                }
                let ([left_a, left_b], [right_b, right_a]) = (wings(corner), wings(twin));
                halves[lower] = masks.edge([a, point], [left_a, right_a]);
                halves[1 - lower] = masks.edge([b, point], [left_b, right_b]);
                let both = |one: Vec3A, other: Vec3A| (one - point) + (other - point);
                let pull = both(a, b) + (both(left_a, right_a) + both(left_b, right_b));
                *moved = match has_centers {
                    true => masks.vertex(point, 4, pull + both(center(corner), center(twin))),
                    false => masks.vertex(point, 6, pull),
                };
            }
        });
        finer
    }
}
