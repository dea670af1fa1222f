//! The defaults of a figure: how a scalar field is coloured, and how lines are drawn.

use crate::image::colormap::Colormap;
use crate::image::legend::Legend;
use crate::scene::description::{AppearanceDesc, FieldDesc, FieldSource, LineKind};
use crate::world::LineStyle;

/// Lines are one pixel wide in a picture whose shorter side has this many, unless their width is given.
const PIXELS_PER_LINE_WIDTH: f32 = 600.0;
const LEAST_LINE_WIDTH: f32 = 0.75;
const MOST_LINE_WIDTH: f64 = 100.0;
/// The fold in degrees from which an edge is drawn as a crease, unless that is given.
const CREASE_ANGLE: f64 = 40.0;
/// Below this fold, rounding would draw creases on flat surfaces.
const LEAST_CREASE_ANGLE: f64 = 0.5;

/// How a scalar field becomes colours.
pub struct FieldColoring {
    /// The field's label and colour map. Its range is set once the values are known.
    pub legend: Legend,
    /// The values at the ends of the colour map, if they are given.
    pub range: Option<[f64; 2]>,
    pub draws_legend: bool,
}

impl FieldColoring {
    pub(super) fn new(field: &FieldDesc) -> Self {
        let (usual_label, usual_colormap) = match &field.source {
            FieldSource::File { .. } | FieldSource::Values { .. } => ("", Colormap::Viridis),
            FieldSource::Property { name } => (name.as_str(), Colormap::Viridis),
            FieldSource::MeanCurvature {} => ("mean curvature", Colormap::BlueRed),
            FieldSource::GaussianCurvature {} => ("Gaussian curvature", Colormap::BlueRed),
            FieldSource::Valence {} => ("valence", Colormap::BlueRed),
            FieldSource::LimitDistance {} => ("distance to the limit surface", Colormap::Viridis),
            FieldSource::Distance { .. } => ("distance", Colormap::Viridis),
        };
        let style = &field.style;
        let legend = Legend {
            label: style.label.as_deref().unwrap_or(usual_label).replace(char::is_control, " "),
            colormap: style.colormap.unwrap_or(usual_colormap),
            range: [0.0, 1.0],
            origin: 0.0,
        };
        Self {
            legend,
            range: style.range.map(|range| range.map(|end| end.0)),
            draws_legend: style.legend != Some(false),
        }
    }
}

/// The lines that are drawn over an object.
pub struct Lines {
    /// The style without its isolines, which need the range of the field.
    pub style: LineStyle,
    pub isoline_count: Option<u32>,
}

impl Lines {
    /// Returns `None` if the object has no lines. `size` is the picture's.
    pub(super) fn new(desc: &AppearanceDesc, field: Option<&FieldDesc>, size: [u32; 2]) -> Option<Self> {
        let isolines = field.and_then(|field| field.style.isolines);
        let isoline_count = isolines.map(|count| count.0).filter(|&count| count > 0);
        if isoline_count.is_none() && desc.lines.is_empty() {
            return None;
        }
        let has = |kind| desc.lines.contains(&kind);
        let usual_width = (size[0].min(size[1]) as f32 / PIXELS_PER_LINE_WIDTH).max(LEAST_LINE_WIDTH);
        let given_width = desc.line_width.map(|width| width.0.min(MOST_LINE_WIDTH) as f32);
        let crease_angle = desc.crease_angle.map_or(CREASE_ANGLE, |angle| angle.0.max(LEAST_CREASE_ANGLE));
        let style = LineStyle {
            edges: has(LineKind::Edges),
            outlines: has(LineKind::Outlines),
            cage: has(LineKind::Cage),
            cos_crease: has(LineKind::Creases).then(|| crease_angle.to_radians().cos() as f32),
            isolines: None,
            width: given_width.unwrap_or(usual_width),
            bold_width: given_width.unwrap_or(2.0 * usual_width),
            color: desc.line_color.map(|color| color.0),
        };
        Some(Self { style, isoline_count })
    }
}
