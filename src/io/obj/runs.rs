//! Reading an OBJ file on all threads.
//!
//! A run of vertices and faces means the same wherever it stands, so runs are read ahead. Every other statement, any
//! error and any index that counts back are left to the reader that goes through the file in order.

use super::geometry::Geometry;
use crate::base::par_map;
use crate::io::text::{PART_BYTES, Scanner};

/// A run of fewer bytes is not worth keeping.
const MIN_RUN_BYTES: usize = PART_BYTES / 64;

pub struct Run<'a> {
    /// The offset of the run's first keyword.
    pub start: usize,
    /// A scanner that stands after the run's last statement.
    end: Scanner<'a>,
    geometry: Geometry<'a>,
}

impl<'a> Run<'a> {
    /// Adds the run to the geometry before it, and moves the scanner from the run's start to its end.
    pub fn append_to(self, geometry: &mut Geometry<'a>, scanner: &mut Scanner<'a>) {
        geometry.append(&self.geometry);
        scanner.take_over(&self.end);
    }
}

/// The runs in the rest of a text, in order.
pub fn read_ahead<'a>(scanner: &Scanner<'a>) -> impl Iterator<Item = Run<'a>> + use<'a> {
    par_map(scanner.parts(), runs_in).into_iter().flatten()
}

fn runs_in(mut part: Scanner<'_>) -> Vec<Run<'_>> {
    let mut runs = Vec::new();
    while part.has_more() {
        let bytes_left = part.rest().len();
        let Some(run) = read_run(&mut part) else { break };
        if bytes_left - run.end.rest().len() >= MIN_RUN_BYTES {
            runs.push(run);
        }
    }
    runs
}

/// Reads a run, and passes over the statement that ends it. Returns `None` at an error or a relative index.
fn read_run<'a>(part: &mut Scanner<'a>) -> Option<Run<'a>> {
    let mut run = Run { start: part.word_start(), end: part.clone(), geometry: Geometry::default() };
    while let Some(keyword) = part.next_word() {
        let is_geometry = run.geometry.read_statement(keyword, part).ok()?;
        if run.geometry.has_relative_index() {
            return None;
        }
        part.skip_words();
        if !is_geometry {
            break;
        }
        run.end.take_over(part);
    }
    Some(run)
}
