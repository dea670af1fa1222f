//! Triangles that were painted with filaments in a slicer.
//!
//! A triangle's code is a tree in hexadecimal digits, read from the last. A digit's two low bits say how many sides are
//! halved. If none is, the two high bits are the filament, where 3 means that further digits add to it. Otherwise they
//! name the corner that the cut is described from, and the codes of the parts follow, the last part's first.

use glam::Vec3;
use rustc_hash::FxHashMap;

use super::slicers::Filament;
use crate::base::{Error, Result, limits};
use crate::mesh::{Attribute, Faces, Mesh, edge_key};

#[derive(Clone, Copy)]
struct Corner {
    vertex: u32,
    /// The corner's barycentric coordinates in the file's triangle.
    weights: Vec3,
}

/// A part of a triangle that has one filament, or is not painted.
#[derive(Clone, Copy)]
struct Piece {
    corners: [Corner; 3],
    face: usize,
    filament: Option<Filament>,
}

/// The painting of one mesh of triangles.
#[derive(Default)]
pub struct Painting {
    /// The pieces of the painted faces, in the order of those faces.
    pieces: Vec<Piece>,
    /// The new vertex that halves each edge that is cut. The numbers of these vertices follow those of the mesh.
    midpoints: FxHashMap<[u32; 2], u32>,
    /// The ends of the edge that each new vertex halves, in the order of the vertices.
    midpoint_ends: Vec<[u32; 2]>,
}

fn corners_of(mesh: &Mesh, face: usize) -> [Corner; 3] {
    let vertices = mesh.faces.as_triangles()[face];
    [0, 1, 2].map(|corner| Corner { vertex: vertices[corner], weights: Vec3::AXES[corner] })
}

fn halfway(vertex: u32, from: Corner, to: Corner) -> Corner {
    Corner { vertex, weights: from.weights.midpoint(to.weights) }
}

fn rotated(mut corners: [Corner; 3], first: usize) -> [Corner; 3] {
    corners.rotate_left(first % 3);
    corners
}

fn next_digit(digits: &mut impl Iterator<Item = char>) -> Result<u32> {
    let digit = digits.next().and_then(|digit| digit.to_digit(16));
    digit.ok_or_else(|| Error::new("the code of this triangle's painting is damaged"))
}

/// The filament of a piece, from the two high bits of its digit. 0 means that the piece is not painted.
/// After 3, the next digit is added, and so is the digit after each 15.
fn read_filament(high_bits: u32, digits: &mut impl Iterator<Item = char>) -> Result<Option<Filament>> {
    let mut filament = high_bits;
    let mut continues = high_bits == 3;
    while continues {
        let digit = next_digit(digits)?;
        filament = filament.saturating_add(digit);
        continues = digit == 15;
    }
    Ok((filament > 0).then_some(filament))
}

impl Painting {
    /// Paints the mesh's last face.
    pub fn add(&mut self, mesh: &Mesh, code: &str) -> Result<()> {
        let face = mesh.faces.len() - 1;
        let mut digits = code.chars().rev();
        let mut pending = vec![corners_of(mesh, face)];
        while let Some(corners) = pending.pop() {
            let digit = next_digit(&mut digits)?;
            let halved_sides = digit & 3;
            let high_bits = digit >> 2;
            if halved_sides == 0 {
                let filament = read_filament(high_bits, &mut digits)?;
                self.pieces.push(Piece { corners, face, filament });
                continue;
            }

            let [a, b, c] = rotated(corners, high_bits as usize);
            let mut middle = |from, to| self.midpoint(from, to, mesh.positions.len());
            if halved_sides == 1 {
                let bc = middle(b, c);
                pending.extend([[a, b, bc], [bc, c, a]]);
            } else if halved_sides == 2 {
                let [ab, ca] = [middle(a, b), middle(c, a)];
                pending.extend([[a, ab, ca], [ab, b, ca], [b, c, ca]]);
            } else {
                let [ab, bc, ca] = [middle(a, b), middle(b, c), middle(c, a)];
                pending.extend([[a, ab, ca], [ab, b, bc], [bc, c, ca], [ab, bc, ca]]);
            }
        }
        Ok(())
    }

    /// The corner halfway between two others. New vertices are numbered from `first_number`.
    fn midpoint(&mut self, from: Corner, to: Corner, first_number: usize) -> Corner {
        let vertex = *self.midpoints.entry(edge_key(from.vertex, to.vertex)).or_insert_with_key(|&ends| {
            self.midpoint_ends.push(ends);
            (first_number + self.midpoint_ends.len() - 1) as u32
        });
        halfway(vertex, from, to)
    }

    /// Cuts the mesh's triangles into their pieces. `material_of` gives the material of a filament.
    pub fn apply(self, mesh: &mut Mesh, mut material_of: impl FnMut(Filament) -> u32) -> Result<()> {
        if self.midpoints.is_empty() {
            for piece in self.pieces {
                if let Some(filament) = piece.filament {
                    mesh.materials[piece.face] = material_of(filament);
                }
            }
            return Ok(());
        }
        // Normals are taken before the cut, since those of the flat pieces would show the facets of a round surface.
        mesh.complete_normals();
        let pieces = self.closed_pieces(mesh)?;
        for &[from, to] in &self.midpoint_ends {
            mesh.positions.push(mesh.position(from).midpoint(mesh.position(to)));
        }
        mesh.attributes =
            mesh.attributes.iter().map(|attribute| interpolated(attribute, &mesh.faces, &pieces)).collect();
        let material = |piece: &Piece| piece.filament.map_or(mesh.materials[piece.face], &mut material_of);
        mesh.materials = pieces.iter().map(material).collect();
        mesh.faces =
            Faces::uniform(3, pieces.iter().flat_map(|piece| piece.corners).map(|corner| corner.vertex).collect());
        Ok(())
    }

    /// The pieces of all faces, cut further wherever a neighbour has halved a side, so that no T-junction is left.
    fn closed_pieces(&self, mesh: &Mesh) -> Result<Vec<Piece>> {
        let mut painted = self.pieces.iter().copied().peekable();
        let mut pieces = Vec::new();
        let mut pending = Vec::new();
        for face in 0..mesh.faces.len() {
            pending.extend(std::iter::from_fn(|| painted.next_if(|piece| piece.face == face)));
            if pending.is_empty() {
                pending.push(Piece { corners: corners_of(mesh, face), face, filament: None });
            }
            while let Some(piece) = pending.pop() {
                match self.halves(piece) {
                    Some(halves) => pending.extend(halves),
                    None => pieces.push(piece),
                }
                // Each time that a large list has doubled, there must be room for it to double again.
                if pieces.len().is_power_of_two() && pieces.len() >= 1 << 20 {
                    limits::check("triangles", 2 * pieces.len() as u128, limits::TRIANGLES, 200)?;
                }
            }
        }
        Ok(pieces)
    }

    /// The two halves of a piece at the midpoint of one of its sides, or `None` if no side has one.
    fn halves(&self, piece: Piece) -> Option<[Piece; 2]> {
        (0..3).find_map(|first| {
            let [a, b, c] = rotated(piece.corners, first);
            let ab = halfway(*self.midpoints.get(&edge_key(a.vertex, b.vertex))?, a, b);
            Some([[a, ab, c], [ab, b, c]].map(|corners| Piece { corners, ..piece }))
        })
    }
}

/// An attribute of the uncut `faces` at the corners of their pieces.
fn interpolated(attribute: &Attribute, faces: &Faces, pieces: &[Piece]) -> Attribute {
    let width = attribute.semantic.width();
    let corner_values: Vec<&[f32]> = attribute.corners(faces).collect();
    let mut floats = Vec::with_capacity(3 * width * pieces.len());
    for piece in pieces {
        for corner in piece.corners {
            let values = |component: usize| {
                Vec3::from_array([0, 1, 2].map(|index| corner_values[3 * piece.face + index][component]))
            };
            floats.extend((0..width).map(|component| corner.weights.dot(values(component))));
        }
    }
    Attribute::from_corners(attribute.semantic, floats.chunks(width))
}
