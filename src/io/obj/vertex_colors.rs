//! The colours of an OBJ file's vertices, which the format itself has no place for.

use glam::Vec4;

use crate::io::{colors, text};
use crate::mesh::{Interpolation, Mesh};

/// The start of the comments in which ZBrush lists its colours.
const POLYPAINT: &str = "#MRGB ";

/// Gives a mesh the colours that followed its positions, or else those of ZBrush's comments in `text`.
///
/// `numbers` holds the numbers after each position, with NaN for each missing one.
pub fn set(mesh: &mut Mesh, numbers: Vec<Vec4>, text: &str) {
    let mut colors = if numbers.is_empty() && text::contains(text, POLYPAINT) { polypaint(text) } else { numbers };
    if colors.is_empty() {
        return;
    }

    // Four numbers are a weight and a colour if the first is always 1 and the last is not. Otherwise they end in alpha.
    let has_weights =
        colors.iter().all(|color| color.x == 1.0 && !color.w.is_nan()) && colors.iter().any(|color| color.w != 1.0);
    for color in &mut colors {
        if has_weights {
            *color = Vec4::new(color.y, color.z, color.w, 1.0);
        } else if color.w.is_nan() {
            color.w = 1.0;
        }
    }
    colors::normalize(&mut colors);

    colors.resize(mesh.positions.len(), Vec4::NAN);
    for color in &mut colors {
        if color.is_nan() {
            *color = colors::PLAIN;
        }
    }
    colors::set(mesh, &colors, Interpolation::Vertex);
}

/// ZBrush writes eight hexadecimal digits for each vertex: a mask, red, green and blue.
fn polypaint(text: &str) -> Vec<Vec4> {
    let mut colors = Vec::new();
    for start in memchr::memmem::find_iter(text.as_bytes(), POLYPAINT) {
        let rest = &text[start + POLYPAINT.len()..];
        let digit_count = rest.bytes().take_while(u8::is_ascii_hexdigit).count();
        for vertex in 0..digit_count / 8 {
            let packed = u32::from_str_radix(&rest[8 * vertex..][..8], 16).expect("these are eight hexadecimal digits");
            let [_mask, red, green, blue] = packed.to_be_bytes().map(f32::from);
            colors.push(Vec4::new(red, green, blue, 255.0));
        }
    }
    colors
}
