//! Bézier patches and curves. All four formats are streams of numbers in which line breaks mean nothing.

use std::path::Path;

use super::loader::Loader;
use super::text;
use super::text::Scanner;
use crate::base::units::counted;
use crate::base::{Result, Warnings, limits};
use crate::surface::{Curve, Patch};

fn count(scanner: &mut Scanner<'_>, what: &str) -> Result<usize> {
    scanner.has_more();
    scanner.count(what)
}

/// `total` points of `dimensions` numbers each.
fn points(scanner: &mut Scanner<'_>, total: usize, dimensions: usize) -> Result<Vec<[f64; 3]>> {
    let read = |index: usize| {
        let mut point = [0.0; 3];
        for coordinate in &mut point[..dimensions] {
            scanner.has_more();
            *coordinate = scanner
                .number("a coordinate")
                .map_err(|error| error.context(format!("point {} of {total}", index + 1)))?;
        }
        let position = glam::DVec3::from(point).as_vec3();
        if limits::is_coordinate(position) { Ok(point) } else { Err(scanner.place(limits::bad_position(position))) }
    };
    (0..total).map(read).collect()
}

/// A count, then patches whose `size` is given as control points across and along the rows.
/// Hand-edited files have the wrong count, so whole patches are read to the end.
fn read_patches(
    text: &str,
    warnings: &mut Warnings,
    size: impl Fn(&mut Scanner<'_>) -> Result<[usize; 2]>,
) -> Result<Vec<Patch>> {
    let mut scanner = Scanner::new(text);
    let mut patches = Vec::new();
    let claimed = count(&mut scanner, "the number of patches")?;
    while scanner.has_more() {
        let mut read = || {
            let [rows, columns] = size(&mut scanner)?;
            Patch::new(columns, &points(&mut scanner, rows * columns, 3)?)
        };
        patches.push(read().map_err(|error| scanner.place(error.context(format!("patch {}", patches.len() + 1))))?);
    }
    if patches.is_empty() {
        return Err(scanner.error("the file has no patches, so it has no faces"));
    }
    if patches.len() != claimed {
        warnings.push(format!("the file claims {} but holds {}", counted(claimed, "patch"), patches.len()));
    }
    scanner.finish(warnings);
    Ok(patches)
}

/// Bicubic patches.
pub fn read_bez(text: &str, warnings: &mut Warnings) -> Result<Vec<Patch>> {
    read_patches(text, warnings, |_| Ok([4, 4]))
}

/// Patches that each start with their degrees n and m, and have n + 1 rows of m + 1 points.
pub fn read_bpt(text: &str, warnings: &mut Warnings) -> Result<Vec<Patch>> {
    let side = |scanner: &mut Scanner<'_>| match count(scanner, "a degree")? {
        degree @ 1..=limits::BEZIER_DEGREE => Ok(degree + 1),
        degree => Err(scanner.error(format!("a degree must be from 1 to {}, not {degree}", limits::BEZIER_DEGREE))),
    };
    read_patches(text, warnings, |scanner| Ok([side(scanner)?, side(scanner)?]))
}

/// Bicubic patches as indices from 1, then the points that they share.
pub fn read_newell(text: &str) -> Result<Vec<Patch>> {
    let spaced = text.replace(',', " ");
    let mut scanner = Scanner::new(&spaced);
    let indices = count(&mut scanner, "the number of patches")?.saturating_mul(16);
    let indices: Vec<_> =
        (0..indices).map(|_| Ok((count(&mut scanner, "a point's number")?, scanner.mark()))).collect::<Result<_>>()?;
    let total = count(&mut scanner, "the number of points")?;
    let points = points(&mut scanner, total, 3)?;
    if indices.is_empty() || scanner.has_more() {
        return Err(scanner.error("the counts of patches and points do not match the file"));
    }
    let point = |&(number, place): &(usize, usize)| {
        let missing =
            || crate::Error::new(format!("a patch uses point {number}, but the file has {total}, counted from 1"));
        points.get(number.wrapping_sub(1)).copied().ok_or_else(|| super::text::locate(missing(), text, place))
    };
    indices.chunks(16).map(|patch| Patch::new(4, &patch.iter().map(point).collect::<Result<Vec<_>>>()?)).collect()
}

/// One Bézier curve in the xy plane.
pub fn read_bzc(text: &str, warnings: &mut Warnings) -> Result<Curve> {
    let mut scanner = Scanner::new(text);
    let total = count(&mut scanner, "the number of points")?;
    let points = points(&mut scanner, total, 2)?;
    if scanner.has_more() {
        return Err(scanner.error(format!("there are more than the {} that the file claims", counted(total, "point"))));
    }
    let curve = Curve::bezier(&points).map_err(|error| scanner.place(error))?;
    scanner.finish(warnings);
    Ok(curve)
}

/// Reads a `.bzc` file for a [`Loader`].
pub fn parse_curve(bytes: &[u8], _: &Path, loader: &mut Loader) -> Result<Curve> {
    read_bzc(&text::decode(bytes), &mut loader.warnings)
}
