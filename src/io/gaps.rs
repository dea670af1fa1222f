//! Vertices without a valid position, as a depth scan has at its holes. They are an error only where they are used.

use glam::Vec3;

use super::text::{self, Scanner};
use crate::base::{Result, limits};
use crate::mesh::Mesh;

#[derive(Clone, Copy)]
struct Gap {
    vertex: u32,
    /// The place of the vertex in the text, in bytes.
    offset: usize,
}

/// The gaps of a text file, in the order of their vertices.
#[derive(Default)]
pub struct Gaps(Vec<Gap>);

impl Gaps {
    /// Reads one more of the `positions`, and notes it if it is a gap.
    #[inline(always)]
    pub fn read_position(&mut self, scanner: &mut Scanner<'_>, positions: &mut Vec<Vec3>) -> Result<()> {
        let position = scanner.any_position()?;
        if !limits::is_coordinate(position) {
            self.0.push(Gap { vertex: positions.len() as u32, offset: scanner.word_start() });
        }
        positions.push(position);
        Ok(())
    }

    /// Adds the gaps of a later stretch of vertices, which begins with the number `first`.
    pub fn append(&mut self, later: &Self, first: usize) {
        self.0.extend(later.0.iter().map(|gap| Gap { vertex: first as u32 + gap.vertex, ..*gap }));
    }

    /// Refuses a gap that a face or a line uses, and names the gap's line in the text.
    pub fn check(&self, mesh: &Mesh, segments: impl Iterator<Item = [u32; 2]>, text: &str) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let line_ends = segments.filter(|[from, to]| from != to).flatten();
        let mut used = mesh.faces.corners.iter().copied().chain(line_ends);
        let Some(vertex) = used.find(|&vertex| !limits::is_coordinate(mesh.position(vertex))) else { return Ok(()) };
        let gap = self.0[self.0.partition_point(|gap| gap.vertex < vertex)];
        Err(text::locate(limits::bad_position(mesh.position(vertex)), text, gap.offset))
    }
}
