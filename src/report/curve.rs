//! A curve drawn with its control polygon and de Casteljau's levels.

use glam::{DVec2, DVec3, Vec2, Vec4};

use super::colors::{FAINT_INK, INK, PAPER, SERIES};
use crate::image::canvas::{Align, Canvas, Pen, rgb};
use crate::surface::Curve;

const CONTROL_POLYGON: Vec4 = rgb(150, 154, 162);

/// Draws a curve as seen along -Z, with the levels of de Casteljau's algorithm at the parameter `t`.
pub fn draw(curve: &Curve, t: f64, size: [usize; 2]) -> Canvas {
    let mut drawing = Drawing::around(curve, size);
    for piece in &curve.pieces {
        drawing.polyline(piece, CONTROL_POLYGON, 1.4);
        drawing.dots(piece, CONTROL_POLYGON, 9.0);
    }

    let steps = (64 * curve.pieces()).clamp(400, 20_000);
    let point_at = |step: usize| DVec3::from(curve.point((curve.pieces() * step) as f64 / steps as f64));
    drawing.polyline(&Vec::from_iter((0..=steps).map(point_at)), INK, 3.0);

    // Level 0 is the control polygon, and the last level is the one point on the curve.
    let levels = curve.levels(t);
    drawing.caption(&format!("degree {}, t = {t}", levels.len() - 1), INK);
    drawing.caption("control points", FAINT_INK);
    for ((number, level), &[red, green, blue]) in levels.iter().enumerate().skip(1).zip(SERIES.iter().cycle()) {
        let points: Vec<DVec3> = level.iter().copied().map(DVec3::from).collect();
        let color = rgb(red, green, blue);
        drawing.polyline(&points, color, 1.6);
        drawing.dots(&points, color, if points.len() == 1 { 14.0 } else { 8.0 });
        drawing.caption(&format!("level {number}"), color);
    }
    drawing.canvas
}

/// A canvas with the mapping from the curve's plane to its pixels.
struct Drawing {
    canvas: Canvas,
    /// The canvas's size in pixels.
    size: Vec2,
    /// The pixels in one unit of the layout, whose shorter side is 600 units long. Widths and margins are in units.
    unit: f32,
    /// The middle of the control points' bounding box.
    center: DVec2,
    /// The pixels in one unit of length of the curve's plane.
    scale: f64,
    /// Where the next caption starts, in pixels from the left.
    caption_left: f32,
}

impl Drawing {
    /// Frames the control points, whose convex hull contains the curve.
    fn around(curve: &Curve, [width, height]: [usize; 2]) -> Self {
        let size = Vec2::new(width as f32, height as f32);
        let unit = (size.min_element() / 600.0).max(0.6);
        let points = || curve.pieces.iter().flatten().map(|point| point.truncate());
        let low = points().fold(DVec2::MAX, DVec2::min);
        let high = points().fold(DVec2::MIN, DVec2::max);

        let margins = unit * Vec2::new(110.0, 150.0);
        let room = (size - margins).max(Vec2::ONE).as_dvec2();
        let scale = (room / (high - low).max(DVec2::splat(1e-30))).min_element();
        let canvas = Canvas::new([width, height], PAPER);
        Self { canvas, size, unit, center: low.midpoint(high), scale, caption_left: 24.0 * unit }
    }

    /// Rows count downwards, and the curve stands a little above the middle to leave room for the captions.
    fn pixel_of(&self, point: DVec3) -> Vec2 {
        let from_middle = (point.truncate() - self.center) * self.scale * DVec2::new(1.0, -1.0);
        from_middle.as_vec2() + self.size / 2.0 - 14.0 * self.unit * Vec2::Y
    }

    fn line(&mut self, start: DVec3, end: DVec3, color: Vec4, width: f32) {
        self.canvas.line(self.pixel_of(start), self.pixel_of(end), Pen { size: width * self.unit, color });
    }

    fn polyline(&mut self, points: &[DVec3], color: Vec4, width: f32) {
        for pair in points.windows(2) {
            self.line(pair[0], pair[1], color, width);
        }
    }

    fn dots(&mut self, points: &[DVec3], color: Vec4, diameter: f32) {
        for &point in points {
            self.line(point, point, color, diameter);
        }
    }

    /// Adds a caption to the row at the bottom, if there is room for it.
    fn caption(&mut self, text: &str, color: Vec4) {
        let pen = Pen { size: 15.0 * self.unit, color };
        let width = pen.width_of(text);
        if self.caption_left + width < self.size.x {
            self.canvas.text(Vec2::new(self.caption_left, self.size.y - 20.0 * self.unit), Align::Left, pen, text);
        }
        self.caption_left += width + 20.0 * self.unit;
    }
}
