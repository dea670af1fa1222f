//! The light of a path-traced scene: its own, or a studio's.

use glam::{DAffine3, DMat3, DVec3};

use super::appearance::Appearance;
use super::sky::{AutoExposure, KeyLight, Sky, SkyOrientation, SkySource};
use super::studio;
use crate::graph::{Content, Daylight, Light, LightShape, Node, NodeId};
use crate::load::{LoadedScene, SceneSource};
use crate::math::{Rgb, nearest_orthonormal, rotation_by_degrees, rotation_from_y_to};
use crate::medium::Coefficients;
use crate::scene::description::{DaylightDesc, EnvironmentDesc, FogDesc, Layer, SkyRotation, Studio};
use crate::scene::values::GroupName;

pub struct Lighting {
    /// The node that has the lights below it which stay with the camera on a turntable.
    pub lights: NodeId,
    pub key_light: Option<KeyLight>,
    pub skies: Vec<Sky>,
    pub fog: Option<Fog>,
    pub floor: Option<Floor>,
    /// The colour that a floor which catches shadows stands for.
    pub floor_background: Option<Rgb>,
    pub auto_exposure: Option<AutoExposure>,
    /// The light groups, if a layer shows them.
    pub groups: Option<LightGroupPlan>,
}

/// The medium that fills the scene.
pub enum Fog {
    Stated(FogDesc),
    /// That of a whole scene's file, which has no end.
    OfFile(Coefficients),
}

/// The surface that a studio puts under the objects.
pub struct Floor {
    pub appearance: Appearance,
    /// Whether it curves up into a wall behind them.
    pub is_sweep: bool,
}

/// The names of the light groups that the scene gives. Lights without one have a group for their kind.
pub struct LightGroupPlan {
    /// The group of the skies, and of a studio's lights.
    pub environment: String,
    of_lights: Vec<Option<GroupName>>,
    of_objects: Vec<Option<GroupName>>,
}

impl LightGroupPlan {
    fn new(source: SceneSource<'_>, loaded: &LoadedScene) -> Self {
        let of_environment = loaded.environment.as_ref().and_then(|desc| desc.value.light_group.clone());
        Self {
            environment: of_environment.map_or("environment".to_owned(), |name| name.0),
            of_lights: source.timeline.lights.iter().map(|light| light.value.light_group().cloned()).collect(),
            of_objects: loaded.appearances.iter().map(|appearance| appearance.light_group.clone()).collect(),
        }
    }

    /// The group of an entry of `[[lights]]`.
    pub fn of_light(&self, light: usize) -> &str {
        name_or(self.of_lights.get(light), "lights")
    }

    /// The group of the lights in an object's file.
    pub fn of_file_lights(&self, object: usize) -> &str {
        name_or(self.of_objects.get(object), "lights")
    }

    /// The group of an object's glowing surfaces.
    pub fn of_emission(&self, object: usize) -> &str {
        name_or(self.of_objects.get(object), "emission")
    }
}

fn name_or<'a>(given: Option<&'a Option<GroupName>>, usual: &'a str) -> &'a str {
    given.and_then(Option::as_ref).map_or(usual, |name| &name.0)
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
        let is_on_white = output.background.0.min_element() > 0.8 && render.sweep.is_none();
        let fits_exposure = has_softboxes && is_on_white && !source.is_given("output.exposure");
        // A transparent figure mostly goes on white.
        let background = if render.transparent { Rgb::ONE } else { output.background.0 };
        let mut skies = Sky::of_files(source, loaded);
        if has_softboxes {
            skies.push(studio::softbox_sky());
        } else if skies.is_empty() {
            skies.extend(Sky::of_environment(loaded, up));
        }
        Self {
            lights: loaded.lights,
            key_light: (render.studio == Studio::Sun).then_some(studio::SUN),
            skies,
            fog: loaded.fog.clone().map(Fog::Stated).or_else(|| loaded.file_settings()?.fog.map(Fog::OfFile)),
            floor: studio::floor_material(render, output).map(|material| Floor {
                appearance: Appearance::of_material(material),
                is_sweep: render.sweep.is_some(),
            }),
            groups: output.layers.contains(&Layer::Lights).then(|| LightGroupPlan::new(source, loaded)),
            floor_background: render.catches_shadow().then_some(background),
            auto_exposure: fits_exposure.then_some(studio::SOFTBOX_EXPOSURE),
        }
    }
}

/// The degrees by which an environment is turned about +Y, if that is all that it is turned by.
fn turn_about_y(desc: &EnvironmentDesc) -> f64 {
    match desc.rotate {
        Some(SkyRotation::Other(degrees)) if desc.matrix.is_none() => degrees,
        _ => 0.0,
    }
}

/// The rest of an environment's rotation, beside [`turn_about_y`].
fn tilt(desc: &EnvironmentDesc) -> DMat3 {
    let degrees = match desc.rotate {
        Some(SkyRotation::List(degrees)) => degrees.into(),
        Some(SkyRotation::Other(degrees)) => DVec3::Y * (degrees - turn_about_y(desc)),
        None => DVec3::ZERO,
    };
    let matrix = desc.matrix.map_or(DMat3::IDENTITY, |matrix| nearest_orthonormal(matrix.0.matrix3));
    DMat3::from_quat(rotation_by_degrees(degrees)) * matrix
}

/// The daylight of a sky whose own axes are those of a `frame`.
fn daylight(desc: &DaylightDesc, frame: DMat3) -> Daylight {
    let clear = Daylight::clear(desc.sun.map_or_else(|| desc.usual_sun(), |sun| frame.transpose() * sun.0.normalize()));
    Daylight {
        haze: desc.haze.map_or(clear.haze, |haze| haze.0 as f32),
        ground: desc.ground.map_or(clear.ground, |ground| ground.0),
        sun_strength: desc.sun_strength.map_or(clear.sun_strength, |strength| strength.0 as f32),
        ..clear
    }
}

impl Sky {
    /// The skies of the objects' files. An `[environment]` with a sky of its own replaces them, and any other changes them.
    fn of_files(source: SceneSource<'_>, loaded: &LoadedScene) -> Vec<Self> {
        let environment = loaded.environment.clone().unwrap_or_default();
        let desc = &environment.value;
        let mut skies = Vec::new();
        if desc.has_own_sky() {
            return skies;
        }
        let strength = desc.strength.map_or(1.0, |strength| strength.0);
        for (object, appearance) in loaded.objects.list.iter().zip(&loaded.appearances) {
            let Some(model) = loaded.objects.model_of(object) else { continue };
            for sky in &model.facts.skies {
                let tint = sky.tint * (strength * appearance.light_scale.map_or(1.0, |scale| scale.0)) as f32;
                let placement = loaded.objects.graph.node(object.root).transform.value.orientation;
                let to_world = nearest_orthonormal(placement) * sky.to_model;
                let is_visible = desc.visible.unwrap_or(sky.is_visible && !source.is_given("output.background"));
                skies.push(Self {
                    source: match (sky.daylight, sky.image.clone()) {
                        (Some(daylight), _) => SkySource::Daylight { daylight, tint },
                        (None, Some(image)) => SkySource::Image { image, layout: sky.layout, tint },
                        (None, None) => SkySource::Uniform(tint),
                    },
                    orientation: SkyOrientation::Fixed(DMat3::IDENTITY),
                    rotation: 0.0.into(),
                    tilt: environment.map(move |desc| {
                        tilt(desc) * DMat3::from_rotation_y(turn_about_y(desc).to_radians()) * to_world
                    }),
                    is_backdrop: is_visible && !loaded.render.transparent,
                });
            }
        }
        skies
    }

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
        let stated_up = desc.sky.as_ref().and_then(|sky| sky.up).map(|up| up.0);
        let frame = stated_up.or(is_softbox.then_some(up)).map_or(DMat3::IDENTITY, rotation_from_y_to);
        Some(Self {
            source: match (&desc.sky, &desc.file) {
                (Some(sky), _) => SkySource::Daylight { daylight: daylight(sky, frame), tint },
                (None, Some(name)) => {
                    SkySource::File { name: name.clone(), layout: desc.layout.unwrap_or_default(), tint }
                }
                (None, None) => SkySource::Uniform(tint),
            },
            orientation: SkyOrientation::Fixed(frame),
            rotation: environment.map(turn_about_y),
            tilt: environment.map(tilt),
            is_backdrop: desc.visible.unwrap_or(!is_softbox || desc.sky.is_some()) && !loaded.render.transparent,
        })
    }
}
