//! Numbers as colours, and the legend that explains them.

use glam::{Vec2, Vec3};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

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

    /// As [`Bar::draw`].
    pub fn draw_legend(
        &self,
        canvas: &mut Canvas,
        corner: Vec2,
        width: f32,
        pen: Pen,
        title: &str,
        label: impl Fn(f64) -> String,
    ) {
        let tick = |step: u32| (step as f32 / self.steps as f32, label(self.least * self.base.powi(step as i32)));
        Bar { title, encoded: &encoded, ticks: (0..=self.steps).map(tick).collect() }.draw(canvas, corner, width, pen);
    }
}

/// Colours by a share from 0 to 1, with words at some shares.
pub struct Bar<'a> {
    pub title: &'a str,
    pub encoded: &'a dyn Fn(f32) -> Vec3,
    pub ticks: Vec<(f32, String)>,
}

impl Bar<'_> {
    /// With its title above and its ticks below. It is 3.6 times as tall as the pen's letters.
    pub fn draw(&self, canvas: &mut Canvas, corner: Vec2, width: f32, pen: Pen) {
        canvas.text(corner + Vec2::new(0.0, pen.size), Align::Left, pen.fitting(self.title, width), self.title);
        let top = corner.y + 1.45 * pen.size;
        for x in 0..width as usize {
            let color = (self.encoded)((x as f32 + 0.5) / width).extend(1.0);
            canvas.fill(Vec2::new(corner.x + x as f32, top), Vec2::new(1.0, 0.8 * pen.size), color);
        }
        for (share, text) in &self.ticks {
            let x = width * share;
            let thickness = (pen.size / 14.0).max(1.0);
            let half = pen.width_of(text) / 2.0;
            let place = Vec2::new(corner.x + x.min(width - thickness), top + 0.8 * pen.size);
            canvas.fill(place, Vec2::new(thickness, 0.25 * pen.size), pen.color);
            let middle = corner.x + x.max(half).min(width - half);
            canvas.text(Vec2::new(middle, top + 2.05 * pen.size), Align::Center, pen, text);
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
    /// In sRGB.
    pub fn encoded(self, share: f32) -> Vec3 {
        let (gradient, share) = match self {
            Self::Viridis => (colorous::VIRIDIS, share),
            Self::Magma => (colorous::MAGMA, share),
            Self::Inferno => (colorous::INFERNO, share),
            Self::Plasma => (colorous::PLASMA, share),
            Self::Cividis => (colorous::CIVIDIS, share),
            Self::Turbo => (colorous::TURBO, share),
            // Its last tenth at each end is too dark to show shading.
            Self::BlueRed => (colorous::RED_BLUE, 0.92 - 0.84 * share),
            Self::Grey => return Vec3::splat(share),
        };
        Vec3::from(gradient.eval_continuous(share.into()).as_array().map(f32::from)) / 255.0
    }
}

/// The linear colours of a scalar field's values.
#[derive(Debug)]
pub struct FieldColors {
    table: [Rgb; 256],
    range: [f32; 2],
}

impl FieldColors {
    pub fn new(colormap: Colormap, range: [f32; 2]) -> Self {
        Self { table: std::array::from_fn(|step| colormap.encoded(step as f32 / 255.0).map(srgb_to_linear)), range }
    }

    /// Grey for NaN.
    #[inline]
    pub fn color(&self, value: f32) -> Rgb {
        let place = (255.0 * (value - self.range[0]) / (self.range[1] - self.range[0])).clamp(0.0, 254.999);
        if place.is_nan() {
            Rgb::splat(0.35)
        } else {
            self.table[place as usize].lerp(self.table[place as usize + 1], place.fract())
        }
    }
}
