//! Deciding which material each face of an object gets, and what else the object shows.

use std::collections::BTreeMap;

use super::figure::{FieldColoring, Lines};
use super::looks::Finish;
use crate::base::{Error, Result, printable, suggest};
use crate::graph::{FileMaterial, MaterialLibrary, Replacement};
use crate::io::Keyed;
use crate::load::{LoadedScene, Purpose, SceneSource};
use crate::material::Input;
use crate::math::Rgb;
use crate::scene::description::{AppearanceDesc, InputDesc, InputEntry, MaterialChoice, MaterialDesc, Studio};

/// How one object looks.
pub struct Appearance {
    pub materials: ObjectMaterials,
    pub field: Option<FieldColoring>,
    pub lines: Option<Lines>,
    pub light_scale: LightScale,
}

/// The factor on the lights in an object's file.
#[derive(Clone, Copy, PartialEq)]
pub enum LightScale {
    Fixed(f32),
    /// 1, unless the lights would then be far too bright for the picture.
    FitToPicture,
}

/// All that decides the materials of an object, beside its meshes. Objects with equal hashes of it share materials.
#[derive(Clone, Debug, Default)]
pub struct ObjectMaterials {
    /// The materials of the object's file, if that has any.
    pub library: Option<Keyed<MaterialLibrary>>,
    variant: Option<String>,
    /// The scene's materials that replace some of the file's, by the names of those.
    replacements: BTreeMap<String, StatedMaterial>,
    /// The material that covers all faces but the replaced ones, if there is one.
    covering: Option<Material>,
    /// The finish of the faces to which the file gives no material that says anything. `None` is plain diffuse.
    fallback: Option<Finish>,
    /// The material whose texture of colours a look takes over.
    pub paint: Option<StatedMaterial>,
    /// The colour of the covering material.
    pub color: Option<Rgb>,
    pub emission: Option<Rgb>,
    /// Whether the camera looks through the object.
    pub is_hidden: bool,
    /// Whether the object is a whole scene, whose lamps stay when a material covers the rest of it.
    keeps_lamps: bool,
    /// The factor by which the object is scaled, if it has a file's materials. Their absorption is by the file's unit.
    pub size: Option<f32>,
}

/// Where the parameters of a material come from.
#[derive(Clone, Debug)]
pub enum Material {
    /// The entry of this number in the object's library.
    FromFile(usize),
    Stated(StatedMaterial),
    /// A finish, or plain diffuse without one. It shows the colours of the mesh's vertices unless it is given a colour.
    Ready(Option<Finish>),
}

pub enum MaterialName {
    InScene(String),
    InFile(String),
}

/// A material that the scene describes.
#[derive(Clone, Debug)]
pub struct StatedMaterial {
    pub desc: Keyed<MaterialDesc>,
    /// Its name under `[materials]`, unless it is written in place.
    pub name: Option<String>,
    /// The name of the file's material that it replaces, if it does.
    pub replaces: Option<String>,
}

impl StatedMaterial {
    fn new(loaded: &LoadedScene, choice: &MaterialChoice, replaces: Option<&String>) -> Self {
        let material = loaded.material(choice);
        let (desc, name) = match choice {
            MaterialChoice::Text(name) if matches!(material, MaterialDesc::Mix(_)) => {
                (Keyed::by_content(loaded.self_contained(material)), Some(name.clone()))
            }
            MaterialChoice::Text(name) => (loaded.materials[name].clone(), Some(name.clone())),
            MaterialChoice::Table(desc) => (Keyed::by_content(loaded.self_contained(desc)), None),
        };
        Self { desc, name, replaces: replaces.cloned() }
    }

    /// Places an error at the keys where the material is written, given the number of the object that uses it.
    pub fn locate(&self, error: Error, object: usize) -> Error {
        match (&self.name, &self.replaces) {
            (Some(name), _) => error.under(name).under("materials"),
            (None, Some(replaced)) => error.under(replaced).under("materials").under(object).under("objects"),
            (None, None) => error.under("material").under(object).under("objects"),
        }
    }
}

impl Appearance {
    /// The appearance of something that the scene does not list, such as a studio's floor.
    pub(super) fn of_material(desc: MaterialDesc) -> Self {
        let stated = StatedMaterial { desc: Keyed::by_content(desc), name: None, replaces: None };
        let materials = ObjectMaterials { covering: Some(Material::Stated(stated)), ..ObjectMaterials::default() };
        Self { materials, field: None, lines: None, light_scale: LightScale::Fixed(1.0) }
    }
}

/// Whether an object has a look, and a material with a texture of colours for it.
pub fn paints_look(loaded: &LoadedScene, desc: &AppearanceDesc) -> bool {
    let (Some(_), Some(choice)) = (desc.look, &desc.material) else { return false };
    let is_paint =
        |entry: &InputEntry<'_>| entry.input == Input::Color && matches!(entry.value, Some(InputDesc::Texture(_)));
    loaded.material(choice).inputs().iter().any(is_paint)
}

pub fn resolve_appearances(source: SceneSource<'_>, loaded: &LoadedScene, purpose: Purpose) -> Vec<Appearance> {
    // A file that is written gets neither the studio's finish nor a field's colours.
    let is_picture = !purpose.is_exporting();
    let fallback = (is_picture && loaded.render.studio == Studio::Softbox).then_some(Finish::USUAL);
    // glTF's lights are in candela and lux, and a real lamp has thousands. A bare model has no exposure to go with that.
    let usual_light_scale =
        if loaded.presents_model(source) { LightScale::FitToPicture } else { LightScale::Fixed(1.0) };

    let mut appearances = Vec::with_capacity(loaded.appearances.len());
    for (object, desc) in loaded.objects.list.iter().zip(&loaded.appearances) {
        let field = if is_picture { loaded.fields[object.number].as_deref() } else { None };
        let library = loaded.objects.model_of(object).map(|model| &model.materials);
        let library = library.filter(|library| !library.is_blank()).cloned();
        // A colour or a field tints the medium of a file that is only a grid.
        let is_grid = library.as_ref().is_some_and(|library| library.only_density().is_some());
        let covering = match (desc.look, &desc.material) {
            (Some(look), _) => Some(Material::Ready(Some(Finish::of(look)))),
            (None, Some(choice)) => Some(Material::Stated(StatedMaterial::new(loaded, choice, None))),
            (None, None) if !is_grid && (desc.color.is_some() || field.is_some()) => {
                Some(Material::Ready(Some(Finish::USUAL)))
            }
            (None, None) => None,
        };
        let replacements =
            desc.materials.iter().map(|(name, choice)| (name.clone(), StatedMaterial::new(loaded, choice, Some(name))));

        let paint = match &desc.material {
            Some(choice) if paints_look(loaded, desc) => Some(StatedMaterial::new(loaded, choice, None)),
            _ => None,
        };
        let materials = ObjectMaterials {
            paint,
            size: library.as_ref().map(|_| object.size() as f32),
            library,
            variant: desc.variant.clone(),
            replacements: replacements.collect(),
            covering,
            fallback,
            color: desc.color.map(|color| color.0),
            emission: desc.emission.map(|emission| emission.0),
            is_hidden: desc.visible == Some(false),
            keeps_lamps: loaded.objects.model_of(object).is_some_and(|model| model.facts.settings.is_some()),
        };
        appearances.push(Appearance {
            materials,
            field: field.map(FieldColoring::new),
            lines: Lines::new(desc, field, loaded.render.size()),
            light_scale: desc.light_scale.map_or(usual_light_scale, |scale| LightScale::Fixed(scale.0 as f32)),
        });
    }
    appearances
}

impl ObjectMaterials {
    /// What stands in for each material of the object's file. The list is empty if one material covers all faces.
    ///
    /// It fails if the object names a variant or a material that the file does not have.
    pub fn for_file_materials(&self) -> Result<Vec<Material>> {
        let no_library = MaterialLibrary::default();
        let library = self.library.as_deref().unwrap_or(&no_library);
        let shown = shown_numbers(library, self.variant.as_deref())?;
        if let Some(name) = self.replacements.keys().find(|&name| library.names().all(|known| known != name)) {
            let error = Error::new(format!("the model has no material `{}`", printable(name)));
            return Err(error.help(printable(&suggest(name, library.names()))).under(name).under("materials"));
        }
        if self.covering.is_some() && self.replacements.is_empty() && !self.keeps_lamps {
            return Ok(Vec::new());
        }

        let stand_in = |number: usize| {
            let in_file = &library.materials[number];
            match (self.replacements.get(&in_file.name), &self.covering) {
                (Some(replacement), _) => Material::Stated(replacement.clone()),
                (None, _) if self.keeps_lamps && !in_file.parameters[Input::Emission].is_zero() => {
                    Material::FromFile(number)
                }
                (None, Some(covering)) => covering.clone(),
                (None, None) if self.fallback.is_some() && in_file.is_plain() => Material::Ready(self.fallback),
                (None, None) => Material::FromFile(number),
            }
        };
        Ok(shown.into_iter().map(stand_in).collect())
    }

    /// The material of the faces that have none of the file's, or of all faces if one covers them.
    pub fn for_other_faces(&self) -> Material {
        self.covering.clone().unwrap_or(Material::Ready(self.fallback))
    }

    /// What the scene or the model's file calls a `material`, which stands in for the file's of some `number`, or for
    /// none. A material that is written in an object's table has no name.
    pub fn name_of(&self, material: &Material, number: Option<usize>) -> Option<MaterialName> {
        let in_file = |number: usize| {
            let name = &self.library.as_ref()?.materials[number].name;
            Some(MaterialName::InFile(if name.is_empty() { format!("material {number}") } else { name.clone() }))
        };
        match material {
            Material::Stated(StatedMaterial { name: Some(name), .. }) => Some(MaterialName::InScene(name.clone())),
            Material::Stated(StatedMaterial { replaces, .. }) => replaces.clone().map(MaterialName::InFile),
            &Material::FromFile(shown) => in_file(shown),
            Material::Ready(_) if self.covering.is_none() => in_file(number?),
            Material::Ready(_) => None,
        }
    }

    /// Whether the scene leaves the object the materials of its file.
    pub fn are_as_in_file(&self) -> bool {
        self.covering.is_none() && self.replacements.is_empty() && self.variant.is_none()
    }
}

/// The materials of a library as they are under a variant.
pub fn shown_materials<'l>(library: &'l MaterialLibrary, variant: Option<&str>) -> Result<Vec<&'l FileMaterial>> {
    Ok(shown_numbers(library, variant)?.into_iter().map(|number| &library.materials[number]).collect())
}

/// For each material of a library, the number of the one that takes its place under a variant.
fn shown_numbers(library: &MaterialLibrary, variant: Option<&str>) -> Result<Vec<usize>> {
    let mut shown: Vec<usize> = (0..library.materials.len()).collect();
    let Some(name) = variant else { return Ok(shown) };
    let Some(variant) = library.variants.iter().find(|variant| variant.name == name) else {
        let names = library.variants.iter().map(|variant| variant.name.as_str());
        let error = Error::new(format!("the model has no variant `{}`", printable(name)));
        return Err(error.help(printable(&suggest(name, names))).under("variant"));
    };
    for &Replacement { original, replacement } in &variant.replacements {
        shown[original] = replacement;
    }
    Ok(shown)
}
