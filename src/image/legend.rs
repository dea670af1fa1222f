//! The legends of scalar fields, in a strip along the bottom of a picture.

use glam::{Vec2, Vec4};
use serde::{Deserialize, Serialize};

use super::canvas::{Canvas, Pen, rgb};
use super::channels::Crop;
use super::colormap::{Bar, Colormap};
use crate::math::luminance;

/// The share of a picture's height that a framing camera leaves for them.
pub const LEGEND_STRIP: f64 = 0.11;

#[derive(Clone, Debug, PartialEq, Deserialize, Serialize)]
pub struct Legend {
    pub label: String,
    pub colormap: Colormap,
    pub range: [f32; 2],
    /// What the range is measured from. It is left out unless the values need one, since farms name folders by a hash of
    /// this.
    #[serde(default, skip_serializing_if = "is_zero")]
    pub origin: f64,
}

fn is_zero(number: &f64) -> bool {
    *number == 0.0
}

impl Legend {
    /// The values at its two ends.
    pub fn ends(&self) -> [f64; 2] {
        self.range.map(|end| self.origin + f64::from(end))
    }

    /// As [`Bar::draw`].
    pub fn draw(&self, canvas: &mut Canvas, corner: Vec2, width: f32, pen: Pen) {
        let fits = |ticks: &Vec<(f32, String)>| {
            let place = |(share, text): &(f32, String)| {
                let half = pen.width_of(text) / 2.0;
                [-half, half].map(|side| (width * share).max(half).min(width - half) + side)
            };
            ticks.windows(2).all(|pair| place(&pair[0])[1] + 0.6 * pen.size < place(&pair[1])[0])
        };
        let ticks = (1..=6).rev().map(|steps| ticks(self.ends(), steps)).find(fits).unwrap_or_default();
        Bar { title: &self.label, encoded: &|share| self.colormap.encoded(share), ticks }
            .draw(canvas, corner, width, pen);
    }
}

/// Side by side, in ink that stands out from what is there. The canvas may be a `crop` of the picture.
pub fn draw_legends(legends: &[Legend], canvas: &mut Canvas, crop: Option<Crop>) {
    if legends.is_empty() {
        return;
    }
    let to_vector = |pair: [usize; 2]| Vec2::from(pair.map(|side| side as f32));
    let (offset, size) =
        crop.map_or((Vec2::ZERO, to_vector(canvas.size)), |own| (to_vector(own.corner), to_vector(own.full_size)));
    let last_row = &canvas.pixels[canvas.pixels.len() - canvas.size[0]..];
    let lightness = |pixel: &Vec4| 1.0 + pixel.w * (luminance(pixel.truncate()) - 1.0);
    let is_dark = last_row.iter().map(lightness).sum::<f32>() < 0.45 * last_row.len() as f32;
    let room = size.x / legends.len() as f32;
    let pen = Pen {
        size: (size.y / 36.0).min(room / 20.0),
        color: if is_dark { rgb(240, 240, 240) } else { rgb(28, 30, 36) },
    };
    let width = (22.0 * pen.size).min(0.86 * room).round();
    for (number, legend) in legends.iter().enumerate() {
        let corner = Vec2::new((number as f32 + 0.5) * room - width / 2.0, size.y - 4.6 * pen.size);
        legend.draw(canvas, corner.round() - offset, width, pen);
    }
}

/// Round values in a range, at most so many `steps` apart in all, each with its share of the range.
fn ticks([low, high]: [f64; 2], steps: u32) -> Vec<(f32, String)> {
    let least = (1.0 - 1e-6) * (high - low) / f64::from(steps);
    let power = 10_f64.powf(least.log10().floor());
    let step =
        [1.0, 2.0, 5.0].map(|factor| factor * power).into_iter().find(|&step| step >= least).unwrap_or(10.0 * power);
    let last_digit = (step.log10() + 1e-9).floor();
    let first_digit = low.abs().max(high.abs()).log10().floor();
    let text = |value: f64| match value {
        0.0 => "0".to_owned(),
        // Where most digits are needed, an exponent saves nothing.
        _ if (-3.0..5.0).contains(&first_digit)
            || (first_digit > 0.0 && first_digit - last_digit >= 5.0 && last_digit < 4.0) =>
        {
            format!("{value:.0$}", (-last_digit) as usize)
        }
        _ => format!("{value:.0$e}", (value.abs().log10().floor() - last_digit) as usize),
    };
    let values = (0..=steps).map(|count| ((low / step - 1e-4).ceil() + f64::from(count)) * step);
    let within = values.filter(|&value| value <= high + 1e-4 * step);
    within.map(|value| (((value - low) / (high - low)) as f32, text(value).replace('-', "−"))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_stand_at_their_shares() {
        let texts = |range| ticks(range, 6).into_iter().map(|tick| tick.1).collect::<Vec<_>>().join(" ");
        assert_eq!(texts([0.0, 1.0]), "0 0.2 0.4 0.6 0.8 1.0");
        assert_eq!(texts([-12.0, 13.0]), "−10 −5 0 5 10");
        assert_eq!(texts([0.0, 3e-5]), "0 5e−6 1.0e−5 1.5e−5 2.0e−5 2.5e−5 3.0e−5");
        assert_eq!(texts([1_700_000_000.0, 1_700_000_007.0]), "1700000000 1700000002 1700000004 1700000006");
        assert_eq!(ticks([-1.0, 3.0], 2), [(0.25, "0".to_owned()), (0.75, "2".to_owned())]);
    }
}
