//! The channels of an animation: their keyframes, and the property that each changes.

use std::sync::Arc;

use serde_json::{Value, json};

use super::buffers::Buffers;
use super::document::{Document, entry, index, list};
use crate::base::{Error, Result, bail, printable};
use crate::graph::{Channel, Time};
use crate::math::{Interpolation, Keyframes};

/// A property of a node, or whatever `KHR_animation_pointer` names.
#[derive(Clone, Debug, PartialEq)]
pub struct Target {
    pub owner: Owner,
    pub property: Property,
}

/// The thing that has an animated property, by its number in the document.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Owner {
    NodeTransform(usize),
    NodeVisibility(usize),
    NodeWeights(usize),
    /// The morph weights of a mesh, which hold for the nodes that have none.
    MeshWeights(usize),
    Camera(usize),
    Material(usize),
    Light(usize),
}

#[derive(Clone, Debug, PartialEq)]
pub enum Property {
    Translation,
    Rotation,
    Scale,
    Visible,
    AllWeights,
    /// The weight of the morph target of this number.
    Weight(usize),
    /// The property at the end of some keys of the owner's JSON.
    Json(Vec<String>),
}

impl Target {
    /// Returns `None` for a channel that changes nothing in a picture, or that belongs to an unsupported extension.
    pub fn of(channel: &Value) -> Option<Self> {
        let target = &channel["target"];
        let pointer = match target["path"].as_str()? {
            "pointer" => target["extensions"]["KHR_animation_pointer"]["pointer"].as_str()?.to_owned(),
            path => format!("/nodes/{}/{path}", index(&target["node"])?),
        };
        let number = |key: &str| key.parse::<usize>().ok();
        let json = |keys: &[&str]| Property::Json(keys.iter().map(|&key| key.to_owned()).collect());
        let (owner, property) = match pointer.split('/').skip(1).collect::<Vec<_>>()[..] {
            ["nodes", node, "translation"] => (Owner::NodeTransform(number(node)?), Property::Translation),
            ["nodes", node, "rotation"] => (Owner::NodeTransform(number(node)?), Property::Rotation),
            ["nodes", node, "scale"] => (Owner::NodeTransform(number(node)?), Property::Scale),
            ["nodes", node, "weights"] => (Owner::NodeWeights(number(node)?), Property::AllWeights),
            ["nodes", node, "weights", weight] => {
                (Owner::NodeWeights(number(node)?), Property::Weight(number(weight)?))
            }
            ["meshes", mesh, "weights"] => (Owner::MeshWeights(number(mesh)?), Property::AllWeights),
            ["meshes", mesh, "weights", weight] => {
                (Owner::MeshWeights(number(mesh)?), Property::Weight(number(weight)?))
            }
            ["nodes", node, "extensions", "KHR_node_visibility", "visible"] => {
                (Owner::NodeVisibility(number(node)?), Property::Visible)
            }
            ["cameras", camera, "perspective" | "orthographic", key] => (Owner::Camera(number(camera)?), json(&[key])),
            ["materials", material, ref keys @ ..] => (Owner::Material(number(material)?), json(keys)),
            ["extensions", "KHR_lights_punctual", "lights", light, ref keys @ ..] => {
                (Owner::Light(number(light)?), json(keys))
            }
            _ => return None,
        };
        Some(Self { owner, property })
    }

    /// Refuses a target that the document does not have, or that takes another count of numbers than `width`.
    fn check(&self, document: &Document, width: usize) -> Result<()> {
        let mut morphed_mesh = None;
        match self.owner {
            Owner::NodeTransform(node) | Owner::NodeVisibility(node) => _ = entry(&document.nodes, node, "node")?,
            Owner::NodeWeights(node) => morphed_mesh = entry(&document.nodes, node, "node")?.mesh,
            Owner::MeshWeights(mesh) => morphed_mesh = Some(mesh),
            Owner::Camera(camera) => _ = entry(&document.cameras, camera, "camera")?,
            Owner::Material(material) => _ = entry(&document.materials, material, "material")?,
            Owner::Light(light) => _ = entry(document.lights(), light, "light")?,
        }
        if let Some(mesh) = morphed_mesh {
            let target_count = entry(&document.meshes, mesh, "mesh")?.morph_target_count();
            if let Property::Weight(weight) = self.property
                && weight >= target_count
            {
                bail!("there is no morph target {weight}");
            }
        }

        let expected = match (&self.property, self.owner) {
            (Property::Translation | Property::Scale, _) => 3,
            (Property::Rotation, _) => 4,
            (Property::Visible | Property::Weight(_), _) | (Property::Json(_), Owner::Camera(_)) => 1,
            (Property::AllWeights | Property::Json(_), _) => width,
        };
        if width != expected {
            bail!("it has {width} numbers for each time, and not {expected}");
        }
        Ok(())
    }
}

/// A channel that has been read and checked.
#[derive(Clone)]
pub struct PlayedChannel {
    pub property: Property,
    pub channel: Arc<Channel>,
}

impl PlayedChannel {
    /// Reads the keyframes of a `channel` of an `animation`. With a `period` they repeat.
    pub fn read(
        target: &Target,
        channel: &Value,
        animation: &Value,
        period: Option<f64>,
        document: &Document,
        buffers: &Buffers<'_>,
    ) -> Result<Self> {
        let sampler = entry(list(&animation["samplers"]), index(&channel["sampler"]).unwrap_or(0), "sampler")?;
        let keyframes = keyframes(document, buffers, sampler, &target.property)?;
        target.check(document, keyframes.values.len() / keyframes.times.len())?;
        Ok(Self { property: target.property.clone(), channel: Arc::new(Channel { keyframes, period }) })
    }

    /// The channel's numbers at a time, for a property that is known to take `N` of them.
    pub fn numbers<const N: usize>(&self, time: Time) -> [f64; N] {
        let numbers = self.channel.at(time);
        std::array::from_fn(|part| numbers[part])
    }

    /// Sets all or one of some morph weights.
    pub fn set_weights(&self, weights: &mut Vec<f64>, time: Time) {
        if let Property::Weight(number) = self.property {
            weights.resize(weights.len().max(number + 1), 0.0);
            [weights[number]] = self.numbers(time);
        } else {
            *weights = self.channel.at(time);
        }
    }

    /// Sets a property in the JSON of its owner. An object on the way that was left at its defaults is made, but a
    /// texture cannot be.
    pub fn set_json(&self, owner: &mut Value, time: Time) {
        let Property::Json(keys) = &self.property else { return };
        let mut place = owner;
        for key in keys {
            let is_missing_texture = key.ends_with("Texture") && place[key].is_null();
            if is_missing_texture || !(place.is_object() || place.is_null()) {
                return;
            }
            place = &mut place[key];
        }
        *place = match self.channel.at(time)[..] {
            [number] => json!(number),
            ref numbers => json!(numbers),
        };
    }
}

fn accessor(sampler: &Value, key: &str) -> Result<usize> {
    index(&sampler[key]).ok_or_else(|| Error::new(format!("its sampler has no `{key}`")))
}

/// The times of a sampler's keys.
pub fn key_times(buffers: &Buffers<'_>, sampler: &Value) -> Result<Vec<f64>> {
    let times = buffers.read::<1>(accessor(sampler, "input")?)?.into_flattened();
    if times.is_empty() || !times.is_sorted() || !times.iter().all(|time| time.is_finite()) {
        bail!("its times are missing or not in order");
    }
    Ok(times)
}

/// Morph weights have one of the accessor's elements for each target and time, and all else has one for each time.
fn keyframes(document: &Document, buffers: &Buffers<'_>, sampler: &Value, property: &Property) -> Result<Keyframes> {
    let times = key_times(buffers, sampler)?;
    let output = accessor(sampler, "output")?;
    let (values, element_width) = match entry(&document.accessors, output, "accessor")?.r#type.as_str() {
        "VEC2" => (buffers.read::<2>(output)?.into_flattened(), 2),
        "VEC3" => (buffers.read::<3>(output)?.into_flattened(), 3),
        "VEC4" => (buffers.read::<4>(output)?.into_flattened(), 4),
        _ => (buffers.read::<1>(output)?.into_flattened(), 1),
    };

    // A cubic spline has the arriving rate, the value and the leaving rate for each time.
    let kind = sampler["interpolation"].as_str().unwrap_or("LINEAR");
    let count = times.len() * if kind == "CUBICSPLINE" { 3 } else { 1 };
    let width = values.len() / count;
    if width == 0 || width * count != values.len() || (element_width > 1 && width != element_width) {
        bail!("it has {} times but {} values", times.len(), values.len() / element_width);
    }

    let interpolation = match (kind, property) {
        ("STEP", _) | ("LINEAR", Property::Visible) => Interpolation::Step,
        ("LINEAR", Property::Rotation) => Interpolation::Spherical,
        ("LINEAR", _) => Interpolation::Linear,
        ("CUBICSPLINE", _) => {
            let every_third = |first: usize| values.chunks(width).skip(first).step_by(3).flatten().copied().collect();
            let interpolation = Interpolation::Hermite { arriving: every_third(0), leaving: every_third(2) };
            return Ok(Keyframes { times, values: every_third(1), interpolation });
        }
        _ => bail!("`{}` is not a kind of interpolation", printable(kind)),
    };
    Ok(Keyframes { times, values, interpolation })
}
