//! The selected elements of a cage, and the modifiers that work on them.

use glam::DVec2;
use toml::{Table, toml};

use super::cage::{Cage, Element, Picked};
use super::orbit::rounded;
use super::protocol::{HalfEdgeStep, Operation};
use super::screen::Screen;
use crate::base::{Error, Result, bail};
use crate::mesh::edge_key;

#[derive(Clone, Default)]
pub struct Selection {
    /// The elements in the order in which they were picked. They are all of one kind.
    pub elements: Vec<Element>,
    /// The copy of the cage on which they are marked.
    pub copy: usize,
}

/// Whether two elements are the same, whichever way an edge is taken.
fn is_same(first: Element, second: Element) -> bool {
    match (first, second) {
        (Element::Edge([a, b]), Element::Edge([c, d])) => edge_key(a, b) == edge_key(c, d),
        _ => first == second,
    }
}

impl Selection {
    /// Selects an element alone. If it `adds`, the element joins those of its kind, or leaves them if it is among them.
    pub fn pick(&mut self, Picked { element, copy, .. }: Picked, adds: bool) {
        let was_selected = self.elements.iter().any(|&known| is_same(known, element));
        let is_alike = |known: &Element| std::mem::discriminant(known) == std::mem::discriminant(&element);
        self.elements.retain(|known| adds && is_alike(known) && !is_same(*known, element));
        if !(adds && was_selected) {
            self.elements.push(element);
        }
        self.copy = copy;
    }

    /// Selects the vertex of one number, the edge of two, or nothing.
    pub fn select_numbers(&mut self, vertices: &[u32], cage: &Cage) -> Result<()> {
        let (element, ends) = match *vertices {
            [] => {
                self.elements.clear();
                return Ok(());
            }
            [vertex] => (Element::Vertex(vertex), [vertex; 2]),
            [from, to] => (Element::Edge([from, to]), [from, to]),
            _ => bail!("give one number for a vertex, or two for an edge"),
        };
        if !cage.has(element) {
            return Err(cage.mesh.no_such_edge(ends));
        }
        self.elements = vec![element];
        Ok(())
    }

    /// Takes a step from the last element. From a vertex or a face, any step leads to one of its half-edges.
    pub fn step(&mut self, step: HalfEdgeStep, cage: &Cage) -> Result<()> {
        let reached = match self.elements.last() {
            None => Element::Edge(cage.sides(0)[0]),
            Some(&Element::Face(face)) => Element::Edge(cage.sides(face)[0]),
            Some(&Element::Vertex(vertex)) => {
                Element::Edge(cage.leaving(vertex).ok_or_else(|| Error::new(format!("vertex {vertex} has no edge")))?)
            }
            Some(&Element::Edge(ends)) => step_from_half_edge(ends, step, cage)?,
        };
        self.elements = vec![reached];
        Ok(())
    }

    fn edges(&self) -> Vec<[u32; 2]> {
        let ends_of = |element: &Element| if let Element::Edge(ends) = *element { Some(ends) } else { None };
        self.elements.iter().filter_map(ends_of).collect()
    }

    /// The vertices of all elements, each once.
    fn vertices(&self, cage: &Cage) -> Vec<u32> {
        let mut vertices = Vec::new();
        for &element in &self.elements {
            match element {
                Element::Vertex(vertex) => vertices.push(vertex),
                Element::Edge(ends) => vertices.extend(ends),
                Element::Face(face) => vertices.extend(cage.mesh.faces.vertices(face as usize)),
            }
        }
        vertices.sort_unstable();
        vertices.dedup();
        vertices
    }

    /// The modifier that does an operation. The selection becomes what the operation is going to leave of it.
    pub fn operate(&mut self, operation: Operation, cage: &Cage) -> Result<Table> {
        let selected = self.edges();
        let edges = Vec::from_iter(selected.iter().map(|ends| ends.to_vec()));
        let is_of_vertices = matches!(self.elements.first(), Some(Element::Vertex(_)));
        match operation {
            Operation::Sharpen { sharpness } if is_of_vertices => {
                let vertices = self.vertices(cage);
                Ok(with_sharpness(toml! { type = "corner" vertices = vertices }, sharpness))
            }
            _ if edges.is_empty() => bail!("select an edge first"),
            Operation::Sharpen { sharpness } => Ok(with_sharpness(toml! { type = "crease" edges = edges }, sharpness)),
            Operation::Flip => {
                self.elements = selected.into_iter().filter_map(|ends| flipped(ends, cage)).collect();
                Ok(toml! { type = "flip" edges = edges })
            }
            Operation::Split => {
                self.elements = (cage.mesh.positions.len() as u32..).take(edges.len()).map(Element::Vertex).collect();
                Ok(toml! { type = "split" edges = edges })
            }
            Operation::Collapse => {
                // The lowest number of all is the one that is sure not to move down.
                self.elements = Vec::from_iter(selected.into_iter().flatten().min().map(Element::Vertex));
                Ok(toml! { type = "collapse" edges = edges })
            }
        }
    }

    /// The modifier that moves the selected vertices by a `step` across the picture.
    pub fn drag(&self, step: DVec2, screen: Screen, cage: &Cage) -> Result<Table> {
        let vertices = self.vertices(cage);
        let Some(&first) = vertices.first() else { bail!("select a vertex first") };
        let depth = screen.depth(cage.position(first, self.copy));
        let to_cage = cage.to_world(self.copy).inverse();
        let offset = to_cage.transform_vector3(screen.offset(step, depth));
        let picture_height = to_cage.transform_vector3(screen.offset(DVec2::Y, depth)).length();
        let by = offset.to_array().map(|part| rounded(part, 10.0 * picture_height)).to_vec();
        Ok(toml! { type = "move" vertices = vertices by = by })
    }
}

fn with_sharpness(mut modifier: Table, sharpness: Option<f64>) -> Table {
    modifier.extend(sharpness.map(|sharpness| ("sharpness".to_owned(), sharpness.into())));
    modifier
}

/// The half-edge that lies so many places further round the face of another.
fn round_face(ends: [u32; 2], places: isize, cage: &Cage) -> Option<[u32; 2]> {
    let sides = cage.sides(cage.face_along(ends)?);
    let number = sides.iter().position(|&side| side == ends)? as isize + places;
    Some(sides[number.rem_euclid(sides.len() as isize) as usize])
}

fn step_from_half_edge([from, to]: [u32; 2], step: HalfEdgeStep, cage: &Cage) -> Result<Element> {
    let no_face =
        |[from, to]: [u32; 2]| Error::new(format!("no face runs from {from} to {to}, since that is a boundary"));
    let reached = match step {
        HalfEdgeStep::Vertex => Some(Element::Vertex(from)),
        HalfEdgeStep::Face => cage.face_along([from, to]).map(Element::Face),
        HalfEdgeStep::Next => round_face([from, to], 1, cage).map(Element::Edge),
        HalfEdgeStep::Previous => round_face([from, to], -1, cage).map(Element::Edge),
        HalfEdgeStep::Twin => {
            return cage.face_along([to, from]).map(|_| Element::Edge([to, from])).ok_or(no_face([to, from]));
        }
    };
    reached.ok_or_else(|| no_face([from, to]))
}

/// The edge that joins the far corners of the two triangles along another.
fn flipped([from, to]: [u32; 2], cage: &Cage) -> Option<Element> {
    let apex = |ends| round_face(ends, 1, cage).map(|[_, apex]| apex);
    Some(Element::Edge([apex([to, from])?, apex([from, to])?]))
}
