//! A composed stage as plain data, and the values of its attributes at any time.

use std::borrow::Cow;
use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DQuat, DVec3, DVec4, Vec3};
use rustc_hash::FxHashMap;

use crate::base::{Error, Result, bail, printable};
use crate::graph::{Animated, Channel, Time};

pub struct Stage {
    pub root: Arc<Prim>,
    /// All prims by their paths, with those of the prototypes of instances.
    pub prims: FxHashMap<String, Arc<Prim>>,
    pub is_z_up: bool,
    pub metres_per_unit: f64,
    /// Whether Blender wrote the root layer. It departs from USD's rules in a few places.
    pub is_from_blender: bool,
    /// The length of the animation, if any attribute changes.
    pub seconds: Option<f64>,
}

impl Stage {
    /// The prim at a path, which may lead through instances.
    pub fn prim(&self, path: &str) -> Option<&Arc<Prim>> {
        self.prims.get(path).or_else(|| {
            let (parent, name) = path.rsplit_once('/').filter(|(parent, _)| !parent.is_empty())?;
            let parent = self.prim(parent)?;
            self.prims.get(&format!("{}/{name}", parent.prototype.as_ref().unwrap_or(&parent.path)))
        })
    }

    /// The prim that a relationship of a `prim` leads to.
    pub fn target(&self, prim: &Prim, relationship: &str) -> Option<&Arc<Prim>> {
        self.prim(prim.targets(relationship).first()?)
    }
}

#[derive(Default)]
pub struct Prim {
    pub path: String,
    /// The name of the strongest layer that has an opinion on the prim.
    pub layer: String,
    /// The name of the prim's type, such as `Mesh`.
    pub kind: String,
    /// Whether the prim is defined, and not just a class or an override.
    pub is_defined: bool,
    pub attributes: BTreeMap<String, Attribute>,
    pub relationships: BTreeMap<String, Relationship>,
    pub children: Vec<Arc<Prim>>,
    /// For an instance, the path of the prim whose children it shares.
    pub prototype: Option<String>,
    /// For a point instancer, the ids that its metadata removes.
    pub inactive_ids: Vec<i64>,
}

pub struct Relationship {
    pub targets: Vec<String>,
    /// Whether a binding wins over those of the prims below.
    pub is_strong: bool,
}

pub struct Attribute {
    /// The declared type, such as `point3f[]`.
    pub type_name: String,
    /// The default value, or else the first time sample.
    pub value: Value,
    /// Whether there are several time samples.
    pub changes: bool,
    /// The time samples, if they are played.
    pub samples: Option<Samples>,
    /// For a primvar, such as `vertex`.
    pub interpolation: Option<String>,
    pub element_size: usize,
    pub color_space: Option<String>,
    /// The path of the attribute from which a shader's input takes its value.
    pub connection: Option<String>,
}

/// Scalars, vectors and arrays are alike a list. A quaternion has its real part first, and a matrix is in rows.
#[derive(Clone, PartialEq)]
pub enum Value {
    None,
    Numbers(Vec<f64>),
    Texts(Vec<String>),
}

pub struct Samples {
    pub values: Vec<Value>,
    /// The channel's value is the number of the sample, and lies between two numbers while it blends them.
    pub channel: Arc<Channel>,
}

impl Attribute {
    fn at(&self, time: Option<Time>) -> Cow<'_, Value> {
        let (Some(samples), Some(time)) = (&self.samples, time) else { return Cow::Borrowed(&self.value) };
        let position = samples.channel.at(time)[0];
        let before = &samples.values[position as usize];
        let share = position.fract();
        match (before, samples.values.get(position as usize + 1)) {
            (Value::Numbers(from), Some(Value::Numbers(to))) if share > 0.0 && from.len() == to.len() => {
                Cow::Owned(Value::Numbers(if self.type_name.starts_with("quat") {
                    let pairs = from.chunks_exact(4).zip(to.chunks_exact(4));
                    let turned = pairs.map(|(from, to)| quaternion(from).slerp(quaternion(to), share));
                    turned.flat_map(|turn| [turn.w, turn.x, turn.y, turn.z]).collect()
                } else {
                    from.iter().zip(to).map(|(from, to)| from + share * (to - from)).collect()
                }))
            }
            _ => Cow::Borrowed(before),
        }
    }
}

/// The rotation of four numbers, of which the real part comes first.
pub fn quaternion(numbers: &[f64]) -> DQuat {
    DQuat::from_vec4(DVec4::new(numbers[1], numbers[2], numbers[3], numbers[0]).normalize_or(DVec4::W))
}

impl Prim {
    pub fn name(&self) -> &str {
        self.path.rsplit('/').next().unwrap_or_default()
    }

    pub fn at_rest(&self) -> PrimAt<'_> {
        PrimAt { prim: self, time: None }
    }

    pub fn targets(&self, relationship: &str) -> &[String] {
        self.relationships.get(relationship).map_or(&[], |relationship| &relationship.targets)
    }

    /// A message about the prim, which names it and its layer.
    pub fn message(&self, text: &str) -> String {
        format!("<{}> in {}: {text}", printable(&self.path), printable(&self.layer))
    }

    pub fn blame(&self, error: Error) -> Error {
        Error::new(self.message(error.cause()))
    }

    /// The channels of the attributes whose names pass a test.
    pub fn channels(&self, is_wanted: impl Fn(&str) -> bool) -> Vec<Arc<Channel>> {
        let wanted = self.attributes.iter().filter(|(name, _)| is_wanted(name));
        wanted.filter_map(|(_, attribute)| Some(Arc::clone(&attribute.samples.as_ref()?.channel))).collect()
    }

    /// What `read` makes of the prim at each time. It changes if any of the `channels` does.
    pub fn animated<T>(
        self: &Arc<Self>,
        channels: Vec<Arc<Channel>>,
        read: impl Fn(PrimAt<'_>) -> Result<T> + Send + Sync + 'static,
    ) -> Result<Animated<T>> {
        let mut animated = Animated::from(read(self.at_rest())?);
        if !channels.is_empty() {
            let prim = Arc::clone(self);
            animated.animate(channels, move |time| {
                read(PrimAt { prim: &prim, time: Some(time) }).map_err(|error| prim.blame(error))
            });
        }
        Ok(animated)
    }

    /// The channels of all that describes the prim itself, and not where or whether it stands.
    pub fn content_channels(&self) -> Vec<Arc<Channel>> {
        self.channels(describes_content)
    }

    /// Whether any of that has several time samples, played or not.
    pub fn changes_itself(&self) -> bool {
        self.attributes.iter().any(|(name, attribute)| attribute.changes && describes_content(name))
    }
}

fn describes_content(attribute: &str) -> bool {
    !attribute.starts_with("xformOp") && !matches!(attribute, "visibility" | "extent")
}

/// A prim at one time, or at rest.
#[derive(Clone, Copy)]
pub struct PrimAt<'p> {
    pub prim: &'p Prim,
    pub time: Option<Time>,
}

impl<'p> PrimAt<'p> {
    /// Another prim at the same time.
    pub fn of(self, prim: &Prim) -> PrimAt<'_> {
        PrimAt { prim, time: self.time }
    }

    /// An attribute's numbers. There are none if it has no value.
    pub fn numbers(self, name: &str) -> Cow<'p, [f64]> {
        match self.prim.attributes.get(name).map(|attribute| attribute.at(self.time)) {
            Some(Cow::Borrowed(Value::Numbers(numbers))) => Cow::Borrowed(numbers),
            Some(Cow::Owned(Value::Numbers(numbers))) => Cow::Owned(numbers),
            _ => Cow::Borrowed(&[]),
        }
    }

    pub fn number(self, name: &str) -> Option<f64> {
        self.numbers(name).first().copied().filter(|number| number.is_finite())
    }

    pub fn number_or(self, name: &str, default: f64) -> f64 {
        self.number(name).unwrap_or(default)
    }

    pub fn flag(self, name: &str) -> bool {
        self.number_or(name, 0.0) != 0.0
    }

    pub fn vector(self, name: &str) -> Option<DVec3> {
        self.numbers(name).first_chunk().map(|&numbers| DVec3::from(numbers))
    }

    pub fn points(self, name: &str) -> Vec<Vec3> {
        self.numbers(name).as_chunks().0.iter().map(|&point| DVec3::from(point).as_vec3()).collect()
    }

    /// Whole numbers from 0 that are below an `end`.
    pub fn indices(self, name: &str, end: usize) -> Result<Vec<u32>> {
        let numbers = self.numbers(name);
        if let Some(wrong) = numbers.iter().find(|&number| !(0.0..end as f64).contains(number)) {
            bail!("`{name}` has the number {wrong}, but each must be from 0 and below {end}");
        }
        Ok(numbers.iter().map(|&number| number as u32).collect())
    }

    pub fn texts(self, name: &str) -> &'p [String] {
        match self.prim.attributes.get(name).map(|attribute| attribute.at(self.time)) {
            Some(Cow::Borrowed(Value::Texts(texts))) => texts,
            _ => &[],
        }
    }

    pub fn text(self, name: &str) -> Option<&'p str> {
        self.texts(name).first().map(String::as_str)
    }

    /// What an attribute's token stands for. The first of the `choices` is the default.
    pub fn choice<T: Copy>(self, name: &str, choices: &[(&str, T)]) -> Result<T> {
        let token = self.text(name).unwrap_or(choices[0].0);
        match choices.iter().find(|choice| choice.0 == token) {
            Some(choice) => Ok(choice.1),
            None => bail!("`{name}` cannot be `{}`", printable(token)),
        }
    }
}
