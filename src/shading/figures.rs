//! The ranges of a figure's scalar fields, their legends, and the lines that are drawn over its objects.

use crate::base::Warnings;
use crate::image::legend::Legend;
use crate::resolve::Appearance;
use crate::world::{Geometry, Isolines, LineStyle};

/// Two ends of a range count as the same if they differ by less than this share of it.
const ROUNDING: f64 = 1e-6;

/// For each object, the scale of its field, measured from the origin of its values. Fields with the same label and
/// colours share a range, unless they are given one.
pub fn field_scales(appearances: &[&Appearance], geometry: &Geometry) -> Vec<Option<Legend>> {
    let coloring_of = |object: usize| appearances[object].field.as_ref();
    let mut scales: Vec<Option<Legend>> =
        (0..appearances.len()).map(|object| Some(coloring_of(object)?.legend.clone())).collect();
    let given_range = |object: usize| coloring_of(object)?.range;

    let mut shared_ranges: Vec<SharedRange> = Vec::new();
    for mesh_use in &geometry.uses {
        let source = &geometry.meshes[mesh_use.mesh].source;
        let (Some(scale), Some(range)) = (&mut scales[mesh_use.object], source.field_range) else { continue };
        scale.origin = source.field_origin;
        if given_range(mesh_use.object).is_some() {
            continue;
        }
        let [low, high] = range.map(|end| source.field_origin + f64::from(end));
        match shared_ranges.iter_mut().find(|shared| shared.scale.is_alike(scale)) {
            Some(shared) => shared.ends = [shared.ends[0].min(low), shared.ends[1].max(high)],
            None => shared_ranges.push(SharedRange { scale: scale.clone(), ends: [low, high] }),
        }
    }

    for (object, scale) in scales.iter_mut().enumerate() {
        let Some(scale) = scale else { continue };
        let shared = shared_ranges.iter().find(|shared| shared.scale.is_alike(scale));
        let ends = given_range(object).or(shared.map(SharedRange::widened)).unwrap_or([0.0, 1.0]);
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
        if high - low > ROUNDING * (high - self.scale.origin).abs() {
            return self.ends;
        }
        let margin = if high == 0.0 { 1.0 } else { high.abs() / 2.0 };
        [low - margin, high + margin]
    }
}

/// Each legend that is to be drawn, once.
pub fn legends(appearances: &[&Appearance], scales: &[Option<Legend>]) -> Vec<Legend> {
    let mut legends: Vec<Legend> = Vec::new();
    for (appearance, scale) in appearances.iter().zip(scales) {
        let (Some(coloring), Some(scale)) = (&appearance.field, scale) else { continue };
        if coloring.draws_legend && !legends.iter().any(|earlier| scale.is_same(earlier)) {
            legends.push(scale.clone());
        }
    }
    legends
}

/// The style of each object's lines. The list is empty if no object has any.
pub fn line_styles(
    appearances: &[&Appearance],
    geometry: &Geometry,
    scales: &[Option<Legend>],
    warnings: &mut Warnings,
) -> Vec<Option<LineStyle>> {
    if appearances.iter().all(|appearance| appearance.lines.is_none()) {
        return Vec::new();
    }
    let mut styles = Vec::new();
    for (appearance, scale) in appearances.iter().zip(scales) {
        let range = scale.as_ref().map(|scale| scale.range);
        let lines = appearance.lines.as_ref();
        let count = lines.and_then(|lines| lines.isoline_count);
        let isolines = range.zip(count).map(|(range, count)| Isolines { range, count });
        styles.push(lines.map(|lines| LineStyle { isolines, ..lines.style }));
    }

    let has_cage = |object: usize| styles[object].is_some_and(|style| style.cage);
    if (0..styles.len()).any(has_cage) && geometry.cage_edges(has_cage).next().is_none() {
        warnings.push("there is no cage to draw; subdivide the mesh, or leave `cage` out of its lines");
    }
    styles
}
