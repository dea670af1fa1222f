//! The scales of colours that a sheet's legends explain.

use crate::image::canvas::Pen;
use crate::image::color_bar::ColorBar;
use crate::image::colormap::{LogScale, sharpness_bar};
use crate::image::legend::Legend;
use crate::scene::description::Integrator;

/// The colour scale of distances, as shares of the model's diagonal, from 0.001% to 10%.
pub const DISTANCES: LogScale = LogScale { start: 1e-5, base: 10.0, steps: 4 };

#[derive(Clone, PartialEq)]
pub enum Scale {
    Field(Legend),
    Distance,
    Sharpness,
    /// The scale that an integrator has, if it has one.
    Of(Integrator),
}

impl Scale {
    /// The legend, for a bar of some length.
    pub fn bar(&self, length: f32, pen: Pen) -> Option<ColorBar> {
        match self {
            Self::Field(legend) => Some(legend.bar(length, pen)),
            Self::Distance => {
                let title = "distance to the limit, as a share of the model's diagonal";
                Some(DISTANCES.bar(title, |share| format!("{}%", (1e5 * share).round() / 1e3)))
            }
            Self::Sharpness => Some(sharpness_bar()),
            Self::Of(integrator) => integrator.color_bar(),
        }
    }

    /// Each of some scales once.
    pub fn distinct<'a>(scales: impl Iterator<Item = &'a Self>) -> Vec<&'a Self> {
        let mut distinct: Vec<&Self> = Vec::new();
        for scale in scales {
            let is_same = |earlier: &&Self| match (earlier, scale) {
                (Self::Field(earlier), Self::Field(legend)) => legend.is_same(earlier),
                _ => *earlier == scale,
            };
            if !distinct.iter().any(is_same) {
                distinct.push(scale);
            }
        }
        distinct
    }
}
