//! How a figure's fields are coloured and explained, and which lines are drawn over its objects.

use crate::base::Warnings;
use crate::image::colormap::Colormap;
use crate::image::legend::Legend;
use crate::scene::description::{FieldDesc, FieldSource, LineKind, ObjectDesc, SceneDesc};
use crate::world::{Geometry, LineStyle};

/// For each object, the scale of its field, measured from the origin of its values. Those with the same label and
/// colours share a range, unless they give one.
pub fn field_scales(desc: &SceneDesc, geometry: &Geometry) -> Vec<Option<Legend>> {
    let mut scales: Vec<Option<Legend>> =
        desc.objects.iter().map(|object| object.field.as_deref().map(unmeasured)).collect();
    let given_range = |object: usize| Some(desc.objects[object].field.as_ref()?.range?.map(|end| end.0));
    let mut shared: Vec<SharedRange> = Vec::new();
    for mesh_use in &geometry.uses {
        let source = &geometry.meshes[mesh_use.mesh].source;
        let (Some(scale), Some(range)) = (&mut scales[mesh_use.object], source.field_range) else { continue };
        scale.origin = source.field_origin;
        if given_range(mesh_use.object).is_some() {
            continue;
        }
        let [low, high] = range.map(|end| source.field_origin + f64::from(end));
        let found = shared.iter().position(|shared| is_alike(&shared.scale, scale));
        let group = match found {
            Some(group) => &mut shared[group],
            None => shared.push_mut(SharedRange { scale: scale.clone(), ends: [low, high] }),
        };
        group.ends = [group.ends[0].min(low), group.ends[1].max(high)];
    }
    for (object, scale) in scales.iter_mut().enumerate() {
        let Some(scale) = scale else { continue };
        let measured = || shared.iter().find(|shared| is_alike(&shared.scale, scale)).map(SharedRange::widened);
        let ends = given_range(object).or_else(measured).unwrap_or([0.0, 1.0]);
        let [low, high] = ends.map(|end| (end - scale.origin) as f32);
        // A range that is far from all values may be too narrow for an `f32`.
        scale.range = [low, high.max(low.next_up())];
    }
    scales
}

/// The least and the greatest value of all the fields whose scales are like this one.
struct SharedRange {
    scale: Legend,
    ends: [f64; 2],
}

impl SharedRange {
    /// A field that is the same all over, up to rounding, gets the middle colour.
    fn widened(&self) -> [f64; 2] {
        let [low, high] = self.ends;
        if high - low > 1e-6 * (high - self.scale.origin).abs() {
            return self.ends;
        }
        let margin = if high == 0.0 { 1.0 } else { high.abs() / 2.0 };
        [low - margin, high + margin]
    }
}

fn is_alike(scale: &Legend, other: &Legend) -> bool {
    scale.label == other.label && scale.colormap == other.colormap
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
        range: [0.0, 1.0],
        origin: 0.0,
    }
}

/// Each that is to be drawn, once.
pub fn legends(desc: &SceneDesc, scales: &[Option<Legend>]) -> Vec<Legend> {
    let mut legends: Vec<Legend> = Vec::new();
    for (object, scale) in desc.objects.iter().zip(scales) {
        let is_wanted = object.field.as_ref().is_some_and(|field| field.legend != Some(false));
        let Some(scale) = scale.as_ref().filter(|_| is_wanted) else { continue };
        // One range, measured from two origins, is rounded in two ways.
        let [low, high] = scale.ends();
        let tolerance = 1e-6 * (high - low);
        let is_same = |other: &Legend| {
            let [other_low, other_high] = other.ends();
            is_alike(scale, other) && (low - other_low).abs().max((high - other_high).abs()) <= tolerance
        };
        if !legends.iter().any(is_same) {
            legends.push(scale.clone());
        }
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
        let has = |kind| object.lines.contains(&kind);
        let given_width = object.line_width.map(|width| width.0.min(100.0) as f32);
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
        warnings.push("there is no cage to draw; subdivide the mesh, or leave `cage` out of its lines");
    }
    if styles.iter().any(Option::is_some) { styles } else { Vec::new() }
}
