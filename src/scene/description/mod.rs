//! The types that a scene file is read into. Their comments are also the help in its JSON Schema.

mod animation;
mod camera;
mod figures;
mod lights;
mod materials;
mod modifiers;
mod objects;
mod settings;
mod textures;

use std::collections::BTreeMap;

use schemars::JsonSchema;
use serde::Deserialize;

pub use animation::{AnimationDesc, TrackCurve, TrackDesc, TrackValue};
pub use camera::{CameraDesc, NameOrNumber, OpenCvDesc, RowDesc};
pub use figures::{Element, FieldDesc, FieldSource, LineKind, Look};
pub use lights::{EnvironmentDesc, LightDesc};
pub use materials::{Back, MaterialChoice, MaterialDesc, PrincipledDesc, Priority};
pub use modifiers::{Modifier, NoiseDesc};
pub use objects::{CurveDesc, Grid, Normals, ObjectDesc, PatchEntry, ShapeDesc, TransformDesc};
pub use settings::{Bits, Filter, Integrator, Layer, OutputSettings, RenderSettings, Studio, Tone};
pub use textures::{
    AmountDesc, ChannelDesc, ColorDesc, EncodingDesc, FilterDesc, FractionDesc, InputDesc, RadianceDesc, TextureDesc,
    WrapChoice,
};

use crate::base::{Error, Result, printable, suggest};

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
    /// Materials by name.
    pub materials: BTreeMap<String, MaterialDesc>,
    /// Lights without a surface. An object with `emission` is a light too.
    pub lights: Vec<LightDesc>,
    /// What is seen.
    pub objects: Vec<ObjectDesc>,
    pub row: Option<RowDesc>,
    #[serde(skip)]
    pub summary: Summary,
}

/// What the camera and the studio need to know of the rest.
#[derive(Clone, Copy, Debug, Default)]
pub struct Summary {
    pub has_legend: bool,
    pub has_emission: bool,
    /// Not so for the studio that a bare model is put in by default.
    pub is_studio_asked_for: bool,
}

impl SceneDesc {
    /// Comes first, since a newer file may be full of keys that are unknown here.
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
        self.camera.check().map_err(|error| error.under("camera"))?;
        for (number, object) in self.objects.iter().enumerate() {
            let check = || {
                object.check()?;
                let is_catcher = |choice| matches!(self.chosen(choice), Ok(MaterialDesc::ShadowCatcher { .. }));
                if object.material.iter().any(is_catcher)
                    && let Some(key) = [
                        ("emission", object.emission.is_some()),
                        ("color", object.color.is_some()),
                        ("field", object.field.is_some()),
                    ]
                    .into_iter()
                    .find(|own| own.1)
                {
                    return Err(Error::new("a shadow catcher shows nothing of its own").under(key.0));
                }
                object
                    .material
                    .iter()
                    .try_for_each(|choice| self.chosen(choice).map(drop).map_err(|error| error.under("material")))?;
                let mut overrides = object.materials.iter();
                overrides.try_for_each(|(name, choice)| {
                    self.chosen(choice).map(drop).map_err(|error| error.under(name).under("materials"))
                })
            };
            check().map_err(|error| error.under(number).under("objects"))?;
        }
        Ok(())
    }

    pub(super) fn summarized(self, is_studio_asked_for: bool) -> Self {
        let has_legend = self.objects.iter().flat_map(|object| &object.field).any(|field| field.legend != Some(false));
        let has_emission = self.objects.iter().any(|object| object.emission.is_some());
        Self { summary: Summary { has_legend, has_emission, is_studio_asked_for }, ..self }
    }

    pub fn without_objects(&self) -> Self {
        let Self { version, render, output, animation, camera, environment, lights, row, summary, .. } = self;
        Self {
            version: *version,
            render: render.clone(),
            output: output.clone(),
            animation: animation.clone(),
            camera: camera.clone(),
            environment: environment.clone(),
            lights: lights.clone(),
            row: row.clone(),
            summary: *summary,
            ..Self::default()
        }
    }

    pub fn chosen<'a>(&'a self, choice: &'a MaterialChoice) -> Result<&'a MaterialDesc> {
        match choice {
            MaterialChoice::Table(material) => Ok(material),
            MaterialChoice::Text(name) => self.materials.get(name).ok_or_else(|| {
                let choices = self.materials.keys().map(String::as_str);
                Error::new(format!("there is no material `{}`", printable(name))).help(suggest(name, choices))
            }),
        }
    }
}
