//! The types that a scene file is read into. Their comments are also the help in its JSON Schema.

mod animation;
mod camera;
mod daylight;
mod figures;
mod lights;
mod materials;
mod media;
mod modifiers;
mod objects;
mod output;
mod placement;
mod settings;
mod shapes;
mod textures;
mod views;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

pub use animation::{AnimationDesc, FrameNumber, TrackCurve, TrackDesc, TrackValue};
pub use camera::{CameraDesc, NameOrNumber, OpenCvDesc, RowDesc, SENSOR_MILLIMETRES, camera_axes};
pub use daylight::DaylightDesc;
pub use figures::{Element, FieldDesc, FieldSource, LineKind, Look};
pub use lights::{EnvironmentDesc, LightDesc, SkyRotation};
pub use materials::{Back, InputEntry, MaterialChoice, MaterialDesc, MetalName, MixDesc, PrincipledDesc};
pub use media::{DensityDesc, FogDesc, VolumeDesc};
pub use modifiers::{Modifier, NoiseDesc};
pub use objects::{AppearanceDesc, Normals, ObjectDesc, RefinementDesc, SourceDesc};
pub use output::{Bits, Exposure, Layer, OutputSettings, Tone, WhiteBalance};
pub use placement::{Grid, PlacementDesc, TransformDesc};
pub use settings::{Filter, Integrator, RenderSettings, Studio};
pub use shapes::{CurveDesc, PatchEntry, ShapeDesc};
pub use textures::{ChannelDesc, ColorDesc, EncodingDesc, FilterDesc, InputDesc, MixedDesc, TextureDesc, WrapChoice};
pub use views::{ViewLayout, ViewsDesc};

use super::values::first_given;
use crate::base::{Error, Result, bail, limits, printable, suggest};

/// The newest version of the scene format.
const VERSION: i64 = 1;

/// A scene for halflight. Right-handed with +Y up; angles are degrees; paths are relative to this file.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(title = "halflight scene", deny_unknown_fields)]
pub struct SceneDesc {
    /// The version of the format, which is 1.
    pub version: Option<u32>,
    pub render: RenderSettings,
    pub output: OutputSettings,
    pub animation: AnimationDesc,
    pub camera: CameraDesc,
    pub environment: Option<EnvironmentDesc>,
    pub fog: Option<FogDesc>,
    /// Materials, by the names that objects refer to them by.
    pub materials: BTreeMap<String, MaterialDesc>,
    /// Lights without a surface. An object with `emission` is a light too.
    pub lights: Vec<LightDesc>,
    /// The meshes and shapes of the scene.
    pub objects: Vec<ObjectDesc>,
    pub row: Option<RowDesc>,
    pub views: Option<ViewsDesc>,
}

impl SceneDesc {
    /// The version is checked before all else, since a newer file may be full of keys that are unknown here.
    pub fn check_version(version: Option<i64>) -> Result<()> {
        match version {
            None | Some(VERSION) => Ok(()),
            Some(other) => {
                Err(Error::new(format!("this halflight reads version {VERSION}, not {other}")).under("version"))
            }
        }
    }

    /// Checks what concerns several keys at once and needs no file, so that it is reported before the slow work.
    pub fn check(&self) -> Result<()> {
        self.render.check(&self.output).map_err(|error| error.under("render"))?;
        self.camera.check().and_then(|()| self.check_focus()).map_err(|error| error.under("camera"))?;
        self.check_views()?;
        self.environment.iter().try_for_each(EnvironmentDesc::check).map_err(|error| error.under("environment"))?;
        for (name, material) in &self.materials {
            self.check_parts(material, &mut 1).map_err(|error| error.under(name).under("materials"))?;
        }
        for (number, object) in self.objects.iter().enumerate() {
            let checked = object.check().and_then(|()| self.check_materials_of(object));
            checked.map_err(|error| error.under(number).under("objects"))?;
        }
        Ok(())
    }

    fn check_focus(&self) -> Result<()> {
        let names = || self.objects.iter().map(|object| object.name.as_deref());
        match &self.camera.focus {
            Some(choice) if choice.find(names()).is_none() => {
                let wanted = choice.to_string();
                let error = Error::new(format!("there is no object `{}`", printable(&wanted)));
                let help = match names().flatten().next() {
                    Some(_) => printable(&suggest(&wanted, names().flatten())).to_string(),
                    None => "the objects have no names, so give a number, counted from 0".to_owned(),
                };
                Err(error.help(help).under("focus"))
            }
            _ => Ok(()),
        }
    }

    fn check_views(&self) -> Result<()> {
        let Some(views) = &self.views else { return Ok(()) };
        views.check().map_err(|error| error.under("views"))?;
        let conflict = |cause: &str, table: &str, key: &str| Err(Error::new(cause).under(key).under(table));
        if self.camera.orthographic {
            return conflict("the files of a dataset can hold only perspective cameras", "camera", "orthographic");
        }
        if self.render.sweep.is_some() {
            return conflict("a sweep would stand between the objects and some of the views", "render", "sweep");
        }
        if self.animation.turntable.is_some() {
            return conflict("the views go round the objects already", "animation", "turntable");
        }
        Ok(())
    }

    fn check_materials_of(&self, object: &ObjectDesc) -> Result<()> {
        let appearance = &object.appearance;
        if let Some(choice) = &appearance.material {
            let material = self.checked(choice).map_err(|error| error.under("material"))?;
            let coloring = first_given([
                ("emission", appearance.emission.is_some()),
                ("color", appearance.color.is_some()),
                ("field", object.field.is_some()),
            ]);
            if let (MaterialDesc::ShadowCatcher { .. }, Some(key)) = (material, coloring) {
                return Err(Error::new("a shadow catcher shows only shadows, so it cannot have this key").under(key));
            }
        }
        for (name, choice) in &appearance.materials {
            self.checked(choice).map_err(|error| error.under(name).under("materials"))?;
        }
        Ok(())
    }

    fn checked<'a>(&'a self, choice: &'a MaterialChoice) -> Result<&'a MaterialDesc> {
        let material = self.chosen(choice)?;
        self.check_parts(material, &mut 1)?;
        Ok(material)
    }

    /// Checks that the parts of a mix exist, and `count`s them. A mix that holds itself has too many.
    fn check_parts(&self, material: &MaterialDesc, count: &mut usize) -> Result<()> {
        let MaterialDesc::Mix(mix) = material else { return Ok(()) };
        *count += 1;
        if *count > limits::MIXED_PARTS {
            bail!("this mix holds itself, or more than {} materials", limits::MIXED_PARTS);
        }
        for (number, choice) in mix.materials.iter().enumerate() {
            let part = self.chosen(choice).map_err(|error| error.under(number).under("materials"))?;
            if matches!(part, MaterialDesc::ShadowCatcher { .. }) {
                return Err(Error::new("a shadow catcher cannot be mixed").under(number).under("materials"));
            }
            if matches!(part, MaterialDesc::Volume(_)) {
                return Err(Error::new("a volume has no surface to mix").under(number).under("materials"));
            }
            self.check_parts(part, count)?;
        }
        Ok(())
    }

    /// The material that a choice names or holds.
    fn chosen<'a>(&'a self, choice: &'a MaterialChoice) -> Result<&'a MaterialDesc> {
        match choice {
            MaterialChoice::Table(material) => Ok(material),
            MaterialChoice::Text(name) => self.materials.get(name).ok_or_else(|| {
                let choices = self.materials.keys().map(String::as_str);
                Error::new(format!("there is no material `{}`", printable(name))).help(suggest(name, choices))
            }),
        }
    }
}
