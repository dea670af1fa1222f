//! The resolve step, which decides one thing after another in the order in which they depend on each other.

use super::appearance::{Appearance, resolve_appearances};
use super::camera::{CameraPlan, CameraSetup};
use super::file_settings::adopt_file_settings;
use super::geometry_options::{GeometryOptions, Row};
use super::integrator::resolve_integrator;
use super::lighting::{Lighting, Remedy, add_lamp};
use super::no_effect::settings_without_effect;
use super::studio::has_softboxes;
use super::views::ViewsPlan;
use crate::base::Result;
use crate::bsdf::Scattering;
use crate::graph::{Shutter, Time, frame_at};
use crate::load::{Fits, LoadedScene, Objects, Purpose, SceneSource};
use crate::math::Rgb;
use crate::scene::description::{Integrator, Layer, OutputSettings, RenderSettings, Studio};
use crate::scene::values::{Color, Whole};

/// One frame of a scene with nothing left to decide.
pub struct ResolvedScene {
    pub objects: Objects,
    pub geometry: GeometryOptions,
    pub row: Option<Row>,
    camera: CameraSetup,
    pub views: Option<ViewsPlan>,
    /// The number of frames in one turn of a turntable.
    pub turntable: Option<u32>,
    /// The first frame from which on no track, sequence or clip changes any more.
    pub last_frame: u32,
    /// The number of frames in a second.
    pub fps: f64,
    pub shading: ShadingPlan,
    /// The settings, with the defaults filled in that depend on the scene.
    pub settings: RenderSettings,
    pub output: OutputSettings,
    pub integrator: Integrator,
    /// The number of samples in each pixel, or the most if sampling is adaptive.
    pub samples: u32,
    /// How the view is to be judged, if it is through a file's camera that the user has not asked for.
    pub view_check: Option<ViewCheck>,
    /// Warnings that are due only if the picture is rendered as the scene says.
    pub settings_without_effect: Vec<String>,
}

/// What the shading is to give the geometry.
pub struct ShadingPlan {
    /// The appearance of each object.
    pub appearances: Vec<Appearance>,
    pub needs: MaterialNeeds,
    pub scattering: Scattering,
    /// The lights, which only a path-traced picture has.
    pub lighting: Option<Lighting>,
    /// The name of each object, if a mask needs those.
    pub object_names: Option<Vec<String>>,
}

/// How much of the materials a picture shows.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MaterialNeeds {
    /// Only the inputs that change the form of a surface: its alpha and its normals.
    Form,
    All,
}

#[derive(Clone, Copy)]
pub struct ViewCheck {
    /// Whether a view that no light reaches is a flaw, as it is if the user has chosen no lights.
    pub judges_light: bool,
    /// Whether a flaw may be remedied, or only warned of.
    pub may_remedy: bool,
}

impl ResolvedScene {
    /// What the camera is to do at any time of the animation.
    pub fn camera_at(&self, time: Time) -> Result<CameraPlan> {
        self.camera.plan_at(&self.objects.graph, time)
    }

    /// The names of the cameras in the objects' files.
    pub fn camera_names(&self) -> Vec<String> {
        self.camera.names_in_files(&self.objects.graph).map(str::to_owned).collect()
    }

    /// The shares of the exposure at which the camera's motion has keys.
    pub fn camera_key_shares(&self, shutter: Shutter) -> Vec<f64> {
        self.camera.key_shares(&self.objects.graph, shutter)
    }

    /// Whether the camera, the floor, the exposure or the scale of depths goes by how far the objects reach.
    pub fn needs_extent(&self) -> bool {
        let lighting = self.shading.lighting.as_ref();
        !self.camera.is_fully_aimed()
            || self.output.layers.contains(&Layer::Depth)
            || lighting.is_some_and(|lighting| lighting.floor.is_some() || lighting.auto_exposure.is_some())
    }

    /// Takes over the fits that the geometry has found. That is done once, before the shading.
    pub fn adopt_fits(&mut self, fits: &Fits) {
        self.objects.apply_fits(fits);
        for (&object, fit) in fits {
            if let Some(size) = &mut self.shading.appearances[object].materials.size {
                *size *= fit.scale as f32;
            }
        }
    }

    /// The number of frames that `--frames all` stands for.
    pub fn frame_count(&self) -> u32 {
        self.turntable.unwrap_or(self.last_frame + 1)
    }
}

/// Resolves a frame. A `remedy` stands in for the view through a model's camera, once that has proved useless.
pub fn resolve(
    source: SceneSource<'_>,
    mut loaded: LoadedScene,
    purpose: Purpose,
    remedy: Option<Remedy>,
) -> Result<ResolvedScene> {
    adopt_file_settings(source, &mut loaded)?;
    let integrator = resolve_integrator(source, &loaded)?;
    let settings_without_effect = settings_without_effect(source, &loaded, integrator);
    let has_softboxes = has_softboxes(source, &loaded);
    if let Some(Remedy::Lamp { position, intensity }) = remedy {
        add_lamp(&mut loaded, position, intensity);
        loaded.render.max_bounces.get_or_insert(Whole(Remedy::LAMP_BOUNCES));
    }

    let camera = CameraSetup::new(source, &loaded, remedy);
    fill_in_settings(source, &mut loaded, integrator, &camera);
    let is_path = integrator == Integrator::Path;
    let shows_colors = integrator.shows_colors() || loaded.output.layers.contains(&Layer::Albedo);
    let has_masks = loaded.output.layers.iter().any(|layer| layer.is_mask());
    let shading = ShadingPlan {
        appearances: resolve_appearances(source, &loaded, purpose),
        needs: if shows_colors { MaterialNeeds::All } else { MaterialNeeds::Form },
        scattering: loaded.render.scattering(),
        lighting: is_path.then(|| Lighting::new(source, &loaded, camera.up(), has_softboxes)),
        object_names: has_masks.then(|| object_names(source)),
    };
    let has_floor = shading.lighting.as_ref().is_some_and(|lighting| lighting.floor.is_some());

    // Whoever sets `from_file` has seen the view, and wants it. So has the author of a whole scene.
    let is_meant = source.scene.was_set("camera.from_file") || loaded.file_settings().is_some();
    let is_judged = camera.uses_file_camera() && remedy.is_none() && !is_meant;
    // The frames of an animation must not jump from one camera or light to another.
    let may_remedy = source.is_bare_model() && loaded.camera.value.name.is_none() && loaded.objects.shutter.is_none();
    let animation = &source.timeline.animation;
    let played_clips = loaded.objects.models.iter().filter_map(|model| model.facts.played.as_ref());
    let clip_ends = played_clips.map(|clip| frame_at(clip.seconds, animation.fps()));
    Ok(ResolvedScene {
        geometry: GeometryOptions::new(source, &loaded, integrator, purpose),
        row: Row::new(source, &loaded, camera.up()),
        views: ViewsPlan::new(source, &loaded, has_floor)?,
        turntable: animation.turntable.map(|frames| frames.0),
        last_frame: clip_ends.fold(source.timeline.last_frame(), u32::max),
        fps: animation.fps(),
        view_check: is_judged.then_some(ViewCheck { judges_light: has_softboxes && is_path, may_remedy }),
        samples: sample_count(&loaded.render, integrator),
        objects: loaded.objects,
        settings: loaded.render,
        output: loaded.output,
        camera,
        shading,
        integrator,
        settings_without_effect,
    })
}

fn fill_in_settings(source: SceneSource<'_>, loaded: &mut LoadedScene, integrator: Integrator, camera: &CameraSetup) {
    let settings = &mut loaded.render;
    let is_softbox = settings.studio == Studio::Softbox;
    settings.size = camera.size().map(Whole);
    settings.integrator = Some(integrator);
    settings.regularize.get_or_insert(settings.studio != Studio::Off);
    // A floor would have to go for the views from below, and the light that it gives back with it.
    settings.shadow.get_or_insert(is_softbox && source.timeline.views.is_none());
    if settings.sweep.is_some() {
        settings.shadow = Some(false);
    }
    if integrator == Integrator::Path && is_softbox && !source.is_given("output.background") {
        loaded.output.background = Color(Rgb::ONE);
    }
}

/// An object without a name goes by its key.
fn object_names(source: SceneSource<'_>) -> Vec<String> {
    let objects = source.timeline.objects.iter().enumerate();
    objects.map(|(number, object)| object.name.clone().unwrap_or_else(|| format!("objects.{number}"))).collect()
}

fn sample_count(settings: &RenderSettings, integrator: Integrator) -> u32 {
    match (settings.samples, integrator) {
        (Some(samples), _) => samples.0,
        _ if settings.noise.is_some() => 4096,
        (None, Integrator::Path | Integrator::Ao) => 64,
        (None, _) => 16,
    }
}
