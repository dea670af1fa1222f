//! The faces around each vertex of a closed triangle mesh, in order.

use crate::base::units::counted;
use crate::base::{Error, Result, bail};
use crate::mesh::edges::{EdgeKind, Edges};
use crate::mesh::{FaceTopology, Mesh, NONE, Uniform};

/// The connectivity of a closed, oriented manifold of triangles. A half-edge has the number of the corner that it
/// leaves.
#[derive(Clone, Debug)]
pub struct Rings {
    /// The vertex at each corner.
    vertices: Vec<u32>,
    twins: Vec<u32>,
    /// The half-edges that leave each vertex, counter-clockwise from the one to its lowest-numbered neighbour.
    spokes: Vec<Vec<u32>>,
    /// Where each half-edge stands among its vertex's spokes.
    places: Vec<u32>,
}

impl Rings {
    /// Fails, with the reason, unless the cage is such a manifold.
    pub fn new(cage: &Mesh) -> Result<Self> {
        let edges = cage.edges();
        require_interior_edges(&edges)?;

        let vertices = cage.faces.corners.clone();
        let spokes = vec![Vec::new(); cage.positions.len()];
        let mut rings = Self { places: vec![NONE; vertices.len()], vertices, twins: edges.twins(), spokes };
        for first in 0..rings.vertices.len() as u32 {
            if rings.places[first as usize] != NONE {
                continue;
            }
            let vertex = rings.vertex(first);
            let mut fan = rings.fan(first);
            if !rings.spokes[vertex].is_empty() {
                bail!("separate fans of faces meet at vertex {vertex}");
            }
            if fan.len() < 3 {
                bail!("vertex {vertex} has only {} neighbours", fan.len());
            }
            let lowest = (0..fan.len()).min_by_key(|&place| rings.target(fan[place])).unwrap_or(0);
            fan.rotate_left(lowest);
            for (&spoke, place) in fan.iter().zip(0..) {
                rings.places[spoke as usize] = place;
            }
            rings.spokes[vertex] = fan;
        }
        Ok(rings)
    }

    /// The spokes of a vertex, counter-clockwise from `first`.
    fn fan(&self, first: u32) -> Vec<u32> {
        let mut fan = vec![first];
        loop {
            let turned = self.twin(Uniform::<3>.prev(fan[fan.len() - 1]));
            if turned == first {
                return fan;
            }
            fan.push(turned);
        }
    }
    pub fn vertex(&self, corner: u32) -> usize {
        self.vertices[corner as usize] as usize
    }

    /// The vertex that a corner's half-edge reaches.
    pub fn target(&self, corner: u32) -> usize {
        self.vertex(Uniform::<3>.next(corner))
    }

    pub fn twin(&self, corner: u32) -> u32 {
        self.twins[corner as usize]
    }

    /// The index of a corner's half-edge among its vertex's spokes.
    pub fn place(&self, corner: u32) -> usize {
        self.places[corner as usize] as usize
    }

    /// The spokes of every vertex. An unused one has none.
    pub fn spokes(&self) -> &[Vec<u32>] {
        &self.spokes
    }

    /// The neighbours of a corner's vertex, counter-clockwise from the next corner's.
    pub fn neighbors(&self, corner: u32) -> impl Iterator<Item = usize> {
        let (before, after) = self.spokes[self.vertex(corner)].split_at(self.place(corner));
        after.iter().chain(before).map(|&spoke| self.target(spoke))
    }
}

fn require_interior_edges(edges: &Edges) -> Result<()> {
    let Some(edge) = edges.list.iter().find(|edge| edge.kind != EdgeKind::Interior) else { return Ok(()) };
    let (noun, fix) = match edge.kind {
        EdgeKind::Boundary => {
            ("boundary edge", "weld it if it was saved in pieces, or use `pn`, `loop` or `catmull-clark`")
        }
        EdgeKind::InconsistentWinding => {
            ("inconsistently wound edge", "the two faces at an edge must agree on which side is out")
        }
        _ => ("non-manifold edge", "`pn`, `loop` and `catmull-clark` take any mesh"),
    };
    let count = counted(edges.count(edge.kind), noun);
    let [a, b] = edge.ends;
    Err(Error::new(format!("this mesh has {count}, such as {a},{b}")).help(fix))
}
