//! Making the materials of all objects, with their images decoded.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::images::{ImageCache, MipMaps, Reading};
use super::material_source::MaterialSource;
use crate::base::{Result, Warnings};
use crate::graph::ImageSource;
use crate::image::colormap::ScalarFieldColors;
use crate::image::legend::Legend;
use crate::load::AssetResolver;
use crate::material::{BackFace, BumpUnit, Input, Material, MaterialKind, MaterialParameters};
use crate::math::debug_hash;
use crate::mesh::{NONE, Semantic};
use crate::resolve::{self, Appearance, MaterialName, MaterialNeeds, ObjectMaterials, ShadingPlan, StatedMaterial};
use crate::simd::lanes_of;
use crate::texture::{ImageTexture, Texture};
use crate::world::{Geometry, MaterialBinding, Names};

pub struct BoundMaterials {
    /// The materials of all objects in one list.
    pub materials: Vec<Material>,
    /// Each object's stretch of that list: one material for each of its file's, unless a single one covers the object,
    /// and last the one for all other faces. Objects that look alike share a stretch.
    pub bindings: Vec<MaterialBinding>,
    pub names: Names,
    /// A hash of all that the materials and the bindings depend on, but for the content of images.
    pub key: u128,
}

/// What an object's meshes bring to its materials.
#[derive(Clone, Debug, Default)]
struct MeshTraits {
    /// The numbers of the file's materials that any face or shape has, in order.
    used_materials: Vec<u32>,
    has_faces_without_material: bool,
    has_colors: bool,
    has_alpha: bool,
}

/// A material whose images are not decoded yet.
struct PendingMaterial {
    parameters: MaterialParameters<ImageSource>,
    /// The number of the first object that has the material.
    object: usize,
    /// The scene's description, if it comes from there. Its images must then be sound.
    stated: Option<StatedMaterial>,
    /// Whether any face can have the material.
    is_used: bool,
    name: Option<MaterialName>,
}

pub struct MaterialBinder<'a, 'r> {
    pub plan: &'a ShadingPlan,
    pub appearances: &'a [&'a Appearance],
    /// The scale of each object's scalar field.
    pub scales: &'a [Option<Legend>],
    pub resolver: &'a mut AssetResolver<'r>,
}

impl MaterialBinder<'_, '_> {
    pub fn bind(mut self, geometry: &Geometry, images: &mut ImageCache) -> Result<BoundMaterials> {
        let mut pending = Vec::new();
        let mut bindings = Vec::new();
        let mut object_keys = Vec::new();
        let mut known = FxHashMap::default();
        for (object, traits) in mesh_traits(geometry, self.appearances.len()).iter().enumerate() {
            let key = debug_hash(&(&self.appearances[object].materials, traits, &self.scales[object]));
            object_keys.push(key);
            if let Entry::Vacant(entry) = known.entry(key) {
                let first = pending.len();
                pending.extend(self.materials_of(object, traits)?);
                entry.insert(MaterialBinding { materials: first..pending.len() });
            }
            bindings.push(known[&key].clone());
        }

        let textures = pending.iter().flat_map(|material| material.parameters.images());
        let readings = textures.map(|(input, texture)| (&texture.image, Reading::new(input, texture)));
        let mipmaps = images.mipmaps(readings, self.resolver.loader);
        let decoded = pending.iter().map(|material| self.decode(material, &mipmaps)).collect::<Result<Vec<_>>>()?;
        let materials = Material::prepare_all(decoded, self.plan.scattering);
        warn_of_missing_uvs(geometry, &materials, &bindings, &mut self.resolver.loader.warnings);
        let names = self.plan.object_names.as_ref().map(|of_objects| self.names(of_objects, &pending));
        let key = debug_hash(&(object_keys, self.plan.needs));
        Ok(BoundMaterials { materials, bindings, names: names.unwrap_or_default(), key })
    }

    /// The names for masks. A material without one goes by its first object, and so do the materials of files if the scene
    /// has several that may use one name.
    fn names(&self, of_objects: &[String], pending: &[PendingMaterial]) -> Names {
        let mut of_objects = of_objects.to_vec();
        of_objects.resize(self.appearances.len(), "floor".to_owned());
        let is_in_file = |material: &&PendingMaterial| matches!(material.name, Some(MaterialName::InFile(_)));
        let mut owners_of_files = pending.iter().filter(is_in_file).map(|material| material.object);
        let has_one_file = owners_of_files.next().is_none_or(|first| owners_of_files.all(|owner| owner == first));

        let full_name = |material: &PendingMaterial| match &material.name {
            Some(MaterialName::InScene(name)) => name.clone(),
            Some(MaterialName::InFile(name)) if has_one_file => name.clone(),
            Some(MaterialName::InFile(name)) => format!("{}/{name}", of_objects[material.object]),
            None => of_objects[material.object].clone(),
        };
        let of_materials = pending.iter().map(|material| material.is_used.then(|| full_name(material))).collect();
        Names { of_objects, of_materials }
    }

    fn materials_of(&mut self, object: usize, traits: &MeshTraits) -> Result<Vec<PendingMaterial>> {
        let materials = &self.appearances[object].materials;
        let source = MaterialSource { materials, object };
        let needs = self.plan.needs;
        let is_wanted = |input: Input| needs == MaterialNeeds::All || input.shapes_the_surface();
        let scalar_field_colors =
            self.scales[object].as_ref().map(|scale| Arc::new(ScalarFieldColors::new(scale.colormap, scale.range)));
        let adapter = Adapter { materials, traits, scalar_field_colors };

        // A material that no face has keeps its place in the list, but its images are not loaded.
        let is_used = |number: usize| traits.used_materials.binary_search(&(number as u32)).is_ok();
        let of_file = source.for_file_materials()?.into_iter().enumerate();
        let slots = of_file.map(|(number, material)| is_used(number).then_some(material));

        let slots = Vec::from_iter(slots);
        let file_count = slots.len();
        let has_other_faces = file_count == 0 || traits.has_faces_without_material;

        let mut pending = Vec::new();
        for (number, slot) in slots.into_iter().chain([Some(materials.for_other_faces())]).enumerate() {
            let in_file = (number < file_count).then_some(number);
            let is_used = slot.is_some() && (in_file.is_some() || has_other_faces);
            let name = slot.as_ref().and_then(|material| materials.name_of(material, in_file));
            let mut parameters = match &slot {
                Some(material) => source.parameters(material, is_wanted, self.resolver)?,
                None => MaterialParameters::default(),
            };
            adapter.adapt(&mut parameters, slot.as_ref());
            parameters.keep_only(is_wanted);
            let stated = if let Some(resolve::Material::Stated(stated)) = slot { Some(stated) } else { None };
            pending.push(PendingMaterial { parameters, object, stated, is_used, name });
        }
        Ok(pending)
    }

    /// A model can do without a texture that will not decode. A texture that the scene names must decode.
    fn decode(&mut self, pending: &PendingMaterial, mipmaps: &MipMaps) -> Result<MaterialParameters> {
        let PendingMaterial { parameters, object, stated, .. } = pending;
        let mipmap =
            |input, texture: &ImageTexture<ImageSource>| &mipmaps[&(texture.image.key(), Reading::new(input, texture))];
        for (input, texture) in parameters.images() {
            let Err(error) = mipmap(input, texture) else { continue };
            if let Some(stated) = stated {
                let inputs = stated.desc.inputs();
                let key = inputs.iter().find(|entry| entry.input == input).map_or("materials", |entry| entry.key);
                return Err(stated.locate(error.clone().under("file").under(key), *object));
            }
            self.resolver.warn(format!("{} was left out: {}", texture.image.name(), error.cause()));
        }

        let mut decoded = parameters.with_images(&|input, texture| mipmap(input, texture).clone().ok());
        // The alpha that a colour is premultiplied by must not count twice where it also makes the surface transparent.
        if let Some(alpha) = parameters[Input::Alpha].image() {
            for (input, texture) in parameters.images() {
                if input.is_color()
                    && alpha.is_alpha_of(texture)
                    && let Texture::Image(image) = &mut decoded[input]
                {
                    image.unpremultiply();
                }
            }
        }
        let may_be_misnamed = stated.is_none() && decoded.bump_unit == BumpUnit::ImageWidth;
        if may_be_misnamed && decoded[Input::Bump].image().is_some_and(|bump| bump.image.looks_like_normal_map()) {
            decoded.take_bump_as_normal_map();
        }
        Ok(decoded)
    }
}

/// Adapts a material to the object that has it.
struct Adapter<'a> {
    materials: &'a ObjectMaterials,
    traits: &'a MeshTraits,
    scalar_field_colors: Option<Arc<ScalarFieldColors>>,
}

impl Adapter<'_> {
    fn adapt(&self, parameters: &mut MaterialParameters<ImageSource>, material: Option<&resolve::Material>) {
        let is_ready = matches!(material, Some(resolve::Material::Ready(_)));
        let is_stated = matches!(material, Some(resolve::Material::Stated(_)));
        if is_ready && self.traits.has_colors && self.materials.color.is_none() {
            parameters.has_vertex_colors = true;
            parameters.has_vertex_alpha = true;
            parameters[Input::Color] = 1.0.into();
        }
        parameters.has_vertex_colors &= self.traits.has_colors;
        parameters.has_vertex_alpha &= self.traits.has_alpha;
        parameters.has_srgb_gradients =
            self.materials.library.as_ref().is_some_and(|library| library.has_srgb_gradients);
        parameters.is_hidden |= self.materials.is_hidden;
        if parameters.catcher_fade.is_some() {
            return;
        }

        if self.scalar_field_colors.is_some() {
            parameters.scalar_field_colors = self.scalar_field_colors.clone();
            parameters.has_vertex_colors = true;
            parameters[Input::Color] = 1.0.into();
        }
        if let (Some(size), false) = (self.materials.size, is_stated) {
            parameters.change_parts(&mut |part| part.scale_lengths(size));
        }
        if let (Some(volume), MaterialKind::Volume) = (&mut parameters.volume, parameters.kind) {
            volume.medium.emission = self.materials.emission.unwrap_or(volume.medium.emission);
        } else if let Some(emission) = self.materials.emission {
            parameters[Input::Emission] = emission.into();
            if parameters.kind == MaterialKind::Unlit {
                parameters.kind = MaterialKind::Diffuse;
            }
            // An object emits from its front side alone, even if its file's material is double-sided.
            if parameters.back == BackFace::Emits && !is_stated {
                parameters.back = BackFace::Reflects;
            }
        }
        // A volume's boundary is there from both sides.
        let transmits =
            !(parameters[Input::Transmission].is_zero() && parameters[Input::DiffuseTransmission].is_zero());
        if parameters.volume.is_some() && transmits && parameters.back == BackFace::Hidden {
            parameters.back = BackFace::Reflects;
        }
    }
}

fn mesh_traits(geometry: &Geometry, object_count: usize) -> Vec<MeshTraits> {
    let mut of_objects = vec![MeshTraits::default(); object_count];
    let mut used_by_mesh = FxHashMap::default();
    for mesh_use in &geometry.uses {
        let traits = &mut of_objects[mesh_use.object];
        let mesh = &geometry.meshes[mesh_use.mesh];
        let used = &*used_by_mesh.entry(mesh_use.mesh).or_insert_with(|| mesh.used_materials());
        traits.used_materials.extend(used);
        traits.has_faces_without_material |= used.last().is_none_or(|&material| material == NONE);
        traits.has_colors |= mesh.has(Semantic::Color);
        traits.has_alpha |= mesh.has(Semantic::Alpha);
    }
    for (&object, &material) in geometry.shape_objects.iter().zip(&geometry.shape_materials) {
        if material == NONE {
            of_objects[object].has_faces_without_material = true;
        } else {
            of_objects[object].used_materials.push(material);
        }
    }
    for traits in &mut of_objects {
        traits.used_materials.sort_unstable();
        traits.used_materials.dedup();
    }
    of_objects
}

fn warn_of_missing_uvs(
    geometry: &Geometry,
    materials: &[Material],
    bindings: &[MaterialBinding],
    warnings: &mut Warnings,
) {
    for mesh_use in &geometry.uses {
        let binding = &bindings[mesh_use.object];
        let mesh = &geometry.meshes[mesh_use.mesh];
        let wanted_sets = materials[binding.materials.clone()].iter().fold(0, |sets, material| sets | material.uv_sets);
        for set in lanes_of(wanted_sets) {
            if mesh.has(Semantic::TexCoord(set as u8)) {
                continue;
            }
            // A mesh without materials of its own has the one for all other faces.
            let used = mesh.used_materials();
            let needs_set = |entry| materials[binding.material(used.get(entry)).0 as usize].uv_sets >> set & 1 == 1;
            if (0..used.len().max(1)).any(needs_set) {
                let missing = if set == 0 { "UVs".to_owned() } else { format!("set {set} of UVs") };
                let object = mesh_use.object;
                warnings.push(format!("objects.{object}: the mesh has no {missing}, so its texture is one colour"));
            }
        }
    }
}
