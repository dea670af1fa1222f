//! Point clouds as text: a line for each point, with x, y and z first.

use glam::{DVec3, Vec3, Vec4};

use super::model::Model;
use super::{colors, origin, text};
use crate::base::{Error, Result, Warnings, limits, printable};
use crate::mesh::{Interpolation, Mesh};

pub fn read(text: &str, warnings: &mut Warnings) -> Result<Model> {
    let (origin, mesh, ()) = origin::read_about(|origin| Ok((read_points(text, origin, warnings)?, ())))?;
    Ok(Model::at(origin, mesh).with_loose(None))
}

fn read_points(text: &str, origin: DVec3, warnings: &mut Warnings) -> Result<Mesh> {
    let (mut mesh, mut extras, mut numbers, mut columns) = (Mesh::default(), Vec::new(), Vec::new(), None);
    for line in text::data_lines(text) {
        let refuse = |error: Error| text::locate(error, text, line.as_ptr().addr() - text.as_ptr().addr());
        // Beside semicolons or mere spaces, a comma would be a decimal one.
        let has_commas = !line.contains(';') && line.split(',').all(|part| !part.trim().contains([' ', '\t']));
        let mut words =
            line.split([' ', '\t', ';', '"', if has_commas { ',' } else { ' ' }]).filter(|word| !word.is_empty());
        numbers.clear();
        let stray = words.find(|word| fast_float2::parse::<f64, _>(word).map(|number| numbers.push(number)).is_err());
        let is_heading = || words.filter(|word| word.parse::<f64>().is_ok()).count() < 2;
        match (stray, numbers.len()) {
            // Headings, and the counts of a .pts file.
            (Some(word), 0)
                if columns.is_none() && !word.starts_with(|c: char| c.is_numeric() || c == '-') && is_heading() =>
            {
                continue;
            }
            (None, 0 | 1) => continue,
            (Some(word), _) => return Err(refuse(Error::new(format!("`{}` is no number", printable(word))))),
            (None, count) if count < 3 || count != *columns.get_or_insert(count) => {
                let wanted = columns.unwrap_or(3);
                return Err(refuse(Error::new(format!("a point has {wanted} numbers here, and this has {count}"))));
            }
            _ => {}
        }
        let position = *mesh.positions.push_mut((DVec3::from_slice(&numbers) - origin).as_vec3());
        if !limits::is_coordinate(position) {
            return Err(refuse(limits::bad_position(position)));
        }
        // Seven numbers have an intensity before the colour.
        let color = numbers.get(if numbers.len() == 7 { 4..7 } else { 3..6 });
        extras.extend(color.map(|color| DVec3::from_slice(color).as_vec3().extend(1.0)));
    }
    let is_normal = |own: &Vec4| (own.truncate().length() - 1.0).abs() < 1e-2 || own.truncate() == Vec3::ZERO;
    let has_negatives = extras.iter().any(|own| own.min_element() < 0.0);
    if !(extras.is_empty() || has_negatives) {
        colors::normalize(&mut extras);
        colors::set(&mut mesh, &extras, Interpolation::Vertex);
    } else if !extras.iter().all(is_normal) {
        warnings.push("the numbers after the positions are neither colours nor normals, and were passed over");
    }
    Ok(mesh)
}
