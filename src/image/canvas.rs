//! Drawing labels and lines on an image that is already encoded for display.

use std::sync::LazyLock;

use ab_glyph::{Font, FontRef, ScaleFont};
use glam::{Vec2, Vec4};

use super::bitmap::ColorEncoding;

static FONT: LazyLock<FontRef<'static>> =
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

#[derive(Clone, Copy)]
pub enum Align {
    Left,
    Center,
}

pub const fn rgb(red: u8, green: u8, blue: u8) -> Vec4 {
    Vec4::new(red as f32 / 255.0, green as f32 / 255.0, blue as f32 / 255.0, 1.0)
}

impl Pen {
    pub fn width_of(self, text: &str) -> f32 {
        let font = FONT.as_scaled(1.16 * self.size);
        text.chars().map(|letter| font.h_advance(font.glyph_id(letter))).sum()
    }

    /// The same pen, made smaller if `text` would be wider than `room`.
    pub fn fitting(self, text: &str, room: f32) -> Self {
        Self { size: self.size * (room / self.width_of(text)).min(1.0), ..self }
    }
}

impl Canvas {
    pub fn new(size: [usize; 2], color: Vec4) -> Self {
        Self { size, pixels: vec![color; size[0] * size[1]], encoding: ColorEncoding::Srgb }
    }

    fn blend(&mut self, [x, y]: [i64; 2], color: Vec4, coverage: f32) {
        if (0..self.size[0] as i64).contains(&x) && (0..self.size[1] as i64).contains(&y) {
            let pixel = &mut self.pixels[y as usize * self.size[0] + x as usize];
            let share = color.w * coverage.clamp(0.0, 1.0);
            let alpha = pixel.w + share * (1.0 - pixel.w);
            *pixel = pixel.lerp(color, share / alpha.max(1e-9)).with_w(alpha);
        }
    }

    /// `coverage` gives the share of the pixel around each point between two corners.
    fn paint(&mut self, [low, high]: [Vec2; 2], color: Vec4, coverage: impl Fn(Vec2) -> f32) {
        let low = low.max(Vec2::ZERO).round();
        let high = high.min(Vec2::new(self.size[0] as f32, self.size[1] as f32)).round();
        for (x, y) in (low.y as i64..high.y as i64).flat_map(|y| (low.x as i64..high.x as i64).map(move |x| (x, y))) {
            self.blend([x, y], color, coverage(Vec2::new(x as f32, y as f32) + 0.5));
        }
    }

    pub fn fill(&mut self, corner: Vec2, size: Vec2, color: Vec4) {
        self.paint([corner, corner + size], color, |_| 1.0);
    }

    /// With round ends, so that a line of no length is a dot.
    pub fn line(&mut self, from: Vec2, to: Vec2, pen: Pen) {
        let margin = pen.size / 2.0 + 1.5;
        let along = to - from;
        self.paint([from.min(to) - margin, from.max(to) + margin], pen.color, |point| {
            let nearest =
                from + along * ((point - from).dot(along) / along.length_squared().max(1e-12)).clamp(0.0, 1.0);
            pen.size / 2.0 + 0.5 - point.distance(nearest)
        });
    }

    /// `anchor` is on the baseline.
    pub fn text(&mut self, anchor: Vec2, align: Align, pen: Pen, text: &str) {
        let font = FONT.as_scaled(1.16 * pen.size);
        let mut x = (anchor.x - pen.width_of(text) * f32::from(align as u8) / 2.0).round();
        for letter in text.chars() {
            let glyph = font.glyph_id(letter).with_scale_and_position(font.scale(), (x, anchor.y.round()));
            x += font.h_advance(glyph.id);
            if let Some(outline) = font.outline_glyph(glyph) {
                let corner = outline.px_bounds().min;
                outline.draw(|x, y, coverage| {
                    self.blend([corner.x as i64 + i64::from(x), corner.y as i64 + i64::from(y)], pen.color, coverage)
                });
            }
        }
    }

    pub fn paste(&mut self, [left, top]: [usize; 2], other: &Self) {
        if other.encoding == ColorEncoding::Linear {
            self.encoding = ColorEncoding::Linear;
        }
        for (y, row) in other.pixels.chunks(other.size[0]).enumerate() {
            self.pixels[(top + y) * self.size[0] + left..][..row.len()].copy_from_slice(row);
        }
    }
}
