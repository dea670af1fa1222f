//! A scene that is ready to be rendered.

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use glam::DAffine3;

use super::dataset::Dataset;
use super::facts::SceneFacts;
use crate::framing::SizedView;
use crate::image::legend::Legend;
use crate::material::Material;
use crate::math::{AnimatedTransform, Rgb};
use crate::resolve::Remedy;
use crate::scene::description::{Integrator, OutputSettings, RenderSettings};
use crate::scene::values::Whole;
use crate::world::{Camera, Geometry, View, World};

/// All that a render needs.
pub struct CompiledScene {
    pub world: World,
    pub view: View,
    pub dataset: Option<Dataset>,
    /// The frame that optical flow leads to, if a layer shows that.
    pub next_frame: Option<NextFrame>,
    /// The length of one step in a PNG of the depth, if a layer shows that.
    pub depth_scale: Option<f64>,
    /// The automatic exposure in stops, once a renderer has metered it.
    pub metered_exposure: OnceLock<f32>,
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

/// As much of a frame as tells where things have gone.
pub struct NextFrame {
    pub geometry: Arc<Geometry>,
    pub view: View,
    /// The map by which a turntable has taken the camera round the objects.
    pub turn: DAffine3,
}

impl CompiledScene {
    /// Whether `render.multiple_scattering` makes a difference.
    pub fn has_microfacets(&self) -> bool {
        self.integrator == Integrator::Path && self.world.materials.iter().any(Material::has_microfacets)
    }

    pub fn camera(&self) -> Camera {
        Camera::new(&self.view, self.world.geometry.origin, self.settings.size())
    }

    /// The camera that a studio's lights stand around, and that exposure is metered through. All views of a dataset have
    /// the same.
    pub fn lighting_camera(&self) -> Camera {
        match &self.dataset {
            Some(Dataset { own, .. }) => Camera::new(&own.view, self.world.geometry.origin, own.size),
            None => self.camera(),
        }
    }

    /// Makes the picture that of one of the dataset's views. Nothing else changes.
    pub fn show_view(&mut self, number: u32) {
        let Some(dataset) = &mut self.dataset else { return };
        let SizedView { view, size } = dataset.views[number as usize];
        dataset.shown = Some(number);
        self.view = view;
        self.settings.size = size.map(Whole);
        self.camera_motion = None;
    }
}
