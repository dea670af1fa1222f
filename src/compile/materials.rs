//! Giving each object its materials: the scene's, or those of its file.

mod merged;

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::assets::AssetResolver;
use super::images::{ImageCache, MipMaps, Reading};
use super::looks::look_parameters;
use crate::base::{Error, Result, Warnings, printable, suggest};
use crate::image::colormap::FieldColors;
use crate::image::legend::Legend;
use crate::io::{FileMaterial, ImageSource, MaterialLibrary};
use crate::material::{BackFace, Input, Material, MaterialKind, MaterialParameters};
use crate::math::debug_hash;
use crate::mesh::Semantic;
use crate::scene::description::{MaterialChoice, ObjectDesc, SceneDesc, Studio};
use crate::simd::lanes_of;
use crate::texture::{ImageTexture, Texture};
use crate::world::{Geometry, MaterialBinding};

/// How much of the materials a picture shows.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum MaterialNeeds {
    /// Only what changes the form: alpha and normals.
    Form,
    All,
}

/// What an object's meshes bring to its materials.
#[derive(Default)]
struct Meshes<'g> {
    library: Option<&'g MaterialLibrary>,
    /// For each of the library's materials.
    is_used: Vec<bool>,
    has_colors: bool,
    has_alpha: bool,
}

/// A material whose images are not decoded yet.
struct Pending<'d> {
    parameters: MaterialParameters<ImageSource>,
    /// If it is the scene's: its object, the name that it replaces, and the choice. Its images must then be sound.
    chosen: Option<(usize, Option<&'d String>, &'d MaterialChoice)>,
}

pub struct MaterialBinder<'a, 'd> {
    pub desc: &'d SceneDesc,
    /// Of each object's field.
    pub scales: &'a [Option<Legend>],
    pub needs: MaterialNeeds,
    pub resolver: AssetResolver<'a>,
    pub images: &'a mut ImageCache,
}

/// Places an error at the material that a choice stands for.
fn under_choice(error: Error, (object, replaced, choice): (usize, Option<&String>, &MaterialChoice)) -> Error {
    match (choice, replaced) {
        (MaterialChoice::Text(name), _) => error.under(name).under("materials"),
        (_, Some(name)) => error.under(name).under("materials").under(object).under("objects"),
        (_, None) => error.under("material").under(object).under("objects"),
    }
}

impl<'d> MaterialBinder<'_, 'd> {
    /// The materials of all objects in one list, and each object's stretch of it. Objects that look alike share one.
    pub fn bind(mut self, geometry: &Geometry) -> Result<(Vec<Material>, Vec<MaterialBinding>)> {
        let mut pending = Vec::new();
        let mut bindings = Vec::new();
        let mut known = FxHashMap::default();
        let of_objects = meshes_of_objects(geometry, self.desc.objects.len());
        for (number, (object, meshes)) in self.desc.objects.iter().zip(&of_objects).enumerate() {
            let ObjectDesc { material, materials, variant, emission, .. } = object;
            let library = meshes.library.filter(|library| !library.materials.is_empty() || library.has_srgb_gradients);
            let scale = library.map(|_| object.scale);
            let key = (
                library.map(std::ptr::from_ref),
                scale,
                meshes.has_colors,
                meshes.has_alpha,
                material,
                materials,
                variant,
                emission,
                (object.look, object.color, object.visible, &self.scales[number]),
            );
            bindings.push(match known.entry(debug_hash(&key)) {
                Entry::Occupied(entry) => MaterialBinding::clone(entry.get()),
                Entry::Vacant(entry) => {
                    let first = pending.len();
                    pending.extend(self.materials(number, meshes)?);
                    entry.insert(MaterialBinding(first..pending.len())).clone()
                }
            });
        }
        let uses = pending
            .iter()
            .flat_map(|own| own.parameters.images())
            .map(|(input, texture)| (&texture.image, Reading::new(input, texture)));
        let mipmaps = self.images.mipmaps(uses, self.resolver.loader);
        let materials: Vec<Material> = pending.iter().map(|own| self.decoded(own, &mipmaps)).collect::<Result<_>>()?;
        warn_of_missing_uvs(geometry, &materials, &bindings, &mut self.resolver.loader.warnings);
        Ok((materials, bindings))
    }

    /// One for each of the file's materials, unless the object has a single one, and last the one for all other faces.
    fn materials(&mut self, number: usize, meshes: &Meshes<'_>) -> Result<Vec<Pending<'d>>> {
        let desc = self.desc;
        let needs = self.needs;
        let no_library = MaterialLibrary::default();
        let object = &desc.objects[number];
        let library = meshes.library.unwrap_or(&no_library);
        let shown = shown_materials(object, library).map_err(|error| error.under(number).under("objects"))?;
        let wanted = |input: Input| needs == MaterialNeeds::All || input.shapes_the_surface();
        let mut of_scene = |replaced, choice| {
            let chosen = (number, replaced, choice);
            let parameters = desc.chosen(choice)?.parameters(wanted, &mut self.resolver);
            parameters
                .map(|parameters| Pending { parameters, chosen: Some(chosen) })
                .map_err(|error| under_choice(error, chosen))
        };
        let of_file = |parameters| Ok(Pending { parameters, chosen: None });
        let field = self.scales[number].as_ref().map(|scale| Arc::new(FieldColors::new(scale.colormap, scale.range)));
        let has_look =
            object.look.is_some() || (object.material.is_none() && (object.color.is_some() || field.is_some()));
        // What has no material of its own.
        let plain = || {
            let is_styled = has_look || desc.render.studio == Studio::Softbox;
            let mut parameters = if is_styled { look_parameters(object.look) } else { MaterialParameters::default() };
            if meshes.has_colors && object.color.is_none() {
                (parameters.has_vertex_colors, parameters.has_vertex_alpha, parameters[Input::Color]) =
                    (true, true, 1.0.into());
            }
            of_file(parameters)
        };
        let mut materials = Vec::new();
        let has_single = (object.material.is_some() || has_look) && object.materials.is_empty();
        for (file, &is_used) in shown.iter().zip(&meshes.is_used).filter(|_| !has_single) {
            materials.push(match (object.materials.get_key_value(&file.name), &object.material) {
                _ if !is_used => of_file(MaterialParameters::default()),
                (Some((name, choice)), _) => of_scene(Some(name), choice),
                _ if has_look => plain(),
                (None, Some(choice)) => of_scene(None, choice),
                _ if desc.render.studio == Studio::Softbox && file.is_plain() => plain(),
                (None, None) => of_file(file.parameters.clone()),
            }?);
        }
        materials.push(match &object.material {
            Some(choice) if !has_look => of_scene(None, choice),
            _ => plain(),
        }?);

        let size = object.scale.map_or(1.0, |scale| scale.0.element_product().abs().cbrt() as f32);
        for Pending { parameters, chosen } in &mut materials {
            parameters.has_vertex_colors &= meshes.has_colors;
            parameters.has_vertex_alpha &= meshes.has_alpha;
            parameters.has_srgb_gradients = library.has_srgb_gradients;
            parameters.is_hidden = object.visible == Some(false);
            if parameters.catcher_fade.is_some() {
                continue;
            } else if field.is_some() {
                (parameters.field, parameters.has_vertex_colors, parameters[Input::Color]) =
                    (field.clone(), true, 1.0.into());
            } else if let Some(color) = object.color.filter(|_| chosen.is_none_or(|chosen| chosen.1.is_none())) {
                parameters[Input::Color] = color.0.into();
            }
            // A file's absorption is by its own unit of length.
            parameters.volume.iter_mut().filter(|_| chosen.is_none()).for_each(|volume| volume.sigma_a /= size);
            if let Some(emission) = object.emission {
                parameters[Input::Emission] = emission.0.into();
                parameters.kind =
                    if parameters.kind == MaterialKind::Unlit { MaterialKind::Diffuse } else { parameters.kind };
                parameters.back = if parameters.back == BackFace::Emits && chosen.is_none() {
                    BackFace::Reflects
                } else {
                    parameters.back
                };
            }
            let transmits =
                !(parameters[Input::Transmission].is_zero() && parameters[Input::DiffuseTransmission].is_zero());
            if parameters.volume.is_some() && transmits && parameters.back == BackFace::Hidden {
                // A volume's boundary is there from both sides.
                parameters.back = BackFace::Reflects;
            }
            parameters.keep_only(wanted);
        }
        Ok(materials)
    }

    /// A model can do without a texture that will not decode. A scene's own must.
    fn decoded(&mut self, Pending { parameters, chosen }: &Pending<'_>, mipmaps: &MipMaps) -> Result<Material> {
        let mipmap =
            |input, texture: &ImageTexture<ImageSource>| &mipmaps[&(texture.image.key(), Reading::new(input, texture))];
        for (input, texture) in parameters.images() {
            let Err(error) = mipmap(input, texture) else { continue };
            if let Some(chosen) = *chosen {
                let key = self
                    .desc
                    .chosen(chosen.2)?
                    .entries()
                    .into_iter()
                    .find(|entry| entry.0 == input)
                    .map(|entry| entry.1);
                return Err(under_choice(error.clone().under("file").under(key.unwrap_or_default()), chosen));
            }
            self.resolver.loader.warnings.push(format!("{} was left out: {}", texture.image.name(), error.cause()));
        }
        let coverage = parameters[Input::Alpha].image();
        let is_covered = |image: &ImageTexture<ImageSource>| coverage.is_some_and(|alpha| alpha.is_alpha_of(image));
        let covered: Vec<Input> =
            parameters.images().filter(|(_, image)| is_covered(image)).map(|(input, _)| input).collect();
        let mut parameters = parameters.with_images(|input, texture| mipmap(input, texture).clone().ok());
        for input in covered.into_iter().filter(|input| input.is_color()) {
            if let Texture::Image(image) = &mut parameters[input] {
                image.unpremultiply();
            }
        }
        if chosen.is_none() && parameters[Input::Bump].image().is_some_and(|bump| bump.image.looks_like_normal_map()) {
            parameters.take_bump_as_normal_map();
        }
        Ok(Material::new(parameters, self.desc.render.scattering()))
    }
}

fn meshes_of_objects(geometry: &Geometry, objects: usize) -> Vec<Meshes<'_>> {
    let mut all: Vec<Meshes<'_>> = std::iter::repeat_with(Meshes::default).take(objects).collect();
    let mut used_by_mesh = FxHashMap::default();
    for mesh_use in &geometry.uses {
        let own = &mut all[mesh_use.object];
        let mesh = &geometry.meshes[mesh_use.mesh];
        own.library = Some(&mesh.source.library);
        own.is_used.resize(mesh.source.library.materials.len(), false);
        let used = used_by_mesh.entry(mesh_use.mesh).or_insert_with(|| mesh.used_materials());
        used.iter().for_each(|&material| {
            own.is_used.get_mut(material as usize).into_iter().for_each(|is_used| *is_used = true)
        });
        own.has_colors |= mesh.has(Semantic::Color);
        own.has_alpha |= mesh.has(Semantic::Alpha);
    }
    all
}

/// The library's materials under the object's variant. The names that the object gives must be there.
pub fn shown_materials<'l>(object: &ObjectDesc, library: &'l MaterialLibrary) -> Result<Vec<&'l FileMaterial>> {
    let mut shown: Vec<_> = library.materials.iter().collect();
    if let Some(name) = &object.variant {
        let variant = library.variants.iter().find(|variant| variant.name == *name).ok_or_else(|| {
            let names = library.variants.iter().map(|variant| variant.name.as_str());
            Error::new(format!("the model has no variant `{}`", printable(name)))
                .help(printable(&suggest(name, names)))
                .under("variant")
        })?;
        variant.replacements.iter().for_each(|&(old, new)| shown[old] = &library.materials[new]);
    }
    match object.materials.keys().find(|&name| library.materials.iter().all(|material| material.name != *name)) {
        Some(name) => Err(Error::new(format!("the model has no material `{}`", printable(name)))
            .help(printable(&suggest(name, library.names())))
            .under(name)
            .under("materials")),
        None => Ok(shown),
    }
}

fn warn_of_missing_uvs(
    geometry: &Geometry,
    materials: &[Material],
    bindings: &[MaterialBinding],
    warnings: &mut Warnings,
) {
    for mesh_use in &geometry.uses {
        let object = mesh_use.object;
        let binding = &bindings[mesh_use.object];
        let mesh = &geometry.meshes[mesh_use.mesh];
        let wanted = materials[binding.0.clone()].iter().fold(0, |sets, material| sets | material.uv_sets);
        for set in lanes_of(wanted).filter(|&set| !mesh.has(Semantic::TexCoord(set as u8))) {
            let used = mesh.used_materials();
            let needs_it = |own| materials[binding.material(used.get(own)).0 as usize].uv_sets >> set & 1 == 1;
            if (0..used.len().max(1)).any(needs_it) {
                let what = if set == 0 { "UVs".to_owned() } else { format!("set {set} of UVs") };
                warnings.push(format!("objects.{object}: the mesh has no {what}, so its texture is one colour"));
            }
        }
    }
}
