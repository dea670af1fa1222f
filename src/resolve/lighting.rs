//! The light of a path-traced scene: its own, or a studio's.

use glam::{DAffine3, DMat3, DVec3};

use super::appearance::Appearance;
use super::sky::{AutoExposure, KeyLight, Sky, SkyOrientation, SkySource};
use super::studio;
use crate::graph::{Content, Light, LightShape, Node, NodeId};
use crate::load::{LoadedScene, SceneSource};
use crate::math::{Rgb, rotation_from_y_to};
use crate::scene::description::{EnvironmentDesc, Studio};

pub struct Lighting {
    /// The node that has the lights below it which stay with the camera on a turntable.
    pub lights: NodeId,
    pub key_light: Option<KeyLight>,
    pub sky: Option<Sky>,
    /// The appearance of a plane that is put under the objects.
    pub floor: Option<Appearance>,
    /// The colour that a floor which catches shadows stands for.
    pub floor_background: Option<Rgb>,
    pub auto_exposure: Option<AutoExposure>,
}

/// What stands in for a useless view through a model's own camera.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Remedy {
    /// A camera that frames the model.
    Framing,
    /// A point light at the camera.
    Lamp { position: DVec3, intensity: f32 },
}

impl Remedy {
    /// The bounces in a room that is lit by the lamp, since a white room would grow bright without end.
    pub const LAMP_BOUNCES: u32 = 8;
}

/// Stored work names only the kind of remedy, since the rest follows from the model.
impl serde::Serialize for Remedy {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.serialize_str(match self {
            Self::Framing => "framing",
            Self::Lamp { .. } => "lamp",
        })
    }
}

pub fn add_lamp(loaded: &mut LoadedScene, position: DVec3, intensity: f32) {
    let graph = &mut loaded.objects.graph;
    let light = Light { shape: LightShape::Point, intensity: Rgb::splat(intensity), range: f32::INFINITY };
    let attachments = vec![Content::Light(graph.add_light(light)).into()];
    let lamp = graph.add_node(Node { attachments, ..Node::at(DAffine3::from_translation(position)) });
    graph.nodes[loaded.lights.index()].children.push(lamp);
}

impl Lighting {
    /// The settings of the `loaded` scene must have been filled in.
    pub(super) fn new(source: SceneSource<'_>, loaded: &LoadedScene, up: DVec3, has_softboxes: bool) -> Self {
        let LoadedScene { render, output, .. } = loaded;
        let is_on_white = output.background.0.min_element() > 0.8;
        let fits_exposure = has_softboxes && is_on_white && !source.is_given("output.exposure");
        // A transparent figure mostly goes on white.
        let background = if render.transparent { Rgb::ONE } else { output.background.0 };
        Self {
            lights: loaded.lights,
            key_light: (render.studio == Studio::Sun).then_some(studio::SUN),
            sky: if has_softboxes { Some(studio::softbox_sky()) } else { Sky::of_environment(loaded, up) },
            floor: studio::floor_material(render, output).map(Appearance::of_material),
            floor_background: render.catches_shadow().then_some(background),
            auto_exposure: fits_exposure.then_some(studio::SOFTBOX_EXPOSURE),
        }
    }
}

impl Sky {
    fn of_environment(loaded: &LoadedScene, up: DVec3) -> Option<Self> {
        let studio = loaded.render.studio;
        let mut environment = match &loaded.environment {
            Some(environment) => environment.clone(),
            None if studio == Studio::Sun => EnvironmentDesc { visible: Some(true), ..Default::default() }.into(),
            None => return None,
        };
        if studio == Studio::Sun {
            studio::dim_sky(&mut environment.value);
        }

        let desc = &environment.value;
        let color = desc.color.map_or(Rgb::ONE, |color| color.0);
        let tint = color * desc.strength.map_or(1.0, |strength| strength.0 as f32);
        // In the softbox studio a map is there to light a figure, so it stands as the model does, and is not seen.
        let is_softbox = studio == Studio::Softbox;
        Some(Self {
            source: match &desc.file {
                Some(name) => SkySource::File { name: name.clone(), tint },
                None => SkySource::Uniform(tint),
            },
            orientation: SkyOrientation::Fixed(if is_softbox { rotation_from_y_to(up) } else { DMat3::IDENTITY }),
            rotation: environment.map(|desc| desc.rotate),
            is_backdrop: desc.visible.unwrap_or(!is_softbox) && !loaded.render.transparent,
        })
    }
}
