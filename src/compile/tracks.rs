//! A scene's tracks: checking them, and the value that each gives its key at a time.

use glam::DVec3;
use toml::Value;

use super::assets::AssetResolver;
use super::unrefined::curve;
use crate::base::{Error, Result, bail, printable};
use crate::math::{Interpolation, Keyframes};
use crate::scene::description::{TrackCurve, TrackDesc, TrackValue};
use crate::scene::values::Color;
use crate::scene::{Scene, read_value};
use crate::surface::Curve;

/// A path's length is measured over so many chords to a piece.
const CHORDS: usize = 256;

pub struct Track {
    /// With names turned into numbers.
    pub keys: Vec<String>,
    pub keyframes: Keyframes,
    output: Output,
}

enum Output {
    /// Shaped as this one.
    Values(Value),
    WholeNumbers(Value),
    Position(EvenPath),
    Heading(EvenPath),
}

/// A curve with its parameter for each share of its length.
struct EvenPath(Curve, Keyframes);

impl EvenPath {
    fn new(curve: Curve) -> Result<Self> {
        let count = CHORDS * curve.pieces();
        let parameters: Vec<f64> = (0..=count).map(|step| step as f64 / CHORDS as f64).collect();
        let mut lengths = vec![0.0];
        for ends in parameters.windows(2) {
            lengths.push(
                lengths[lengths.len() - 1] + DVec3::from(curve.point(ends[0])).distance(curve.point(ends[1]).into()),
            );
        }
        if !lengths[count].is_normal() {
            bail!("it has no length");
        }
        let times = lengths.iter().map(|length| length / lengths[count]).collect();
        Ok(Self(curve, Keyframes { times, values: parameters, interpolation: Interpolation::Linear }))
    }

    fn point(&self, share: f64) -> DVec3 {
        self.0.point(self.1.at(share)[0]).into()
    }

    /// The angles about X and Y that turn +Z along it and keep +X level.
    fn heading(&self, share: f64) -> DVec3 {
        let from = share.clamp(1e-5, 1.0) - 1e-5;
        let to = share.clamp(0.0, 1.0 - 1e-5) + 1e-5;
        let DVec3 { x, y, z } = self.point(to) - self.point(from);
        DVec3::new((-y).atan2(x.hypot(z)).to_degrees(), x.atan2(z).to_degrees(), 0.0)
    }
}

/// Adds a value's numbers to a list, and returns it with zeros in their places.
fn flatten(value: &TrackValue, numbers: &mut Vec<f64>) -> Result<Value> {
    Ok(match value {
        TrackValue::Number(number) => {
            numbers.push(*number);
            0.into()
        }
        TrackValue::Text(text) => {
            let color = read_value::<Color>(&text.as_str().into())
                .map_err(|error| error.help("a track takes numbers and colours"))?;
            numbers.extend(color.0.as_dvec3().to_array());
            vec![0; 3].into()
        }
        TrackValue::List(list) if list.is_empty() => bail!("the list is empty"),
        TrackValue::List(list) => Value::Array(list.iter().map(|own| flatten(own, numbers)).collect::<Result<_>>()?),
    })
}

fn fill(shape: &Value, numbers: &mut impl Iterator<Item = Value>) -> Value {
    match shape {
        Value::Array(list) => Value::Array(list.iter().map(|own| fill(own, numbers)).collect()),
        _ => numbers.next().unwrap_or(0.into()),
    }
}

/// The numbers of one value for each time, which must all have the `shape` once there is one.
fn numbers_of(values: &[TrackValue], count: usize, shape: &mut Option<Value>) -> Result<Vec<f64>> {
    if values.len() != count {
        bail!("there must be one for each of the {count} times, not {}", values.len());
    }
    let mut numbers = Vec::new();
    for (number, value) in values.iter().enumerate() {
        let own = flatten(value, &mut numbers).map_err(|error| error.under(number))?;
        let first = shape.get_or_insert_with(|| own.clone());
        if *first != own {
            return Err(Error::new(format!("must have the shape of the first value, as in {first}")).under(number));
        }
    }
    Ok(numbers)
}

impl Track {
    /// It may leave an empty table at its key in the `scene`.
    pub fn new(desc: &TrackDesc, scene: &mut Scene, resolver: &mut AssetResolver<'_>) -> Result<Self> {
        let TrackDesc { key, times, values, curve: kind, tangents, path, heading } = desc;
        let keys =
            scene.resolve(&key.split('.').map(str::trim).collect::<Vec<_>>()).map_err(|error| error.under("key"))?;
        let refuse = |key: &str, cause: &str| Err(Error::new(cause).under(key));
        let is_fixed = |fixed: &&str| (keys.join(".") + ".").starts_with(&format!("{fixed}."));
        if [
            "animation",
            "version",
            "render.size",
            "render.region",
            "render.transparent",
            "render.bins",
            "render.leaf_size",
            "output.png_bits",
        ]
        .iter()
        .any(is_fixed)
        {
            return refuse("key", &format!("`{}` cannot change from frame to frame", printable(key)));
        }
        let (Some(first), Some(last)) = (times.first(), times.last()) else { return refuse("times", "there is none") };
        if let Some(before) = times.windows(2).position(|pair| pair[0] >= pair[1]) {
            let cause = format!("they must rise, but {} follows {}", times[before + 1], times[before]);
            return Err(Error::new(cause).under(before + 1).under("times"));
        } else if tangents.is_some() && *kind != Some(TrackCurve::Hermite) {
            return refuse("tangents", "these are for `curve = \"hermite\"`");
        } else if *heading && path.is_none() {
            return refuse("heading", "this needs a `path`");
        }

        let mut shape = path.is_some().then_some(0.into());
        let values = match (values, path) {
            (Some(values), _) => numbers_of(values, times.len(), &mut shape).map_err(|error| error.under("values"))?,
            (None, Some(_)) => times.iter().map(|time| (time - first) / (last - first).max(1e-300)).collect(),
            (None, None) => bail!("give `values` or a `path`"),
        };
        let with = |values, interpolation| Keyframes { times: times.clone(), values, interpolation };
        let keyframes = match kind.unwrap_or(TrackCurve::Linear) {
            TrackCurve::Step => with(values, Interpolation::Step),
            TrackCurve::Linear => with(values, Interpolation::Linear),
            TrackCurve::CatmullRom => Keyframes::catmull_rom(times.clone(), values),
            TrackCurve::Hermite => {
                let given = tangents.as_ref().map(|own| numbers_of(own, times.len(), &mut shape)).transpose();
                let rates = given.map_err(|error| error.under("tangents"))?.unwrap_or(vec![0.0; values.len()]);
                with(values, Interpolation::Hermite([rates.clone(), rates]))
            }
        };
        let path = path.as_ref().map(|path| curve(path, resolver).and_then(EvenPath::new)).transpose();
        let output = match path.map_err(|error| error.under("path"))? {
            Some(path) if *heading => Output::Heading(path),
            Some(path) => Output::Position(path),
            None => Output::Values(shape.unwrap_or(0.into())),
        };
        Ok(Self { keys, keyframes, output })
    }

    /// Rounds its values from now on, and returns whether that is a change.
    pub fn make_whole(&mut self) -> bool {
        let Output::Values(shape) = &self.output else { return false };
        let are_whole = self.keyframes.values.iter().all(|value| value.fract() == 0.0);
        if are_whole {
            self.output = Output::WholeNumbers(shape.clone());
        }
        are_whole
    }

    /// In seconds. One that jumps holds while the shutter is open, so that a cut is no streak.
    pub fn time_of(&self, frame: u32, delay: f64, fps: f64) -> f64 {
        let jumps =
            self.keyframes.interpolation == Interpolation::Step || matches!(self.output, Output::WholeNumbers(_));
        (f64::from(frame) + if jumps { 0.0 } else { delay }) / fps
    }

    pub fn value_at(&self, time: f64) -> Value {
        let numbers = self.keyframes.at(time);
        match &self.output {
            Output::Values(shape) => fill(shape, &mut numbers.into_iter().map(Value::Float)),
            Output::WholeNumbers(shape) => fill(shape, &mut numbers.into_iter().map(|own| (own.round() as i64).into())),
            Output::Position(path) => path.point(numbers[0]).to_array().to_vec().into(),
            Output::Heading(path) => path.heading(numbers[0]).to_array().to_vec().into(),
        }
    }
}
