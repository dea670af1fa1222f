//! The ways to look at a panel, and the settings that each of them needs.

use serde::Deserialize;

use crate::base::{Result, limits};
use crate::scene::Scene;
use crate::scene::description::{Integrator, Studio};

/// The samples in a pixel of a view that has only edges to smooth, unless they are given.
const SAMPLES: i64 = 6;
const BACKGROUND: &str = "#f1f2f5";

/// A way to look at a panel.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[cfg_attr(feature = "cli", derive(clap::ValueEnum))]
#[serde(rename_all = "kebab-case")]
pub enum PanelView {
    /// The polygons' edges, with the cage over them
    Wireframe,
    /// Shaded clay
    Clay,
    /// Shading normals as colours
    Smooth,
    /// Each triangle's own normal as a colour
    Flat,
    /// Mirrored stripes, which expose breaks in continuity
    ReflectionLines,
    /// A heat map of the distance to the limit surface
    Distance,
    /// The tiles of a finely diced surface, coloured by their rates
    Tiles,
    /// Path traced and denoised, in the scene's light or else in the studio
    Path,
    /// Mean curvature, on one scale for all panels
    Curvature,
    /// What `halflight render` shows, with a bare model path traced
    Render,
}

/// The views that one compiled scene can show.
#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Setup {
    /// The surface as a thing, whose sharp edges stay sharp.
    Lifelike,
    /// The normals as they are defined.
    Normals,
    Path,
    Curvature,
    Render,
}

impl PanelView {
    pub fn label(self) -> &'static str {
        match self {
            Self::Wireframe => "wireframe",
            Self::Clay => "clay",
            Self::Smooth => "smooth normals",
            Self::Flat => "flat normals",
            Self::ReflectionLines => "reflection lines",
            Self::Distance => "distance to the limit",
            Self::Tiles => "tiles",
            Self::Path => "path traced",
            Self::Curvature => "mean curvature",
            Self::Render => "rendered",
        }
    }

    pub(super) fn setup(self) -> Setup {
        match self {
            Self::Wireframe | Self::Clay | Self::Distance | Self::Tiles => Setup::Lifelike,
            Self::Smooth | Self::Flat | Self::ReflectionLines => Setup::Normals,
            Self::Path => Setup::Path,
            Self::Curvature => Setup::Curvature,
            Self::Render => Setup::Render,
        }
    }

    /// The integrator that shows the view, unless that is the one which the scene of its setup has.
    pub(super) fn integrator(self) -> Option<Integrator> {
        match self {
            Self::Wireframe => Some(Integrator::Wireframe),
            Self::Smooth => Some(Integrator::Normal),
            Self::Flat => Some(Integrator::FlatNormal),
            Self::ReflectionLines => Some(Integrator::ReflectionLines),
            Self::Tiles => Some(Integrator::Tiles),
            Self::Clay | Self::Distance | Self::Path | Self::Curvature | Self::Render => None,
        }
    }
}

impl Setup {
    /// The scene with this setup's settings. `object` is the name or number of the object that is compared.
    pub fn applied_to(self, scene: &Scene, object: Option<&str>) -> Result<Scene> {
        let mut scene = scene.clone();
        if self == Self::Render {
            if scene.bare_model().is_some() && !scene.is_given("render.integrator") {
                scene.put(&["render", "integrator"], "path")?;
            }
            return Ok(scene);
        }

        // The scene file's own settings are meant for another picture, so only those of flags stay.
        let usual: [(&str, toml::Value); 3] = [
            ("render.samples", SAMPLES.into()),
            ("render.transparent", false.into()),
            ("output.background", BACKGROUND.into()),
        ];
        for (key, value) in usual {
            if !scene.was_set(key) {
                scene.put(&Vec::from_iter(key.split('.')), value)?;
            }
        }
        match self {
            Self::Path => light_and_trace(&mut scene)?,
            Self::Curvature => {
                scene.put(&["render", "integrator"], "color")?;
                for object in scene.pick_objects(object)? {
                    scene.put(&["objects", &object.to_string(), "field"], toml::toml! { type = "mean-curvature" })?;
                }
            }
            _ => scene.put(&["render", "integrator"], "clay")?,
        }
        Ok(scene)
    }
}

/// Path traces a scene with four times its samples, in the studio unless it has a light.
fn light_and_trace(scene: &mut Scene) -> Result<()> {
    let desc = scene.describe()?;
    let samples = desc.render.samples.map_or(1, |samples| samples.0).saturating_mul(4).min(limits::SAMPLES);
    let has_emission = desc.objects.iter().any(|object| object.appearance.emission.is_some());
    let has_light = desc.environment.is_some() || !desc.lights.is_empty() || has_emission;

    scene.put(&["render", "integrator"], "path")?;
    scene.put(&["render", "samples"], samples)?;
    if !scene.was_set("render.denoise") {
        scene.put(&["render", "denoise"], true)?;
    }
    if desc.render.studio == Studio::Off && !has_light {
        scene.put(&["render", "studio"], "softbox")?;
    }
    Ok(())
}
