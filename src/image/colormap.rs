//! Numbers as colours.

use glam::Vec3;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::color_bar::{ColorBar, Tick};
use crate::math::{Rgb, srgb_to_linear};

/// The sRGB colours of a [`LogScale`]. Each is lighter than the last, so that their order survives in grey and
/// for the colour-blind.
const RAMP: [[u8; 3]; 6] =
    [[24, 22, 72], [58, 62, 158], [32, 138, 170], [72, 190, 122], [236, 204, 64], [255, 246, 214]];

/// A logarithmic scale from `start` to `start` · `base`^`steps`.
#[derive(Clone, Copy, Debug, PartialEq)]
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

    /// The scale with a tick at each step. `label` spells the value of a tick.
    pub fn bar(&self, title: &str, label: impl Fn(f64) -> String) -> ColorBar {
        let tick = |step: u32| Tick {
            share: step as f32 / self.steps as f32,
            label: label(self.start * self.base.powi(step as i32)),
        };
        ColorBar {
            title: title.to_owned(),
            color_at: Box::new(ramp_color),
            ticks: (0..=self.steps).map(tick).collect(),
        }
    }
}

/// Where a crease's sharpness lies on its scale, which has 0 at the share 0, 2 in the middle and infinity at 1.
pub fn sharpness_share(sharpness: f32) -> f32 {
    1.0 - 2.0 / (sharpness + 2.0)
}

/// The sRGB colour of a crease at a share from 0 to 1 of that scale.
pub fn sharpness_color(share: f32) -> Vec3 {
    Vec3::new(0.45, 0.85, 0.95).lerp(Vec3::new(0.05, 0.1, 0.6), share)
}

/// The scale of the colours of creases.
pub fn sharpness_bar() -> ColorBar {
    let marks = [(0.0, "0"), (1.0, "1"), (2.0, "2"), (4.0, "4"), (10.0, "10"), (f32::INFINITY, "∞")];
    let ticks = marks.map(|(sharpness, label)| Tick { share: sharpness_share(sharpness), label: label.to_owned() });
    ColorBar { title: "sharpness of creases".to_owned(), color_at: Box::new(sharpness_color), ticks: ticks.into() }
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
    pub range: [f32; 2],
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
