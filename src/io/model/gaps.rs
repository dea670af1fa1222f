//! Vertices without a valid position, as a depth scan has at its holes. They are an error only where they are used.

use glam::Vec3;

use crate::base::{Result, limits};
use crate::io::text::{self, Scanner};
use crate::mesh::{Loose, Mesh};

/// The gaps of a text file: each one's vertex, in rising order, and its offset in the text.
#[derive(Default)]
pub struct Gaps(Vec<(u32, usize)>);

impl Gaps {
    /// Reads one more of the `positions`.
    #[inline(always)]
    pub fn read_position(&mut self, scanner: &mut Scanner<'_>, positions: &mut Vec<Vec3>) -> Result<()> {
        let position = scanner.any_position()?;
        if !limits::is_coordinate(position) {
            self.0.push((positions.len() as u32, scanner.mark()));
        }
        positions.push(position);
        Ok(())
    }

    /// Adds those of a stretch of vertices that begins with the number `first`.
    pub fn append(&mut self, other: &Self, first: usize) {
        self.0.extend(other.0.iter().map(|&(vertex, offset)| (first as u32 + vertex, offset)));
    }

    /// Refuses a gap that a face or a line uses, at its line in the text.
    pub fn check(&self, mesh: &Mesh, segments: impl Iterator<Item = [u32; 2]>, text: &str) -> Result<()> {
        if self.0.is_empty() {
            return Ok(());
        }
        let ends = segments.filter(|[from, to]| from != to).flatten();
        let mut used = mesh.faces.corners.iter().copied().chain(ends);
        let Some(vertex) = used.find(|&vertex| !limits::is_coordinate(mesh.position(vertex))) else { return Ok(()) };
        let (_, offset) = self.0[self.0.partition_point(|&(gap, _)| gap < vertex)];
        Err(text::locate(limits::bad_position(mesh.position(vertex)), text, offset))
    }
}

/// A point without a finite position is a gap in a scan, and no point. The others keep their vertices.
pub fn skip_points(loose: &mut Loose) {
    if loose.vertices.check_positions().is_ok() {
        return;
    }
    let is_shown = |&segment: &usize| {
        let [from, to] = loose.ends(segment);
        from != to || loose.vertices.position(from).is_finite()
    };
    let shown: Vec<usize> = (0..loose.len()).filter(is_shown).collect();
    let segments: Vec<[u32; 2]> = shown.iter().map(|&segment| loose.ends(segment)).collect();
    loose.vertices.materials =
        shown.iter().map_while(|&segment| loose.vertices.materials.get(segment).copied()).collect();
    loose.vertices.fill_unused_gaps(|_| segments.as_flattened().to_vec());
    loose.segments = Some(segments);
}
