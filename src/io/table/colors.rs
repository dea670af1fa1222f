//! The colours of a cloud's table, and telling them from normals and intensities where no header names them.

use glam::{DVec3, DVec4};

use super::{Table, names};
use crate::base::{Error, Result};
use crate::io::cloud::full_scale;

/// Three columns that make a position, a normal or a colour.
pub type Triple = [usize; 3];

pub fn all_three(columns: [Option<usize>; 3]) -> Option<Triple> {
    Some([columns[0]?, columns[1]?, columns[2]?])
}

pub fn triple_at(columns: &[usize], start: usize) -> Triple {
    [columns[start], columns[start + 1], columns[start + 2]]
}

fn without_triple_at(columns: &[usize], start: usize) -> Vec<usize> {
    [&columns[..start], &columns[start + 3..]].concat()
}

#[derive(Clone, Copy)]
pub struct ColorColumns {
    pub rgb: Triple,
    pub alpha: Option<usize>,
}

impl ColorColumns {
    pub fn named_in(heading: &[String]) -> Option<Self> {
        let [red, green, blue, alpha] = names::channels(heading);
        Some(Self { rgb: all_three([red, green, blue])?, alpha })
    }

    pub fn contains(self, column: usize) -> bool {
        self.rgb.contains(&column) || self.alpha == Some(column)
    }
}

impl Table<'_> {
    /// The refusal of a layout that can be read in several ways. `examples` are lists of names for those ways.
    pub(super) fn ambiguous(&self, cause: &str, examples: &[&str]) -> Error {
        let examples: Vec<String> = examples.iter().map(|names| format!("`--columns {names}`")).collect();
        let help =
            format!("name the columns in a header, or with {}, or with the key `columns`", examples.join(" or "));
        self.error_at(0, Error::new(cause).help(help))
    }

    /// A row's values in three columns.
    pub(super) fn vector(&self, triple: Triple, row: usize) -> DVec3 {
        triple.map(|column| self.values(column)[row]).into()
    }

    /// The values in three columns of each row that has all three.
    fn vectors(&self, triple: Triple) -> impl Iterator<Item = DVec3> {
        (0..self.row_count()).map(move |row| self.vector(triple, row)).filter(|vector| !vector.is_nan())
    }

    /// The colour of each row from 0 to 1. It is NaN where a channel is missing, and opaque where only alpha is.
    pub(super) fn colors(&self, columns: ColorColumns) -> Result<Vec<DVec4>> {
        let ColorColumns { rgb, alpha } = columns;
        let is_out_of_range = |value: &f64| !(value.is_nan() || (0.0..=65535.0).contains(value));
        for column in rgb.into_iter().chain(alpha) {
            if let Some(row) = self.numbers(column)?.iter().position(is_out_of_range) {
                return Err(self.error_at(row, Error::new("a colour runs from 0 to 1, to 255 or to 65,535")));
            }
        }

        let scale = full_scale(self.vectors(rgb).map(DVec3::max_element).fold(0.0, f64::max));
        let alphas = alpha.map_or(&[][..], |column| self.values(column));
        let alpha_scale = full_scale(alphas.iter().copied().fold(0.0, f64::max));
        let color_of = |row: usize| {
            let alpha = match alphas.get(row) {
                Some(alpha) if !alpha.is_nan() => alpha / alpha_scale,
                _ => 1.0,
            };
            (self.vector(rgb, row) / scale).extend(alpha)
        };
        Ok((0..self.row_count()).map(color_of).collect())
    }

    /// The colour among the unnamed columns after the position, as far as their values tell.
    pub(super) fn find_color(&self, position: Triple, extras: &[usize]) -> Result<Option<Triple>> {
        if let Some(start) = self.find_normal(position, extras) {
            return self.only_color(&without_triple_at(extras, start));
        }
        if self.unit_starts(extras).next().is_some() {
            let cause = "the numbers after the position may be a normal or a colour";
            return Err(self.ambiguous(cause, &["x,y,z,nx,ny,nz", "x,y,z,r,g,b"]));
        }
        self.only_color(extras)
    }

    /// The colour among four columns after the position, in a format whose usual order is intensity, red, green, blue.
    pub(super) fn find_color_after_intensity(&self, position: Triple, extras: &[usize]) -> Result<Option<Triple>> {
        if self.find_normal(position, extras).is_some() {
            return Ok(None);
        }
        Ok(self.color_starts(extras).last().map(|&start| triple_at(extras, start)))
    }

    /// The one run of three among some columns that can be a colour.
    fn only_color(&self, columns: &[usize]) -> Result<Option<Triple>> {
        match self.color_starts(columns)[..] {
            [] => Ok(None),
            [start] => Ok(Some(triple_at(columns, start))),
            [0, 1] if columns.len() == 4 && self.is_opaque_alpha(columns[3], columns[0]) => {
                Ok(Some(triple_at(columns, 0)))
            }
            _ => {
                let cause = "several runs of three numbers after the position may be the colour";
                Err(self.ambiguous(cause, &["x,y,z,intensity,r,g,b", "x,y,z,r,g,b,intensity", "x,y,z,r,g,b,a"]))
            }
        }
    }

    /// Where among the `extras` a normal starts: unit vectors that cannot be a colour, or that have one beside them.
    fn find_normal(&self, position: Triple, extras: &[usize]) -> Option<usize> {
        self.unit_starts(extras).find(|&start| {
            let rest = without_triple_at(extras, start);
            let has_color_beside =
                || self.color_starts(&rest).into_iter().any(|start| !self.is_unit(triple_at(&rest, start)));
            self.is_surely_normal(triple_at(extras, start), position) || has_color_beside()
        })
    }

    /// Where among some columns three in a row are unit vectors. The two ends come first, as the usual places.
    fn unit_starts(&self, columns: &[usize]) -> impl Iterator<Item = usize> {
        let starts: Vec<usize> = match columns.len().checked_sub(3) {
            Some(last) => [0, last].into_iter().chain(1..last).collect(),
            None => Vec::new(),
        };
        starts.into_iter().filter(move |&start| self.is_unit(triple_at(columns, start)))
    }

    /// Whether all vectors have length 1, apart from those that are zero for want of a normal.
    fn is_unit(&self, triple: Triple) -> bool {
        let mut lengths = self.vectors(triple).map(DVec3::length).filter(|&length| length > 0.0).peekable();
        lengths.peek().is_some() && lengths.all(|length| (length - 1.0).abs() < 0.02)
    }

    /// The only colours that are usually unit vectors are pure red, green and blue. Even those are normals if the cloud
    /// is flat across them.
    fn is_surely_normal(&self, unit: Triple, position: Triple) -> bool {
        let is_primary =
            |vector: DVec3| vector.to_array().iter().all(|&component| component == 0.0 || component == 1.0);
        if !self.vectors(unit).all(is_primary) {
            return true;
        }
        let normal = self.vectors(unit).next().unwrap_or_default();
        let height = self.vectors(position).next().unwrap_or_default().dot(normal);
        self.vectors(unit).all(|vector| vector == normal)
            && self.vectors(position).all(|point| point.dot(normal) == height)
    }

    /// Where among some columns three in a row can be a colour.
    fn color_starts(&self, columns: &[usize]) -> Vec<usize> {
        (0..columns.len().saturating_sub(2)).filter(|&start| self.is_color(triple_at(columns, start))).collect()
    }

    /// Whether three columns are alike in being fractions up to 1, or whole numbers of 8 bits or of 16.
    fn is_color(&self, triple: Triple) -> bool {
        let largest = self.vectors(triple).fold(DVec3::ZERO, DVec3::max);
        let has_fractions = |channel: usize| self.vectors(triple).any(|color| color[channel].fract() != 0.0);
        let are_whole = || !(0..3).any(has_fractions);
        let are_alike = match full_scale(largest.max_element()) {
            1.0 => true,
            // Averaged bytes have fractions, but then in every channel.
            255.0 => are_whole() || ((0..3).all(has_fractions) && largest.min_element() > 1.5),
            _ => {
                let has_byte_channel = largest.to_array().iter().any(|&largest| largest > 1.0 && largest <= 255.0);
                largest.max_element() <= 65535.0 && !has_byte_channel && are_whole()
            }
        };
        are_alike && self.vectors(triple).all(|color| color.min_element() >= 0.0)
    }

    /// Whether the column `alpha` is at full scale throughout, while the column `red` varies.
    fn is_opaque_alpha(&self, alpha: usize, red: usize) -> bool {
        let constant_of = |column: usize| {
            let mut values = self.values(column).iter().copied().filter(|value| !value.is_nan());
            let first = values.next()?;
            values.all(|value| value == first).then_some(first)
        };
        constant_of(alpha).is_some_and(|value| value == full_scale(value)) && constant_of(red).is_none()
    }
}
