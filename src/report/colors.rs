//! The colours of sheets, charts and drawings.

use glam::Vec4;

use crate::image::canvas::rgb;

pub const PAPER: Vec4 = rgb(255, 255, 255);

pub const INK: Vec4 = rgb(28, 30, 36);

pub const FAINT_INK: Vec4 = rgb(96, 100, 110);

/// Colours that stay apart for the colour-blind (M. Okabe and K. Ito).
pub const SERIES: [[u8; 3]; 6] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233]];
