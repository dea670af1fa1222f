//! From where, when and how large the scene is seen. That is laid over the scene, and undo leaves it alone.

use glam::DVec3;
use toml::Value;

use super::orbit::{Orbit, rounded};
use crate::base::Result;
use crate::resolve::PLACED_FOV;
use crate::scene::Scene;
use crate::scene::description::CameraDesc;

/// The keys of `[camera]` that say what it takes in and where it is sharp.
const LENS_KEYS: [&str; 9] =
    ["fov", "focal_length", "f_stop", "aspect", "orthographic", "height", "shift", "focus_distance", "focus"];

/// The keys that the viewer's camera replaces.
fn aiming_keys() -> impl Iterator<Item = &'static str> {
    CameraDesc::PLACING_KEYS.into_iter().chain(LENS_KEYS)
}

#[derive(Clone, Copy, Default, PartialEq)]
pub struct Viewpoint {
    pub camera: CameraChoice,
    /// The frame, once the user has chosen one.
    pub frame: Option<u32>,
    /// The room that the page has for the picture, in pixels.
    pub window: [u32; 2],
    /// Whether the picture has the window's size, instead of the scene's.
    pub fills_window: bool,
}

#[derive(Clone, Copy, Default, PartialEq)]
pub enum CameraChoice {
    #[default]
    OfScene,
    /// The camera with this number among those of the models' files.
    InFile(u32),
    Moved(MovedCamera),
}

#[derive(Clone, Copy, PartialEq)]
pub struct MovedCamera {
    pub orbit: Orbit,
    /// The up direction that the scene has by itself.
    pub scene_up: DVec3,
    /// The side that the scene's row faces, if it has one. It must not turn with the camera.
    pub row_side: Option<DVec3>,
}

pub fn direction_value(direction: DVec3) -> Value {
    direction.to_array().map(|part| rounded(part, 1.0)).to_vec().into()
}

/// The tracks that move the scene's camera.
pub fn camera_tracks(scene: &Scene) -> Vec<&Value> {
    scene.tracks().iter().filter(|track| aims_camera(track)).collect()
}

fn aims_camera(track: &Value) -> bool {
    let mut keys = track.get("key").and_then(Value::as_str).unwrap_or_default().split('.').map(str::trim);
    keys.next() == Some("camera")
        && keys.next().is_some_and(|key| key == "up" || aiming_keys().any(|aiming| aiming == key))
}

impl Viewpoint {
    pub fn orbit(&self) -> Option<Orbit> {
        if let CameraChoice::Moved(moved) = self.camera { Some(moved.orbit) } else { None }
    }

    /// Whether the chosen camera takes the place of one that the scene's tracks move.
    pub fn replaces_tracks_of(&self, scene: &Scene) -> bool {
        self.camera != CameraChoice::OfScene && !camera_tracks(scene).is_empty()
    }

    pub fn applied_to(&self, scene: &Scene) -> Result<Scene> {
        let mut scene = scene.clone();
        if self.replaces_tracks_of(&scene) {
            let other_tracks = Vec::from_iter(scene.tracks().iter().filter(|track| !aims_camera(track)).cloned());
            scene.put(&["animation", "tracks"], other_tracks)?;
        }
        match self.camera {
            CameraChoice::OfScene => {}
            CameraChoice::InFile(number) => aim(&mut scene, toml::toml! { name = number })?,
            CameraChoice::Moved(moved) => moved.apply(&mut scene)?,
        }
        if let Some(frame) = self.frame {
            scene.put(&["animation", "frame"], frame)?;
        }
        if self.fills_window {
            scene.put(&["render", "size"], self.window.to_vec())?;
            scene.remove(&["render", "region"]);
        }
        Ok(scene)
    }
}

impl MovedCamera {
    fn apply(&self, scene: &mut Scene) -> Result<()> {
        aim(scene, self.orbit.keys())?;
        if self.orbit.up() != self.scene_up {
            scene.put(&["camera", "up"], direction_value(self.orbit.up()))?;
        }
        if let Some(side) = self.row_side
            && scene.value("row").is_some_and(|row| row.get("from").is_none())
        {
            scene.put(&["row", "from"], direction_value(side))?;
        }
        Ok(())
    }
}

fn aim(scene: &mut Scene, keys: toml::Table) -> Result<()> {
    scene.remove(&["views"]);
    for key in aiming_keys().filter(|&key| !keys.contains_key(key)) {
        scene.remove(&["camera", key]);
    }
    for (key, value) in keys {
        // A value that stays is left as the user wrote it.
        let usual = (key == "fov").then_some(Value::Float(PLACED_FOV));
        let known = scene.value(&format!("camera.{key}")).map(as_floats).or(usual);
        if known != Some(as_floats(&value)) {
            scene.put(&["camera", &key], value)?;
        }
    }
    Ok(())
}

fn as_floats(value: &Value) -> Value {
    match value {
        Value::Integer(number) => Value::Float(*number as f64),
        Value::Array(list) => Value::Array(list.iter().map(as_floats).collect()),
        other => other.clone(),
    }
}
