//! Making one part of a scene's description a function of time.
//!
//! A track may set any key, so its values go through the same checked reader as the scene's text. Only the few keys of
//! the part that the track changes are read again, so the cost of a frame does not grow with the rest of the scene.

use std::sync::Arc;

use serde::de::DeserializeOwned;
use toml::Value;

use super::track::Track;
use crate::base::{Error, Result, printable};
use crate::graph::Animated;
use crate::scene::description::{AppearanceDesc, PlacementDesc, RefinementDesc, TransformDesc};
use crate::scene::{Scene, WHOLE_NUMBER, keys_of, read_value};

/// A track is tried at this share of the way from each key to the next. The share is irrational, so that it gives no
/// whole number between two whole ones.
const BETWEEN_KEYS: f64 = 0.381_966_011_250_105;

/// A part of a description that is read as one type. Objects and lights go by their numbers.
#[derive(Clone, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Part {
    Render,
    Output,
    Camera,
    Environment,
    Fog,
    Row,
    Material(String),
    Light(usize),
    Object(usize, ObjectPart),
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum ObjectPart {
    Transform,
    Instance(usize),
    Grid,
    Field,
    Appearance,
    Refinement,
    Source,
}

impl ObjectPart {
    /// The part that one of the keys in an object's table belongs to, if that is read from the table itself.
    fn of_key(key: &str) -> Option<Self> {
        if keys_of::<TransformDesc>().contains(&key) {
            Some(Self::Transform)
        } else if keys_of::<AppearanceDesc>().contains(&key) {
            Some(Self::Appearance)
        } else if keys_of::<RefinementDesc>().contains(&key) {
            Some(Self::Refinement)
        } else if keys_of::<PlacementDesc>().contains(&key) || ["name", "field"].contains(&key) {
            None
        } else {
            Some(Self::Source)
        }
    }
}

impl Part {
    /// The part that some keys lie in, and how many of the keys lead to its table.
    pub fn of(keys: &[String]) -> Option<(Self, usize)> {
        let keys: Vec<&str> = keys.iter().map(String::as_str).collect();
        let of_object = |object: &str, part, depth| Some((Self::Object(object.parse().ok()?, part), depth));
        match keys[..] {
            ["render", ..] => Some((Self::Render, 1)),
            ["output", ..] => Some((Self::Output, 1)),
            ["camera", ..] => Some((Self::Camera, 1)),
            ["environment", ..] => Some((Self::Environment, 1)),
            ["fog", ..] => Some((Self::Fog, 1)),
            ["row", ..] => Some((Self::Row, 1)),
            ["materials", name, ..] => Some((Self::Material(name.to_owned()), 2)),
            ["lights", light, ..] => Some((Self::Light(light.parse().ok()?), 2)),
            ["objects", object, "instances", copy, ..] => {
                of_object(object, ObjectPart::Instance(copy.parse().ok()?), 4)
            }
            ["objects", object, "grid", ..] => of_object(object, ObjectPart::Grid, 3),
            ["objects", object, "field", ..] => of_object(object, ObjectPart::Field, 3),
            ["objects", object, key, ..] => of_object(object, ObjectPart::of_key(key)?, 2),
            _ => None,
        }
    }
}

/// The keys of a part as the scene has them, and the tracks that set some of them.
pub struct TrackedPart {
    /// The way to the part's table.
    path: Vec<String>,
    table: Value,
    pub tracks: Vec<Track>,
}

impl TrackedPart {
    /// A `part` without tracks so far, whose table lies at a `path` of the scene.
    pub fn new(scene: &Scene, part: &Part, path: &[String]) -> Self {
        let entries = scene.value_at(path).and_then(Value::as_table).into_iter().flatten();
        let belongs = |key: &str| match part {
            Part::Object(_, object_part) if path.len() == 2 => ObjectPart::of_key(key) == Some(*object_part),
            _ => true,
        };
        let entries = entries.filter(|(key, _)| belongs(key)).map(|(key, value)| (key.clone(), value.clone()));
        Self { path: path.to_vec(), table: Value::Table(entries.collect()), tracks: Vec::new() }
    }

    /// Makes a value follow the tracks, after trying it at each of their keys and once between each two.
    pub fn drive<T>(mut self, animated: &mut Animated<T>, check: fn(&T) -> Result<()>) -> Result<()>
    where
        T: DeserializeOwned + 'static,
    {
        for seconds in self.trial_times() {
            while let Err(error) = self.read(|track| track.value_at_seconds(seconds), check) {
                if !self.round_if_asked_to(&error) {
                    return Err(blame(error, &self.tracks));
                }
            }
        }

        let channels = self.tracks.iter().map(|track| Arc::clone(&track.channel)).collect();
        animated.animate(channels, move |time| {
            let value = self.read(|track| track.value_at(time), check);
            value.map_err(|error| blame(error, &self.tracks).note(format!("that is at frame {}", time.frame)))
        });
        Ok(())
    }

    fn trial_times(&self) -> Vec<f64> {
        let mut times = Vec::new();
        for track in &self.tracks {
            let key_times = &track.channel.keyframes.times;
            times.extend(key_times);
            times.extend(key_times.array_windows().map(|[from, to]| from + BETWEEN_KEYS * (to - from)));
        }
        times.sort_by(f64::total_cmp);
        times.dedup();
        times
    }

    /// Reads the part with a value from each track. An error's keys start at the top of the scene.
    fn read<T: DeserializeOwned>(&self, value_of: impl Fn(&Track) -> Value, check: fn(&T) -> Result<()>) -> Result<T> {
        let read = || {
            let mut table = self.table.clone();
            for track in &self.tracks {
                *slot(&mut table, &track.keys[self.path.len()..])? = value_of(track);
            }
            let value = read_value(&table)?;
            check(&value)?;
            Ok(value)
        };
        read().map_err(|error| self.path.iter().rev().fold(error, Error::under))
    }

    /// Rounds the track whose key has refused a fraction. Returns whether that may help.
    fn round_if_asked_to(&mut self, error: &Error) -> bool {
        let culprit = culprit(&error.clone().take_keys(), &self.tracks);
        error.cause().contains(WHOLE_NUMBER) && self.tracks[culprit].make_whole()
    }
}

fn slot<'v>(table: &'v mut Value, keys: &[String]) -> Result<&'v mut Value> {
    let mut slot = table;
    for key in keys {
        let next = match slot {
            Value::Array(list) => key.parse().ok().and_then(|number: usize| list.get_mut(number)),
            other => other.get_mut(key),
        };
        slot = next.ok_or_else(|| Error::new("two tracks set this key, one of them as a whole"))?;
    }
    Ok(slot)
}

/// The first of the tracks whose key has most in common with some keys.
fn culprit(keys: &[String], tracks: &[Track]) -> usize {
    let shared_keys = |&track: &usize| tracks[track].keys.iter().zip(keys).take_while(|(a, b)| a == b).count();
    (0..tracks.len()).rev().max_by_key(shared_keys).unwrap_or(0)
}

/// Moves an error in a value that one of some `tracks` has set to the lines of that track.
pub fn blame(mut error: Error, tracks: &[Track]) -> Error {
    let keys = error.take_keys();
    let track_key = if error.cause().contains("key is unknown") { "key" } else { "values" };
    let number = tracks[culprit(&keys, tracks)].number;
    under_track(error.context(printable(&keys.join("."))).under(track_key), number)
}

/// Places an error at the track of some number, wherever it has come to light.
pub fn under_track(error: Error, number: usize) -> Error {
    error.under(number).under("tracks").under("animation").at_top()
}
