//! A figure as a list of pictures, rectangles and texts, from which PNG, SVG and PDF files are all made.

use ab_glyph::Font;
use glam::{Vec2, Vec4};

use super::canvas::{Align, Canvas, FONT, Pen};

/// Lengths are pixels from the top left, and pictures have their own size. Colours of marks are opaque sRGB.
#[derive(Default)]
pub struct Drawing {
    pub size: Vec2,
    /// The colour behind all marks, unless the drawing is transparent.
    pub paper: Option<Vec4>,
    /// Each mark lies over those before it.
    pub marks: Vec<Mark>,
}

pub enum Mark {
    Picture {
        corner: Vec2,
        canvas: Canvas,
    },
    Rectangle {
        corner: Vec2,
        size: Vec2,
        color: Vec4,
    },
    /// One line, whose `anchor` is on its baseline.
    Text {
        anchor: Vec2,
        align: Align,
        pen: Pen,
        text: String,
    },
}

impl Drawing {
    pub fn picture(&mut self, corner: Vec2, canvas: Canvas) {
        self.marks.push(Mark::Picture { corner: corner.round(), canvas });
    }

    pub fn rectangle(&mut self, corner: Vec2, size: Vec2, color: Vec4) {
        self.marks.push(Mark::Rectangle { corner, size, color });
    }

    /// Draws a line around a rectangle, on its outside.
    pub fn frame(&mut self, corner: Vec2, size: Vec2, pen: Pen) {
        let across = Vec2::new(size.x + 2.0 * pen.size, pen.size);
        let down = Vec2::new(pen.size, size.y + 2.0 * pen.size);
        let outer_corner = corner - pen.size;
        self.rectangle(outer_corner, across, pen.color);
        self.rectangle(outer_corner, down, pen.color);
        self.rectangle(outer_corner.with_y(corner.y + size.y), across, pen.color);
        self.rectangle(outer_corner.with_x(corner.x + size.x), down, pen.color);
    }

    /// Adds a line of text. Characters that neither print nor may stand in XML become spaces.
    pub fn text(&mut self, anchor: Vec2, align: Align, pen: Pen, text: &str) {
        let text = text.replace(|letter: char| letter.is_control() || matches!(letter, '\u{fffe}' | '\u{ffff}'), " ");
        if !text.is_empty() {
            self.marks.push(Mark::Text { anchor, align, pen, text });
        }
    }

    /// Every character of the texts.
    pub fn letters(&self) -> impl Iterator<Item = char> {
        self.marks.iter().flat_map(|mark| if let Mark::Text { text, .. } = mark { text } else { "" }.chars())
    }

    /// The first character that the built-in font has no shape for.
    pub fn missing_letter(&self) -> Option<char> {
        self.letters().find(|&letter| FONT.glyph_id(letter).0 == 0)
    }

    pub fn to_canvas(&self) -> Canvas {
        let size = self.size.to_array().map(|side| side.round() as usize);
        let mut canvas = Canvas::new(size, self.paper.unwrap_or(Vec4::ZERO));
        self.paint_on(&mut canvas);
        canvas
    }

    pub fn paint_on(&self, target: &mut Canvas) {
        for mark in &self.marks {
            match *mark {
                Mark::Picture { corner, ref canvas } => target.lay_over(corner, canvas),
                Mark::Rectangle { corner, size, color } => target.fill(corner, size, color),
                Mark::Text { anchor, align, pen, ref text } => target.text(anchor, align, pen, text),
            }
        }
    }
}
