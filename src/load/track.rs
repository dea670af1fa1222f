//! One of a scene's tracks: checking it, and the value that it gives its key at a time.

use std::sync::Arc;

use glam::DVec3;
use toml::Value;

use super::assets::AssetResolver;
use super::generated::read_curve;
use crate::base::{Error, Result, bail, printable};
use crate::graph::{Channel, Time};
use crate::math::{Interpolation, Keyframes};
use crate::scene::description::{TrackCurve, TrackDesc, TrackValue};
use crate::scene::read_value;
use crate::scene::values::Color;
use crate::surface::Curve;

/// The length of a path is measured over this many chords for each of its pieces.
const CHORDS_PER_PIECE: usize = 256;

/// The keys that all frames of an animation must share, with all keys below them.
const FIXED_KEYS: [&[&str]; 8] = [
    &["animation"],
    &["version"],
    &["render", "size"],
    &["render", "region"],
    &["render", "transparent"],
    &["render", "bins"],
    &["render", "leaf_size"],
    &["output", "png_bits"],
];

pub struct Track {
    /// The track's place in the scene's list of tracks.
    pub number: usize,
    /// The way to the animated key, with names turned into numbers.
    pub keys: Vec<String>,
    pub channel: Arc<Channel>,
    output: Output,
}

/// How the numbers of a channel become the value of a key.
enum Output {
    /// The numbers fill a template: a number, or nested lists of them.
    Numbers(Value),
    /// The same, rounded for a key that takes only whole numbers.
    WholeNumbers(Value),
    /// The one number is a share of a path's length, and the value is the point there.
    Position(ArcLengthPath),
    /// The same, but the value is the rotation that faces along the path.
    Heading(ArcLengthPath),
}

impl Track {
    pub fn new(number: usize, keys: Vec<String>, desc: &TrackDesc, resolver: &mut AssetResolver<'_>) -> Result<Self> {
        let is_below = |fixed: &&[&str]| keys.get(..fixed.len()).is_some_and(|start| start == *fixed);
        if FIXED_KEYS.iter().any(is_below) {
            let cause = format!("`{}` cannot change from frame to frame", printable(&desc.key));
            return Err(Error::new(cause).under("key"));
        }
        check_times(&desc.times).map_err(|error| error.under("times"))?;
        if desc.tangents.is_some() && desc.curve != Some(TrackCurve::Hermite) {
            return Err(Error::new("these are for `curve = \"hermite\"`").under("tangents"));
        }

        // Along a path, each value is a single number.
        let mut template = desc.path.as_ref().map(|_| Value::from(0));
        let keyframes = keyframes(desc, &mut template)?;
        let output = match &desc.path {
            None if desc.heading => return Err(Error::new("this needs a `path`").under("heading")),
            None => Output::Numbers(template.unwrap_or(0.into())),
            Some(curve) => {
                let path = read_curve(curve, resolver).and_then(ArcLengthPath::new);
                let path = path.map_err(|error| error.under("path"))?;
                if desc.heading { Output::Heading(path) } else { Output::Position(path) }
            }
        };
        Ok(Self { number, keys, channel: Arc::new(Channel { keyframes, period: None }), output })
    }

    /// Rounds the track's values from now on, if its keyframes are whole numbers. Returns whether that is a change.
    pub fn make_whole(&mut self) -> bool {
        let Output::Numbers(template) = &self.output else { return false };
        let are_whole = self.channel.keyframes.values.iter().all(|value| value.fract() == 0.0);
        if are_whole {
            self.output = Output::WholeNumbers(template.clone());
        }
        are_whole
    }

    pub fn value_at(&self, time: Time) -> Value {
        // A whole number jumps, so it holds while the shutter is open, as a step does.
        let jumps = matches!(self.output, Output::WholeNumbers(_));
        self.value_of(self.channel.at(if jumps { time.opening() } else { time }))
    }

    /// The value at a time that need not belong to any frame.
    pub fn value_at_seconds(&self, seconds: f64) -> Value {
        self.value_of(self.channel.keyframes.at(seconds))
    }

    fn value_of(&self, numbers: Vec<f64>) -> Value {
        match &self.output {
            Output::Numbers(template) => fill(template, &mut numbers.into_iter().map(Value::Float)),
            Output::WholeNumbers(template) => {
                fill(template, &mut numbers.into_iter().map(|number| Value::Integer(number.round() as i64)))
            }
            Output::Position(path) => path.point(numbers[0]).to_array().to_vec().into(),
            Output::Heading(path) => path.heading(numbers[0]).to_array().to_vec().into(),
        }
    }
}

fn check_times(times: &[f64]) -> Result<()> {
    if times.is_empty() {
        bail!("a track needs at least one time");
    }
    match times.array_windows().position(|[time, next]| time >= next) {
        Some(before) => {
            let cause = format!("the times must rise, but {} follows {}", times[before + 1], times[before]);
            Err(Error::new(cause).under(before + 1))
        }
        None => Ok(()),
    }
}

/// The keyframes of a track whose times are sound. The `template` is set by the first value, unless there is one.
fn keyframes(desc: &TrackDesc, template: &mut Option<Value>) -> Result<Keyframes> {
    let times = desc.times.clone();
    let values = match (&desc.values, &desc.path) {
        (Some(values), _) => numbers_of(values, times.len(), template).map_err(|error| error.under("values"))?,
        (None, Some(_)) => {
            let duration = (times[times.len() - 1] - times[0]).max(1e-300);
            times.iter().map(|time| (time - times[0]) / duration).collect()
        }
        (None, None) => bail!("give `values` or a `path`"),
    };
    let interpolation = match desc.curve.unwrap_or(TrackCurve::Linear) {
        TrackCurve::CatmullRom => return Ok(Keyframes::catmull_rom(times, values)),
        TrackCurve::Step => Interpolation::Step,
        TrackCurve::Linear => Interpolation::Linear,
        TrackCurve::Hermite => {
            let rates = match &desc.tangents {
                Some(tangents) => {
                    numbers_of(tangents, times.len(), template).map_err(|error| error.under("tangents"))?
                }
                None => vec![0.0; values.len()],
            };
            Interpolation::Hermite { arriving: rates.clone(), leaving: rates }
        }
    };
    Ok(Keyframes { times, values, interpolation })
}

/// The numbers of one value for each of `count` times. All values must fit one `template`.
fn numbers_of(values: &[TrackValue], count: usize, template: &mut Option<Value>) -> Result<Vec<f64>> {
    if values.len() != count {
        bail!("there must be one for each of the {count} times, not {}", values.len());
    }
    let mut numbers = Vec::new();
    for (position, value) in values.iter().enumerate() {
        let shape = flatten(value, &mut numbers).map_err(|error| error.under(position))?;
        let template = template.get_or_insert_with(|| shape.clone());
        if *template != shape {
            let cause = format!("must have the shape of the first value, as in {template}");
            return Err(Error::new(cause).under(position));
        }
    }
    Ok(numbers)
}

/// Adds a value's numbers to a list, and returns the value with zeros in their places.
fn flatten(value: &TrackValue, numbers: &mut Vec<f64>) -> Result<Value> {
    match value {
        TrackValue::Number(number) => {
            numbers.push(*number);
            Ok(0.into())
        }
        TrackValue::Text(text) => {
            let color = read_value::<Color>(&text.as_str().into());
            let color = color.map_err(|error| error.help("a track takes numbers and colours"))?;
            numbers.extend(color.0.as_dvec3().to_array());
            Ok(vec![0; 3].into())
        }
        TrackValue::List(list) if list.is_empty() => bail!("the list is empty"),
        TrackValue::List(list) => {
            let entries = list.iter().map(|entry| flatten(entry, numbers));
            Ok(Value::Array(entries.collect::<Result<_>>()?))
        }
    }
}

/// The inverse of [`flatten`].
fn fill(template: &Value, numbers: &mut impl Iterator<Item = Value>) -> Value {
    match template {
        Value::Array(list) => Value::Array(list.iter().map(|entry| fill(entry, numbers)).collect()),
        _ => numbers.next().unwrap_or(0.into()),
    }
}

/// A curve that is parametrised by the share of its length, so that it is followed at an even speed.
struct ArcLengthPath {
    curve: Curve,
    /// The curve's own parameter as a function of that share.
    parameters: Keyframes,
}

impl ArcLengthPath {
    fn new(curve: Curve) -> Result<Self> {
        let chords = CHORDS_PER_PIECE * curve.pieces();
        let parameters: Vec<f64> = (0..=chords).map(|chord| chord as f64 / CHORDS_PER_PIECE as f64).collect();
        let mut length = 0.0;
        let mut lengths = vec![length];
        for &[from, to] in parameters.array_windows() {
            length += DVec3::from(curve.point(from)).distance(curve.point(to).into());
            lengths.push(length);
        }
        if !length.is_normal() {
            bail!("the path has no length");
        }
        let shares = lengths.iter().map(|so_far| so_far / length).collect();
        let parameters = Keyframes { times: shares, values: parameters, interpolation: Interpolation::Linear };
        Ok(Self { curve, parameters })
    }

    fn point(&self, share: f64) -> DVec3 {
        self.curve.point(self.parameters.at(share)[0]).into()
    }

    /// The angles about X and Y that turn +Z along the path and keep +X level.
    fn heading(&self, share: f64) -> DVec3 {
        const HALF_CHORD: f64 = 1e-5;
        let from = share.clamp(HALF_CHORD, 1.0) - HALF_CHORD;
        let to = share.clamp(0.0, 1.0 - HALF_CHORD) + HALF_CHORD;
        let DVec3 { x, y, z } = self.point(to) - self.point(from);
        DVec3::new((-y).atan2(x.hypot(z)).to_degrees(), x.atan2(z).to_degrees(), 0.0)
    }
}
