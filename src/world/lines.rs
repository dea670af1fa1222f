//! The style of the lines that are drawn over an object.

use crate::math::Rgb;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LineStyle {
    pub edges: bool,
    pub outlines: bool,
    pub cage: bool,
    /// The cosine below which a fold is a crease, if creases are drawn.
    pub cos_crease: Option<f32>,
    pub isolines: Option<Isolines>,
    /// The width of edges, creases and isolines, in pixels.
    pub width: f32,
    /// The width of outlines and of the cage, in pixels.
    pub bold_width: f32,
    /// The colour of all lines, in place of their default colours.
    pub color: Option<Rgb>,
}

/// Lines along which an object's scalar field has equal values.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Isolines {
    /// The range of the scalar field.
    pub range: [f32; 2],
    /// The number of lines, which lie evenly within the range.
    pub count: u32,
}
