//! The faces around each vertex of a closed triangle mesh, in order.

use crate::base::units::counted;
use crate::base::{Error, Result, bail};
use crate::mesh::edges::EdgeKind;
use crate::mesh::{FaceTopology, Mesh, NONE, Uniform};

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
    pub fn new(cage: &Mesh) -> Result<Self> {
        let edges = cage.edges();
        if let Some(edge) = edges.list.iter().find(|edge| edge.kind != EdgeKind::Interior) {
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
            return Err(Error::new(format!("this mesh has {count}, such as {a},{b}")).help(fix));
        }
        let vertices = cage.faces.corners.clone();
        let spokes = vec![Vec::new(); cage.positions.len()];
        let mut rings = Self { places: vec![NONE; vertices.len()], vertices, twins: edges.twins(), spokes };
        for first in 0..rings.vertices.len() as u32 {
            if rings.places[first as usize] != NONE {
                continue;
            }
            let turn =
                |&spoke: &u32| Some(rings.twins[Uniform::<3>.prev(spoke) as usize]).filter(|&next| next != first);
            let vertex = rings.vertex(first);
            let mut fan = std::iter::successors(Some(first), turn).collect::<Vec<_>>();
            if !rings.spokes[vertex].is_empty() {
                bail!("separate fans of faces meet at vertex {vertex}");
            }
            if fan.len() < 3 {
                bail!("vertex {vertex} has only {} neighbours", fan.len());
            }
            let lowest = (0..fan.len()).min_by_key(|&place| rings.target(fan[place])).unwrap_or(0);
            fan.rotate_left(lowest);
            fan.iter().zip(0..).for_each(|(&spoke, place)| rings.places[spoke as usize] = place);
            rings.spokes[vertex] = fan;
        }
        Ok(rings)
    }

    pub fn vertex(&self, corner: u32) -> usize {
        self.vertices[corner as usize] as usize
    }

    pub fn target(&self, corner: u32) -> usize {
        self.vertex(Uniform::<3>.next(corner))
    }

    pub fn twin(&self, corner: u32) -> u32 {
        self.twins[corner as usize]
    }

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
