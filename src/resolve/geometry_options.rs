//! What the geometry step is to do where the objects do not say.

use glam::{DMat3, DQuat, DVec3};

use super::camera::framing_side;
use crate::accel::BuildOptions;
use crate::load::{LoadedScene, Purpose, SceneSource};
use crate::math::rotation_from_y_to;
use crate::scene::description::{Integrator, Studio};

/// The gap between the objects of a row, as a share of their mean size, unless it is given.
const ROW_GAP: f64 = 0.1;

/// The bytes that a triangle takes on top of its mesh: for its normals, for a survey, and while it is written.
const NORMAL_BYTES: u32 = 10;
const SURVEY_BYTES: u32 = 100;
const EXPORT_BYTES: u32 = 20;
/// Finding the folds for `hard_angle` takes a list of all edges, which is gone again before the rest is needed.
const HARD_ANGLE_BYTES: u32 = 120;

#[derive(Clone, Copy, Debug)]
pub struct GeometryOptions {
    pub purpose: Purpose,
    /// What becomes of a model's points and lines if its object has no key `loose`.
    pub loose: LooseRule,
    pub machined_edges: MachinedEdges,
    pub build: BuildOptions,
    /// The bytes that each triangle is going to take on top of its mesh, for refusing too many in good time.
    pub bytes_per_triangle: u32,
}

/// What becomes of the points and lines that a model has beside its faces.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LooseRule {
    Draw,
    Skip,
    SkipAndWarn,
}

/// Which meshes keep their sharp edges if they look machined and nothing says how they are shaded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum MachinedEdges {
    Never,
    EachMesh,
    /// Models in a row are there to be compared, so all are shaded alike.
    AllOrNone,
}

impl GeometryOptions {
    pub(super) fn new(source: SceneSource<'_>, loaded: &LoadedScene, integrator: Integrator, purpose: Purpose) -> Self {
        let draws_loose = source.is_bare_model() && purpose.is_tracing();
        Self {
            purpose,
            loose: if draws_loose { LooseRule::Draw } else { LooseRule::SkipAndWarn },
            machined_edges: machined_edges(source, loaded, integrator),
            build: loaded.render.build_options(),
            bytes_per_triangle: bytes_per_triangle(loaded, purpose),
        }
    }
}

/// A bare model, or one in the softbox studio, is shown as the thing that it is. A picture of normals shows those as
/// they are defined.
fn machined_edges(source: SceneSource<'_>, loaded: &LoadedScene, integrator: Integrator) -> MachinedEdges {
    let is_lifelike = matches!(
        integrator,
        Integrator::Path | Integrator::Clay | Integrator::Ao | Integrator::Wireframe | Integrator::Color
    );
    let is_presented = loaded.presents_model(source) || loaded.render.studio == Studio::Softbox;
    match (is_lifelike && is_presented, &loaded.row) {
        (false, _) => MachinedEdges::Never,
        (true, None) => MachinedEdges::EachMesh,
        (true, Some(_)) => MachinedEdges::AllOrNone,
    }
}

fn bytes_per_triangle(loaded: &LoadedScene, purpose: Purpose) -> u32 {
    let for_purpose = match purpose {
        Purpose::Tracing | Purpose::TracingPlainTriangles => loaded.render.builder.bytes_per_triangle() + NORMAL_BYTES,
        Purpose::Surveying | Purpose::Exporting { is_surveyed: true } => SURVEY_BYTES,
        Purpose::Exporting { is_surveyed: false } => EXPORT_BYTES,
    };
    let has_hard_angle = loaded.objects.models.iter().any(|model| model.refinement.value.desc.hard_angle.is_some());
    if has_hard_angle { for_purpose.max(HARD_ANGLE_BYTES) } else { for_purpose }
}

/// How the objects are set side by side.
#[derive(Clone, Debug)]
pub struct Row {
    /// The directions along the row, up, and towards the camera.
    pub axes: DMat3,
    /// The gap between neighbours, as a share of their mean size.
    pub gap: f64,
    /// Whether all objects are scaled to the size of the first. If that is not given, it depends on their sizes.
    pub same_size: Option<bool>,
    /// The rotation that stands each object up.
    pub turns: Vec<DQuat>,
}

impl Row {
    pub(super) fn new(source: SceneSource<'_>, loaded: &LoadedScene, up: DVec3) -> Option<Self> {
        let desc = loaded.row.as_ref()?;
        let camera = &loaded.camera.value;
        let side = match (desc.from, camera.position) {
            (Some(from), _) => from.0,
            (None, Some(position)) => DVec3::from(position) - DVec3::from(camera.look_at.unwrap_or_default()),
            (None, None) => framing_side(camera, up),
        };
        let right = up.cross(side).try_normalize().unwrap_or(rotation_from_y_to(up).x_axis);

        // Bare models are stood up as their files mean them. A scene has turned its objects as it wants them.
        let stands_models_up = source.is_bare_model() && camera.up.is_none();
        let turns = loaded.objects.list.iter().map(|object| {
            let model_up = if loaded.objects.is_z_up(object) { DVec3::Z } else { DVec3::Y };
            if stands_models_up { DQuat::from_rotation_arc(model_up, up) } else { DQuat::IDENTITY }
        });
        Some(Self {
            axes: DMat3::from_cols(right, up, right.cross(up)),
            gap: desc.gap.map_or(ROW_GAP, |gap| gap.0),
            same_size: desc.same_size,
            turns: turns.collect(),
        })
    }
}
