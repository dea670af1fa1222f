//! What is known while the statements of a scene are carried out.

use std::path::{Path, PathBuf};
use std::rc::Rc;

use glam::DAffine3;
use rustc_hash::FxHashMap;

use crate::base::{Error, Result, printable};
use crate::graph::SceneGraph;
use crate::io::files;
use crate::io::loader::Loader;
use crate::io::whole_scene::materials::{self, FileTexture, Parameters};
use crate::io::whole_scene::media::{FileMedium, Filled, NOT_HELD};
use crate::io::whole_scene::{GroupId, Includes, Movement, Notes, Place, SceneBuilder, SourceText};
use crate::material::BackFace;

#[derive(Clone, Copy, PartialEq)]
pub enum Version {
    Three,
    Four,
}

/// The part of the state that `AttributeBegin` saves.
#[derive(Clone, Default)]
pub struct GraphicsState {
    /// The current transform at the start and at the end of the motion.
    pub transforms: [DAffine3; 2],
    /// For each of those, whether statements leave it as it is.
    pub is_inactive: [bool; 2],
    pub is_inside_out: bool,
    /// An entry of the reader's `materials`.
    pub material: usize,
    /// An entry of the reader's `area_lights`.
    pub area_light: Option<usize>,
    /// The entries of the reader's `media` that lie inside and outside of shapes.
    pub media: [Option<usize>; 2],
    /// The object that shapes are added to, if one is being defined.
    pub object: Option<GroupId>,
    /// The parameters of `Attribute` statements, with the category of statement that each list is for.
    pub defaults: Vec<Rc<(String, SourceText<'static>)>>,
}

pub struct MaterialDefinition {
    pub name: String,
    pub parameters: Parameters,
    pub is_textured: bool,
    /// Whether the material only bounds a medium, and has no surface.
    pub is_interface: bool,
}

impl MaterialDefinition {
    pub fn new(name: String, parameters: Parameters) -> Self {
        Self { name, is_textured: materials::is_textured(&parameters), is_interface: false, parameters }
    }
}

pub struct NamedMedium {
    /// The medium, or the error if it has been used and is never defined.
    pub medium: Result<FileMedium>,
    /// How many other media lie around it, if a shape holds it.
    pub nesting: Option<u32>,
}

pub struct AreaLight {
    pub radiance: FileTexture,
    pub is_two_sided: bool,
    /// The power that each shape is to emit for a radiance of 1, if that decides the light's strength.
    pub power: Option<f64>,
}

/// All that decides the material of a shape.
#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub struct MaterialKey {
    pub definition: usize,
    pub area_light: Option<usize>,
    /// An entry of the reader's `textures`.
    pub alpha: Option<usize>,
    /// If the shape bounds a medium, that entry of the reader's `media` or a vacuum, and how many media lie around it.
    pub medium: Option<(Option<usize>, u32)>,
}

/// The camera, which is complete only once the film is known too.
pub struct CameraStatement {
    pub source: SourceText<'static>,
    pub to_world: [DAffine3; 2],
}

pub struct Reader<'l> {
    pub version: Version,
    pub builder: SceneBuilder,
    pub loader: &'l mut Loader,
    pub notes: Notes,
    pub includes: Includes,
    /// The folder of the scene's own file, which all paths start from.
    pub folder: PathBuf,

    pub state: GraphicsState,
    pub saved_states: Vec<GraphicsState>,
    pub coordinate_systems: FxHashMap<String, [DAffine3; 2]>,
    pub camera: Option<CameraStatement>,
    pub has_begun_world: bool,
    /// The times of the two transforms, and those at which the shutter opens and closes.
    pub transform_times: [f64; 2],
    pub shutter_times: [f64; 2],
    /// The factor on all light, from the film's sensitivity and the length of the exposure.
    pub exposure: f32,

    pub textures: Vec<FileTexture>,
    /// The entries of `textures` by their names, for textures of numbers and for those of colours.
    pub named_textures: [FxHashMap<String, usize>; 2],
    pub materials: Vec<MaterialDefinition>,
    pub named_materials: FxHashMap<String, usize>,
    pub area_lights: Vec<AreaLight>,
    pub media: Vec<NamedMedium>,
    pub named_media: FxHashMap<String, usize>,
    pub camera_medium: Option<usize>,
    pub objects: FxHashMap<String, GroupId>,
    /// The materials and objects that have been used but not yet defined, each with the error if it never is.
    pub undefined_materials: FxHashMap<usize, Error>,
    pub undefined_objects: FxHashMap<String, Error>,
    /// The library's materials, which are made at the end from their keys.
    pub material_keys: Vec<MaterialKey>,
    pub material_numbers: FxHashMap<MaterialKey, u32>,
}

impl<'l> Reader<'l> {
    pub fn new(path: &Path, version: Version, loader: &'l mut Loader) -> Self {
        Self {
            version,
            builder: SceneBuilder::default(),
            loader,
            notes: Notes::default(),
            includes: Includes::new(path),
            folder: files::folder_of(path).to_owned(),
            state: GraphicsState::default(),
            saved_states: Vec::new(),
            coordinate_systems: FxHashMap::default(),
            camera: None,
            has_begun_world: false,
            transform_times: [0.0, 1.0],
            shutter_times: [0.0, 1.0],
            exposure: 1.0,
            textures: Vec::new(),
            named_textures: Default::default(),
            materials: vec![MaterialDefinition::new("default".to_owned(), materials::diffuse(0.5.into()))],
            named_materials: FxHashMap::default(),
            area_lights: Vec::new(),
            media: Vec::new(),
            named_media: FxHashMap::default(),
            camera_medium: None,
            objects: FxHashMap::default(),
            undefined_materials: FxHashMap::default(),
            undefined_objects: FxHashMap::default(),
            material_keys: Vec::new(),
            material_numbers: FxHashMap::default(),
        }
    }

    /// The motion from one transform to another, over the scene's `transform_times`.
    pub fn movement(&self, ends: [DAffine3; 2]) -> Movement {
        let [open, close] = self.shutter_times;
        // A shutter that does not stay open sees one instant.
        let exposure = (close - open).max(1e-9);
        Movement { ends, times: self.transform_times.map(|time| (time - open) / exposure) }
    }

    /// The file of a name that stands at a `place`, or `None` if it is not there.
    pub fn look_for(&mut self, name: &str, place: Place<'_>) -> Result<Option<PathBuf>> {
        let including_folder = files::folder_of(&place.source.path);
        let is_only_beside = !self.folder.join(name).is_file() && including_folder.join(name).is_file();
        self.loader.look_for(if is_only_beside { including_folder } else { &self.folder }, name)
    }

    pub fn required_file(&mut self, name: &str, place: Place<'_>) -> Result<PathBuf> {
        let missing = || place.error(format!("there is no file `{}`", printable(name)));
        self.look_for(name, place)?.ok_or_else(|| missing().help("paths are relative to the scene file"))
    }

    /// The number that the material with a key will have in the library.
    pub fn material_number(&mut self, key: MaterialKey) -> u32 {
        if let Some(&known) = self.material_numbers.get(&key) {
            return known;
        }
        let number = self.unshared_material_number(key);
        self.material_numbers.insert(key, number);
        number
    }

    /// The same, for a material that no other shape gets.
    pub fn unshared_material_number(&mut self, key: MaterialKey) -> u32 {
        self.material_keys.push(key);
        self.material_keys.len() as u32 - 1
    }

    pub fn finish(mut self) -> Result<SceneGraph> {
        let undefined = self.undefined_materials.into_values().chain(self.undefined_objects.into_values());
        if let Some(error) = undefined.min_by_key(|error| (error.line(), error.cause().to_owned())) {
            return Err(error);
        }
        let media = self.media.iter().map(|named| named.medium.clone()).collect::<Result<Vec<_>>>()?;
        let mut is_held = vec![false; media.len()];
        for MaterialKey { definition, area_light, alpha, medium } in self.material_keys {
            let MaterialDefinition { name, parameters, is_interface, .. } = &self.materials[definition];
            let mut name = name.clone();
            let mut material = parameters.clone();
            match medium {
                Some((inside, nesting)) if *is_interface && area_light.is_none() => {
                    material = inside.map_or(FileMedium::default(), |inside| media[inside].clone()).as_fog(nesting);
                    inside.into_iter().for_each(|inside| is_held[inside] = true);
                }
                Some((Some(inside), _)) => match media[inside].fill(&mut material) {
                    Filled::Nothing => {}
                    Filled::Solid => is_held[inside] = true,
                    Filled::Leaky => self.loader.warnings.push(NOT_HELD),
                },
                _ => {}
            }
            if let Some(alpha) = alpha {
                materials::mask(&mut material, self.textures[alpha].clone());
            }
            if let Some(number) = area_light {
                let light = &self.area_lights[number];
                materials::set_emission(&mut material, light.radiance.clone());
                material.back = if light.is_two_sided { BackFace::Emits } else { BackFace::Reflects };
                name = format!("lamp_{number}");
            }
            self.builder.add_material(name, material);
        }
        if let Some(number) = self.camera_medium.filter(|&number| !is_held[number]) {
            self.builder.fill_space(&media[number])?;
        }
        self.loader.warnings.extend(&self.notes.into_warnings());
        self.builder.finish(self.loader)
    }
}
