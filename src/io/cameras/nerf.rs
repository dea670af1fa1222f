//! NeRF's `transforms.json`, with the further keys of instant-ngp and nerfstudio.

use glam::{DAffine3, DMat4, DVec2, DVec3};
use serde::Deserialize;
use serde_json::{Value, json};

use super::camera::{CalibratedCamera, DISTORTION};
use crate::base::{Error, Result, Warnings, bail, printable};
use crate::io::text;

pub const FILE_NAME: &str = "transforms.json";

/// NeRF's cameras look along -Z with +Y up. This map turns their axes into OpenCV's, and also back.
const HALF_TURN: DAffine3 = DAffine3::from_cols(DVec3::X, DVec3::NEG_Y, DVec3::NEG_Z, DVec3::ZERO);

const DISTORTION_KEYS: [&str; 6] = ["k1", "k2", "k3", "k4", "p1", "p2"];
const PINHOLE_MODELS: [&str; 6] = ["OPENCV", "FULL_OPENCV", "PINHOLE", "SIMPLE_PINHOLE", "SIMPLE_RADIAL", "RADIAL"];

/// One entry of `frames`. A key that it lacks may stand at the top of the file, for all frames.
struct Frame<'a> {
    entry: &'a Value,
    file: &'a Value,
}

pub(super) fn read(bytes: &[u8], usual_size: [u32; 2], warnings: &mut Warnings) -> Result<Vec<CalibratedCamera>> {
    let text = text::decode(bytes);
    let file: Value = serde_json::from_str(&text).map_err(|error| {
        let line = text.lines().nth(error.line().saturating_sub(1)).unwrap_or_default();
        Error::new(format!("this is not valid JSON: {error}")).at_line(error.line(), line)
    })?;
    let Some(entries) = file["frames"].as_array() else { bail!("the file has no list `frames`") };

    let mut cameras = Vec::new();
    for (number, entry) in entries.iter().enumerate() {
        let camera = Frame { entry, file: &file }.camera(usual_size, warnings);
        cameras.push(camera.map_err(|error| error.context(format!("frame {number}")))?);
    }
    Ok(cameras)
}

impl Frame<'_> {
    fn get(&self, key: &str) -> Option<&Value> {
        [self.entry, self.file].into_iter().map(|table| &table[key]).find(|value| !value.is_null())
    }

    fn number(&self, key: &str) -> Result<Option<f64>> {
        let as_number = |value: &Value| value.as_f64().ok_or_else(|| Error::new(format!("`{key}` must be a number")));
        self.get(key).map(as_number).transpose()
    }

    fn camera(&self, usual_size: [u32; 2], warnings: &mut Warnings) -> Result<CalibratedCamera> {
        if let Some(model) = self.get("camera_model").and_then(Value::as_str)
            && !PINHOLE_MODELS.iter().any(|known| known.eq_ignore_ascii_case(model))
        {
            bail!("the camera model `{}` cannot be rendered, since it is no pinhole", printable(model));
        }
        for key in DISTORTION_KEYS {
            if self.number(key)?.is_some_and(|coefficient| coefficient != 0.0) {
                warnings.push(DISTORTION);
            }
        }

        let side =
            |key, axis: usize| Ok::<_, Error>(self.number(key)?.map_or(usual_size[axis], |side| side.round() as u32));
        let size = [side("w", 0)?, side("h", 1)?];
        let [width, height] = size.map(f64::from);
        let across = self.focal_length("fl_x", "camera_angle_x", width)?;
        let down = self.focal_length("fl_y", "camera_angle_y", height)?;
        let Some(either) = across.or(down) else { bail!("it has neither `fl_x` nor `camera_angle_x`") };
        let principal_point =
            DVec2::new(self.number("cx")?.unwrap_or(width / 2.0), self.number("cy")?.unwrap_or(height / 2.0));
        let focal_length = DVec2::new(across.unwrap_or(either), down.unwrap_or(either));
        CalibratedCamera { size, focal_length, principal_point, to_world: self.pose()? * HALF_TURN }.checked()
    }

    /// The focal length in pixels, as it is given or from the angle that a `side` of the picture spans.
    fn focal_length(&self, length_key: &str, angle_key: &str, side: f64) -> Result<Option<f64>> {
        let of_angle = self.number(angle_key)?.map(|radians| side / 2.0 / (radians / 2.0).tan());
        Ok(self.number(length_key)?.or(of_angle))
    }

    /// The pose without any scale, which tools leave in when they resize a scene.
    fn pose(&self) -> Result<DAffine3> {
        let rows = Vec::<[f64; 4]>::deserialize(&self.entry["transform_matrix"]).unwrap_or_default();
        let (&[x, y, z] | &[x, y, z, _]) = &rows[..] else {
            bail!("`transform_matrix` must be three or four rows of four numbers")
        };
        let mut pose = DAffine3::from_mat4(DMat4::from_cols_array_2d(&[x, y, z, [0.0, 0.0, 0.0, 1.0]]).transpose());
        pose.matrix3 *= pose.matrix3.z_axis.length_recip();
        Ok(pose)
    }
}

fn intrinsics(camera: &CalibratedCamera) -> Value {
    let CalibratedCamera { size: [width, height], focal_length, principal_point, .. } = *camera;
    let angle = |side: u32, length: f64| 2.0 * (f64::from(side) / 2.0 / length).atan();
    json!({
        "camera_angle_x": angle(width, focal_length.x),
        "camera_angle_y": angle(height, focal_length.y),
        "fl_x": focal_length.x,
        "fl_y": focal_length.y,
        "cx": principal_point.x,
        "cy": principal_point.y,
        "w": width,
        "h": height,
    })
}

fn add_keys(object: &mut Value, keys: Value) {
    if let (Value::Object(object), Value::Object(keys)) = (object, keys) {
        object.extend(keys);
    }
}

/// The file's content. `keys_of_frame` gives a frame's `file_path` and any others by its number, and `leading_keys` go
/// at the top. There must be a camera.
pub fn to_json(cameras: &[CalibratedCamera], keys_of_frame: impl Fn(usize) -> Value, leading_keys: Value) -> Value {
    let mut lens = intrinsics(&cameras[0]);
    let lenses_differ = cameras.iter().any(|camera| intrinsics(camera) != lens);
    let mut frames = Vec::new();
    for (number, camera) in cameras.iter().enumerate() {
        let mut frame = keys_of_frame(number);
        frame["transform_matrix"] = json!(DMat4::from(camera.to_world * HALF_TURN).transpose().to_cols_array_2d());
        if lenses_differ {
            add_keys(&mut frame, intrinsics(camera));
        }
        frames.push(frame);
    }
    // nerfstudio reads a frame's own lens only if the top of the file has none.
    if lenses_differ {
        lens = json!({ "camera_angle_x": lens["camera_angle_x"] });
    }
    let mut file = leading_keys;
    add_keys(&mut file, lens);
    file["frames"] = frames.into();
    file
}
