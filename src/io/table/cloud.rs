//! Deciding which columns of a table are a cloud's positions and colours.

use std::path::Path;

use glam::DVec3;

use super::colors::{ColorColumns, Triple, all_three, triple_at};
use super::layout::Hints;
use super::{Table, TableOptions, names};
use crate::base::units::counted;
use crate::base::{Error, Result, Warnings, limits};
use crate::io::cloud::Cloud;
use crate::io::{files, text};

/// The columns that are drawn.
struct Roles {
    position: Triple,
    color: Option<ColorColumns>,
}

/// `field` is the name or the number of a column that is wanted as a scalar field.
pub fn read(
    text: &str,
    path: &Path,
    options: TableOptions<'_>,
    field: Option<&str>,
    warnings: &mut Warnings,
) -> Result<Cloud> {
    let mut table = Table::read(text, Hints { decimal_mark: options.decimal_mark, has_several_columns: true })?;
    let roles =
        if options.columns.is_empty() { table.find_roles(path)? } else { table.name_columns(options.columns)? };
    let mut cloud = Cloud { positions: table.positions(roles.position, warnings)?, ..Cloud::default() };
    if let Some(color) = roles.color {
        cloud.colors = table.colors(color)?;
    }
    if let Some(name) = field {
        cloud.field = Some(table.numbers(table.column_called(name)?)?.to_vec());
    }
    Ok(cloud)
}

impl Table<'_> {
    /// Takes the user's names in place of any header.
    fn name_columns(&mut self, given: &[String]) -> Result<Roles> {
        if given.len() > self.width() {
            let names = counted(given.len(), "name");
            let cause = format!("`columns` has {names}, and the table only {}", counted(self.width(), "column"));
            return Err(self.error_at(0, Error::new(cause)));
        }
        let mut heading = given.to_vec();
        heading.resize(self.width(), String::new());

        let position = all_three(names::axes(&heading)).ok_or_else(|| Error::new("`columns` must name x, y and z"))?;
        let color = ColorColumns::named_in(&heading);
        if color.is_none() && names::channels(&heading)[..3].iter().any(Option::is_some) {
            return Err(Error::new("`columns` must name all of r, g and b, or none of them"));
        }
        self.layout.headings.push(heading);
        Ok(Roles { position, color })
    }

    /// Goes by the header as far as it tells, and otherwise by the values.
    fn find_roles(&self, path: &Path) -> Result<Roles> {
        for heading in self.headings() {
            if let Some(position) = all_three(names::axes(heading)) {
                return Ok(Roles { position, color: ColorColumns::named_in(heading) });
            }
        }
        let mut columns = self.numeric_columns();
        columns.retain(|&column| !self.is_named_as_index(column));
        for heading in self.headings() {
            if let Some(roles) = self.roles_from_partial_heading(heading, &columns)? {
                return Ok(roles);
            }
        }
        self.roles_from_values(&columns, path)
    }

    /// The roles under a heading that names only x and y, or only the colour. The rest is found among `columns`.
    fn roles_from_partial_heading(&self, heading: &[String], columns: &[usize]) -> Result<Option<Roles>> {
        let color = ColorColumns::named_in(heading);
        let mut unnamed = columns.to_vec();
        if let Some(color) = color {
            unnamed.retain(|&column| !color.contains(column));
        }
        if let [Some(x), Some(y), None] = names::axes(heading) {
            unnamed.retain(|&column| column != x && column != y);
            let [z] = unnamed[..] else { return Err(self.ambiguous("the header names x and y, but no z", &["x,y,z"])) };
            return Ok(Some(Roles { position: [x, y, z], color }));
        }
        if color.is_some() && unnamed.len() >= 3 {
            return Ok(Some(Roles { position: triple_at(&unnamed, 0), color }));
        }
        Ok(None)
    }

    /// The first three of the `columns` are the position, and the colour is sought among the rest.
    fn roles_from_values(&self, columns: &[usize], path: &Path) -> Result<Roles> {
        if columns.len() < 3 {
            // A word among the first three cells is the likelier fault.
            for column in 0..self.width().min(3) {
                self.check_is_numeric(column)?;
            }
            let cause = format!("a point needs three numbers, and this table has {}", counted(columns.len(), "column"));
            let error = Error::new(cause).help("a table of values goes with a model as its `--field`");
            return Err(self.error_at(0, error));
        }
        let is_pts = self.layout.has_count_line || files::has_extension(path, "pts");
        if !is_pts && self.may_start_with_unnamed_index(columns) {
            let cause = "the first column goes up by one from row to row, so it may be an index or x";
            return Err(self.ambiguous(cause, &["id,x,y,z", "x,y,z"]));
        }

        let position = triple_at(columns, 0);
        let extras = &columns[3..];
        let rgb = match extras.len() {
            // Open3D tells the layout by the extension.
            3 if files::has_extension(path, "xyzrgb") => Some(triple_at(extras, 0)),
            3 if files::has_extension(path, "xyzn") => None,
            // Leica's PTS has an intensity before the colour.
            4 if is_pts => self.find_color_after_intensity(position, extras)?,
            _ => self.find_color(position, extras)?,
        };
        Ok(Roles { position, color: rgb.map(|rgb| ColorColumns { rgb, alpha: None }) })
    }

    fn may_start_with_unnamed_index(&self, columns: &[usize]) -> bool {
        let has_named_index = columns.len() < self.numeric_columns().len();
        // With three, six or nine columns, an index would leave no usual layout.
        let is_usual_layout = matches!(columns.len(), 3 | 6 | 9);
        // Two rows count up by chance too often.
        let is_telling = self.row_count() > 2 || columns.len() == 4;
        !has_named_index && !is_usual_layout && is_telling && self.counts_rows(columns[0])
    }

    /// A row without x, y and z, or without z alone as in a grid of heights, is a gap and gets NaN.
    fn positions(&self, triple: Triple, warnings: &mut Warnings) -> Result<Vec<DVec3>> {
        for column in triple {
            self.check_is_numeric(column)?;
        }
        let positions: Vec<DVec3> = (0..self.row_count()).map(|row| self.vector(triple, row)).collect();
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
            let line = text::line_at(&self.text, self.body.row_starts[first]);
            warnings
                .push(format!("left out {count} without a z, the first at line {line}; fill in or delete those rows"));
        }
        Ok(positions)
    }
}
