//! How a figure's fields are coloured and explained, and which lines are drawn over its objects.

use crate::base::Warnings;
use crate::image::colormap::Colormap;
use crate::image::legend::Legend;
use crate::scene::description::{FieldDesc, FieldSource, LineKind, ObjectDesc, SceneDesc};
use crate::world::{Geometry, LineStyle};

/// For each object, the scale of its field. Those with the same label and colours share a range, unless they give one.
pub fn field_scales(desc: &SceneDesc, geometry: &Geometry) -> Vec<Option<Legend>> {
    let mut scales: Vec<Option<Legend>> =
        desc.objects.iter().map(|object| object.field.as_deref().map(unmeasured)).collect();
    let is_free = |object: usize| desc.objects[object].field.as_ref().is_some_and(|field| field.range.is_none());
    let mut shared: Vec<Legend> = Vec::new();
    let is_like = |a: &Legend, b: &Legend| a.label == b.label && a.colormap == b.colormap;
    for mesh_use in geometry.uses.iter().filter(|mesh_use| is_free(mesh_use.object)) {
        let (Some(scale), Some(range)) = (&scales[mesh_use.object], geometry.meshes[mesh_use.mesh].source.field_range)
        else {
            continue;
        };
        match shared.iter_mut().find(|own| is_like(own, scale)) {
            Some(own) => own.range = [own.range[0].min(range[0]), own.range[1].max(range[1])],
            None => shared.push(Legend { range, ..scale.clone() }),
        }
    }
    for scale in scales.iter_mut().enumerate().filter(|own| is_free(own.0)).flat_map(|own| own.1) {
        let [low, high] = shared.iter().find(|own| is_like(own, scale)).map_or(scale.range, |own| own.range);
        // A field that is the same all over, up to rounding, gets the middle colour.
        let margin = if high - low > 1e-6 * high.abs() {
            0.0
        } else if high == 0.0 {
            1.0
        } else {
            high.abs() / 2.0
        };
        scale.range = [low - margin, high + margin];
    }
    scales
}

fn unmeasured(field: &FieldDesc) -> Legend {
    let (label, colormap) = match &field.source {
        FieldSource::File { .. } | FieldSource::Values { .. } => ("", Colormap::Viridis),
        FieldSource::Property { name } => (name.as_str(), Colormap::Viridis),
        FieldSource::MeanCurvature {} => ("mean curvature", Colormap::BlueRed),
        FieldSource::GaussianCurvature {} => ("Gaussian curvature", Colormap::BlueRed),
        FieldSource::Valence {} => ("valence", Colormap::BlueRed),
        FieldSource::LimitDistance {} => ("distance to the limit surface", Colormap::Viridis),
        FieldSource::Distance { .. } => ("distance", Colormap::Viridis),
    };
    Legend {
        label: field.label.as_deref().unwrap_or(label).replace(char::is_control, " "),
        colormap: field.colormap.unwrap_or(colormap),
        range: field.range.unwrap_or([0.0, 1.0]).map(|end| end as f32),
    }
}

/// Each that is to be drawn, once.
pub fn legends(desc: &SceneDesc, scales: &[Option<Legend>]) -> Vec<Legend> {
    let mut legends = Vec::new();
    for (object, scale) in desc.objects.iter().zip(scales) {
        let is_wanted = object.field.as_ref().is_some_and(|field| field.legend != Some(false));
        legends.extend(scale.clone().filter(|scale| is_wanted && !legends.contains(scale)));
    }
    legends
}

/// As [`World::lines`](crate::world::World) has them.
pub fn line_styles(
    desc: &SceneDesc,
    geometry: &Geometry,
    scales: &[Option<Legend>],
    warnings: &mut Warnings,
) -> Vec<Option<LineStyle>> {
    let usual_width = (desc.render.size[0].0.min(desc.render.size[1].0) as f32 / 600.0).max(0.75);
    let style = |(object, scale): (&ObjectDesc, &Option<Legend>)| {
        let (has, given_width) =
            (|kind| object.lines.contains(&kind), object.line_width.map(|width| width.0.min(100.0) as f32));
        let count =
            object.field.as_ref().and_then(|field| field.isolines).map(|count| count.0).filter(|&count| count > 0);
        let degrees = object.crease_angle.map_or(40.0, |angle| angle.0.max(0.5));
        (count.is_some() || !object.lines.is_empty()).then(|| LineStyle {
            edges: has(LineKind::Edges),
            outlines: has(LineKind::Outlines),
            cage: has(LineKind::Cage),
            cos_crease: has(LineKind::Creases).then(|| degrees.to_radians().cos() as f32),
            isolines: scale.as_ref().map(|scale| scale.range).zip(count),
            width: given_width.unwrap_or(usual_width),
            bold_width: given_width.unwrap_or(2.0 * usual_width),
            color: object.line_color.map(|color| color.0),
        })
    };
    let styles: Vec<Option<LineStyle>> = desc.objects.iter().zip(scales).map(style).collect();
    let has_cage = |object: usize| styles[object].is_some_and(|style| style.cage);
    if (0..styles.len()).any(has_cage) && geometry.cage_edges(has_cage).next().is_none() {
        warnings.push("there is no cage to draw; only what is subdivided, or made of patches, has one");
    }
    if styles.iter().any(Option::is_some) { styles } else { Vec::new() }
}
