//! Which lines are drawn over an object.

use crate::math::Rgb;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct LineStyle {
    pub edges: bool,
    pub outlines: bool,
    pub cage: bool,
    /// The cosine below which a fold is a crease, if creases are drawn.
    pub cos_crease: Option<f32>,
    /// The range of its scalar field, and how many isolines lie evenly within that.
    pub isolines: Option<([f32; 2], u32)>,
    /// In pixels, and that of outlines.
    pub width: f32,
    /// Of outlines and the cage.
    pub bold_width: f32,
    pub color: Option<Rgb>,
}
