//! Which columns of a table are a cloud's positions and colours.

use std::path::Path;

use glam::{DVec3, DVec4};

use super::{Table, TableOptions, names};
use crate::base::units::counted;
use crate::base::{Error, Result, Warnings, limits};
use crate::io::cloud::{Cloud, full_scale};
use crate::io::{files, text};

type Triple = [usize; 3];

/// The columns that are drawn.
struct Roles {
    position: Triple,
    color: Option<Triple>,
    alpha: Option<usize>,
}

/// `field` is the name or number of a column that is wanted as one.
pub fn read(
    text: &str,
    path: &Path,
    options: TableOptions<'_>,
    field: Option<&str>,
    warnings: &mut Warnings,
) -> Result<Cloud> {
    let mut table = Table::read(text, options.decimal_mark, true)?;
    let roles =
        if options.columns.is_empty() { table.find_roles(path)? } else { table.name_columns(options.columns)? };
    let mut cloud = Cloud { positions: table.positions(roles.position, warnings)?, ..Cloud::default() };
    if let Some(color) = roles.color {
        cloud.colors = table.colors(color, roles.alpha)?;
    }
    if let Some(name) = field {
        cloud.field = Some(table.numbers(table.column_called(name)?)?.to_vec());
    }
    Ok(cloud)
}

fn all_three([first, second, third]: [Option<usize>; 3]) -> Option<Triple> {
    Some([first?, second?, third?])
}

fn triple_at(columns: &[usize], start: usize) -> Triple {
    [columns[start], columns[start + 1], columns[start + 2]]
}

impl Roles {
    /// With the colour that a heading names, if it names one.
    fn named(position: Triple, heading: &[String]) -> Self {
        let [red, green, blue, alpha] = names::channels(heading);
        Self { position, color: all_three([red, green, blue]), alpha }
    }
}

impl Table<'_> {
    /// The refusal of a layout that can be read in several ways. `examples` are lists of names for those.
    fn ambiguous(&self, cause: &str, examples: &[&str]) -> Error {
        let examples: Vec<String> = examples.iter().map(|names| format!("`--columns {names}`")).collect();
        let help =
            format!("name the columns in a header, or with {}, or with the key `columns`", examples.join(" or "));
        self.error_at(0, Error::new(cause).help(help))
    }

    /// Takes the user's names in place of any header.
    fn name_columns(&mut self, given: &[String]) -> Result<Roles> {
        let width = self.columns.len();
        if given.len() > width {
            let cause = format!(
                "`columns` has {}, and the table only {}",
                counted(given.len(), "name"),
                counted(width, "column")
            );
            return Err(self.error_at(0, Error::new(cause)));
        }
        let mut heading = given.to_vec();
        heading.resize(width, String::new());
        let position = all_three(names::axes(&heading));
        let roles = Roles::named(position.ok_or_else(|| Error::new("`columns` must name x, y and z"))?, &heading);
        if roles.color.is_none() && names::channels(&heading)[..3].iter().any(Option::is_some) {
            return Err(Error::new("`columns` must name all of r, g and b, or none of them"));
        }
        self.layout.headings.push(heading);
        Ok(roles)
    }

    fn find_roles(&self, path: &Path) -> Result<Roles> {
        let headings = || self.layout.headings.iter().rev();
        if let Some(roles) =
            headings().find_map(|heading| Some(Roles::named(all_three(names::axes(heading))?, heading)))
        {
            return Ok(roles);
        }
        let mut columns = self.numeric_columns();
        let has_index = columns.iter().any(|&column| self.is_index(column));
        columns.retain(|&column| !self.is_index(column));
        for heading in headings() {
            let named = Roles::named([0; 3], heading);
            let mut others = columns.clone();
            others.retain(|column| {
                !named.color.is_some_and(|color| color.contains(column) || named.alpha == Some(*column))
            });
            if let [Some(x), Some(y), None] = names::axes(heading) {
                others.retain(|&column| column != x && column != y);
                let [z] = others[..] else {
                    return Err(self.ambiguous("the header names x and y, but no z", &["x,y,z"]));
                };
                return Ok(Roles { position: [x, y, z], ..named });
            }
            if named.color.is_some() && others.len() >= 3 {
                return Ok(Roles { position: triple_at(&others, 0), ..named });
            }
        }
        if columns.len() < 3 {
            // A word among the first three cells is the likelier fault.
            (0..self.columns.len().min(3)).try_for_each(|column| self.numbers(column).map(drop))?;
            let cause = format!("a point needs three numbers, and this table has {}", counted(columns.len(), "column"));
            return Err(
                self.error_at(0, Error::new(cause).help("a table of values goes with a model as its `--field`"))
            );
        }
        let is_pts = self.layout.has_count_line || files::has_extension(path, "pts");
        // With six or nine columns, an index would leave no usual layout. Two rows count by chance too often.
        let may_have_index = !is_pts && !has_index && ![3, 6, 9].contains(&columns.len());
        if may_have_index && self.columns[columns[0]].counts_rows() && (self.row_starts.len() > 2 || columns.len() == 4)
        {
            let cause = "the first column goes up by one from row to row, so it may be an index or x";
            return Err(self.ambiguous(cause, &["id,x,y,z", "x,y,z"]));
        }
        let extras = &columns[3..];
        // Open3D tells the layout by the extension.
        let color = match extras.len() {
            3 if files::has_extension(path, "xyzrgb") => Some(triple_at(extras, 0)),
            3 if files::has_extension(path, "xyzn") => None,
            _ => self.find_color(triple_at(&columns, 0), extras, is_pts)?,
        };
        Ok(Roles { position: triple_at(&columns, 0), color, alpha: None })
    }

    /// Which of the unnamed columns after the position are a colour, as far as their values tell.
    fn find_color(&self, position: Triple, extras: &[usize], is_pts: bool) -> Result<Option<Triple>> {
        let mut extras = extras.to_vec();
        let Some(last_start) = extras.len().checked_sub(3) else { return Ok(None) };
        let starts = [0, last_start].into_iter().chain(1..last_start);
        let unit_starts: Vec<usize> = starts.filter(|&start| self.is_unit(triple_at(&extras, start))).collect();
        let without = |start: usize| [&extras[..start], &extras[start + 3..]].concat();
        let has_other_color = |start: usize| {
            let others = without(start);
            self.color_starts(&others).into_iter().any(|other| !self.is_unit(triple_at(&others, other)))
        };
        let is_normal =
            |&start: &usize| self.is_surely_normal(triple_at(&extras, start), position) || has_other_color(start);
        let has_layout_of_pts = is_pts && extras.len() == 4;
        if let Some(start) = unit_starts.iter().copied().find(is_normal) {
            extras = without(start);
        } else if !unit_starts.is_empty() && !has_layout_of_pts {
            let cause = "the numbers after the position may be a normal or a colour";
            return Err(self.ambiguous(cause, &["x,y,z,nx,ny,nz", "x,y,z,r,g,b"]));
        }

        let starts = self.color_starts(&extras);
        let start = match starts[..] {
            [] => return Ok(None),
            [start] => start,
            [0, 1] if extras.len() == 4 && is_pts => 1,
            [0, 1] if extras.len() == 4 && self.is_opaque_alpha(extras[3], extras[0]) => 0,
            _ => {
                let cause = "several runs of three numbers after the position may be the colour";
                return Err(self.ambiguous(cause, &["x,y,z,intensity,r,g,b", "x,y,z,r,g,b,intensity", "x,y,z,r,g,b,a"]));
            }
        };
        Ok(Some(triple_at(&extras, start)))
    }

    /// A row's values in three columns.
    fn vector(&self, triple: Triple, row: usize) -> DVec3 {
        triple.map(|column| self.columns[column].values[row]).into()
    }

    /// The rows that have all three.
    fn vectors(&self, triple: Triple) -> impl Iterator<Item = DVec3> {
        (0..self.row_starts.len()).map(move |row| self.vector(triple, row)).filter(|vector| !vector.is_nan())
    }

    /// Whether they all have length 1, but for those that are zero for want of a normal.
    fn is_unit(&self, triple: Triple) -> bool {
        let mut lengths = self.vectors(triple).map(DVec3::length).filter(|&length| length > 0.0).peekable();
        lengths.peek().is_some() && lengths.all(|length| (length - 1.0).abs() < 0.02)
    }

    /// Unit vectors are no colours, but for pure red, green and blue. Those are normals if the cloud is flat across them.
    fn is_surely_normal(&self, unit: Triple, position: Triple) -> bool {
        let is_primary = |vector: DVec3| vector.to_array().iter().all(|&part| part == 0.0 || part == 1.0);
        let first = self.vectors(unit).next().unwrap_or_default();
        let height = self.vectors(position).next().unwrap_or_default().dot(first);
        let is_flat = || {
            self.vectors(unit).all(|normal| normal == first)
                && self.vectors(position).all(|point| point.dot(first) == height)
        };
        !self.vectors(unit).all(is_primary) || is_flat()
    }

    /// Where among some columns three in a row can be a colour.
    fn color_starts(&self, columns: &[usize]) -> Vec<usize> {
        (0..columns.len().saturating_sub(2)).filter(|&start| self.is_color(triple_at(columns, start))).collect()
    }

    /// Whether they are fractions up to 1, or whole numbers of 8 bits or of 16, all three alike.
    fn is_color(&self, triple: Triple) -> bool {
        let most = self.vectors(triple).fold(DVec3::ZERO, DVec3::max);
        let has_fractions = |axis: usize| self.vectors(triple).any(|color| color[axis].fract() != 0.0);
        let has_bytes = most.to_array().iter().any(|&most| most > 1.0 && most <= 255.0);
        let is_alike = match full_scale(most.max_element()) {
            1.0 => true,
            // Averaged bytes have fractions, but then not in one channel alone.
            255.0 => (0..3).all(has_fractions) && most.min_element() > 1.5 || !(0..3).any(has_fractions),
            _ => most.max_element() <= 65535.0 && !has_bytes && !(0..3).any(has_fractions),
        };
        is_alike && self.vectors(triple).all(|color| color.min_element() >= 0.0)
    }

    /// Whether a column is at full scale throughout, while that of red varies.
    fn is_opaque_alpha(&self, alpha: usize, red: usize) -> bool {
        let values = |column: usize| self.columns[column].values.iter().copied().filter(|value| !value.is_nan());
        let is_constant = |column: usize| values(column).all(|value| Some(value) == values(column).next());
        let is_full = values(alpha).next().is_some_and(|value| value == full_scale(value));
        is_full && is_constant(alpha) && !is_constant(red)
    }

    /// A row without x, y and z, or without z alone as in a grid of heights, is a gap and gets NaN.
    fn positions(&self, triple: Triple, warnings: &mut Warnings) -> Result<Vec<DVec3>> {
        triple.iter().try_for_each(|&column| self.numbers(column).map(drop))?;
        let positions: Vec<DVec3> = (0..self.row_starts.len()).map(|row| self.vector(triple, row)).collect();
        let mut rows_without_z = Vec::new();
        for (row, position) in positions.iter().enumerate() {
            match position.to_array().map(f64::is_nan) {
                [true, true, true] => {}
                [false, false, true] => rows_without_z.push(row),
                [false, false, false] if limits::is_coordinate(position.as_vec3()) => {}
                [false, false, false] => return Err(self.error_at(row, limits::bad_position(position.as_vec3()))),
                _ => return Err(self.error_at(row, Error::new("this point lacks its x or its y"))),
            }
        }
        if let Some(&first) = rows_without_z.first() {
            let count = counted(rows_without_z.len(), "point");
            let line = text::line_at(&self.text, self.row_starts[first]);
            warnings
                .push(format!("left out {count} without a z, the first at line {line}; fill in or delete those rows"));
        }
        Ok(positions)
    }

    /// From 0 to 1, and NaN where a cell is empty.
    fn colors(&self, triple: Triple, alpha: Option<usize>) -> Result<Vec<DVec4>> {
        let is_out_of_range = |value: &f64| !(value.is_nan() || (0.0..=65535.0).contains(value));
        for column in triple.into_iter().chain(alpha) {
            if let Some(row) = self.numbers(column)?.iter().position(is_out_of_range) {
                return Err(self.error_at(row, Error::new("a colour runs from 0 to 1, to 255 or to 65,535")));
            }
        }
        let scale = full_scale(self.vectors(triple).fold(0.0, |most, color| color.max_element().max(most)));
        let alphas = alpha.map(|alpha| &self.columns[alpha].values);
        let alpha_scale = full_scale(alphas.into_iter().flatten().copied().fold(0.0, f64::max));
        let color = |row: usize| {
            (self.vector(triple, row) / scale).extend(alphas.map_or(1.0, |alphas| alphas[row] / alpha_scale))
        };
        Ok((0..self.row_starts.len()).map(color).collect())
    }
}
