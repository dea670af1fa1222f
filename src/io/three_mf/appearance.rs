//! Turning the properties of a triangle into its material and the colours and UVs of its corners.

use glam::{Vec2, Vec4};
use rustc_hash::FxHashMap;

use super::properties::{Group, Groups, LayerGroup, linear};
use crate::base::{Error, Result, bail};
use crate::graph::{FileMaterial, ImageSource};
use crate::material::Input;
use crate::mesh::NONE;
use crate::texture::{Layer, LayerSource, Layers, Texture, UV_SETS};

/// In a larger group of colours, a layer's colour goes on the corners, since a material for each would be too many.
const MOST_COLORS_AS_MATERIALS: usize = 256;

/// How one triangle looks.
pub struct Appearance {
    pub material: u32,
    /// The sRGB colours of the corners. Their alpha is 1, unless they are a layer of the material.
    pub colors: Option<[Vec4; 3]>,
    /// The UVs of the corners in each set.
    pub uvs: Vec<[Vec2; 3]>,
}

impl Appearance {
    fn of_material(material: u32) -> Self {
        Self { material, colors: None, uvs: Vec::new() }
    }

    fn of_colors(colors: [Vec4; 3]) -> Self {
        Self { colors: Some(colors.map(|color| color.with_w(1.0))), ..Self::of_material(NONE) }
    }

    /// The number of the set that has these UVs. They are added if no set has them.
    fn uv_set(&mut self, uvs: [Vec2; 3]) -> Result<u8> {
        if let Some(set) = self.uvs.iter().position(|&known| known == uvs) {
            return Ok(set as u8);
        }
        if self.uvs.len() == usize::from(UV_SETS) {
            bail!("the layers of this triangle have more than the limit of {UV_SETS} sets of UVs");
        }
        self.uvs.push(uvs);
        Ok(self.uvs.len() as u8 - 1)
    }
}

/// The value that one triangle takes from one layer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum LayerChoice {
    /// One entry of a group of materials or colours.
    Entry(usize),
    CornerColors,
    UvSet(u8),
    Nothing,
}

/// A group of layers with a choice for each layer. Each of these becomes one material.
#[derive(PartialEq, Eq, Hash)]
struct LayeredMaterialKey {
    group_id: usize,
    choices: Vec<LayerChoice>,
}

/// Looks up the appearances of the triangles of one part.
pub struct Appearances {
    groups: Groups,
    layered_materials: FxHashMap<LayeredMaterialKey, u32>,
}

/// The values at the indices of three corners, if all are there.
fn at_corners<T: Copy>(values: &[T], indices: [usize; 3]) -> Option<[T; 3]> {
    let [first, second, third] = indices.map(|index| values.get(index).copied());
    Some([first?, second?, third?])
}

fn no_such_property(group_id: usize) -> Error {
    Error::new(format!("there is no such property in group {group_id}"))
}

impl Appearances {
    pub fn new(groups: Groups) -> Self {
        Self { groups, layered_materials: FxHashMap::default() }
    }

    /// The appearance of a triangle whose corners have these indices into a group, or `None` if the group belongs to
    /// an optional extension. Layers may add to the `materials`.
    pub fn look_up(
        &mut self,
        group_id: usize,
        indices: [usize; 3],
        materials: &mut Vec<FileMaterial>,
    ) -> Result<Option<Appearance>> {
        let missing = || no_such_property(group_id);
        let appearance = match self.groups.get(&group_id).ok_or_else(missing)? {
            Group::Foreign => return Ok(None),
            Group::Materials(bases) => Appearance::of_material(bases.get(indices[0]).ok_or_else(missing)?.number),
            Group::Composites(colors) => Appearance::of_colors([*colors.get(indices[0]).ok_or_else(missing)?; 3]),
            Group::Colors(colors) => Appearance::of_colors(at_corners(colors, indices).ok_or_else(missing)?),
            Group::Texture(texture) => {
                let uvs = at_corners(&texture.uvs, indices).ok_or_else(missing)?;
                Appearance { uvs: vec![uvs], ..Appearance::of_material(texture.material) }
            }
            Group::Layers(group) => {
                if indices.iter().any(|&index| index >= group.entries.len()) {
                    return Err(missing());
                }
                let mut appearance = Appearance::of_material(NONE);
                let choices = choose_layers(&self.groups, group, indices, &mut appearance)?;
                if let Some(colors) = covering_colors(&self.groups, group, &choices, &appearance) {
                    return Ok(Some(Appearance::of_colors(colors)));
                }
                let key = LayeredMaterialKey { group_id, choices };
                appearance.material = *self.layered_materials.entry(key).or_insert_with_key(|key| {
                    materials.push(layered_material(&self.groups, group, &key.choices, materials));
                    materials.len() as u32 - 1
                });
                appearance
            }
        };
        Ok(Some(appearance))
    }
}

/// A triangle's choice for each layer. The colours and UVs of its corners go into `appearance`.
fn choose_layers(
    groups: &Groups,
    group: &LayerGroup,
    entries: [usize; 3],
    appearance: &mut Appearance,
) -> Result<Vec<LayerChoice>> {
    let mut choices = Vec::new();
    for (depth, layer) in group.layers.iter().enumerate() {
        // The specification makes an index 0 where an entry lists too few.
        let indices = entries.map(|entry| group.entries[entry].get(depth).copied().unwrap_or(0));
        let missing = || no_such_property(layer.group_id);
        choices.push(match groups.get(&layer.group_id).ok_or_else(missing)? {
            Group::Materials(bases) if indices[0] < bases.len() => LayerChoice::Entry(indices[0]),
            Group::Composites(colors) if indices[0] < colors.len() => LayerChoice::Entry(indices[0]),
            Group::Colors(colors) => {
                let corners = at_corners(colors, indices).ok_or_else(missing)?;
                if corners == [corners[0]; 3] && colors.len() <= MOST_COLORS_AS_MATERIALS {
                    LayerChoice::Entry(indices[0])
                } else {
                    appearance.colors = Some(corners);
                    LayerChoice::CornerColors
                }
            }
            Group::Texture(texture) => {
                let uvs = at_corners(&texture.uvs, indices).ok_or_else(missing)?;
                LayerChoice::UvSet(appearance.uv_set(uvs)?)
            }
            Group::Foreign => LayerChoice::Nothing,
            _ => return Err(missing()),
        });
    }
    Ok(choices)
}

/// The colours of the corners, if they are the only layer over a material and hide it.
fn covering_colors(
    groups: &Groups,
    group: &LayerGroup,
    choices: &[LayerChoice],
    appearance: &Appearance,
) -> Option<[Vec4; 3]> {
    let [LayerChoice::Entry(_), LayerChoice::CornerColors] = choices else { return None };
    let colors = appearance.colors?;
    let is_over_material = !matches!(groups[&group.layers[0].group_id], Group::Colors(_));
    let is_opaque = colors.iter().all(|color| color.w == 1.0);
    (is_over_material && is_opaque).then_some(colors)
}

/// The material that shows a stack of layers. It has the name and the finish of the base material, if there is one.
fn layered_material(
    groups: &Groups,
    group: &LayerGroup,
    choices: &[LayerChoice],
    materials: &[FileMaterial],
) -> FileMaterial {
    let mut material = FileMaterial::plain("layers");
    let mut ground = None;
    let mut layers: Vec<Layer<ImageSource>> = Vec::new();
    for (layer, &choice) in group.layers.iter().zip(choices) {
        let mut add_layer = |source| layers.push(Layer { source, blend: layer.blend });
        match (&groups[&layer.group_id], choice) {
            (Group::Materials(bases), LayerChoice::Entry(index)) => {
                material = materials[bases[index].number as usize].clone();
                ground = Some(linear(bases[index].color));
            }
            (Group::Composites(colors), LayerChoice::Entry(index)) => ground = Some(linear(colors[index])),
            (Group::Colors(colors), LayerChoice::Entry(index)) => {
                add_layer(LayerSource::Color(linear(colors[index]).extend(colors[index].w)));
            }
            (_, LayerChoice::CornerColors) => add_layer(LayerSource::VertexColors),
            (Group::Texture(group), LayerChoice::UvSet(set)) if let Some(image) = &group.image => {
                let mut texture = image.clone();
                texture.mapping.set = set;
                add_layer(LayerSource::Image { texture, is_bounded: group.is_bounded });
            }
            _ => {}
        }
    }
    if layers.is_empty() && ground.is_none() {
        return material;
    }

    let stack = Layers::new(ground, layers);
    let parameters = &mut material.parameters;
    parameters.has_vertex_colors = stack.has_vertex_colors();
    let is_constant = stack.layers.iter().all(|layer| matches!(layer.source, LayerSource::Color(_)));
    parameters[Input::Color] =
        if is_constant { stack.blend(Vec4::ONE, |_, _| Vec4::ONE).into() } else { Texture::Layers(stack.into()) };
    material
}
