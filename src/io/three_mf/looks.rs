//! What the properties of a triangle come to: its material, and the colours and UVs of its corners.

use glam::{Vec2, Vec4};
use rustc_hash::FxHashMap;

use super::properties::{Group, Groups, LayerGroup, linear};
use crate::base::{Error, Result, bail};
use crate::io::materials::{FileMaterial, ImageSource};
use crate::material::Input;
use crate::mesh::NONE;
use crate::texture::{Layer, LayerSource, Layers, Texture, UV_SETS};

/// In a larger group of colours, a layer's colour goes on the corners, since a material for each would be too many.
const MOST_COLORS_AS_MATERIALS: usize = 256;

pub struct Look {
    pub material: u32,
    /// In sRGB. Alpha is 1, unless they are a layer of the material.
    pub colors: Option<[Vec4; 3]>,
    /// Each set of them.
    pub uvs: Vec<[Vec2; 3]>,
}

impl Look {
    fn of_material(material: u32) -> Self {
        Self { material, colors: None, uvs: Vec::new() }
    }

    fn of_colors(colors: [Vec4; 3]) -> Self {
        Self { colors: Some(colors.map(|color| color.with_w(1.0))), ..Self::of_material(NONE) }
    }
}

/// What one triangle has of a layer.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
enum Choice {
    /// One entry of a group of materials or colours.
    Entry(usize),
    CornerColors,
    UvSet(u8),
    Nothing,
}

pub struct Looks {
    groups: Groups,
    /// The material for each group of layers, by its id, under each choice for those.
    layered: FxHashMap<(usize, Vec<Choice>), u32>,
}

fn pick<T: Copy>(values: &[T], indices: [usize; 3]) -> Option<[T; 3]> {
    let [first, second, third] = indices.map(|index| values.get(index).copied());
    Some([first?, second?, third?])
}

fn no_such_property(group: usize) -> Error {
    Error::new(format!("there is no such property in group {group}"))
}

impl Looks {
    pub fn new(groups: Groups) -> Self {
        Self { groups, layered: FxHashMap::default() }
    }

    /// `None` for a group of an optional extension. Layers may add to the `materials`.
    pub fn look(&mut self, id: usize, indices: [usize; 3], materials: &mut Vec<FileMaterial>) -> Result<Option<Look>> {
        let look = match self.groups.get(&id) {
            None => None,
            Some(Group::Foreign) => return Ok(None),
            Some(Group::Materials(bases)) => bases.get(indices[0]).map(|&(material, _)| Look::of_material(material)),
            Some(Group::Composites(colors)) => pick(colors, [indices[0]; 3]).map(Look::of_colors),
            Some(Group::Colors(colors)) => pick(colors, indices).map(Look::of_colors),
            Some(Group::Texture(texture)) => {
                pick(&texture.uvs, indices).map(|uvs| Look { uvs: vec![uvs], ..Look::of_material(texture.material) })
            }
            Some(Group::Layers(group)) => {
                let (choices, mut look) = choose(&self.groups, id, group, indices)?;
                if let Some(colors) = covering_colors(&self.groups, group, &choices, &look) {
                    return Ok(Some(Look::of_colors(colors)));
                }
                look.material = *self.layered.entry((id, choices)).or_insert_with_key(|(_, choices)| {
                    materials.push(layered_material(&self.groups, group, choices, materials));
                    materials.len() as u32 - 1
                });
                Some(look)
            }
        };
        look.map(Some).ok_or_else(|| no_such_property(id))
    }
}

/// What a triangle has of each layer, and its corners' colours and UVs.
fn choose(groups: &Groups, id: usize, group: &LayerGroup, indices: [usize; 3]) -> Result<(Vec<Choice>, Look)> {
    if indices.iter().any(|&index| index >= group.entries.len()) {
        return Err(no_such_property(id));
    }
    let mut look = Look::of_material(NONE);
    let mut choices = Vec::new();
    for (layer, &(layer_id, _)) in group.layers.iter().enumerate() {
        let indices = indices.map(|index| group.entries[index].get(layer).copied().unwrap_or(0));
        let missing = || no_such_property(layer_id);
        choices.push(match groups.get(&layer_id).ok_or_else(missing)? {
            Group::Materials(bases) if indices[0] < bases.len() => Choice::Entry(indices[0]),
            Group::Composites(colors) if indices[0] < colors.len() => Choice::Entry(indices[0]),
            Group::Colors(colors) => {
                let corners = pick(colors, indices).ok_or_else(missing)?;
                if corners == [corners[0]; 3] && colors.len() <= MOST_COLORS_AS_MATERIALS {
                    Choice::Entry(indices[0])
                } else {
                    look.colors = Some(corners);
                    Choice::CornerColors
                }
            }
            Group::Texture(texture) => {
                let uvs = pick(&texture.uvs, indices).ok_or_else(missing)?;
                let set = look.uvs.iter().position(|&known| known == uvs).unwrap_or(look.uvs.len());
                if set == usize::from(UV_SETS) {
                    bail!("its layers have more than the limit of {UV_SETS} sets of UVs");
                } else if set == look.uvs.len() {
                    look.uvs.push(uvs);
                }
                Choice::UvSet(set as u8)
            }
            Group::Foreign => Choice::Nothing,
            _ => return Err(missing()),
        });
    }
    Ok((choices, look))
}

/// The colours of the corners, if they are the one layer over a material and hide it.
fn covering_colors(groups: &Groups, group: &LayerGroup, choices: &[Choice], look: &Look) -> Option<[Vec4; 3]> {
    let [Choice::Entry(_), Choice::CornerColors] = choices else { return None };
    let is_over_material = !matches!(groups[&group.layers[0].0], Group::Colors(_));
    look.colors.filter(|colors| is_over_material && colors.iter().all(|color| color.w == 1.0))
}

/// It has the name and the finish of the base material, if there is one.
fn layered_material(
    groups: &Groups,
    group: &LayerGroup,
    choices: &[Choice],
    materials: &[FileMaterial],
) -> FileMaterial {
    let mut material = FileMaterial::plain("layers");
    let mut ground = None;
    let mut layers: Vec<Layer<ImageSource>> = Vec::new();
    for (&(id, blend), &choice) in group.layers.iter().zip(choices) {
        let source = match (&groups[&id], choice) {
            (Group::Materials(bases), Choice::Entry(index)) => {
                let (number, color) = bases[index];
                material = materials[number as usize].clone();
                ground = Some(linear(color));
                continue;
            }
            (Group::Composites(colors), Choice::Entry(index)) => {
                ground = Some(linear(colors[index]));
                continue;
            }
            (Group::Colors(colors), Choice::Entry(index)) => {
                LayerSource::Color(linear(colors[index]).extend(colors[index].w))
            }
            (_, Choice::CornerColors) => LayerSource::VertexColors,
            (Group::Texture(group), Choice::UvSet(set)) if let Some(image) = &group.image => {
                let mut texture = image.clone();
                texture.mapping.set = set;
                LayerSource::Image { texture, is_bounded: group.is_bounded }
            }
            _ => continue,
        };
        layers.push(Layer { source, blend });
    }
    if layers.is_empty() && ground.is_none() {
        return material;
    }
    let stack = Layers::new(ground, layers);
    let parameters = &mut material.parameters;
    parameters.has_vertex_colors = stack.has_vertex_colors();
    let is_even = stack.layers.iter().all(|layer| matches!(layer.source, LayerSource::Color(_)));
    parameters[Input::Color] =
        if is_even { stack.blend(Vec4::ONE, |_, _| Vec4::ONE).into() } else { Texture::Layers(stack.into()) };
    material
}
