//! A curve drawn with its control polygon and de Casteljau's levels.

use glam::{DVec2, DVec3, Vec2};

use super::colors::{FAINT_INK, INK, PAPER, SERIES};
use crate::image::canvas::{Align, Canvas, Pen, rgb};
use crate::surface::Curve;

/// Seen along -Z.
pub fn draw(curve: &Curve, t: f64, size: [usize; 2]) -> Canvas {
    let mut canvas = Canvas::new(size, PAPER);
    let frame = Vec2::new(size[0] as f32, size[1] as f32);
    let unit = (frame.min_element() / 600.0).max(0.6);
    // A curve stays inside its control points' hull.
    let points = || curve.pieces.iter().flatten().map(|point| point.truncate());
    let low = points().fold(DVec2::MAX, DVec2::min);
    let high = points().fold(DVec2::MIN, DVec2::max);
    let scale = ((frame - unit * Vec2::new(110.0, 150.0)).max(Vec2::ONE).as_dvec2()
        / (high - low).max(DVec2::splat(1e-30)))
    .min_element();
    let place = |point: DVec3| {
        ((point.truncate() - low.midpoint(high)) * scale * DVec2::new(1.0, -1.0)).as_vec2() + frame / 2.0
            - 14.0 * unit * Vec2::Y
    };
    let stroke = |canvas: &mut Canvas, points: &[DVec3], color, width: f32, dot: f32| {
        points
            .windows(2)
            .for_each(|pair| canvas.line(place(pair[0]), place(pair[1]), Pen { size: width * unit, color }));
        points
            .iter()
            .filter(|_| dot > 0.0)
            .for_each(|&point| canvas.line(place(point), place(point), Pen { size: dot * unit, color }));
    };

    curve.pieces.iter().for_each(|piece| stroke(&mut canvas, piece, rgb(150, 154, 162), 1.4, 9.0));
    let steps = (64 * curve.pieces()).clamp(400, 20_000);
    let along: Vec<DVec3> =
        (0..=steps).map(|step| curve.point((curve.pieces() * step) as f64 / steps as f64).into()).collect();
    stroke(&mut canvas, &along, INK, 3.0, 0.0);
    let levels: Vec<Vec<DVec3>> =
        curve.levels(t).into_iter().map(|level| level.into_iter().map(DVec3::from).collect()).collect();
    let pen = Pen { size: 15.0 * unit, color: FAINT_INK };
    let mut x = 24.0 * unit;
    let mut caption = |canvas: &mut Canvas, text: &str, color| {
        if x + pen.width_of(text) < frame.x {
            canvas.text(Vec2::new(x, frame.y - 20.0 * unit), Align::Left, Pen { color, ..pen }, text);
        }
        x += pen.width_of(text) + 20.0 * unit;
    };
    caption(&mut canvas, &format!("degree {}, t = {t}", levels.len() - 1), INK);
    caption(&mut canvas, "control points", FAINT_INK);
    for ((number, level), &[red, green, blue]) in levels.iter().enumerate().skip(1).zip(SERIES.iter().cycle()) {
        stroke(&mut canvas, level, rgb(red, green, blue), 1.6, if level.len() == 1 { 14.0 } else { 8.0 });
        caption(&mut canvas, &format!("level {number}"), rgb(red, green, blue));
    }
    canvas
}
