//! The edges of a mesh, and which faces meet at each. The mesh need not be closed, manifold or consistently wound.
//!
//! Here a half-edge has no record of its own: it has the number of the corner that it leaves.

use std::ops::Range;
use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use bytemuck::Zeroable;

use super::Mesh;
use super::faces::{FaceTopology, Faces, NONE, Polygons};
use super::sets::{DisjointSets, Partition};
use crate::base::{Error, par_for_each, par_map, par_ranges};
use crate::simd::memory::{into_plain_numbers, large_atomics, large_zeroed};

const VERTICES_PER_JOB: usize = 4096;
/// Up to this many corners one thread counts faster than several, whose atomic additions take many times as long.
const MANY_CORNERS: usize = if cfg!(test) { 1 << 10 } else { 1 << 19 };

#[derive(Clone, Copy, Debug, Zeroable)]
pub struct Edge {
    /// The edge's two vertices, the lower-numbered one first.
    pub ends: [u32; 2],
    /// The first two half-edges along the edge. On a boundary the second is [`NONE`].
    pub corners: [u32; 2],
    pub kind: EdgeKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Zeroable)]
#[repr(u8)]
pub enum EdgeKind {
    /// The edge has one face.
    Boundary = 0,
    /// Two faces run along the edge in opposite directions, as they should.
    Interior,
    /// Two faces run along the edge in one direction, so they disagree on which side is out.
    InconsistentWinding,
    /// The edge has three or more faces.
    NonManifold,
}

impl Edge {
    pub fn has_two_faces(&self) -> bool {
        matches!(self.kind, EdgeKind::Interior | EdgeKind::InconsistentWinding)
    }
}

/// All edges of a mesh.
pub struct Edges {
    /// The edges, sorted by their ends.
    pub list: Vec<Edge>,
    /// The edge along each half-edge.
    pub of_corner: Vec<u32>,
}

/// A half-edge among those that have the same lower end. From the top, the bits hold its higher end, its corner and its
/// direction, so sorting brings the half-edges of one edge together, whichever thread stored them first.
#[derive(Clone, Copy)]
struct HalfEdgeKey(u64);

impl HalfEdgeKey {
    fn new(corner: u32, [from, to]: [u32; 2]) -> Self {
        Self(u64::from(from.max(to)) << 32 | u64::from(corner) << 1 | u64::from(from < to))
    }

    fn higher_end(self) -> u32 {
        (self.0 >> 32) as u32
    }

    fn corner(self) -> u32 {
        self.0 as u32 >> 1
    }

    fn runs_upward(self) -> bool {
        self.0 & 1 == 1
    }

    fn is_same_edge(a: &Self, b: &Self) -> bool {
        a.higher_end() == b.higher_end()
    }
}

/// Adds one to the counter of each half-edge's lower end. `visit` gets its corner, its ends and the counter's old
/// value.
fn count_half_edges(faces: &Faces, counters: &[AtomicU32], visit: impl Fn(u32, [u32; 2], u32) + Sync) {
    let counter = |[from, to]: [u32; 2]| &counters[from.min(to) as usize];
    if faces.corners.len() > MANY_CORNERS {
        faces.par_for_each_half_edge(|corner, ends| visit(corner, ends, counter(ends).fetch_add(1, Relaxed)));
    } else {
        faces.for_each_half_edge(0..faces.len(), |corner, ends| {
            let before = counter(ends).load(Relaxed);
            counter(ends).store(before + 1, Relaxed);
            visit(corner, ends, before);
        });
    }
}

/// All half-edges, in one bucket for each vertex. A half-edge is in the bucket of its lower end.
struct Buckets {
    keys: Vec<HalfEdgeKey>,
    /// For each vertex, where its bucket ends among the `keys`.
    ends: Vec<u32>,
}

fn bucket_start(ends: &[u32], vertex: usize) -> usize {
    if vertex == 0 { 0 } else { ends[vertex - 1] as usize }
}

impl Buckets {
    /// A counting sort, which is several times faster than hashing the edges.
    fn new(faces: &Faces, vertex_count: usize) -> Self {
        let cursors = large_atomics(vertex_count + 1);
        count_half_edges(faces, &cursors[1..], |_, _, _| ());

        // The running sum of the counts puts each cursor at the start of its bucket.
        let mut sum = 0;
        for cursor in &cursors {
            sum += cursor.load(Relaxed);
            cursor.store(sum, Relaxed);
        }

        // Filling the buckets moves each cursor to the end of its bucket.
        let slots: Vec<AtomicU64> = large_zeroed(faces.corners.len()).into_iter().map(AtomicU64::new).collect();
        count_half_edges(faces, &cursors, |corner, ends, slot| {
            slots[slot as usize].store(HalfEdgeKey::new(corner, ends).0, Relaxed);
        });
        Self {
            keys: slots.into_iter().map(|slot| HalfEdgeKey(slot.into_inner())).collect(),
            ends: into_plain_numbers(cursors),
        }
    }

    /// Sorts every bucket, and returns the number of edges in each job's range of vertices.
    fn sort(&mut self, jobs: &[Range<usize>]) -> Vec<usize> {
        let start = |vertex: usize| bucket_start(&self.ends, vertex);
        let mut rest = &mut self.keys[..];
        let shares = jobs.iter().map(|vertices| {
            let key_count = start(vertices.end) - start(vertices.start);
            (vertices.clone(), rest.split_off_mut(..key_count).unwrap_or_default())
        });
        par_map(shares, |(vertices, mut keys)| {
            let mut edge_count = 0;
            for vertex in vertices {
                let bucket = keys.split_off_mut(..start(vertex + 1) - start(vertex)).unwrap_or_default();
                bucket.sort_unstable_by_key(|key| key.0);
                edge_count += bucket.chunk_by(HalfEdgeKey::is_same_edge).count();
            }
            edge_count
        })
    }

    /// The half-edges of each edge whose lower end is `vertex`. The buckets must be sorted.
    fn edges_from(&self, vertex: usize) -> impl Iterator<Item = &[HalfEdgeKey]> {
        self.keys[bucket_start(&self.ends, vertex)..self.ends[vertex] as usize].chunk_by(HalfEdgeKey::is_same_edge)
    }
}

impl Edge {
    fn new(lower_end: u32, half_edges: &[HalfEdgeKey]) -> Self {
        let kind = match half_edges {
            [_] => EdgeKind::Boundary,
            [a, b] if a.runs_upward() != b.runs_upward() => EdgeKind::Interior,
            [_, _] => EdgeKind::InconsistentWinding,
            _ => EdgeKind::NonManifold,
        };
        let corners = [half_edges[0].corner(), half_edges.get(1).map_or(NONE, |key| key.corner())];
        Self { ends: [lower_end, half_edges[0].higher_end()], corners, kind }
    }
}

impl Edges {
    /// Finds the edges by sorting the half-edges by their ends, on all threads.
    pub fn new(faces: &Faces, vertex_count: usize) -> Self {
        let firsts = (0..vertex_count).step_by(VERTICES_PER_JOB);
        let jobs: Vec<_> = firsts.map(|first| first..vertex_count.min(first + VERTICES_PER_JOB)).collect();
        let mut buckets = Buckets::new(faces, vertex_count);
        let edge_counts = buckets.sort(&jobs);

        // The counts tell each job where its edges go in the list.
        let mut list = large_zeroed(edge_counts.iter().sum());
        let of_corner = large_atomics(faces.corners.len());
        let mut rest: &mut [Edge] = &mut list;
        let mut edge_total = 0;
        let shares = jobs.into_iter().zip(edge_counts).map(|(vertices, count)| {
            let first_edge = edge_total;
            edge_total += count;
            (vertices, first_edge, rest.split_off_mut(..count).unwrap_or_default())
        });
        par_for_each(shares, |(vertices, first_edge, edges)| {
            let mut count = 0;
            for vertex in vertices {
                for half_edges in buckets.edges_from(vertex) {
                    for key in half_edges {
                        of_corner[key.corner() as usize].store((first_edge + count) as u32, Relaxed);
                    }
                    edges[count] = Edge::new(vertex as u32, half_edges);
                    count += 1;
                }
            }
        });
        Self { list, of_corner: into_plain_numbers(of_corner) }
    }

    pub fn count(&self, kind: EdgeKind) -> usize {
        self.list.iter().filter(|edge| edge.kind == kind).count()
    }

    /// The number of the edge with these ends, the lower first.
    pub fn find(&self, ends: [u32; 2]) -> Option<usize> {
        self.list.binary_search_by_key(&ends, |edge| edge.ends).ok()
    }

    /// The twin of each half-edge along an interior edge, and [`NONE`] along any other edge.
    pub fn twins(&self) -> Vec<u32> {
        let mut twins = vec![NONE; self.of_corner.len()];
        for &Edge { corners: [a, b], kind, .. } in &self.list {
            if kind == EdgeKind::Interior {
                twins[a as usize] = b;
                twins[b as usize] = a;
            }
        }
        twins
    }

    /// The number of edges at each vertex.
    pub fn valences(&self, vertex_count: usize) -> Vec<u32> {
        let mut valences = vec![0; vertex_count];
        for end in self.list.iter().flat_map(|edge| edge.ends) {
            valences[end as usize] += 1;
        }
        valences
    }

    /// Groups the corners at each vertex into fans. A fan reaches across each edge that has two faces and that `joins`
    /// accepts.
    pub fn fans(&self, faces: &Faces, joins: impl Fn(&Edge) -> bool + Sync) -> Partition {
        let polygons = Polygons::new(faces);
        let fans = DisjointSets::new(faces.corners.len());
        par_ranges(self.list.len(), |edges| {
            for edge in &self.list[edges] {
                if !(edge.has_two_faces() && joins(edge)) {
                    continue;
                }
                let [a, b] = edge.corners;
                // The second face's corners at the start and at the end of half-edge `a`.
                let [at_start, at_end] =
                    if edge.kind == EdgeKind::Interior { [polygons.next(b), b] } else { [b, polygons.next(b)] };
                fans.join(a, at_start);
                fans.join(polygons.next(a), at_end);
            }
        });
        fans.into_partition()
    }
}

/// The error for an edge that the user names and the mesh does not have.
pub fn no_such_edge([a, b]: [u32; 2], vertex_count: usize, neighbours_of_a: impl Iterator<Item = u32>) -> Error {
    /// The most neighbours that the message lists.
    const MOST_LISTED: usize = 12;
    let highest = a.max(b) as usize;
    if highest >= vertex_count {
        return Error::new(format!("there is no vertex {highest}"))
            .help(format!("the mesh has {vertex_count} vertices, counted from 0"));
    }

    let mut neighbours = Vec::from_iter(neighbours_of_a);
    neighbours.sort_unstable();
    let listed = Vec::from_iter(neighbours.iter().take(MOST_LISTED).map(u32::to_string)).join(", ");
    let fact = match neighbours.len() {
        0 => format!("vertex {a} has no edges"),
        1..=MOST_LISTED => format!("the neighbours of {a} are {listed}"),
        count => format!("the neighbours of {a} are {listed} and {} more", count - MOST_LISTED),
    };
    Error::new(format!("no edge joins vertices {a} and {b}"))
        .help(format!("{fact}; vertices count from 0, and `halflight compare --vertex-numbers` shows them"))
}

impl Mesh {
    pub(crate) fn edges(&self) -> Edges {
        Edges::new(&self.faces, self.positions.len())
    }

    /// The error for an edge that the mesh does not have.
    pub(crate) fn no_such_edge(&self, ends @ [start, _]: [u32; 2]) -> Error {
        let at_start = self.edges().list.into_iter().filter(|edge| edge.ends.contains(&start));
        no_such_edge(ends, self.positions.len(), at_start.flat_map(|edge| edge.ends).filter(|&end| end != start))
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::fixtures::mesh;

    #[test]
    fn edges_are_told_apart_by_their_faces() {
        let points = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, -1, 0], [0, 0, 1], [1, 1, 0], [-1, 1, 0]];
        let edges = mesh(&points, &[&[0, 1, 2], &[1, 0, 3], &[0, 1, 4], &[2, 1, 5], &[2, 0, 6]]).edges();
        let kind = |ends| edges.list[edges.find(ends).unwrap()].kind;
        assert_eq!(
            [[0, 1], [1, 2], [0, 2], [0, 3]].map(kind),
            [EdgeKind::NonManifold, EdgeKind::Interior, EdgeKind::InconsistentWinding, EdgeKind::Boundary]
        );
    }
}
