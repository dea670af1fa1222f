//! Which faces meet at which edges, for any mesh however unclean.

use std::sync::atomic::{AtomicU32, AtomicU64, Ordering::Relaxed};

use bytemuck::Zeroable;
use glam::DVec3;

use super::Mesh;
use super::faces::{FaceTopology, Faces, NONE, Polygons};
use super::sets::DisjointSets;
use crate::base::{Error, Result, bail, par_collect, par_for_each, par_map, par_ranges};
use crate::simd::memory::{large_atomics, large_zeroed, settled};

/// So many vertices make one job.
const CHUNK: usize = 4096;
/// One thread counts fewer sooner than several, whose atomic additions take many times as long.
const MANY_CORNERS: usize = if cfg!(test) { 1 << 10 } else { 1 << 19 };

#[derive(Clone, Copy, Debug, Zeroable)]
pub struct Edge {
    /// The lower vertex first.
    pub ends: [u32; 2],
    /// The first two half-edges along it. On a boundary the second is [`NONE`].
    pub corners: [u32; 2],
    pub kind: EdgeKind,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Zeroable)]
#[repr(u8)]
pub enum EdgeKind {
    /// Of one face.
    Boundary = 0,
    /// Of two faces that run along it in opposite directions, as they should.
    Interior,
    /// Of two faces that disagree on which side is out.
    InconsistentWinding,
    /// Of three or more faces.
    NonManifold,
}

impl Edge {
    pub fn has_two_faces(&self) -> bool {
        matches!(self.kind, EdgeKind::Interior | EdgeKind::InconsistentWinding)
    }
}

pub struct Edges {
    /// In the order of their ends.
    pub list: Vec<Edge>,
    /// The edge along each half-edge.
    pub of_corner: Vec<u32>,
}

/// Adds one to the count of each half-edge's lower end, and visits its corner and ends with the count before.
fn count_half_edges(faces: &Faces, counts: &[AtomicU32], visit: impl Fn(u32, [u32; 2], u32) + Sync) {
    let count = |[from, to]: [u32; 2]| &counts[from.min(to) as usize];
    if faces.corners.len() > MANY_CORNERS {
        return faces.each_half_edge(|corner, ends| visit(corner, ends, count(ends).fetch_add(1, Relaxed)));
    }
    faces.half_edges().for_each(|(corner, ends)| {
        let before = count(ends).load(Relaxed);
        count(ends).store(before + 1, Relaxed);
        visit(corner, ends, before);
    });
}

impl Edges {
    /// Sorts the half-edges by their lower end with one counting pass, which is several times faster than hashing.
    pub fn new(faces: &Faces, vertex_count: usize) -> Self {
        let cursors = large_atomics(vertex_count + 1);
        count_half_edges(faces, &cursors[1..], |_, _, _| ());
        cursors.iter().fold(0, |sum, cursor| {
            let sum = sum + cursor.load(Relaxed);
            cursor.store(sum, Relaxed);
            sum
        });
        // The higher end, the corner and the direction in one key. Sorting undoes the order in which threads come.
        let keys: Vec<AtomicU64> = large_zeroed(faces.corners.len()).into_iter().map(AtomicU64::new).collect();
        count_half_edges(faces, &cursors, |corner, [from, to], place| {
            let key = u64::from(from.max(to)) << 32 | u64::from(corner) << 1 | u64::from(from < to);
            keys[place as usize].store(key, Relaxed);
        });
        let cursors = settled(cursors);
        let mut keys = Vec::from_iter(keys.into_iter().map(AtomicU64::into_inner));

        // Each cursor is now at the end of its vertex's keys.
        let start = |vertex: usize| vertex.checked_sub(1).map_or(0, |before| cursors[before] as usize);
        let ranges = (0..vertex_count).step_by(CHUNK).map(|first| first..vertex_count.min(first + CHUNK));
        let is_same_edge = |a: &u64, b: &u64| a >> 32 == b >> 32;
        let mut rest = &mut keys[..];
        let parts = ranges
            .clone()
            .map(|lows| (rest.split_off_mut(..start(lows.end) - start(lows.start)).unwrap_or_default(), lows));
        let counts = par_map(parts, |(mut keys, lows)| {
            let count_at = |low: usize| {
                let bucket = keys.split_off_mut(..start(low + 1) - start(low)).unwrap_or_default();
                bucket.sort_unstable();
                bucket.chunk_by(is_same_edge).count()
            };
            lows.map(count_at).sum::<usize>()
        });

        let mut list = large_zeroed(counts.iter().sum());
        let of_corner = large_atomics(keys.len());
        let mut rest = &mut list[..];
        let mut end = 0;
        let parts = ranges.zip(counts).map(|(lows, count)| {
            end += count;
            (lows, end - count, rest.split_off_mut(..count).unwrap_or_default())
        });
        par_for_each(parts, |(lows, first, list): (_, _, &mut [Edge])| {
            let mut count = 0;
            let corner_of = |key: u64| key as u32 >> 1;
            for low in lows {
                for along in keys[start(low)..start(low + 1)].chunk_by(is_same_edge) {
                    along
                        .iter()
                        .for_each(|&key| of_corner[corner_of(key) as usize].store((first + count) as u32, Relaxed));
                    let kind = match along {
                        [_] => EdgeKind::Boundary,
                        [a, b] if (a ^ b) & 1 == 1 => EdgeKind::Interior,
                        [_, _] => EdgeKind::InconsistentWinding,
                        _ => EdgeKind::NonManifold,
                    };
                    let corners = [corner_of(along[0]), along.get(1).map_or(NONE, |&key| corner_of(key))];
                    (list[count], count) =
                        (Edge { ends: [low as u32, (along[0] >> 32) as u32], corners, kind }, count + 1);
                }
            }
        });
        Self { list, of_corner: settled(of_corner) }
    }

    pub fn count(&self, kind: EdgeKind) -> usize {
        self.list.iter().filter(|edge| edge.kind == kind).count()
    }

    pub fn find(&self, ends: [u32; 2]) -> Option<usize> {
        self.list.binary_search_by_key(&ends, |edge| edge.ends).ok()
    }

    /// The opposite of each half-edge along an interior edge, and [`NONE`] along any other.
    pub fn twins(&self) -> Vec<u32> {
        let mut twins = vec![NONE; self.of_corner.len()];
        for &Edge { corners: [a, b], .. } in self.list.iter().filter(|edge| edge.kind == EdgeKind::Interior) {
            (twins[a as usize], twins[b as usize]) = (b, a);
        }
        twins
    }

    /// Groups the corners at each vertex into fans, which reach across the two-faced edges that `joins`.
    /// Returns each corner's fan, and the number of fans.
    pub fn fans(&self, faces: &Faces, joins: impl Fn(&Edge) -> bool + Sync) -> (Vec<u32>, usize) {
        let polygons = Polygons::new(faces);
        let fans = DisjointSets::new(faces.corners.len());
        par_ranges(self.list.len(), |edges| {
            for edge in self.list[edges].iter().filter(|edge| edge.has_two_faces() && joins(edge)) {
                let [a, b] = edge.corners;
                let (at_a, after_a) =
                    if edge.kind == EdgeKind::Interior { (polygons.next(b), b) } else { (b, polygons.next(b)) };
                fans.join(a, at_a);
                fans.join(polygons.next(a), after_a);
            }
        });
        fans.numbered()
    }
}

/// The refusal of an edge that the mesh does not have.
pub fn no_such_edge([a, b]: [u32; 2], vertex_count: usize) -> Error {
    match a.max(b) as usize {
        highest if highest >= vertex_count => Error::new(format!("there is no vertex {highest}"))
            .help(format!("the mesh has {vertex_count}, counted from 0")),
        _ => Error::new(format!("no edge joins vertices {a} and {b}")).help("vertices count from 0, in file order"),
    }
}

impl Mesh {
    pub(crate) fn edges(&self) -> Edges {
        Edges::new(&self.faces, self.positions.len())
    }

    /// A face's normal, twice as long as its area if it is flat.
    #[inline]
    pub(crate) fn face_normal(&self, face: &[u32]) -> DVec3 {
        let arm = |vertex: u32| self.position(vertex).as_dvec3() - self.position(face[0]).as_dvec3();
        face[1..].windows(2).map(|pair| arm(pair[0]).cross(arm(pair[1]))).sum()
    }

    /// A test for edges whose two faces' normals differ by more than `degrees`.
    pub(crate) fn folds(&self, degrees: f64) -> impl Fn(&Edge) -> bool {
        let cosine = self.fold_cosines();
        // The margin keeps rounding from folding a flat pair at 0°, or a right angle at 90°.
        let least_cosine = degrees.to_radians().cos() - 1e-12;
        move |edge| cosine(edge) < least_cosine
    }

    /// The cosine between the normals of an edge's faces. It is 1 unless there are two, and both have an area.
    pub(super) fn fold_cosines(&self) -> impl Fn(&Edge) -> f64 {
        let normal = |face: usize| self.face_normal(&self.faces.corners[self.faces.range(face)]).normalize_or_zero();
        let normals = par_collect(self.faces.len(), normal);
        let polygons = Polygons::new(&self.faces);
        move |edge| {
            if !edge.has_two_faces() {
                return 1.0;
            }
            let [a, b] = edge.corners.map(|corner| normals[polygons.face(corner) as usize]);
            match edge.kind {
                _ if a == DVec3::ZERO || b == DVec3::ZERO => 1.0,
                EdgeKind::InconsistentWinding => -a.dot(b),
                _ => a.dot(b),
            }
        }
    }

    /// Makes edges sharp for subdivision.
    /// Each level uses up 1 of `sharpness`; infinity stays, and 0 takes a crease away.
    pub fn crease(&mut self, edges: &[[u32; 2]], sharpness: f32) -> Result<()> {
        let known = self.edges();
        let keys = edges.iter().map(|&[a, b]| super::edge_key(a, b));
        if let Some([a, b]) = edges.iter().copied().find(|&[a, b]| known.find(super::edge_key(a, b)).is_none()) {
            return Err(no_such_edge([a, b], self.positions.len()).context(format!("cannot crease edge {a},{b}")));
        }
        self.set_sharpness(keys, sharpness)
    }

    /// Gives `sharpness` to every edge whose faces' normals differ by more than `degrees`.
    pub fn crease_by_angle(&mut self, degrees: f64, sharpness: f32) -> Result<()> {
        if !(0.0..=180.0).contains(&degrees) {
            bail!("a crease angle must be from 0 to 180 degrees, not {degrees}");
        }
        let folded: Vec<_> = self.edges().list.into_iter().filter(self.folds(degrees)).map(|edge| edge.ends).collect();
        self.set_sharpness(folded.into_iter(), sharpness)
    }

    fn set_sharpness(&mut self, keys: impl Iterator<Item = [u32; 2]>, sharpness: f32) -> Result<()> {
        if sharpness.is_nan() || sharpness < 0.0 {
            bail!("sharpness must be 0 or more, not {sharpness}");
        }
        self.creases.extend(keys.map(|key| (key, sharpness)));
        self.creases.retain(|_, sharpness| *sharpness > 0.0);
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::fixtures::{cube, mesh};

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

    #[test]
    fn an_angle_creases_a_cubes_edges_but_not_its_diagonals() {
        let mut cube = cube().triangulated();
        cube.crease_by_angle(90.0, f32::INFINITY).unwrap();
        assert_eq!(cube.creases.len(), 0);
        cube.crease_by_angle(0.0, f32::INFINITY).unwrap();
        assert_eq!(cube.creases.len(), 12);
    }

    #[test]
    fn a_refused_crease_names_the_edge_and_changes_nothing() {
        let mut cube = cube();
        let error = cube.crease(&[[0, 1], [0, 7]], 1.0).unwrap_err();
        assert_eq!(error.cause(), "cannot crease edge 0,7: no edge joins vertices 0 and 7");
        assert!(cube.creases.is_empty());
    }
}
