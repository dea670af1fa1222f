//! What the steps have found out about a scene. A render needs none of it, but whoever edits the scene does.

use glam::{DAffine3, DVec3};

use crate::base::Result;
use crate::framing::CameraPath;
use crate::geometry::{BuiltGeometry, GeometryTimes, RowLayout};
use crate::graph::frame_at;
use crate::load::GraftedModel;
use crate::resolve::{Aim, GeometryOptions, ResolvedScene, Row};

pub struct SceneFacts {
    pub objects: Vec<ObjectFacts>,
    /// The scene's up direction, of unit length.
    pub up: DVec3,
    pub camera_source: CameraSource,
    /// The names of the cameras in the objects' files.
    pub camera_names: Vec<String>,
    /// The map by which a turntable has taken the camera round the objects.
    pub turn: DAffine3,
    /// A point of the turntable's axis.
    pub turn_center: Option<DVec3>,
    /// Whether an object is a whole scene, and whether that states the picture's size.
    pub is_whole_scene: bool,
    pub has_film: bool,
    /// The number of frames that the animation has, or would have if it were played.
    pub frame_count: u32,
    pub fps: f64,
    pub row: Option<Row>,
    pub row_layout: RowLayout,
    pub geometry_options: GeometryOptions,
    pub times: GeometryTimes,
    /// The factor on the lights of a bare model, if they were too bright for the picture.
    pub dimming: Option<f32>,
}

/// What has placed the camera.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum CameraSource {
    /// The scene gives its position.
    Scene,
    /// It is a model's or a calibrated one, and so has no point that it looks at.
    File,
    /// It frames the objects.
    Framing,
}

/// An analytic shape has none of these.
#[derive(Clone, Copy, Default)]
pub struct ObjectFacts {
    pub has_faces: bool,
    pub is_patches: bool,
    pub has_points_or_lines: bool,
    pub has_lights: bool,
}

impl ObjectFacts {
    fn of(model: &GraftedModel) -> Self {
        Self {
            has_faces: model.facts.surface_count > 0,
            is_patches: model.facts.is_tessellated,
            has_points_or_lines: model.facts.loose_count > 0,
            has_lights: model.facts.has_lights,
        }
    }
}

impl SceneFacts {
    pub(super) fn new(camera: CameraPath<'_>, built: &BuiltGeometry, dimming: Option<f32>) -> Result<Self> {
        let resolved = camera.resolved;
        let objects = &resolved.objects;
        let plan = resolved.camera_at(objects.time())?;
        let models = objects.list.iter().map(|object| objects.model_of(object));
        let file_settings = objects.models.iter().find_map(|model| model.facts.settings.as_ref());
        Ok(Self {
            objects: models.map(|model| model.map(ObjectFacts::of).unwrap_or_default()).collect(),
            up: plan.up,
            camera_source: match plan.aim {
                Aim::Placed { .. } => CameraSource::Scene,
                Aim::Calibrated(_) | Aim::Fixed { .. } => CameraSource::File,
                Aim::Framing(_) => CameraSource::Framing,
            },
            camera_names: resolved.camera_names(),
            turn: camera.turn_at(objects.time())?,
            turn_center: camera.turn_center(objects.time())?,
            is_whole_scene: file_settings.is_some(),
            has_film: file_settings.is_some_and(|settings| settings.size.is_some()),
            frame_count: frame_count_if_played(resolved),
            fps: resolved.fps,
            row: resolved.row.clone(),
            row_layout: built.row.clone(),
            geometry_options: resolved.geometry,
            times: built.times,
            dimming,
        })
    }
}

/// A still plays no clips, so their lengths are not yet in its count.
fn frame_count_if_played(resolved: &ResolvedScene) -> u32 {
    let unplayed = resolved.objects.models.iter().filter(|model| model.facts.played.is_none());
    let clips = unplayed.filter_map(|model| model.facts.clips.first());
    let last_frame = clips.map(|clip| frame_at(clip.seconds, resolved.fps)).fold(resolved.last_frame, u32::max);
    resolved.turntable.unwrap_or(last_frame.saturating_add(1))
}
