//! Primvars: the values that a prim has for its faces, vertices or corners.

use super::prim::{Prim, PrimAt, Value};
use crate::base::{Result, bail};
use crate::mesh::{Attribute, Interpolation, Semantic};
use crate::texture::UV_SETS;

/// The names under which programs write the main UVs, the likeliest first.
const USUAL_UV_NAMES: [&str; 5] = ["st", "st0", "st_0", "uv", "UVMap"];

/// The primvars of a prim that become attributes, by their names without `primvars:`.
#[derive(Clone, Debug, Default)]
pub struct VaryingPrimvars {
    /// One for each set of UVs.
    pub uv_names: Vec<String>,
    pub color_name: Option<String>,
    pub has_opacity: bool,
}

impl VaryingPrimvars {
    pub fn of(prim: &Prim) -> Self {
        let names_of = |types: &[&str]| -> Vec<String> {
            let varying = prim.attributes.iter().filter(|(_, attribute)| {
                let varies = attribute.interpolation.as_ref().is_some_and(|kind| kind != "constant");
                varies
                    && attribute.value != Value::None
                    && types.iter().any(|start| attribute.type_name.starts_with(start))
            });
            varying.filter_map(|(name, _)| name.strip_prefix("primvars:")).map(str::to_owned).collect()
        };
        let mut uv_names = names_of(&["texCoord2", "float2", "double2", "half2"]);
        uv_names.sort_by_key(|name| USUAL_UV_NAMES.iter().position(|usual| usual == name).unwrap_or(usize::MAX));
        uv_names.truncate(UV_SETS.into());
        Self {
            uv_names,
            color_name: names_of(&["color"]).into_iter().min_by_key(|name| name != "displayColor"),
            has_opacity: names_of(&["float[]"]).iter().any(|name| name == "displayOpacity"),
        }
    }

    /// The name of each attribute, with what it means.
    pub fn attributes(&self) -> Vec<(String, Semantic)> {
        let uvs = self.uv_names.iter().zip(0..).map(|(name, set)| (name.as_str(), Semantic::TexCoord(set)));
        let color = self.color_name.as_deref().map(|name| (name, Semantic::Color));
        let opacity = self.has_opacity.then_some(("displayOpacity", Semantic::Alpha));
        uvs.chain(color).chain(opacity).map(|(name, semantic)| (format!("primvars:{name}"), semantic)).collect()
    }
}

/// What a primvar has one value for.
#[derive(Clone, Copy, PartialEq)]
pub enum Rate {
    Prim,
    /// A face, or a curve.
    Face,
    Vertex,
    Corner,
}

pub struct Primvar {
    pub rate: Rate,
    /// The values, each of as many floats as its semantic has.
    pub floats: Vec<f32>,
    /// For each element, the index of its value. Without these, each element has the value of its own number.
    pub indices: Option<Vec<u32>>,
    pub semantic: Semantic,
}

impl Primvar {
    /// Reads an attribute as a primvar, which has the `usual` rate unless it states one.
    pub fn read(at: PrimAt<'_>, name: &str, semantic: Semantic, usual: Rate) -> Result<Option<Self>> {
        let numbers = at.numbers(name);
        let (Some(attribute), false) = (at.prim.attributes.get(name), numbers.is_empty()) else { return Ok(None) };
        let rate = match attribute.interpolation.as_deref() {
            Some("constant") => Rate::Prim,
            Some("uniform") => Rate::Face,
            Some("faceVarying") => Rate::Corner,
            Some(_) => Rate::Vertex,
            None => usual,
        };
        let stored_width = if attribute.type_name.starts_with("color4") { 4 } else { semantic.width() };
        let values = numbers.chunks_exact(stored_width);
        let indices = at.indices(&format!("{name}:indices"), values.len())?;
        let floats = values.flat_map(|value| &value[..semantic.width()]).map(|&number| number as f32).collect();
        Ok(Some(Self { rate, floats, indices: (!indices.is_empty()).then_some(indices), semantic }))
    }

    /// The number of elements that have a value.
    pub fn len(&self) -> usize {
        self.indices.as_ref().map_or(self.floats.len() / self.semantic.width(), Vec::len)
    }

    pub fn check_len(&self, name: &str, needed: usize) -> Result<()> {
        if self.len() < needed {
            bail!("`{name}` has {} values where {needed} are needed", self.len());
        }
        Ok(())
    }

    pub fn index_of(&self, element: usize) -> u32 {
        self.indices.as_ref().map_or(element as u32, |indices| indices[element])
    }

    pub fn value_of(&self, element: usize) -> &[f32] {
        let width = self.semantic.width();
        &self.floats[width * self.index_of(element) as usize..][..width]
    }

    /// An attribute with one value for each of some elements in turn.
    pub fn per_vertex(&self, elements: impl Iterator<Item = usize>) -> Attribute {
        let floats = elements.flat_map(|element| self.value_of(element)).copied().collect();
        Attribute { semantic: self.semantic, floats, interpolation: Interpolation::Vertex }
    }
}
