//! What is made for people to read: comparison sheets and pages, benchmark tables and charts, and drawings of curves.

pub mod bench;
pub mod compare;
pub mod curve;
pub mod table;

use glam::Vec4;

use crate::image::canvas::rgb;

const PAPER: Vec4 = rgb(255, 255, 255);
const INK: Vec4 = rgb(28, 30, 36);
const FAINT_INK: Vec4 = rgb(96, 100, 110);

/// Colours that stay apart for the colour-blind (M. Okabe and K. Ito).
const SERIES: [[u8; 3]; 6] =
    [[0, 114, 178], [213, 94, 0], [0, 158, 115], [204, 121, 167], [230, 159, 0], [86, 180, 233]];
