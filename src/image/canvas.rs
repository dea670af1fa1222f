//! Drawing labels and lines on an image that is already encoded for display.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont};
use glam::{Vec2, Vec4};

use super::bitmap::ColorEncoding;

/// The font's scale for each pixel of a pen's size. That scale spans the ascent and the descent, which is 1.16 em.
const FONT_SCALE: f32 = 1.16;

pub static FONT: LazyLock<FontRef<'static>> =
    LazyLock::new(|| FontRef::try_from_slice(dejavu::sans::regular()).expect("the font is built in"));

/// Rows of pixels from the top, with straight alpha.
#[derive(Clone)]
pub struct Canvas {
    pub size: [usize; 2],
    pub pixels: Vec<Vec4>,
    /// `Linear` if any of the pixels are data, such as normals, which a viewer must not convert.
    pub encoding: ColorEncoding,
}

#[derive(Clone, Copy)]
pub struct Pen {
    /// The height of letters, or the width of a line, in pixels.
    pub size: f32,
    pub color: Vec4,
}

/// Which point of a text's baseline is put at the anchor.
#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Center,
    /// The text is centred, and is turned to read upwards.
    Upwards,
}

/// An opaque colour from its bytes.
pub const fn rgb(red: u8, green: u8, blue: u8) -> Vec4 {
    Vec4::new(red as f32 / 255.0, green as f32 / 255.0, blue as f32 / 255.0, 1.0)
}

impl Pen {
    pub fn width_of(self, text: &str) -> f32 {
        let font = FONT.as_scaled(FONT_SCALE * self.size);
        text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum()
    }

    /// This pen, made smaller if `text` would be wider than `room`.
    pub fn fitting(self, text: &str, room: f32) -> Self {
        Self { size: self.size * (room / self.width_of(text)).min(1.0), ..self }
    }

    /// Breaks a text at its spaces into lines that are no wider than `room`, unless a single word is.
    pub fn wrapped(self, text: &str, room: f32) -> Vec<String> {
        let mut lines: Vec<String> = Vec::new();
        for word in text.split(' ').filter(|word| !word.is_empty()) {
            match lines.last_mut() {
                Some(line) if self.width_of(&format!("{line} {word}")) <= room => *line += &format!(" {word}"),
                _ => lines.push(word.to_owned()),
            }
        }
        lines
    }
}

impl Canvas {
    pub fn new(size: [usize; 2], color: Vec4) -> Self {
        Self { size, pixels: vec![color; size[0] * size[1]], encoding: ColorEncoding::Srgb }
    }

    /// Lays a colour over the share `coverage` of a pixel. A pixel outside the canvas is ignored.
    fn blend(&mut self, x: i64, y: i64, color: Vec4, coverage: f32) {
        if !(0..self.size[0] as i64).contains(&x) || !(0..self.size[1] as i64).contains(&y) {
            return;
        }
        let pixel = &mut self.pixels[y as usize * self.size[0] + x as usize];
        let opacity = color.w * coverage.clamp(0.0, 1.0);
        let alpha = pixel.w + opacity * (1.0 - pixel.w);
        *pixel = pixel.lerp(color, opacity / alpha.max(1e-9)).with_w(alpha);
    }

    /// Paints the rectangle between two corners. `coverage` gives the painted share of the pixel around a point.
    fn paint(&mut self, low: Vec2, high: Vec2, color: Vec4, coverage: impl Fn(Vec2) -> f32) {
        let low = low.max(Vec2::ZERO).round();
        let high = high.min(Vec2::new(self.size[0] as f32, self.size[1] as f32)).round();
        for y in low.y as i64..high.y as i64 {
            for x in low.x as i64..high.x as i64 {
                self.blend(x, y, color, coverage(Vec2::new(x as f32, y as f32) + 0.5));
            }
        }
    }

    pub fn fill(&mut self, corner: Vec2, size: Vec2, color: Vec4) {
        self.paint(corner, corner + size, color, |_| 1.0);
    }

    /// Draws a line with round ends, so that a line of no length is a dot.
    pub fn line(&mut self, from: Vec2, to: Vec2, pen: Pen) {
        let margin = pen.size / 2.0 + 1.5;
        let along = to - from;
        self.paint(from.min(to) - margin, from.max(to) + margin, pen.color, |point| {
            let t = ((point - from).dot(along) / along.length_squared().max(1e-12)).clamp(0.0, 1.0);
            pen.size / 2.0 + 0.5 - point.distance(from + along * t)
        });
    }

    /// Draws one line of text. `anchor` is on its baseline.
    pub fn text(&mut self, anchor: Vec2, align: Align, pen: Pen, text: &str) {
        let font = FONT.as_scaled(FONT_SCALE * pen.size);
        let anchor = anchor.round();
        let mut left = match align {
            Align::Left => 0.0,
            Align::Center | Align::Upwards => (-pen.width_of(text) / 2.0).round(),
        };
        for letter in text.chars() {
            let glyph = font.glyph_id(letter).with_scale_and_position(font.scale(), (left, 0.0));
            left += font.h_advance(glyph.id);
            let Some(outline) = font.outline_glyph(glyph) else { continue };
            let corner = outline.px_bounds().min;
            outline.draw(|x, y, coverage| {
                let along = corner.x as i64 + i64::from(x);
                let below = corner.y as i64 + i64::from(y);
                let [x, y] = if matches!(align, Align::Upwards) { [below, -1 - along] } else { [along, below] };
                self.blend(anchor.x as i64 + x, anchor.y as i64 + y, pen.color, coverage)
            });
        }
    }

    /// Lays a picture over the canvas, with its top left pixel at `corner`.
    pub fn lay_over(&mut self, corner: Vec2, picture: &Self) {
        if picture.encoding == ColorEncoding::Linear {
            self.encoding = ColorEncoding::Linear;
        }
        let corner = corner.round();
        for (row, y) in picture.pixels.chunks(picture.size[0].max(1)).zip(corner.y as i64..) {
            for (&color, x) in row.iter().zip(corner.x as i64..) {
                self.blend(x, y, color, 1.0);
            }
        }
    }

    pub fn extent(&self) -> Vec2 {
        Vec2::from(self.size.map(|side| side as f32))
    }

    pub fn is_opaque(&self) -> bool {
        self.pixels.iter().all(|pixel| pixel.w >= 1.0)
    }
}
