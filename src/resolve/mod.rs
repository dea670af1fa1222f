//! Filling in every default and preset of a loaded scene.
//!
//! The rules for bare models, studios and looks are all here, and no later step knows of them. This step leaves a [`ResolvedScene`] that says in plain
//! terms what the geometry, the framing and the shading are to do.

mod appearance;
mod camera;
mod figure;
mod file_settings;
mod geometry_options;
mod integrator;
mod lighting;
mod looks;
mod no_effect;
mod resolved_scene;
mod sky;
mod studio;
mod views;

pub use appearance::{Appearance, LightScale, Material, MaterialName, ObjectMaterials, StatedMaterial};
pub use camera::{Aim, CameraPlan, FRAMING_FOV, Framing, PLACED_FOV, usual_side, widened};
pub use geometry_options::{GeometryOptions, LooseRule, MachinedEdges, Row};
pub use lighting::{Floor, Fog, LightGroupPlan, Lighting, Remedy};
pub use resolved_scene::{MaterialNeeds, ResolvedScene, ShadingPlan, ViewCheck, resolve};
pub use sky::{AutoExposure, KeyLight, Sky, SkyOrientation, SkySource};
pub use views::ViewCameras;
