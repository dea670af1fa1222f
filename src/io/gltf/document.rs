//! The parts of glTF 2.0's JSON that are read.
//!
//! The `gltf` crate panics on an index out of range and refuses sound files with an empty scene, so these are our own.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use crate::base::{Error, Result, printable};

/// An entry of one of the document's lists.
pub fn entry<'a, T>(list: &'a [T], index: usize, what: &str) -> Result<&'a T> {
    list.get(index).ok_or_else(|| Error::new(format!("there is no {what} {index}; the file has {}", list.len())))
}

/// A whole number from 0, which JSON may write as `4.0`.
pub fn index(value: &Value) -> Option<usize> {
    value.as_f64().filter(|number| *number >= 0.0 && number.fract() == 0.0).map(|number| number as usize)
}

pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn old_version() -> Error {
    Error::new("this is glTF 1.0, and only 2.0 is supported").help("`gltf-pipeline` converts it")
}

impl Document {
    pub fn parse(json: &str) -> Result<Self> {
        let is_old = |version: &Value| {
            version
                .as_str()
                .map_or(version.as_f64(), |text| text.get(..1)?.parse().ok())
                .is_some_and(|major| major < 2.0)
        };
        let document = serde_json::from_str(json).or_else(|error| {
            // A `Value` has no lines to blame, so it is only the second try.
            let mut value: Value = serde_json::from_str(json).map_err(|error| misread(&error, json))?;
            if is_old(&value["asset"]["version"]) || value["meshes"].is_object() {
                return Err(old_version());
            }
            drop_fractions(&mut value);
            Self::deserialize(value).map_err(|_| misread(&error, json))
        })?;
        if is_old(&document.asset.version) { Err(old_version()) } else { Ok(document) }
    }
}

fn misread(error: &serde_json::Error, json: &str) -> Error {
    let cause = error.to_string();
    let cause =
        Error::new(format!("this is not glTF 2.0: {}", printable(cause.split(" at line ").next().unwrap_or_default())));
    cause.at_line(error.line().max(1), json.lines().nth(error.line().saturating_sub(1)).unwrap_or_default())
}

/// Makes each `4.0` a `4`.
fn drop_fractions(value: &mut Value) {
    match value {
        Value::Array(entries) => entries.iter_mut().for_each(drop_fractions),
        Value::Object(entries) => entries.values_mut().for_each(drop_fractions),
        _ => index(value).filter(|&whole| whole < 1 << 53).into_iter().for_each(|whole| *value = whole.into()),
    }
}

/// Every field may be absent, and is spelt in camel case.
macro_rules! objects {
    ($($name:ident { $($field:ident: $type:ty),* $(,)? })*) => {$(
        #[derive(Clone, Debug, Default, Deserialize)]
        #[serde(default, rename_all = "camelCase")]
        pub struct $name { $(pub $field: $type),* }
    )*};
}

objects! {
    Document {
        asset: Asset,
        extensions: Value,
        extensions_used: Vec<String>,
        extensions_required: Vec<String>,
        scene: Option<usize>,
        scenes: Vec<Scene>,
        nodes: Vec<Node>,
        meshes: Vec<Mesh>,
        cameras: Vec<Camera>,
        accessors: Vec<Accessor>,
        buffer_views: Vec<BufferView>,
        buffers: Vec<Buffer>,
        materials: Vec<Value>,
        textures: Vec<Texture>,
        samplers: Vec<Sampler>,
        images: Vec<Image>,
        skins: Vec<Skin>,
        animations: Vec<Value>,
    }
    Asset { version: Value }
    Skin { joints: Vec<usize>, inverse_bind_matrices: Option<usize> }
    Scene { nodes: Vec<usize> }
    Node {
        name: String,
        weights: Option<Vec<f64>>,
        children: Vec<usize>,
        mesh: Option<usize>,
        camera: Option<usize>,
        skin: Option<usize>,
        matrix: Option<[f64; 16]>,
        translation: [f64; 3],
        rotation: Option<[f64; 4]>,
        scale: Option<[f64; 3]>,
        extensions: Value,
    }
    Mesh { primitives: Vec<Primitive>, weights: Vec<f64> }
    Primitive {
        attributes: BTreeMap<String, usize>,
        indices: Option<usize>,
        material: Option<usize>,
        mode: Option<u32>,
        targets: Vec<BTreeMap<String, usize>>,
        extensions: Value,
    }
    Camera { name: String, perspective: Option<Lens>, orthographic: Option<Lens> }
    Lens { yfov: f64, aspect_ratio: Option<f64>, xmag: f64, ymag: f64, znear: f64, zfar: Option<f64> }
    Accessor {
        buffer_view: Option<usize>,
        byte_offset: usize,
        component_type: u32,
        normalized: bool,
        count: usize,
        r#type: String,
        sparse: Option<Sparse>,
    }
    Sparse { count: usize, indices: SparsePart, values: SparsePart }
    SparsePart { buffer_view: usize, byte_offset: usize, component_type: u32 }
    BufferView { buffer: usize, byte_offset: usize, byte_length: usize, byte_stride: Option<usize>, extensions: Value }
    Buffer { uri: Option<String>, extensions: Value }
    Texture { sampler: Option<usize>, source: Option<usize>, extensions: Value }
    Sampler { wrap_s: u32, wrap_t: u32, mag_filter: u32 }
    Image { uri: Option<String>, buffer_view: Option<usize> }
}
