//! Point clouds, as tables and PCD files hold them.

use glam::{DVec3, DVec4, Vec4};

use super::colors;
use super::scalars::{self, FileField, ModelWithField};
use crate::base::{Result, bail};
use crate::graph::origin::{self, Measured};
use crate::graph::{MeshData, SceneGraph};
use crate::mesh::{Attribute, Interpolation, Mesh, Semantic};

#[derive(Default)]
pub struct Cloud {
    /// The position of each point. NaN marks a gap in a scan, which is not drawn.
    pub positions: Vec<DVec3>,
    /// The sRGB colour and alpha of each point, from 0 to 1, or nothing. NaN marks a point without a colour.
    pub colors: Vec<DVec4>,
    /// The values of the column that was asked for as a field.
    pub field: Option<Vec<f64>>,
}

impl Cloud {
    /// Makes a model of loose points, with the cloud's own field or else with the values of `field`.
    pub fn into_model(self, field: Option<FileField<'_>>) -> Result<ModelWithField> {
        let Measured { origin, value: positions } = origin::measured(&self.positions);
        let mut mesh = Mesh { positions, ..Mesh::default() };
        if !self.colors.is_empty() {
            let or_plain = |color: DVec4| if color.is_nan() { colors::PLAIN } else { color.as_vec4() };
            let colors: Vec<Vec4> = self.colors.into_iter().map(or_plain).collect();
            colors::set(&mut mesh, &colors, Interpolation::Vertex);
        }

        let mut field_origin = 0.0;
        if let Some(values) = self.field {
            field_origin = scalars::origin_of(&values);
            mesh.set_attribute(Attribute::per_vertex(Semantic::ScalarField, scalars::measured(&values, field_origin)));
        } else if let Some(FileField::Values(values)) = field {
            values.attach(&mut mesh)?;
        }

        remove_gaps(&mut mesh)?;
        let model = SceneGraph::of_mesh(MeshData::of_file(mesh, None), origin);
        Ok(ModelWithField { model, field_origin })
    }
}

/// Takes the vertices whose position is NaN out of a mesh that has no faces.
pub fn remove_gaps(points: &mut Mesh) -> Result<()> {
    if !points.positions.iter().any(|position| position.is_nan()) {
        return Ok(());
    }
    for attribute in &mut points.attributes {
        let mut kept = Vec::new();
        for (value, position) in attribute.floats.chunks(attribute.semantic.width()).zip(&points.positions) {
            if !position.is_nan() {
                kept.extend(value);
            }
        }
        attribute.floats = kept;
    }
    points.positions.retain(|position| !position.is_nan());
    if points.positions.is_empty() {
        bail!("none of the points has a position");
    }
    Ok(())
}

/// The value that stands for 1 in colours whose largest part is `largest`: 1, 255 or 65,535.
pub fn full_scale(largest: f64) -> f64 {
    match largest {
        ..=1.5 => 1.0,
        ..=255.0 => 255.0,
        _ => 65535.0,
    }
}
