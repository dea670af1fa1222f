//! Binding materials to faces. Faces name a symbol, and each instance of their geometry says which material that is.

use roxmltree::NodeId;
use rustc_hash::FxHashMap;

use super::effects::{self, Effect, FindImage, TexcoordName};
use crate::base::Result;
use crate::graph::FileMaterial;
use crate::io::loader::Loader;
use crate::io::xml::{self, Element, Ids, children, descendants};
use crate::texture::Texture;

/// An `<instance_material>`, which gives one of a geometry's symbols its material.
#[derive(PartialEq, Eq, Hash)]
pub struct Binding<'a> {
    symbol: &'a str,
    material: u32,
    uv_sets: Vec<UvSetBinding<'a>>,
}

/// A `<bind_vertex_input>`, which gives a texture's `texcoord` one of the geometry's sets of UVs.
#[derive(PartialEq, Eq, Hash)]
struct UvSetBinding<'a> {
    texcoord: &'a str,
    set: usize,
}

/// A material, with the index among a mesh's sets of UVs that each of its textures reads.
#[derive(PartialEq, Eq, Hash)]
struct Rebinding {
    material: u32,
    uv_indices: Vec<u8>,
}

/// The materials of a file.
#[derive(Default)]
pub struct Materials<'a> {
    list: Vec<FileMaterial>,
    /// The index in the list of each `<material>`.
    numbers: FxHashMap<NodeId, u32>,
    /// For each `<material>`, the `texcoord` of each of its textures.
    texcoords: Vec<Vec<TexcoordName<'a>>>,
    /// A material is copied for each way of binding its textures to other sets of UVs than the first.
    copies: FxHashMap<Rebinding, u32>,
    /// Whether an instance's first binding holds for all faces, whatever their symbol, as in the courses' files.
    takes_first_binding: bool,
}

impl<'a> Materials<'a> {
    pub fn read(
        root: Element<'a>,
        ids: &Ids<'a>,
        is_course: bool,
        find_image: &mut FindImage<'_>,
        loader: &mut Loader,
    ) -> Result<Self> {
        let mut materials = Self { takes_first_binding: is_course, ..Self::default() };
        for element in descendants(root, "material") {
            let Effect { material, texcoords } = effects::read(element, ids, is_course, find_image, loader)?;
            materials.numbers.insert(element.id(), materials.list.len() as u32);
            materials.list.push(material);
            materials.texcoords.push(texcoords);
        }
        Ok(materials)
    }

    /// Adds a material that the file does not list, and returns its number.
    pub fn add(&mut self, material: FileMaterial) -> u32 {
        self.list.push(material);
        self.list.len() as u32 - 1
    }

    pub fn into_list(self) -> Vec<FileMaterial> {
        self.list
    }

    /// The bindings of an instance, apart from those to materials that the file lacks.
    pub fn bindings_of(&self, instance: Element<'a>, ids: &Ids<'a>) -> Vec<Binding<'a>> {
        let uv_set = |input: Element<'a>| {
            Some(UvSetBinding { texcoord: input.attribute("semantic")?, set: xml::count(input, "input_set").ok()?? })
        };
        let binding = |element: Element<'a>| {
            Some(Binding {
                symbol: element.attribute("symbol").unwrap_or_default(),
                material: self.numbers[&ids.follow(element, "target", "material").ok()?.id()],
                uv_sets: children(element, "bind_vertex_input").filter_map(uv_set).collect(),
            })
        };
        descendants(instance, "instance_material").filter_map(binding).collect()
    }

    /// The number of the material for faces that name `symbol`, and whose UVs have the `set` numbers in `uv_sets`.
    pub fn resolve(&mut self, bindings: &[Binding<'_>], symbol: &str, uv_sets: &[usize]) -> Option<u32> {
        let binding = bindings.iter().find(|binding| self.takes_first_binding || binding.symbol == symbol)?;
        let material = binding.material;
        let texcoords = &self.texcoords[material as usize];
        let uv_index = |texcoord: &TexcoordName<'_>| {
            let bound = binding.uv_sets.iter().find(|bound| bound.texcoord == texcoord.name)?;
            uv_sets.iter().position(|&set| set == bound.set)
        };
        let uv_indices: Vec<u8> = texcoords.iter().map(|texcoord| uv_index(texcoord).unwrap_or(0) as u8).collect();
        if uv_indices.iter().all(|&index| index == 0) {
            return Some(material);
        }

        let number = self.copies.entry(Rebinding { material, uv_indices }).or_insert_with_key(|rebinding| {
            let mut copy = self.list[material as usize].clone();
            for (texcoord, &index) in texcoords.iter().zip(&rebinding.uv_indices) {
                if let Texture::Image(image) = &mut copy.parameters[texcoord.input] {
                    image.mapping.set = index;
                }
            }
            self.list.push(copy);
            self.list.len() as u32 - 1
        });
        Some(*number)
    }
}
