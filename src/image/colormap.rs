//! Numbers as colours, and the legend that explains them.

use glam::{Vec2, Vec3};

use crate::image::canvas::{Align, Canvas, Pen};
use crate::math::{Rgb, srgb_to_linear};

/// In sRGB, each lighter than the last, so that the order survives in grey and for the colour-blind.
const RAMP: [[u8; 3]; 6] =
    [[24, 22, 72], [58, 62, 158], [32, 138, 170], [72, 190, 122], [236, 204, 64], [255, 246, 214]];

/// A logarithmic scale from `least` to `least` · `base`^`steps`.
#[derive(Clone, Copy, Debug)]
pub struct Scale {
    pub least: f64,
    pub base: f64,
    pub steps: u32,
}

/// The same in every picture, so that builders can be compared.
pub const COST: Scale = Scale { least: 2.0, base: 2.0, steps: 6 };

/// The segments that an edge of a cage is diced into.
pub const RATES: Scale = Scale { least: 2.0, base: 4.0, steps: 5 };

fn encoded(share: f32) -> Vec3 {
    let place = if share > 0.0 { share.min(0.9999) * (RAMP.len() - 1) as f32 } else { 0.0 };
    let [from, to] = [0, 1].map(|step| Vec3::from(RAMP[place as usize + step].map(f32::from)) / 255.0);
    from.lerp(to, place.fract())
}

impl Scale {
    pub fn color(&self, value: f64) -> Rgb {
        encoded(((value / self.least).log(self.base) / f64::from(self.steps)) as f32).map(srgb_to_linear)
    }

    /// A bar of `width` with its title above and its values below. It is 3.6 times as tall as the pen's letters.
    pub fn draw_legend(
        &self,
        canvas: &mut Canvas,
        corner: Vec2,
        width: f32,
        pen: Pen,
        title: &str,
        label: impl Fn(f64) -> String,
    ) {
        canvas.text(corner + Vec2::new(0.0, pen.size), Align::Left, pen, title);
        let top = corner.y + 1.45 * pen.size;
        for x in 0..width as usize {
            canvas.fill(
                Vec2::new(corner.x + x as f32, top),
                Vec2::new(1.0, 0.8 * pen.size),
                encoded(x as f32 / width).extend(1.0),
            );
        }
        for step in 0..=self.steps {
            let place = Vec2::new(corner.x + width * step as f32 / self.steps as f32, top + 1.95 * pen.size);
            let align = if step == 0 {
                Align::Left
            } else if step == self.steps {
                Align::Right
            } else {
                Align::Center
            };
            canvas.text(place, align, pen, &label(self.least * self.base.powi(step as i32)));
        }
    }
}
