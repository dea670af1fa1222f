//! Daylight: a clear sky and its sun, by a direction or by a place and a time.

use glam::DVec3;
use schemars::JsonSchema;
use serde::Deserialize;
use toml::value::Datetime;

use crate::base::{Error, Result, printable};
use crate::math::{Date, direction_to_sun};
use crate::scene::values::{Direction, NonNegative, Reflectance, first_given};

const USUAL_ELEVATION: f64 = 40.0;
/// Over the left shoulder of a camera that looks along -Z.
const USUAL_AZIMUTH: f64 = 217.0;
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
    /// The sun's degrees above the horizon. Default: 40.
    pub elevation: Option<f64>,
    /// Its degrees from -Z, which is north, towards +X. Default: 217, over the left shoulder of a camera that looks north.
    pub azimuth: Option<f64>,
    /// The place's degrees north of the equator. North is along -Z and east along +X, unless the environment is turned.
    pub latitude: Option<f64>,
    /// Its degrees east of Greenwich. Default: 0.
    pub longitude: Option<f64>,
    /// The day, such as 2026-06-21. Default: the spring equinox.
    pub date: Option<WrittenDate>,
    /// The time on the clock, such as "14:30", or as a number of hours, which a track can animate. Default: 12.
    pub time: Option<ClockTime>,
    /// The hours by which the clock is ahead of universal time. Default: a fifteenth of the longitude, rounded.
    pub utc_offset: Option<UtcOffset>,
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
        let lower = text.to_ascii_lowercase().replace('.', "");
        let hours = match lower.trim().strip_suffix("am").or(lower.trim().strip_suffix("pm")) {
            Some(clock) => {
                let afternoon = if lower.contains('p') { 12.0 } else { 0.0 };
                hours_of(clock).filter(|hours| (1.0..13.0).contains(hours)).map(|hours| hours % 12.0 + afternoon)
            }
            None => hours_of(&text),
        };
        hours.map(Self).ok_or_else(|| format!("must be a time such as \"14:30\", not \"{}\"", printable(&text)))
    }
}

/// The hours that a text such as `8`, `8:07` or `08:07:30` stands for.
fn hours_of(clock: &str) -> Option<f64> {
    let parts: Vec<u8> = clock.trim().split(':').map(|part| part.parse().ok()).collect::<Option<_>>()?;
    let [hour @ ..=24, ref rest @ ..] = parts[..] else { return None };
    let is_sound = rest.len() <= 2 && rest.iter().all(|&part| part < 60);
    let share_of_hour = rest.iter().rfold(0.0, |smaller, &part| (smaller + f64::from(part)) / 60.0);
    is_sound.then_some(f64::from(hour) + share_of_hour)
}

/// A number of hours, or a text such as "+05:30".
#[derive(Clone, Copy, Debug, Deserialize, JsonSchema)]
#[serde(try_from = "WrittenTime")]
#[schemars(inline)]
pub struct UtcOffset(f64);

impl TryFrom<WrittenTime> for UtcOffset {
    type Error = &'static str;

    fn try_from(written: WrittenTime) -> Result<Self, Self::Error> {
        let hours = match written {
            WrittenTime::Other(hours) => Some(hours),
            WrittenTime::Text(text) => match text.trim().strip_prefix('-') {
                Some(behind) => hours_of(behind).map(|hours| -hours),
                None => hours_of(&text),
            },
        };
        hours
            .filter(|hours| hours.abs() <= 14.0)
            .map(Self)
            .ok_or("must be hours from -14 to 14, such as 2 or \"+05:30\"")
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
        let of_angles = first_given([("elevation", self.elevation.is_some()), ("azimuth", self.azimuth.is_some())]);
        let exceeds = |value: Option<f64>, most: f64| value.is_some_and(|value| value.abs() > most);
        let (cause, key) = match of_place {
            Some(key) if self.sun.is_some() || of_angles.is_some() => {
                ("give either the sun's direction, or a place and a time", key)
            }
            _ if let (Some(_), Some(key)) = (self.sun, of_angles) => ("`sun` gives the whole direction already", key),
            Some(key) if self.latitude.is_none() => ("the sun's place in the sky needs a `latitude` too", key),
            _ if exceeds(self.latitude, 90.0) => ("must be from -90 to 90", "latitude"),
            _ if exceeds(self.elevation, 90.0) => ("must be from -90 to 90", "elevation"),
            _ if exceeds(self.longitude, 360.0) => ("must be from -360 to 360", "longitude"),
            _ if exceeds(self.time.map(|time| time.0), 240.0) => {
                ("must be in hours, such as 18.5, or a text such as \"18:30\"", "time")
            }
            _ if self.haze.is_some_and(|haze| haze.0 > MOST_HAZE) => ("must be from 0 to 20", "haze"),
            _ => return Ok(()),
        };
        Err(Error::new(cause).under(key))
    }

    /// The unit direction to the sun under a sky that has +Y up, unless `sun` gives it.
    pub fn usual_sun(&self) -> DVec3 {
        let Some(latitude) = self.latitude else {
            let (sin, cos) = self.elevation.unwrap_or(USUAL_ELEVATION).to_radians().sin_cos();
            let (east, north) = self.azimuth.unwrap_or(USUAL_AZIMUTH).to_radians().sin_cos();
            return DVec3::new(cos * east, sin, -cos * north);
        };
        let longitude = self.longitude.unwrap_or(0.0);
        let utc_offset = self.utc_offset.map_or((longitude / 15.0).round(), |offset| offset.0);
        let hours = self.time.map_or(12.0, |time| time.0) - utc_offset;
        direction_to_sun(latitude, longitude, self.date.map_or(USUAL_DATE, |date| date.0), hours)
    }

    /// The sun's degrees above the horizon.
    pub fn sun_elevation(&self) -> f64 {
        let up = self.up.map_or(DVec3::Y, |up| up.0.normalize());
        self.sun.map_or_else(|| self.usual_sun().y, |sun| sun.0.normalize().dot(up)).asin().to_degrees()
    }
}
