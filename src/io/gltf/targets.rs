//! What the channels of an animation change: a node's properties, or whatever `KHR_animation_pointer` names.

use serde_json::{Value, json};

use super::document::{Document, entry, index, list};
use crate::base::{Error, Result, bail};

#[derive(Clone, Debug, PartialEq)]
pub enum Target {
    Translation(usize),
    Rotation(usize),
    Scale(usize),
    /// A node's morph weights, or the one of this number.
    Weights(usize, Option<usize>),
    /// A mesh's, which hold for the nodes that have none.
    MeshWeights(usize, Option<usize>),
    Visibility(usize),
    /// With the key in its projection.
    Camera(usize, String),
    /// With the keys that lead from it to the property.
    Material(usize, Vec<String>),
    Light(usize, Vec<String>),
}

impl Target {
    /// `None` for one that changes nothing in a picture, or only what belongs to an unsupported extension.
    pub fn of(channel: &Value) -> Option<Self> {
        let target = &channel["target"];
        let pointer = match target["path"].as_str()? {
            "pointer" => target["extensions"]["KHR_animation_pointer"]["pointer"].as_str()?.to_owned(),
            path => format!("/nodes/{}/{path}", index(&target["node"])?),
        };
        let number = |key: &str| key.parse::<usize>().ok();
        let owned = |keys: &[&str]| keys.iter().map(|&key| key.to_owned()).collect();
        Some(match pointer.split('/').skip(1).collect::<Vec<_>>()[..] {
            ["nodes", node, "translation"] => Self::Translation(number(node)?),
            ["nodes", node, "rotation"] => Self::Rotation(number(node)?),
            ["nodes", node, "scale"] => Self::Scale(number(node)?),
            ["nodes", node, "weights"] => Self::Weights(number(node)?, None),
            ["nodes", node, "weights", weight] => Self::Weights(number(node)?, Some(number(weight)?)),
            ["meshes", mesh, "weights"] => Self::MeshWeights(number(mesh)?, None),
            ["meshes", mesh, "weights", weight] => Self::MeshWeights(number(mesh)?, Some(number(weight)?)),
            ["nodes", node, "extensions", "KHR_node_visibility", "visible"] => Self::Visibility(number(node)?),
            ["cameras", camera, "perspective" | "orthographic", key] => Self::Camera(number(camera)?, key.to_owned()),
            ["materials", material, ref keys @ ..] => Self::Material(number(material)?, owned(keys)),
            ["extensions", "KHR_lights_punctual", "lights", light, ref keys @ ..] => {
                Self::Light(number(light)?, owned(keys))
            }
            _ => return None,
        })
    }

    /// Gives the property a value.
    pub fn set(&self, document: &mut Document, value: &[f64]) -> Result<()> {
        match *self {
            Self::Translation(number) | Self::Rotation(number) | Self::Scale(number) => {
                let node = entry_mut(&mut document.nodes, number, "node")?;
                // The specification forbids a matrix here.
                node.matrix = None;
                match self {
                    Self::Translation(_) => node.translation = exactly(value)?,
                    Self::Rotation(_) => node.rotation = Some(exactly(value)?),
                    _ => node.scale = Some(exactly(value)?),
                }
            }
            Self::Weights(number, weight) => {
                let node = entry_mut(&mut document.nodes, number, "node")?;
                let Some(mesh) = node.mesh else { return Ok(()) };
                let mesh = entry(&document.meshes, mesh, "mesh")?;
                let weights = node.weights.get_or_insert_with(|| mesh.weights.clone());
                set_weights(weights, mesh.morph_target_count(), weight, value)?;
            }
            Self::MeshWeights(number, weight) => {
                let mesh = entry_mut(&mut document.meshes, number, "mesh")?;
                let count = mesh.morph_target_count();
                set_weights(&mut mesh.weights, count, weight, value)?;
            }
            Self::Visibility(number) => {
                let [visible] = exactly(value)?;
                let extensions = &mut entry_mut(&mut document.nodes, number, "node")?.extensions;
                put(extensions, &["KHR_node_visibility", "visible"], json!(visible != 0.0));
            }
            Self::Camera(number, ref key) => {
                let camera = entry_mut(&mut document.cameras, number, "camera")?;
                let Some(lens) = camera.perspective.as_mut().or(camera.orthographic.as_mut()) else { return Ok(()) };
                let [value] = exactly(value)?;
                match key.as_str() {
                    "yfov" => lens.yfov = value,
                    "ymag" => lens.ymag = value,
                    "znear" => lens.znear = value,
                    "zfar" => lens.zfar = Some(value),
                    // The others give the frame its shape, which is the same throughout an animation.
                    _ => {}
                }
            }
            Self::Material(number, ref keys) => {
                put(entry_mut(&mut document.materials, number, "material")?, keys, to_json(value));
            }
            Self::Light(number, ref keys) => {
                entry(list(&document.extensions["KHR_lights_punctual"]["lights"]), number, "light")?;
                put(&mut document.extensions["KHR_lights_punctual"]["lights"][number], keys, to_json(value));
            }
        }
        Ok(())
    }

    /// The nodes whose meshes it morphs.
    pub fn morphed_nodes(&self, document: &Document) -> Vec<usize> {
        match *self {
            Self::Weights(node, _) => vec![node],
            Self::MeshWeights(mesh, _) => {
                (0..document.nodes.len()).filter(|&node| document.nodes[node].mesh == Some(mesh)).collect()
            }
            _ => Vec::new(),
        }
    }
}

fn entry_mut<'a, T>(list: &'a mut [T], number: usize, what: &str) -> Result<&'a mut T> {
    entry(list, number, what)?;
    Ok(&mut list[number])
}

fn exactly<const N: usize>(value: &[f64]) -> Result<[f64; N]> {
    value.try_into().map_err(|_| Error::new(format!("it has {} numbers for each time, and not {N}", value.len())))
}

fn set_weights(weights: &mut Vec<f64>, count: usize, chosen: Option<usize>, value: &[f64]) -> Result<()> {
    match chosen {
        None => *weights = value.to_vec(),
        Some(number) if number < count => {
            weights.resize(count, 0.0);
            [weights[number]] = exactly(value)?;
        }
        Some(number) => bail!("there is no morph target {number}"),
    }
    Ok(())
}

fn to_json(value: &[f64]) -> Value {
    if let [number] = value { json!(number) } else { json!(value) }
}

/// Sets a property. An object on the way that was left at its defaults is made, but a texture cannot be.
fn put(mut place: &mut Value, keys: &[impl AsRef<str>], value: Value) {
    for key in keys.iter().map(AsRef::as_ref) {
        let is_missing_texture = key.ends_with("Texture") && place[key].is_null();
        if is_missing_texture || !(place.is_object() || place.is_null()) {
            return;
        }
        place = &mut place[key];
    }
    *place = value;
}
