//! Flip, split and collapse. Each decides which faces go and which come, and one routine does all the linking.

use rustc_hash::{FxHashMap, FxHashSet};

use super::wedges::WedgeId;
use super::{Face, FaceId, HalfEdge, HalfEdgeId, HalfEdgeMesh, Vertex, VertexId, VertexState};
use crate::base::{Error, Result, bail};
use crate::mesh::edges::no_such_edge;
use crate::mesh::faces::edge_key;

#[derive(Clone, Copy)]
struct Corner {
    vertex: VertexId,
    wedge: WedgeId,
}

/// What becomes of a face: no polygon, one, or more.
type Replacement = (FaceId, Vec<Vec<Corner>>);

impl HalfEdgeMesh {
    /// Turns the edge between two triangles so that it joins their other corners.
    ///
    /// Like every edit, it either succeeds or changes nothing and says why.
    pub fn flip(&mut self, a: VertexId, b: VertexId) -> Result<()> {
        let replacements = self.plan_flip(a, b).map_err(refusal("flip", a, b))?;
        self.creases.remove(&edge_key(a.0, b.0));
        self.replace(replacements);
        Ok(())
    }

    /// Adds a vertex at an edge's midpoint, and joins it to the opposite corner of each triangle there.
    /// Other polygons only gain a corner.
    pub fn split(&mut self, a: VertexId, b: VertexId) -> Result<VertexId> {
        let sides = self.editable_sides(a, b).map_err(refusal("split", a, b))?;
        let middle = VertexId(self.vertices.len() as u32);
        if let [first, second] = sides[..]
            && self.apex(first).is_some()
            && self.apex(first) == self.apex(second)
        {
            return Err(refusal("split", a, b)(Error::new("its two triangles lie back to back")));
        }
        let halve = |&side: &HalfEdgeId| {
            let mut corners = self.corners_from(side);
            let new = Corner { vertex: middle, wedge: self.wedges.blend(|_| [corners[0].wedge, corners[1].wedge]) };
            if let [from, to, apex] = corners[..] {
                return (self.face(side), vec![vec![from, new, apex], vec![new, to, apex]]);
            }
            corners.insert(1, new);
            (self.face(side), vec![corners])
        };
        let replacements = sides.iter().map(halve).collect();
        let position = self.vertex(a).position.midpoint(self.vertex(b).position);
        self.vertices.push(Vertex { position, outgoing: None, state: VertexState::Manifold });
        if let Some(sharpness) = self.creases.remove(&edge_key(a.0, b.0)) {
            self.creases.extend([a, b].map(|end| (edge_key(end.0, middle.0), sharpness)));
        }
        self.replace(replacements);
        Ok(middle)
    }

    /// Merges an edge's ends at its midpoint. The lower-numbered one stays, and is returned.
    pub fn collapse(&mut self, a: VertexId, b: VertexId) -> Result<VertexId> {
        let sides = self
            .editable_sides(a, b)
            .and_then(|sides| self.check_link(a, b, sides))
            .map_err(refusal("collapse", a, b))?;
        let kept = a.min(b);
        let removed = a.max(b);

        let ends = |&side: &HalfEdgeId| [self.corner(side), self.corner(self.next(side))];
        let edge_corners: Vec<[Corner; 2]> = sides.iter().map(ends).collect();
        let mut faces: Vec<FaceId> = self.faces_around(a).chain(self.faces_around(b)).collect();
        faces.sort_unstable();
        faces.dedup();
        let shrink = |face: FaceId| {
            let mut corners: Vec<Corner> =
                self.sides(face).filter(|side| !sides.contains(side)).map(|side| self.corner(side)).collect();
            for corner in corners.iter_mut().filter(|corner| [a, b].contains(&corner.vertex)) {
                // An attribute moves along if the corner is in the same chart as one side of the edge.
                let wedge = self.wedges.blend(|agree| {
                    let is_alike = |end: &Corner| end.vertex == corner.vertex && agree(end.wedge, corner.wedge);
                    let chart = edge_corners.iter().find(|ends| ends.iter().any(is_alike));
                    chart.map_or([corner.wedge; 2], |ends| ends.map(|end| end.wedge))
                });
                *corner = Corner { vertex: kept, wedge };
            }
            (face, if corners.len() >= 3 { vec![corners] } else { Vec::new() })
        };
        let replacements = faces.into_iter().map(shrink).collect();

        for neighbor in self.neighbors(removed).collect::<Vec<_>>() {
            if let Some(sharpness) = self.creases.remove(&edge_key(removed.0, neighbor.0))
                && neighbor != kept
            {
                let merged = self.creases.entry(edge_key(kept.0, neighbor.0)).or_default();
                *merged = merged.max(sharpness);
            }
        }
        let position = self.vertex(a).position.midpoint(self.vertex(b).position);
        self.vertices[kept.0 as usize].position = position;
        self.vertices[removed.0 as usize] = Vertex { position, outgoing: None, state: VertexState::Removed };
        self.replace(replacements);
        Ok(kept)
    }

    fn plan_flip(&mut self, a: VertexId, b: VertexId) -> Result<Vec<Replacement>> {
        let [left, right] = self.editable_sides(a, b)?[..] else { bail!("it is on a boundary") };
        let (&[from, to, left_apex], &[_, _, right_apex]) =
            (&self.corners_from(left)[..], &self.corners_from(right)[..])
        else {
            bail!("a face beside it is not a triangle")
        };
        if left_apex.vertex == right_apex.vertex {
            bail!("its two triangles lie back to back");
        }
        if self.find(left_apex.vertex, right_apex.vertex).is_some() {
            bail!("edge {},{} exists already", left_apex.vertex.0, right_apex.vertex.0);
        }
        let to_on_right = self.corner(right);
        let from_on_right = self.corner(self.next(right));
        // Across a seam each new triangle would span two charts, so each keeps to its own face's.
        let mut corner = |seamless: Corner, at_seam: Corner| {
            let wedge = self.wedges.blend(|agree| {
                let is_seamless = agree(from.wedge, from_on_right.wedge) && agree(to.wedge, to_on_right.wedge);
                [if is_seamless { seamless.wedge } else { at_seam.wedge }; 2]
            });
            Corner { wedge, ..seamless }
        };
        let left_face = vec![from, corner(right_apex, to), left_apex];
        let right_face = vec![to_on_right, corner(left_apex, from_on_right), right_apex];
        Ok(vec![(self.face(left), vec![left_face]), (self.face(right), vec![right_face])])
    }

    /// The one or two half-edges of an edge whose faces are all sound.
    fn editable_sides(&self, a: VertexId, b: VertexId) -> Result<Vec<HalfEdgeId>> {
        let missing = || no_such_edge([a.0, b.0], self.vertices.len());
        if a.max(b).0 as usize >= self.vertices.len() {
            return Err(missing());
        }
        self.require_manifold([a, b].into_iter())?;
        let side = self.find(a, b).ok_or_else(missing)?;
        let sides: Vec<HalfEdgeId> = [Some(side), self.twin(side)].into_iter().flatten().collect();
        sides.iter().try_for_each(|&side| self.require_simple(self.face(side)))?;
        Ok(sides)
    }

    fn require_manifold(&self, mut vertices: impl Iterator<Item = VertexId>) -> Result<()> {
        vertices.try_for_each(|vertex| match self.vertex(vertex).state {
            VertexState::Manifold => Ok(()),
            VertexState::NonManifold => bail!("the faces at vertex {} are not one fan that looks one way", vertex.0),
            VertexState::Removed => bail!("an earlier collapse removed vertex {}", vertex.0),
        })
    }

    fn require_simple(&self, face: FaceId) -> Result<()> {
        let mut seen = FxHashSet::default();
        match self.corners(face).find(|&vertex| !seen.insert(vertex)) {
            Some(vertex) => bail!("face {} visits vertex {} twice", face.0, vertex.0),
            None => self.require_manifold(self.corners(face)),
        }
    }

    /// The link condition: the ends may have nothing in common but the edge's own faces.
    fn check_link(&self, a: VertexId, b: VertexId, sides: Vec<HalfEdgeId>) -> Result<Vec<HalfEdgeId>> {
        self.faces_around(a).chain(self.faces_around(b)).try_for_each(|face| self.require_simple(face))?;
        if sides.len() == 2 && self.is_on_boundary(a) && self.is_on_boundary(b) {
            bail!("it crosses from boundary to boundary, which would pinch the surface");
        }
        let apexes: Vec<VertexId> = sides.iter().filter_map(|&side| self.apex(side)).collect();
        let around_a: FxHashSet<VertexId> = self.neighbors(a).collect();
        if let Some(shared) = self.neighbors(b).find(|other| around_a.contains(other) && !apexes.contains(other)) {
            bail!("both ends are also joined to vertex {}, which would pinch the surface", shared.0);
        }
        let is_own = |face: FaceId| sides.iter().any(|&side| self.face(side) == face);
        if let Some(face) = self.faces_around(a).find(|&face| !is_own(face) && self.corners(face).any(|v| v == b)) {
            bail!("both ends are also corners of face {}, which would pinch it", face.0);
        }
        // An apex loses an edge. It needs three to stay inside the surface, and two to stay on its boundary.
        let least_valence = |apex| if self.is_on_boundary(apex) { 2 } else { 3 };
        if let Some(apex) = apexes.into_iter().find(|&apex| self.neighbors(apex).count() <= least_valence(apex)) {
            let is_closed_off =
                self.neighbors(apex).count() == 2 || self.neighbors(a).count() + self.neighbors(b).count() <= 6;
            if is_closed_off {
                bail!("vertex {} would be left without a surface around it", apex.0);
            }
        }
        Ok(sides)
    }

    /// The corner opposite a half-edge, if its face is a triangle.
    fn apex(&self, side: HalfEdgeId) -> Option<VertexId> {
        (self.next(self.next(side)) == self.prev(side)).then(|| self.origin(self.prev(side)))
    }

    fn corner(&self, side: HalfEdgeId) -> Corner {
        Corner { vertex: self.origin(side), wedge: self.link(side).wedge }
    }

    fn corners_from(&self, first: HalfEdgeId) -> Vec<Corner> {
        let sides = std::iter::successors(Some(first), |&side| Some(self.next(side)).filter(|&next| next != first));
        sides.map(|side| self.corner(side)).collect()
    }

    /// Cuts faces out and stitches others in. The new ones must have the same rim, wherever that meets faces that stay.
    fn replace(&mut self, replacements: Vec<Replacement>) {
        let old: Vec<HalfEdgeId> = replacements.iter().flat_map(|&(face, _)| self.sides(face)).collect();
        let leaving: FxHashSet<HalfEdgeId> = old.iter().copied().collect();
        let rim = old.iter().filter_map(|&side| self.twin(side)).filter(|twin| !leaving.contains(twin));
        let mut unmatched: FxHashMap<_, _> = rim.map(|side| ((self.origin(side), self.target(side)), side)).collect();
        self.spare.extend(old);

        let mut new = Vec::new();
        for (face, polygons) in replacements {
            let material = self.faces[face.0 as usize].material;
            self.faces[face.0 as usize].first = None;
            for (index, corners) in polygons.into_iter().enumerate() {
                let face = if index == 0 { face } else { FaceId(self.faces.len() as u32) };
                self.faces.resize(self.faces.len().max(face.0 as usize + 1), Face { first: None, material });
                new.extend(self.fill(face, &corners));
            }
        }
        for &side in &new {
            let from = self.origin(side);
            let to = self.target(side);
            if let Some(twin) = unmatched.remove(&(to, from)) {
                self.half_edges[side.0 as usize].twin = Some(twin);
                self.half_edges[twin.0 as usize].twin = Some(side);
            } else {
                unmatched.insert((from, to), side);
            }
        }
        let touched: FxHashMap<VertexId, HalfEdgeId> = new.iter().map(|&side| (self.origin(side), side)).collect();
        for (vertex, side) in touched {
            let turn = |&spoke: &HalfEdgeId| self.twin(spoke).map(|twin| self.next(twin)).filter(|&next| next != side);
            self.vertices[vertex.0 as usize].outgoing = std::iter::successors(Some(side), turn).last();
        }
    }

    /// Gives a face its half-edges, without twins.
    fn fill(&mut self, face: FaceId, corners: &[Corner]) -> Vec<HalfEdgeId> {
        let mut fresh = (self.half_edges.len() as u32..).map(HalfEdgeId);
        let sides: Vec<HalfEdgeId> = corners.iter().filter_map(|_| self.spare.pop().or_else(|| fresh.next())).collect();
        for (index, &Corner { vertex, wedge }) in corners.iter().enumerate() {
            let next = sides[(index + 1) % sides.len()];
            let prev = sides[(index + sides.len() - 1) % sides.len()];
            let half_edge = HalfEdge { origin: vertex, face, next, prev, twin: None, wedge };
            match self.half_edges.get_mut(sides[index].0 as usize) {
                Some(reused) => *reused = half_edge,
                None => self.half_edges.push(half_edge),
            }
        }
        self.faces[face.0 as usize].first = Some(sides[0]);
        sides
    }
}

fn refusal(edit: &str, a: VertexId, b: VertexId) -> impl Fn(Error) -> Error {
    move |reason| reason.context(format!("cannot {edit} edge {},{}", a.0, b.0))
}
