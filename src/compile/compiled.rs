//! A scene that is ready to be rendered.

use std::time::Duration;

use super::facts::SceneFacts;
use crate::image::legend::Legend;
use crate::material::Material;
use crate::math::{AnimatedTransform, Rgb};
use crate::resolve::Remedy;
use crate::scene::description::{Integrator, OutputSettings, RenderSettings};
use crate::world::{Camera, View, World};

/// All that a render needs.
pub struct CompiledScene {
    pub world: World,
    pub view: View,
    /// How the camera moves while the shutter is open, in the geometry's coordinates.
    pub camera_motion: Option<AnimatedTransform>,
    /// The objects of a turntable stay, and all else goes round them by this rotation. The scene's own space is that
    /// in which the objects are what turns.
    pub turntable: Option<AnimatedTransform>,
    /// What was done to make the view through a bare model's own camera usable.
    pub remedy: Option<Remedy>,
    pub settings: RenderSettings,
    pub output: OutputSettings,
    pub integrator: Integrator,
    /// The number of samples in each pixel, or the most if sampling is adaptive.
    pub samples: u32,
    pub legends: Vec<Legend>,
    /// The colour that a floor which catches shadows stands for, if the scene has asked for such a floor.
    pub floor_background: Option<Rgb>,
    /// How long the BVH took to build, which is zero if an earlier one served.
    pub build_time: Duration,
    /// Warnings that are due only if the picture is rendered as the scene says.
    pub settings_without_effect: Vec<String>,
    pub facts: SceneFacts,
}

impl CompiledScene {
    /// Whether `render.multiple_scattering` makes a difference.
    pub fn has_microfacets(&self) -> bool {
        self.integrator == Integrator::Path && self.world.materials.iter().any(Material::has_microfacets)
    }

    pub fn camera(&self) -> Camera {
        Camera::new(&self.view, self.world.geometry.origin, self.settings.size())
    }
}
