//! Numbers as colours, and the colour bar that explains them.

use glam::{Vec2, Vec3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::image::canvas::{Align, Canvas, Pen};
use crate::math::{Rgb, srgb_to_linear};

/// The sRGB colours of a [`LogScale`]. Each is lighter than the last, so that their order survives in grey and
/// for the colour-blind.
const RAMP: [[u8; 3]; 6] =
    [[24, 22, 72], [58, 62, 158], [32, 138, 170], [72, 190, 122], [236, 204, 64], [255, 246, 214]];

/// A logarithmic scale from `start` to `start` · `base`^`steps`.
#[derive(Clone, Copy, Debug)]
pub struct LogScale {
    pub start: f64,
    pub base: f64,
    pub steps: u32,
}

/// The scale of the cost of tracing a ray. It is fixed, so that the pictures of different builders can be compared.
pub const COST: LogScale = LogScale { start: 2.0, base: 2.0, steps: 6 };

/// The scale of the number of segments that an edge of a cage is diced into.
pub const RATES: LogScale = LogScale { start: 2.0, base: 4.0, steps: 5 };

/// The sRGB colour at a share from 0 to 1 of the [`RAMP`].
fn ramp_color(share: f32) -> Vec3 {
    let position = if share > 0.0 { share.min(0.9999) * (RAMP.len() - 1) as f32 } else { 0.0 };
    let [from, to] = [0, 1].map(|step| Vec3::from(RAMP[position as usize + step].map(f32::from)) / 255.0);
    from.lerp(to, position.fract())
}

impl LogScale {
    /// The linear colour of a value.
    pub fn color(&self, value: f64) -> Rgb {
        let share = (value / self.start).log(self.base) / f64::from(self.steps);
        ramp_color(share as f32).map(srgb_to_linear)
    }

    /// Draws the scale as a [`ColorBar`], with a tick at each step. `label` spells the value of a tick.
    pub fn draw_legend(
        &self,
        canvas: &mut Canvas,
        corner: Vec2,
        width: f32,
        pen: Pen,
        title: &str,
        label: impl Fn(f64) -> String,
    ) {
        let tick = |step: u32| Tick {
            share: step as f32 / self.steps as f32,
            label: label(self.start * self.base.powi(step as i32)),
        };
        let bar = ColorBar { title, color_at: &ramp_color, ticks: (0..=self.steps).map(tick).collect() };
        bar.draw(canvas, corner, width, pen);
    }
}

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

    fn label_center(&self, bar_width: f32, pen: Pen) -> f32 {
        let half_width = pen.width_of(&self.label) / 2.0;
        (bar_width * self.share).max(half_width).min(bar_width - half_width)
    }
}

/// A strip of colours with a title and ticks.
pub struct ColorBar<'a> {
    pub title: &'a str,
    /// The sRGB colour at a share from 0 to 1 of the bar.
    pub color_at: &'a dyn Fn(f32) -> Vec3,
    pub ticks: Vec<Tick>,
}

impl ColorBar<'_> {
    /// Draws the bar with its title above it and its ticks below. The whole is 3.6 times as tall as the pen's letters.
    pub fn draw(&self, canvas: &mut Canvas, corner: Vec2, width: f32, pen: Pen) {
        canvas.text(corner + Vec2::new(0.0, pen.size), Align::Left, pen.fitting(self.title, width), self.title);

        let top = corner.y + 1.45 * pen.size;
        let height = 0.8 * pen.size;
        for x in 0..width as usize {
            let color = (self.color_at)((x as f32 + 0.5) / width).extend(1.0);
            canvas.fill(Vec2::new(corner.x + x as f32, top), Vec2::new(1.0, height), color);
        }

        let thickness = (pen.size / 14.0).max(1.0);
        for tick in &self.ticks {
            let left = corner.x + (width * tick.share).min(width - thickness);
            canvas.fill(Vec2::new(left, top + height), Vec2::new(thickness, 0.25 * pen.size), pen.color);
            let anchor = Vec2::new(corner.x + tick.label_center(width, pen), top + 2.05 * pen.size);
            canvas.text(anchor, Align::Center, pen, &tick.label);
        }
    }
}

/// Colours for the values from low to high.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize, Serialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub enum Colormap {
    /// Purple, green, yellow.
    Viridis,
    /// Black, purple, cream.
    Magma,
    /// Black, red, yellow.
    Inferno,
    /// Blue, pink, yellow.
    Plasma,
    /// Blue to yellow, and the same for the colour-blind.
    Cividis,
    /// A smooth rainbow, whose lightness does not follow the value.
    Turbo,
    /// With white in the middle, for values of both signs.
    BlueRed,
    /// Black to white.
    Grey,
}

impl Colormap {
    /// The sRGB colour at a share from 0 to 1 of the range.
    pub fn encoded(self, share: f32) -> Vec3 {
        let sample = |gradient: colorous::Gradient, share: f32| {
            Vec3::from(gradient.eval_continuous(share.into()).as_array().map(f32::from)) / 255.0
        };
        match self {
            Self::Viridis => sample(colorous::VIRIDIS, share),
            Self::Magma => sample(colorous::MAGMA, share),
            Self::Inferno => sample(colorous::INFERNO, share),
            Self::Plasma => sample(colorous::PLASMA, share),
            Self::Cividis => sample(colorous::CIVIDIS, share),
            Self::Turbo => sample(colorous::TURBO, share),
            // The ends of this gradient are too dark to show shading, so they are left off.
            Self::BlueRed => sample(colorous::RED_BLUE, 0.92 - 0.84 * share),
            Self::Grey => Vec3::splat(share),
        }
    }
}

/// The linear colours of a scalar field's values.
#[derive(Debug)]
pub struct ScalarFieldColors {
    table: [Rgb; 256],
    range: [f32; 2],
}

impl ScalarFieldColors {
    pub fn new(colormap: Colormap, range: [f32; 2]) -> Self {
        Self { table: std::array::from_fn(|step| colormap.encoded(step as f32 / 255.0).map(srgb_to_linear)), range }
    }

    /// The colour of a value. NaN, which marks a missing value, is grey.
    #[inline]
    pub fn color(&self, value: f32) -> Rgb {
        let position = (255.0 * (value - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 254.999);
        if position.is_nan() {
            Rgb::splat(0.35)
        } else {
            self.table[position as usize].lerp(self.table[position as usize + 1], position.fract())
        }
    }
}
