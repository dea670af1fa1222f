//! Daylight: a clear sky and its sun, by a direction or by a place and a time.

use glam::DVec3;
use schemars::JsonSchema;
use serde::Deserialize;
use toml::value::Datetime;

use crate::base::{Error, Result, printable};
use crate::math::{Date, direction_to_sun};
use crate::scene::values::{Direction, NonNegative, Reflectance, first_given};

const USUAL_ELEVATION: f64 = 40.0;
const USUAL_SIDE: DVec3 = DVec3::new(-0.6, 0.0, 0.8);
const MOST_HAZE: f64 = 20.0;
/// The spring equinox.
const USUAL_DATE: Date = Date { year: 2025, month: 3, day: 20 };

/// A clear sky and its sun. White level ground under a high sun has a radiance near 1.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(rename = "Daylight", deny_unknown_fields)]
pub struct DaylightDesc {
    /// The direction to the sun. Default: where it stands at the place and the time, or else by `elevation`.
    pub sun: Option<Direction>,
    /// The sun's degrees above the horizon, over the left shoulder of a camera that looks along -Z. Default: 40.
    pub elevation: Option<f64>,
    /// The place's degrees north of the equator. North is along -Z and east along +X, unless the environment is turned.
    pub latitude: Option<f64>,
    /// Its degrees east of Greenwich. Default: 0.
    pub longitude: Option<f64>,
    /// The day, such as 2026-06-21. Default: the spring equinox.
    pub date: Option<WrittenDate>,
    /// The time on the clock, such as "14:30", or as a number of hours, which a track can animate. Default: 12.
    pub time: Option<ClockTime>,
    /// The hours by which the clock is ahead of universal time. Default: a fifteenth of the longitude, rounded.
    pub utc_offset: Option<f64>,
    /// The dust and the droplets in the air, from 0 to 20. Default: 1, a clear day.
    pub haze: Option<NonNegative>,
    /// The colour of the ground below the horizon. Default: 0.25.
    pub ground: Option<Reflectance>,
    /// A factor on the sun's own light, which leaves the sky as it is. Default: 1.
    pub sun_strength: Option<NonNegative>,
    /// The direction to the zenith. Default: +Y, or the camera's up in the `softbox` studio.
    pub up: Option<Direction>,
}

/// A date that has its year first.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "String")]
#[schemars(inline, !try_from, with = "String")]
pub struct WrittenDate(Date);

impl TryFrom<String> for WrittenDate {
    type Error = String;

    fn try_from(text: String) -> Result<Self, String> {
        let parts = Vec::from_iter(text.trim().split(['-', '/', '.']).map(|part| format!("{part:0>2}")));
        match parts.join("-").parse() {
            Ok(Datetime { date: Some(date), time: None, .. }) => {
                Ok(Self(Date { year: date.year.into(), month: date.month.into(), day: date.day.into() }))
            }
            _ => Err(format!("must be a year, a month and a day, such as 2026-06-21, not \"{}\"", printable(&text))),
        }
    }
}

/// The hours since midnight.
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "WrittenTime")]
#[schemars(inline)]
pub struct ClockTime(f64);

#[derive(Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged, inline)]
enum WrittenTime {
    Text(String),
    Other(f64),
}

impl TryFrom<WrittenTime> for ClockTime {
    type Error = String;

    fn try_from(written: WrittenTime) -> Result<Self, String> {
        let text = match written {
            WrittenTime::Other(hours) => return Ok(Self(hours)),
            WrittenTime::Text(text) => text,
        };
        let parts: Result<Vec<u8>, _> = text.trim().split(':').map(str::parse).collect();
        let hours =
            |parts: [u8; 3]| Self(DVec3::from(parts.map(f64::from)).dot(DVec3::new(3600.0, 60.0, 1.0)) / 3600.0);
        match parts.as_deref() {
            Ok(&[hour @ ..=24, minute @ ..60]) => Ok(hours([hour, minute, 0])),
            Ok(&[hour @ ..=24, minute @ ..60, second @ ..60]) => Ok(hours([hour, minute, second])),
            _ => Err(format!("must be a time on a clock of 24 hours, such as \"14:30\", not \"{}\"", printable(&text))),
        }
    }
}

impl DaylightDesc {
    pub(super) fn check(&self) -> Result<()> {
        let of_place = first_given([
            ("latitude", self.latitude.is_some()),
            ("longitude", self.longitude.is_some()),
            ("date", self.date.is_some()),
            ("time", self.time.is_some()),
            ("utc_offset", self.utc_offset.is_some()),
        ]);
        let (cause, key) = match of_place {
            Some(key) if self.sun.is_some() || self.elevation.is_some() => {
                ("give either the sun's direction, or a place and a time", key)
            }
            _ if self.sun.is_some() && self.elevation.is_some() => ("`sun` has its elevation already", "elevation"),
            Some(key) if self.latitude.is_none() => ("the sun's place in the sky needs a `latitude` too", key),
            _ if self.latitude.is_some_and(|latitude| latitude.abs() > 90.0) => ("must be from -90 to 90", "latitude"),
            _ if self.haze.is_some_and(|haze| haze.0 > MOST_HAZE) => ("must be from 0 to 20", "haze"),
            _ => return Ok(()),
        };
        Err(Error::new(cause).under(key))
    }

    /// The unit direction to the sun under a sky that has +Y up, unless `sun` gives it.
    pub fn usual_sun(&self) -> DVec3 {
        let Some(latitude) = self.latitude else {
            let (sin, cos) = self.elevation.unwrap_or(USUAL_ELEVATION).to_radians().sin_cos();
            return cos * USUAL_SIDE + sin * DVec3::Y;
        };
        let longitude = self.longitude.unwrap_or(0.0);
        let hours = self.time.map_or(12.0, |time| time.0) - self.utc_offset.unwrap_or((longitude / 15.0).round());
        direction_to_sun(latitude, longitude, self.date.map_or(USUAL_DATE, |date| date.0), hours)
    }
}
