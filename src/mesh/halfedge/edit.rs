//! The local edits of a half-edge mesh: flip, split and collapse.
//!
//! No edit sets links itself. Each checks that it is allowed, and lists the polygons that are to replace each face
//! around the edge. [`HalfEdgeMesh::replace`] then does all the linking.

use rustc_hash::{FxHashMap, FxHashSet};

use super::wedges::WedgeId;
use super::{Face, FaceId, HalfEdge, HalfEdgeId, HalfEdgeMesh, Vertex, VertexId, VertexState};
use crate::base::{Error, Result, bail};
use crate::mesh::edges::no_such_edge;
use crate::mesh::faces::edge_key;

/// A corner of a polygon that is yet to be linked.
#[derive(Clone, Copy)]
struct Corner {
    vertex: VertexId,
    wedge: WedgeId,
}

/// A face, and the polygons that take its place. There may be none, one or several.
struct Replacement {
    face: FaceId,
    polygons: Vec<Vec<Corner>>,
}

impl HalfEdgeMesh {
    /// Turns the edge between two triangles so that it joins their other corners.
    ///
    /// Like every edit, it either succeeds or changes nothing and says why.
    pub fn flip(&mut self, a: VertexId, b: VertexId) -> Result<()> {
        let replacements = self.plan_flip(a, b).map_err(refusal("flip", a, b))?;
        self.tags.creases.remove(&edge_key(a.0, b.0));
        self.replace(replacements);
        Ok(())
    }

    /// Adds a vertex at an edge's midpoint, and joins it to the opposite corner of each triangle there.
    /// Other polygons only gain a corner.
    pub fn split(&mut self, a: VertexId, b: VertexId) -> Result<VertexId> {
        let sides = self.editable_sides(a, b).map_err(refusal("split", a, b))?;
        self.require_distinct_apexes(&sides).map_err(refusal("split", a, b))?;

        let middle = VertexId(self.vertices.len() as u32);
        let replacements = sides.iter().map(|&side| self.plan_split(side, middle)).collect();
        let position = self.vertex(a).position.midpoint(self.vertex(b).position);
        self.vertices.push(Vertex { position, outgoing: None, state: VertexState::Manifold });
        if let Some(sharpness) = self.tags.creases.remove(&edge_key(a.0, b.0)) {
            self.tags.creases.extend([a, b].map(|end| (edge_key(end.0, middle.0), sharpness)));
        }
        self.replace(replacements);
        Ok(middle)
    }

    /// Merges an edge's ends at its midpoint. The lower-numbered one stays, and is returned.
    pub fn collapse(&mut self, a: VertexId, b: VertexId) -> Result<VertexId> {
        let sides = self.editable_sides(a, b).map_err(refusal("collapse", a, b))?;
        self.check_link_condition(a, b, &sides).map_err(refusal("collapse", a, b))?;
        let kept = a.min(b);
        let removed = a.max(b);

        let mut faces: Vec<FaceId> = self.faces_around(a).chain(self.faces_around(b)).collect();
        faces.sort_unstable();
        faces.dedup();
        let replacements = faces.into_iter().map(|face| self.plan_collapse(face, &sides, kept, removed)).collect();

        self.move_tags(removed, kept);
        let position = self.vertex(a).position.midpoint(self.vertex(b).position);
        self.vertices[kept.0 as usize].position = position;
        self.vertices[removed.0 as usize] = Vertex { position, outgoing: None, state: VertexState::Removed };
        self.replace(replacements);
        Ok(kept)
    }

    /// The replacement for the face of `side`, when that half-edge gains the vertex `middle`.
    fn plan_split(&mut self, side: HalfEdgeId, middle: VertexId) -> Replacement {
        let mut corners = self.corners_from(side);
        let new = Corner { vertex: middle, wedge: self.wedges.blend(|_| [corners[0].wedge, corners[1].wedge]) };
        let polygons = if let [from, to, apex] = corners[..] {
            vec![vec![from, new, apex], vec![new, to, apex]]
        } else {
            corners.insert(1, new);
            vec![corners]
        };
        Replacement { face: self.face(side), polygons }
    }

    /// The replacement for a face at either end of a collapsing edge, whose half-edges are `collapsing`. A face along
    /// the edge loses a corner, so a triangle there vanishes.
    fn plan_collapse(
        &mut self,
        face: FaceId,
        collapsing: &[HalfEdgeId],
        kept: VertexId,
        removed: VertexId,
    ) -> Replacement {
        let ends_by_side: Vec<[Corner; 2]> =
            collapsing.iter().map(|&side| [self.corner(side), self.corner(self.next(side))]).collect();
        let staying = self.sides(face).filter(|side| !collapsing.contains(side));
        let mut corners: Vec<Corner> = staying.map(|side| self.corner(side)).collect();
        for corner in &mut corners {
            if corner.vertex != kept && corner.vertex != removed {
                continue;
            }
            // An attribute moves to the edge's midpoint if the corner is in the same chart as one side of the edge.
            let wedge = self.wedges.blend(|agree| {
                let is_alike = |end: &Corner| end.vertex == corner.vertex && agree(end.wedge, corner.wedge);
                match ends_by_side.iter().find(|ends| ends.iter().any(is_alike)) {
                    Some([from, to]) => [from.wedge, to.wedge],
                    None => [corner.wedge; 2],
                }
            });
            *corner = Corner { vertex: kept, wedge };
        }
        Replacement { face, polygons: if corners.len() >= 3 { vec![corners] } else { Vec::new() } }
    }

    /// Hands the tags of a collapsing vertex to the one that is kept. Where two of them merge, the sharper one wins.
    fn move_tags(&mut self, removed: VertexId, kept: VertexId) {
        if let Some(sharpness) = self.tags.corners.remove(&removed.0) {
            let merged = self.tags.corners.entry(kept.0).or_default();
            *merged = merged.max(sharpness);
        }
        for neighbor in self.neighbors(removed).collect::<Vec<_>>() {
            if let Some(sharpness) = self.tags.creases.remove(&edge_key(removed.0, neighbor.0))
                && neighbor != kept
            {
                let merged = self.tags.creases.entry(edge_key(kept.0, neighbor.0)).or_default();
                *merged = merged.max(sharpness);
            }
        }
    }

    /// The replacements for the two triangles beside an edge that is flipped.
    fn plan_flip(&mut self, a: VertexId, b: VertexId) -> Result<Vec<Replacement>> {
        let [left, right] = self.editable_sides(a, b)?[..] else { bail!("it is on a boundary") };
        let not_a_triangle = || Error::new("a face beside it is not a triangle");
        let [from, to, left_apex] = self.corners_from(left)[..] else { return Err(not_a_triangle()) };
        let [to_on_right, from_on_right, right_apex] = self.corners_from(right)[..] else {
            return Err(not_a_triangle());
        };
        self.require_distinct_apexes(&[left, right])?;
        if self.find(left_apex.vertex, right_apex.vertex).is_some() {
            bail!("edge {},{} exists already", left_apex.vertex.0, right_apex.vertex.0);
        }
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
        Ok(vec![
            Replacement { face: self.face(left), polygons: vec![left_face] },
            Replacement { face: self.face(right), polygons: vec![right_face] },
        ])
    }

    /// The one or two half-edges between two vertices, if the faces beside them are safe to edit.
    fn editable_sides(&self, a: VertexId, b: VertexId) -> Result<Vec<HalfEdgeId>> {
        if a.max(b).0 as usize >= self.vertices.len() {
            return Err(no_such_edge([a.0, b.0], self.vertices.len(), std::iter::empty()));
        }
        let missing = || no_such_edge([a.0, b.0], self.vertices.len(), self.neighbors(a).map(|vertex| vertex.0));
        self.require_manifold([a, b].into_iter())?;
        let side = self.find(a, b).ok_or_else(missing)?;
        let mut sides = vec![side];
        sides.extend(self.twin(side));
        for &side in &sides {
            self.require_simple(self.face(side))?;
        }
        Ok(sides)
    }

    fn require_manifold(&self, vertices: impl Iterator<Item = VertexId>) -> Result<()> {
        for vertex in vertices {
            match self.vertex(vertex).state {
                VertexState::Manifold => {}
                VertexState::NonManifold => {
                    bail!("the faces at vertex {} are not one fan with one winding, so it is non-manifold", vertex.0)
                }
                VertexState::Removed => bail!("an earlier collapse removed vertex {}", vertex.0),
            }
        }
        Ok(())
    }

    fn require_distinct_apexes(&self, sides: &[HalfEdgeId]) -> Result<()> {
        if let &[left, right] = sides
            && self.apex(left).is_some()
            && self.apex(left) == self.apex(right)
        {
            bail!("its two triangles lie back to back");
        }
        Ok(())
    }

    /// Refuses a face that visits a vertex twice, or has a non-manifold vertex.
    fn require_simple(&self, face: FaceId) -> Result<()> {
        let mut seen = FxHashSet::default();
        match self.corners(face).find(|&vertex| !seen.insert(vertex)) {
            Some(vertex) => bail!("face {} visits vertex {} twice", face.0, vertex.0),
            None => self.require_manifold(self.corners(face)),
        }
    }

    /// Refuses a collapse that would change the surface's topology. The ends of the edge may have nothing in common but
    /// the edge's own faces.
    ///
    /// T. Dey, H. Edelsbrunner, S. Guha and D. Nekhayev, *Topology Preserving Edge Contraction*, 1999.
    fn check_link_condition(&self, a: VertexId, b: VertexId, sides: &[HalfEdgeId]) -> Result<()> {
        for face in self.faces_around(a).chain(self.faces_around(b)) {
            self.require_simple(face)?;
        }
        if sides.len() == 2 && self.is_on_boundary(a) && self.is_on_boundary(b) {
            bail!("it crosses from boundary to boundary, which would pinch the surface");
        }

        let apexes: Vec<VertexId> = sides.iter().filter_map(|&side| self.apex(side)).collect();
        let around_a: FxHashSet<VertexId> = self.neighbors(a).collect();
        for neighbor in self.neighbors(b) {
            if around_a.contains(&neighbor) && !apexes.contains(&neighbor) {
                bail!("both ends are also joined to vertex {}, which would pinch the surface", neighbor.0);
            }
        }
        for face in self.faces_around(a) {
            let is_beside_edge = sides.iter().any(|&side| self.face(side) == face);
            if !is_beside_edge && self.corners(face).any(|vertex| vertex == b) {
                bail!("both ends are also corners of face {}, which would pinch it", face.0);
            }
        }

        // An apex loses an edge. It needs three to stay inside the surface, and two to stay on its boundary.
        let valence = |vertex| self.neighbors(vertex).count();
        let least_valence = |apex| if self.is_on_boundary(apex) { 2 } else { 3 };
        if let Some(apex) = apexes.into_iter().find(|&apex| valence(apex) <= least_valence(apex)) {
            let is_closed_off = valence(apex) == 2 || valence(a) + valence(b) <= 6;
            if is_closed_off {
                bail!("vertex {} would be left without a surface around it", apex.0);
            }
        }
        Ok(())
    }

    /// The corner opposite a half-edge, if its face is a triangle.
    fn apex(&self, side: HalfEdgeId) -> Option<VertexId> {
        (self.next(self.next(side)) == self.prev(side)).then(|| self.origin(self.prev(side)))
    }

    fn corner(&self, side: HalfEdgeId) -> Corner {
        Corner { vertex: self.origin(side), wedge: self.link(side).wedge }
    }

    /// The corners of a face, starting with the origin of its half-edge `first`.
    fn corners_from(&self, first: HalfEdgeId) -> Vec<Corner> {
        self.sides_from(Some(first)).map(|side| self.corner(side)).collect()
    }

    /// Cuts faces out and stitches others in. The new ones must have the same rim, wherever that meets faces that stay.
    fn replace(&mut self, replacements: Vec<Replacement>) {
        // Take the old half-edges out. Those across the rim of the hole wait for new twins, listed by their ends.
        let old: Vec<HalfEdgeId> = replacements.iter().flat_map(|replacement| self.sides(replacement.face)).collect();
        let leaving: FxHashSet<HalfEdgeId> = old.iter().copied().collect();
        let rim = old.iter().filter_map(|&side| self.twin(side)).filter(|twin| !leaving.contains(twin));
        let mut unmatched: FxHashMap<_, _> = rim.map(|side| ([self.origin(side), self.target(side)], side)).collect();
        self.spare.extend(old);

        // The first polygon takes over the old face's number, and any others are numbered last.
        let mut new = Vec::new();
        for Replacement { mut face, polygons } in replacements {
            let material = self.faces[face.0 as usize].material;
            self.faces[face.0 as usize].first = None;
            for (index, corners) in polygons.iter().enumerate() {
                if index > 0 {
                    face = FaceId(self.faces.len() as u32);
                    self.faces.push(Face { first: None, material });
                }
                new.extend(self.fill(face, corners));
            }
        }

        // Two half-edges are twins if they run between the same vertices in opposite directions.
        for &side in &new {
            let from = self.origin(side);
            let to = self.target(side);
            if let Some(twin) = unmatched.remove(&[to, from]) {
                self.half_edges[side.0 as usize].twin = Some(twin);
                self.half_edges[twin.0 as usize].twin = Some(side);
            } else {
                unmatched.insert([from, to], side);
            }
        }

        // The spoke that a vertex had stored may be gone.
        let touched: FxHashMap<VertexId, HalfEdgeId> = new.iter().map(|&side| (self.origin(side), side)).collect();
        for (vertex, spoke) in touched {
            self.vertices[vertex.0 as usize].outgoing = Some(self.most_clockwise(spoke));
        }
    }

    /// Turns clockwise about the origin of `first`, up to a boundary or to the last spoke before `first` again.
    fn most_clockwise(&self, first: HalfEdgeId) -> HalfEdgeId {
        let mut spoke = first;
        while let Some(twin) = self.twin(spoke)
            && self.next(twin) != first
        {
            spoke = self.next(twin);
        }
        spoke
    }

    /// Gives a face a cycle of half-edges without twins, and returns them. Spare half-edges are used first.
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

/// A function that puts the name of an edit and its edge before the reason for refusing it.
fn refusal(edit: &str, a: VertexId, b: VertexId) -> impl Fn(Error) -> Error {
    move |reason| reason.context(format!("cannot {edit} edge {},{}", a.0, b.0))
}
