//! The parts of glTF 2.0's JSON that are read.
//!
//! The `gltf` crate panics on an index out of range and refuses sound files with an empty scene, so it is not used.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;

use crate::base::{Error, Result, printable};

/// An entry of one of the document's lists. `kind` names the entries for the error.
pub fn entry<'a, T>(list: &'a [T], index: usize, kind: &str) -> Result<&'a T> {
    list.get(index).ok_or_else(|| Error::new(format!("there is no {kind} {index}; the file has {}", list.len())))
}

/// A value as a whole number from 0, which JSON may write as `4.0`.
pub fn index(value: &Value) -> Option<usize> {
    let number = value.as_f64()?;
    (number >= 0.0 && number.fract() == 0.0).then_some(number as usize)
}

/// The entries of an array. Any other value has none.
pub fn list(value: &Value) -> &[Value] {
    value.as_array().map_or(&[], Vec::as_slice)
}

pub fn old_version() -> Error {
    Error::new("this is glTF 1.0, and only 2.0 is supported")
        .help("convert the file to glTF 2.0, for example with `gltf-pipeline`")
}

/// The major and the minor number of a version such as `"2.0"`.
fn version_of(value: &Value) -> Option<[u32; 2]> {
    let text = value.as_str().map_or_else(|| value.to_string(), str::to_owned);
    let mut numbers = text.trim().split('.').map(|number| number.parse().ok());
    let major = numbers.next()??;
    let minor = numbers.next().flatten().unwrap_or(0);
    Some([major, minor])
}

/// A later minor version can be read as 2.0, unless its `minVersion` says otherwise.
fn check_version(version: &Value, min_version: &Value) -> Result<()> {
    let [major, minor] = match (version_of(version), version_of(min_version)) {
        (Some([0 | 1, _]), _) => return Err(old_version()),
        (Some(version), _) if version[0] > 2 => version,
        (_, Some(oldest)) if oldest > [2, 0] => oldest,
        _ => return Ok(()),
    };
    Err(Error::new(format!("the file needs glTF {major}.{minor}, and only 2.0 is supported")).help("export it as 2.0"))
}

impl Document {
    /// The lights of `KHR_lights_punctual`.
    pub fn lights(&self) -> &[Value] {
        list(&self.extensions["KHR_lights_punctual"]["lights"])
    }

    pub fn parse(json: &str) -> Result<Self> {
        let document = match serde_json::from_str(json) {
            Ok(document) => document,
            Err(error) => Self::parse_leniently(json, &error)?,
        };
        check_version(&document.asset.version, &document.asset.min_version)?;
        Ok(document)
    }

    /// The second try, which accepts `4.0` as an index and recognises other versions of glTF.
    /// It goes through a `Value`, which knows no lines, so a failure reports the `first_error`.
    fn parse_leniently(json: &str, first_error: &serde_json::Error) -> Result<Self> {
        let mut value: Value = serde_json::from_str(json).map_err(|error| syntax_error(&error, json))?;
        check_version(&value["asset"]["version"], &value["asset"]["minVersion"])?;
        if value["meshes"].is_object() {
            return Err(old_version());
        }
        drop_fractions(&mut value);
        Self::deserialize(value).map_err(|_| syntax_error(first_error, json))
    }
}

impl Mesh {
    pub fn morph_target_count(&self) -> usize {
        self.primitives.iter().map(|primitive| primitive.targets.len()).max().unwrap_or(0)
    }
}

fn syntax_error(error: &serde_json::Error, json: &str) -> Error {
    let message = error.to_string();
    let cause = message.split(" at line ").next().unwrap_or_default();
    let line = error.line().max(1);
    Error::new(format!("this is not glTF 2.0: {}", printable(cause)))
        .at_line(line, json.lines().nth(line - 1).unwrap_or_default())
}

/// Turns each whole number such as `4.0` into the integer `4`.
fn drop_fractions(value: &mut Value) {
    match value {
        Value::Array(entries) => {
            for entry in entries {
                drop_fractions(entry);
            }
        }
        Value::Object(members) => {
            for member in members.values_mut() {
                drop_fractions(member);
            }
        }
        _ => {
            if let Some(whole) = index(value)
                && whole < 1 << f64::MANTISSA_DIGITS
            {
                *value = whole.into();
            }
        }
    }
}

/// Declares a struct for each kind of glTF object. Every field may be absent, and is spelt in camel case.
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
    Asset { version: Value, min_version: Value }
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
