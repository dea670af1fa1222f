//! The last step: giving geometry its materials and lights.

use std::sync::Arc;
use std::time::Duration;

use super::area_lights::bind_area_lights;
use super::assets::AssetResolver;
use super::exposure::studio_exposure;
use super::extent::Extent;
use super::features::KeptFindings;
use super::figures::{field_scales, legends, line_styles};
use super::images::ImageCache;
use super::keys::material_key;
use super::lights::{dim_to_fit, has_light, light_sampler};
use super::materials::{MaterialBinder, MaterialNeeds};
use super::no_effect::settings_without_effect;
use super::rig::Rig;
use super::studio::{add_floor, floor_color};
use crate::base::Result;
use crate::image::legend::Legend;
use crate::io::Loader;
use crate::material::Material;
use crate::math::{AnimatedTransform, Rgb, debug_hash};
use crate::scene::Scene;
use crate::scene::description::{Integrator, Layer, OutputSettings, RenderSettings, SceneDesc, Studio};
use crate::scene::values::Color;
use crate::world::{Camera, Geometry, View, World};

/// All that a render needs.
pub struct CompiledScene {
    pub world: World,
    pub view: View,
    /// How it moves while the shutter is open, in the geometry's coordinates.
    pub camera_motion: Option<AnimatedTransform>,
    /// The objects of a turntable stay, and all else goes round them by this rotation. The scene's own space is that
    /// in which it is they that turn.
    pub turntable: Option<AnimatedTransform>,
    /// What was done to make the view through a bare model's own camera usable.
    pub remedy: Option<Remedy>,
    pub settings: RenderSettings,
    pub output: OutputSettings,
    pub integrator: Integrator,
    pub legends: Vec<Legend>,
    /// The BVH's, which is zero if an earlier one served.
    pub build_time: Duration,
    /// Warnings that are due only if the picture is rendered as the scene says.
    pub settings_without_effect: Vec<String>,
}

/// What stands in for a useless view through a file's camera.
#[derive(Clone, Copy, Debug, PartialEq, Eq, serde::Serialize)]
#[serde(rename_all = "kebab-case")]
pub enum Remedy {
    Framing,
    Lamp,
}

impl CompiledScene {
    /// Whether `render.multiple_scattering` makes a difference.
    pub fn has_microfacets(&self) -> bool {
        self.integrator == Integrator::Path && self.world.materials.iter().any(Material::has_microfacets)
    }

    pub fn floor_color(&self) -> Rgb {
        floor_color(&self.settings, &self.output)
    }

    /// The colour that the studio's floor stands for, if there is one. A transparent figure mostly goes on white.
    pub fn studio_background(&self) -> Option<Rgb> {
        let color = if self.settings.transparent { Rgb::ONE } else { self.output.background.0 };
        self.settings.catches_shadow().then_some(color)
    }

    pub fn camera(&self) -> Camera {
        Camera::new(&self.view, self.world.geometry.origin, self.settings.size())
    }
}

pub struct Binder<'a> {
    pub scene: &'a Scene,
    pub images: &'a mut ImageCache,
    pub findings: &'a mut KeptFindings,
    pub loader: &'a mut Loader,
}

impl Binder<'_> {
    /// Loads as much as the integrator and the layers show. The studio's floor goes under the `extent`.
    pub fn bind(
        self,
        mut desc: SceneDesc,
        geometry: Arc<Geometry>,
        rig: &Rig,
        extent: &dyn Extent,
    ) -> Result<CompiledScene> {
        let Self { scene, images, findings, loader } = self;
        let usual = || if has_light(&desc, &geometry) { Integrator::Path } else { Integrator::Normal };
        let integrator = desc.render.integrator.unwrap_or_else(usual);
        let settings_without_effect = settings_without_effect(scene, &desc, integrator, &geometry);
        let is_path = integrator == Integrator::Path;
        let origin = geometry.origin;
        let is_softbox = desc.render.studio == Studio::Softbox;
        if is_path && is_softbox && !scene.is_given("output.background") {
            desc.output.background = Color(Rgb::ONE);
        }
        let floor = is_path.then(|| add_floor(&mut desc, &rig.first().view, rig.first().up, extent, origin)).flatten();
        if is_path && scene.bare_model().is_some() {
            dim_to_fit(&mut desc, &geometry, &mut loader.warnings);
        }

        let shows_colors = is_path || desc.output.layers.contains(&Layer::Albedo);
        let needs = if shows_colors { MaterialNeeds::All } else { MaterialNeeds::Form };
        let scales = field_scales(&desc, &geometry);
        let lines = line_styles(&desc, &geometry, &scales, &mut loader.warnings);
        let resolver = AssetResolver { folder: &scene.folder, loader, models: None };
        let (materials, bindings) =
            MaterialBinder { desc: &desc, scales: &scales, needs, resolver, images }.bind(&geometry)?;
        let mut world = World { lines, ..World::new(geometry, floor, materials, bindings) };
        world.find_features(debug_hash(&(material_key(&desc), shows_colors)), findings);
        if is_path {
            world.find_contact_zones();
            let local = bind_area_lights(&mut world)?;
            let mut resolver = AssetResolver { folder: &scene.folder, loader, models: None };
            world.lights = light_sampler(&desc, rig, local, &world.geometry, &mut resolver, images)?;
            world.has_backdrop = rig.first().environment.as_ref().is_some_and(|own| own.visible.unwrap_or(!is_softbox))
                && !desc.render.transparent;
            let is_on_white = desc.output.background.0.min_element() > 0.8;
            if rig.first().has_softboxes && is_on_white && !scene.is_given("output.exposure") {
                desc.output.exposure = studio_exposure(&world, extent);
            }
            if !world.has_light() {
                loader
                    .warnings
                    .push("the scene has no light, so the picture is black; `studio = true` in [render] adds some");
            }
        }
        images.sweep();
        Ok(CompiledScene {
            world,
            view: rig.first().view,
            camera_motion: rig.camera_motion(origin),
            turntable: rig.turntable(),
            remedy: None,
            legends: if is_path { legends(&desc, &scales) } else { Vec::new() },
            settings: desc.render,
            output: desc.output,
            integrator,
            build_time: Duration::ZERO,
            settings_without_effect,
        })
    }
}
