//! How a sheet is to look, apart from its pictures.

use std::str::FromStr;

use serde::Deserialize;

use super::grid::Arrangement;

/// The units of length, with the points in each.
const UNITS: [(&str, f32); 4] = [("mm", 72.0 / 25.4), ("cm", 72.0 / 2.54), ("in", 72.0), ("pt", 1.0)];
/// PDF allows no longer side than this many points.
const LONGEST: f32 = 14_400.0;

#[derive(Clone)]
pub struct Style {
    pub title: Option<String>,
    pub arrangement: Arrangement,
    pub legend_place: LegendPlace,
    /// The length of a legend, as a share of the side of the panels that it stands at.
    pub legend_size: Option<f32>,
    /// The width of the printed sheet.
    pub width: Option<Length>,
    /// The size of its captions in points.
    pub font_size: Option<f32>,
}

/// The side of a sheet that has its legends.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum LegendPlace {
    #[default]
    Bottom,
    Top,
    Left,
    Right,
    None,
}

/// A length on paper.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Length {
    /// A point is 1/72 of an inch.
    pub points: f32,
}

impl FromStr for Length {
    type Err = String;

    fn from_str(text: &str) -> Result<Self, String> {
        let text = text.trim().to_ascii_lowercase().replace(',', ".");
        let in_unit = |(unit, points): (&str, f32)| Some(text.strip_suffix(unit)?.trim().parse::<f32>().ok()? * points);
        match UNITS.into_iter().find_map(in_unit) {
            Some(points @ 10.0..=LONGEST) => Ok(Self { points }),
            Some(_) => Err("it must be from 10pt to 200in".to_owned()),
            None => Err("write it with a unit, like 180mm, 8.5cm, 7in or 240pt".to_owned()),
        }
    }
}

impl TryFrom<String> for Length {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        text.parse()
    }
}
