//! Point clouds, as tables and PCD files hold them.

use glam::{DVec3, DVec4, Vec4};

use super::model::Model;
use super::scalars::{self, FileField};
use super::{colors, origin};
use crate::base::{Result, bail};
use crate::mesh::{Attribute, Interpolation, Mesh, Semantic};

#[derive(Default)]
pub struct Cloud {
    /// NaN for a gap in a scan, which is no point.
    pub positions: Vec<DVec3>,
    /// sRGB and alpha from 0 to 1, for each point or for none. NaN where a point has no colour.
    pub colors: Vec<DVec4>,
    /// The values of the column that was asked for as a field.
    pub field: Option<Vec<f64>>,
}

impl Cloud {
    /// Also returns what the values of its own field are measured from.
    pub fn into_model(self, field: Option<FileField<'_>>) -> Result<(Model, f64)> {
        let origin = origin::around(self.positions.iter().copied().filter(|position| !position.is_nan()));
        let positions = self.positions.into_iter().map(|position| (position - origin).as_vec3()).collect();
        let mut mesh = Mesh { positions, ..Mesh::default() };
        if !self.colors.is_empty() {
            let or_plain = |color: DVec4| if color.is_nan() { colors::PLAIN } else { color.as_vec4() };
            let colors: Vec<Vec4> = self.colors.into_iter().map(or_plain).collect();
            colors::set(&mut mesh, &colors, Interpolation::Vertex);
        }
        let mut field_origin = 0.0;
        if let Some(values) = self.field {
            field_origin = scalars::origin_of(&values);
            mesh.set_attribute(Attribute::per_vertex(Semantic::Scalar, scalars::measured(&values, field_origin)));
        } else if let Some(FileField::Values(values)) = field {
            values.attach(&mut mesh)?;
        }
        remove_gaps(&mut mesh)?;
        Ok((Model::at(origin, mesh).with_loose(None), field_origin))
    }
}

/// Takes the vertices whose position is NaN out of a mesh that has no faces.
pub fn remove_gaps(points: &mut Mesh) -> Result<()> {
    if !points.positions.iter().any(|position| position.is_nan()) {
        return Ok(());
    }
    for attribute in &mut points.attributes {
        let values = attribute.floats.chunks(attribute.semantic.width()).zip(&points.positions);
        attribute.floats =
            values.filter(|(_, position)| !position.is_nan()).flat_map(|(value, _)| value).copied().collect();
    }
    points.positions.retain(|position| !position.is_nan());
    if points.positions.is_empty() {
        bail!("none of the points has a position");
    }
    Ok(())
}

/// The value that stands for 1 in colours that go up to `most`.
pub fn full_scale(most: f64) -> f64 {
    match most {
        ..=1.5 => 1.0,
        ..=255.0 => 255.0,
        _ => 65535.0,
    }
}
