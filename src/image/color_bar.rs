//! The strip of colours, with a title and ticks, that explains a picture's colours.

use glam::{Vec2, Vec3};

use super::bitmap::ColorEncoding;
use super::canvas::{Align, Canvas, Pen};
use super::drawing::Drawing;

// Lengths across the bar, in sizes of its letters.
const TITLE_ROOM: f32 = 1.45;
const STRIP: f32 = 0.8;
const TICK: f32 = 0.25;

/// A labelled mark on a [`ColorBar`].
#[derive(Debug, PartialEq)]
pub struct Tick {
    /// The tick's position along the bar, from 0 to 1.
    pub share: f32,
    pub label: String,
}

impl Tick {
    /// Where the label begins and ends along a bar of this width. It is centred, but stays within the bar.
    pub fn label_extent(&self, bar_width: f32, pen: Pen) -> [f32; 2] {
        let half_width = pen.width_of(&self.label) / 2.0;
        let center = self.label_center(bar_width, pen);
        [center - half_width, center + half_width]
    }

    /// Whether this label leaves room before that of the `next` tick.
    pub fn is_apart_from(&self, next: &Self, bar_width: f32, pen: Pen) -> bool {
        self.label_extent(bar_width, pen)[1] + 0.6 * pen.size < next.label_extent(bar_width, pen)[0]
    }

    fn label_center(&self, bar_width: f32, pen: Pen) -> f32 {
        let half_width = pen.width_of(&self.label) / 2.0;
        (bar_width * self.share).max(half_width).min(bar_width - half_width)
    }
}

pub struct ColorBar {
    pub title: String,
    /// The sRGB colour at a share from 0 to 1 of the bar.
    pub color_at: Box<dyn Fn(f32) -> Vec3>,
    pub ticks: Vec<Tick>,
}

impl ColorBar {
    /// Draws the bar with its title above it and its ticks below, and returns the height of the whole.
    pub fn draw_level(&self, drawing: &mut Drawing, corner: Vec2, length: f32, pen: Pen) -> f32 {
        drawing.text(corner + Vec2::new(0.0, pen.size), Align::Left, pen.fitting(&self.title, length), &self.title);
        let top = (corner.y + TITLE_ROOM * pen.size).round();
        let height = (STRIP * pen.size).round().max(1.0);
        drawing.picture(corner.with_y(top), self.strip(Vec2::new(length, height), |place| place.x));

        let thickness = (pen.size / 14.0).max(1.0);
        let mut last_labelled: Option<&Tick> = None;
        for tick in &self.ticks {
            let left = corner.x + (length * tick.share).min(length - thickness);
            drawing.rectangle(Vec2::new(left, top + height), Vec2::new(thickness, TICK * pen.size), pen.color);
            if last_labelled.is_none_or(|last| last.is_apart_from(tick, length, pen)) {
                let anchor = Vec2::new(corner.x + tick.label_center(length, pen), top + 2.05 * pen.size);
                drawing.text(anchor, Align::Center, pen, &tick.label);
                last_labelled = Some(tick);
            }
        }
        3.8 * pen.size
    }

    /// Draws the bar rising, with its title to the left and its ticks to the right, and returns the width of the whole.
    pub fn draw_upright(&self, drawing: &mut Drawing, corner: Vec2, length: f32, pen: Pen) -> f32 {
        let title_anchor = corner + Vec2::new(pen.size, length / 2.0);
        drawing.text(title_anchor, Align::Upwards, pen.fitting(&self.title, length), &self.title);
        let left = (corner.x + TITLE_ROOM * pen.size).round();
        let width = (STRIP * pen.size).round().max(1.0);
        drawing.picture(corner.with_x(left), self.strip(Vec2::new(width, length), |place| 1.0 - place.y));

        let thickness = (pen.size / 14.0).max(1.0);
        let label_left = left + width + 2.0 * TICK * pen.size;
        for tick in &self.ticks {
            let down = length * (1.0 - tick.share);
            let top = corner.y + down.min(length - thickness);
            drawing.rectangle(Vec2::new(left + width, top), Vec2::new(TICK * pen.size, thickness), pen.color);
            let baseline = corner.y + (down + 0.36 * pen.size).max(0.75 * pen.size).min(length);
            drawing.text(Vec2::new(label_left, baseline), Align::Left, pen, &tick.label);
        }
        label_left - corner.x + self.ticks.iter().map(|tick| pen.width_of(&tick.label)).fold(0.0, f32::max)
    }

    /// The colours, where `share_at` is given a place as shares of the strip's width and height.
    fn strip(&self, size: Vec2, share_at: impl Fn(Vec2) -> f32) -> Canvas {
        let [width, height] = size.to_array().map(|side| (side as usize).max(1));
        let color = |pixel: usize| {
            let place = (Vec2::new((pixel % width) as f32, (pixel / width) as f32) + 0.5) / size;
            (self.color_at)(share_at(place)).extend(1.0)
        };
        Canvas {
            size: [width, height],
            pixels: (0..width * height).map(color).collect(),
            encoding: ColorEncoding::Srgb,
        }
    }
}
