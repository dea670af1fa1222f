//! The legends of scalar fields, in a strip along the bottom of a picture.

use glam::{Vec2, Vec4};
use serde::{Deserialize, Serialize};

use super::canvas::{Canvas, Pen, rgb};
use super::channels::Crop;
use super::color_bar::{ColorBar, Tick};
use super::colormap::Colormap;
use super::drawing::Drawing;
use crate::math::luminance;

/// The share of a picture's height that a framing camera leaves for the legends.
pub const LEGEND_STRIP: f64 = 0.11;

/// The most steps that a bar is divided into by its ticks.
const MOST_STEPS: u32 = 6;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Legend {
    pub label: String,
    pub colormap: Colormap,
    pub range: [f32; 2],
    /// The value that the range is measured from. It is not serialised when it is 0, since farms name their folders by
    /// a hash of the legend.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub origin: f64,
}

fn is_zero(number: &f64) -> bool {
    *number == 0.0
}

impl Legend {
    /// The values at the two ends of the bar.
    pub fn ends(&self) -> [f64; 2] {
        self.range.map(|end| self.origin + f64::from(end))
    }

    /// Whether two legends explain the same kind of field, whatever their ranges.
    pub fn is_alike(&self, other: &Self) -> bool {
        self.label == other.label && self.colormap == other.colormap
    }

    /// Whether two legends are the same. One range, measured from two origins, is rounded in two ways.
    pub fn is_same(&self, other: &Self) -> bool {
        let [low, high] = self.ends();
        let [other_low, other_high] = other.ends();
        self.is_alike(other) && (low - other_low).abs().max((high - other_high).abs()) <= 1e-6 * (high - low)
    }

    /// The legend with as many ticks as a bar of this length has room for.
    pub fn bar(&self, length: f32, pen: Pen) -> ColorBar {
        let mut choices = (1..=MOST_STEPS).rev().map(|steps| ticks(self.ends(), steps));
        let ticks = choices.find(|ticks| ticks.is_sorted_by(|left, right| left.is_apart_from(right, length, pen)));
        let colormap = self.colormap;
        let color_at = Box::new(move |share| colormap.encoded(share));
        ColorBar { title: self.label.clone(), color_at, ticks: ticks.unwrap_or_default() }
    }
}

/// Draws legends side by side, in an ink that stands out from the picture. The canvas may be a `crop` of the picture.
pub fn draw_legends(legends: &[Legend], canvas: &mut Canvas, crop: Option<Crop>) {
    if legends.is_empty() {
        return;
    }
    let crop = crop.unwrap_or(Crop { corner: [0; 2], full_size: canvas.size });
    let [offset, size] = [crop.corner, crop.full_size].map(|pair| Vec2::from(pair.map(|side| side as f32)));
    let room = size.x / legends.len() as f32;
    let pen = Pen {
        size: (size.y / 36.0).min(room / 20.0),
        color: if has_dark_bottom(canvas) { rgb(240, 240, 240) } else { rgb(28, 30, 36) },
    };
    let width = (22.0 * pen.size).min(0.86 * room).round();
    let mut drawing = Drawing::default();
    for (number, legend) in legends.iter().enumerate() {
        let corner = Vec2::new((number as f32 + 0.5) * room - width / 2.0, size.y - 4.6 * pen.size);
        legend.bar(width, pen).draw_level(&mut drawing, corner.round() - offset, width, pen);
    }
    drawing.paint_on(canvas);
}

/// Whether the last row of a canvas is dark when it is shown on a white page.
fn has_dark_bottom(canvas: &Canvas) -> bool {
    let last_row = &canvas.pixels[canvas.pixels.len() - canvas.size[0]..];
    let lightness_on_white = |pixel: &Vec4| 1.0 + pixel.w * (luminance(pixel.truncate()) - 1.0);
    last_row.iter().map(lightness_on_white).sum::<f32>() < 0.45 * last_row.len() as f32
}

/// Ticks at round values, which divide a range into at most `steps` steps.
fn ticks(range: [f64; 2], steps: u32) -> Vec<Tick> {
    let [low, high] = range;
    let step = round_step((1.0 - 1e-6) * (high - low) / f64::from(steps));
    let first_multiple = (low / step - 1e-4).ceil();
    let mut ticks = Vec::new();
    for count in 0..=steps {
        let value = (first_multiple + f64::from(count)) * step;
        if value <= high + 1e-4 * step {
            let label = spell(value, step, low.abs().max(high.abs())).replace('-', "−");
            ticks.push(Tick { share: ((value - low) / (high - low)) as f32, label });
        }
    }
    ticks
}

/// The smallest of 1, 2 and 5 times a power of ten that is at least `smallest`.
fn round_step(smallest: f64) -> f64 {
    let power = 10_f64.powf(smallest.log10().floor());
    [1.0, 2.0, 5.0].map(|factor| factor * power).into_iter().find(|&step| step >= smallest).unwrap_or(10.0 * power)
}

/// A tick's value with the digits that its `step` needs. The `largest` magnitude on the bar decides the notation.
fn spell(value: f64, step: f64, largest: f64) -> String {
    if value == 0.0 {
        return "0".to_owned();
    }
    // These are the powers of ten of the first and the last digit that matter.
    let first_digit = largest.log10().floor();
    let last_digit = (step.log10() + 1e-9).floor();
    // Where most digits are needed, an exponent saves nothing.
    let needs_most_digits = first_digit > 0.0 && first_digit - last_digit >= 5.0 && last_digit < 4.0;
    if (-3.0..5.0).contains(&first_digit) || needs_most_digits {
        let decimals = (-last_digit) as usize;
        format!("{value:.decimals$}")
    } else {
        let decimals = (value.abs().log10().floor() - last_digit) as usize;
        format!("{value:.decimals$e}")
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_stand_at_their_shares() {
        let texts = |range| ticks(range, 6).into_iter().map(|tick| tick.label).collect::<Vec<_>>().join(" ");
        assert_eq!(texts([0.0, 1.0]), "0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(texts([-12.0, 13.0]), "−10 −5 0 5 10");
        assert_eq!(texts([0.0, 3e-5]), "0 5e−6 1.0e−5 1.5e−5 2.0e−5 2.5e−5 3.0e−5");
        assert_eq!(texts([1_700_000_000.0, 1_700_000_007.0]), "1700000000 1700000002 1700000004 1700000006");
        let tick = |share, label: &str| Tick { share, label: label.to_owned() };
        assert_eq!(ticks([-1.0, 3.0], 2), [tick(0.25, "0"), tick(0.75, "2")]);
    }
}
