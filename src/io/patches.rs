//! Bézier patches and curves. All four formats are streams of numbers in which line breaks mean nothing.

use std::path::Path;

use glam::DVec3;

use super::loader::Loader;
use super::text::{self, Scanner};
use crate::base::units::counted;
use crate::base::{Error, Result, Warnings, limits};
use crate::surface::{Curve, Patch};

/// The numbers of a patch's control points.
struct NetSize {
    rows: usize,
    columns: usize,
}

/// Reads `count` points of `dimensions` coordinates each. The other coordinates are 0.
fn read_points(scanner: &mut Scanner<'_>, count: usize, dimensions: usize) -> Result<Vec<[f64; 3]>> {
    let mut points = Vec::new();
    for number in 1..=count {
        let mut point = [0.0; 3];
        for coordinate in &mut point[..dimensions] {
            scanner.has_more();
            let parsed = scanner.number("a coordinate");
            *coordinate = parsed.map_err(|error| error.context(format!("point {number} of {count}")))?;
        }
        let position = DVec3::from(point).as_vec3();
        if !limits::is_coordinate(position) {
            return Err(scanner.locate(limits::bad_position(position)));
        }
        points.push(point);
    }
    Ok(points)
}

/// Reads a count and then patches, each of which has the size that `read_size` gives.
/// Files that were edited by hand often have the wrong count, so whole patches are read to the end.
fn read_patches(
    text: &str,
    warnings: &mut Warnings,
    read_size: fn(&mut Scanner<'_>) -> Result<NetSize>,
) -> Result<Vec<Patch>> {
    let read_patch = |scanner: &mut Scanner<'_>| {
        let NetSize { rows, columns } = read_size(scanner)?;
        Patch::new(columns, &read_points(scanner, rows * columns, 3)?)
    };
    let mut scanner = Scanner::new(text);
    let claimed = scanner.next_count("the number of patches")?;
    let mut patches = Vec::new();
    while scanner.has_more() {
        let number = patches.len() + 1;
        patches
            .push(read_patch(&mut scanner).map_err(|error| scanner.locate(error.context(format!("patch {number}"))))?);
    }

    if patches.is_empty() {
        return Err(scanner.error("the file has no patches, so it has no faces"));
    }
    if patches.len() != claimed {
        let claim = counted(claimed, "patch");
        warnings.push(format!("the file claims {claim} but holds {}; check that none is lost", patches.len()));
    }
    Ok(patches)
}

/// Reads bicubic patches.
pub fn read_bez(text: &str, warnings: &mut Warnings) -> Result<Vec<Patch>> {
    read_patches(text, warnings, |_| Ok(NetSize { rows: 4, columns: 4 }))
}

/// Reads patches that each start with their degrees n and m, and have n + 1 rows of m + 1 points.
pub fn read_bpt(text: &str, warnings: &mut Warnings) -> Result<Vec<Patch>> {
    read_patches(text, warnings, |scanner| {
        Ok(NetSize { rows: read_degree(scanner)? + 1, columns: read_degree(scanner)? + 1 })
    })
}

fn read_degree(scanner: &mut Scanner<'_>) -> Result<usize> {
    match scanner.next_count("a degree")? {
        degree @ 1..=limits::BEZIER_DEGREE => Ok(degree),
        degree => Err(scanner.error(format!("a degree must be from 1 to {}, not {degree}", limits::BEZIER_DEGREE))),
    }
}

/// A patch's reference to one of the points of a Newell file.
struct PointReference {
    /// The point's number, counted from 1.
    number: usize,
    /// Where the number stands in the text.
    offset: usize,
}

/// Reads the format of Newell's teapot: bicubic patches as the numbers of their points, and then those points.
pub fn read_newell(text: &str) -> Result<Vec<Patch>> {
    let without_commas = text.replace(',', " ");
    let mut scanner = Scanner::new(&without_commas);
    let mut references = Vec::new();
    for _ in 0..scanner.next_count("the number of patches")?.saturating_mul(16) {
        let number = scanner.next_count("a point's number")?;
        references.push(PointReference { number, offset: scanner.word_start() });
    }
    let count = scanner.next_count("the number of points")?;
    let points = read_points(&mut scanner, count, 3)?;
    if references.is_empty() || scanner.has_more() {
        return Err(scanner.error("the counts of patches and points do not match the file"));
    }

    let mut control_points = Vec::new();
    for PointReference { number, offset } in references {
        if !(1..=count).contains(&number) {
            let cause = format!("a patch uses point {number}, but the file has {count}, counted from 1");
            return Err(text::locate(Error::new(cause), text, offset));
        }
        control_points.push(points[number - 1]);
    }
    control_points.chunks(16).map(|net| Patch::new(4, net)).collect()
}

/// Reads one Bézier curve in the xy plane.
pub fn read_bzc(text: &str) -> Result<Curve> {
    text::check_is_text(text)?;
    let mut scanner = Scanner::new(text);
    let count = scanner.next_count("the number of points")?;
    let points = read_points(&mut scanner, count, 2)?;
    if scanner.has_more() {
        return Err(scanner.error(format!("there are more than the {} that the file claims", counted(count, "point"))));
    }
    Curve::bezier(&points).map_err(|error| scanner.locate(error))
}

/// Reads a `.bzc` file for [`Loader::parse`].
pub fn parse_curve(bytes: &[u8], _: &Path, _: &mut Loader) -> Result<Curve> {
    read_bzc(&text::decode(bytes))
}
