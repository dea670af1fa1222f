//! The camera, and the row that objects can be set in across its view.

use std::fmt;

use glam::{DAffine3, DMat3, DQuat, DVec3};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::base::limits::IMAGE_SIDE;
use crate::base::{Error, Result};
use crate::scene::values::{Direction, FieldOfView, NonNegative, Positive, Whole, first_given};

/// The height of a full-frame sensor, which focal lengths are stated for.
pub const SENSOR_MILLIMETRES: f64 = 24.0;

/// Where the scene is seen from. Without a `position`, the camera frames all of it.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
#[schemars(rename = "Camera")]
pub struct CameraDesc {
    pub position: Option<[f64; 3]>,
    /// The point in the middle of the picture. Default: the scene's centre.
    pub look_at: Option<[f64; 3]>,
    /// The direction that is up in the picture. Default: [0, 1, 0].
    pub up: Option<Direction>,
    /// The side that a framing camera looks from, such as [0, 0, 1] for the front.
    pub from: Option<Direction>,
    /// In place of `from`: the angle about the up axis from the front, towards the right. Default: 26.6.
    pub azimuth: Option<f64>,
    /// In place of `from`: the angle above the level, from -90 to 90. Default: 19.7.
    pub elevation: Option<f64>,
    /// Magnifies the picture of a framing camera by this factor. Default: 1.
    pub zoom: Option<Positive>,
    /// Uses the first camera in the objects' files, if there is one and no other key places or aims the camera.
    /// Default: true if an object is a Mitsuba or pbrt scene.
    pub from_file: bool,
    /// Uses the camera of this name or number in those files. `halflight info` lists them.
    pub name: Option<NameOrNumber>,
    /// The vertical field of view. Default: 40, or 30 when framing.
    pub fov: Option<FieldOfView>,
    /// In place of `fov`: the focal length in millimetres, for a sensor that is 24 mm high.
    pub focal_length: Option<Positive>,
    /// The width over the height of the frame that a camera with a `position` must show. A narrower picture shows more
    /// above and below it.
    pub aspect: Option<Positive>,
    /// Uses a parallel projection instead of perspective.
    pub orthographic: bool,
    /// The height of an orthographic view. Default: what `fov` shows at `look_at`, or all when framing.
    pub height: Option<Positive>,
    /// The radius of the lens. Above 0, only what is at `focus_distance` is sharp.
    pub aperture: Option<NonNegative>,
    /// In place of `aperture`: the focal length over the lens's diameter, for a scene that is measured in metres.
    pub f_stop: Option<Positive>,
    /// The distance along the view's axis at which the picture is sharp. Default: that of `look_at`.
    pub focus_distance: Option<Positive>,
    /// In place of `focus_distance`: the name or number of the object whose middle is sharp.
    pub focus: Option<NameOrNumber>,
    /// The distances along the view's axis at which the camera begins and ends to see. Default: all.
    pub clip: Option<[NonNegative; 2]>,
    /// Moves the frame to the right and up without turning the camera, in heights of the picture.
    pub shift: Option<[f64; 2]>,
    /// A calibrated camera, in place of `position`, `look_at` and `fov`.
    pub opencv: Option<Box<OpenCvDesc>>,
}

/// A name, or a number from 0.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[serde(rename_all = "lowercase")]
#[schemars(untagged, inline)]
pub enum NameOrNumber {
    Text(String),
    Number(u32),
}

impl NameOrNumber {
    /// The place of the chosen entry in a list with these names. Digits that are no entry's name count as a number.
    pub fn find<'n>(&self, names: impl ExactSizeIterator<Item = Option<&'n str>>) -> Option<usize> {
        let count = names.len();
        let wanted = self.to_string();
        let by_name = match self {
            Self::Text(_) => names.into_iter().position(|name| name == Some(&wanted)),
            Self::Number(_) => None,
        };
        by_name.or(wanted.parse().ok().filter(|&number| number < count))
    }
}

impl fmt::Display for NameOrNumber {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Text(name) => name.fmt(formatter),
            Self::Number(number) => number.fmt(formatter),
        }
    }
}

impl CameraDesc {
    /// The keys that decide where the camera stands and looks. Whatever places it anew takes them all away.
    pub const PLACING_KEYS: [&str; 9] =
        ["position", "look_at", "from", "azimuth", "elevation", "zoom", "from_file", "name", "opencv"];

    /// Checks the keys that depend on one another.
    pub fn check(&self) -> Result<()> {
        if let (Some(position), Some(target)) = (self.position, self.look_at) {
            let up = self.up.map_or(DVec3::Y, |up| up.0);
            camera_axes(DVec3::from(target) - DVec3::from(position), up)?;
        }
        if let Some(opencv) = &self.opencv {
            let conflict = first_given([
                ("position", self.position.is_some()),
                ("look_at", self.look_at.is_some()),
                ("name", self.name.is_some()),
                ("fov", self.fov.is_some()),
                ("focal_length", self.focal_length.is_some()),
                ("orthographic", self.orthographic),
            ]);
            if let Some(key) = conflict.or(self.key_for_framing()) {
                return Err(Error::new("`opencv` sets the camera already").under(key));
            }
            opencv.check().map_err(|error| error.under("opencv"))?;
        }
        if let (Some(_), Some(key)) = (self.position, self.key_for_framing()) {
            return Err(Error::new("this is for framing, and a `position` is given").under(key));
        }
        self.check_alternatives()?;
        if self.elevation.is_some_and(|degrees| degrees.abs() > 90.0) {
            return Err(Error::new("must be from -90 to 90").under("elevation"));
        }
        if self.aspect.is_some() && self.position.is_none() {
            return Err(Error::new("this needs a `position`").under("aspect"));
        }
        if self.name.is_some() && self.is_placed() {
            return Err(Error::new("this picks a file's camera, but the camera is also set here").under("name"));
        }
        if self.clip.is_some_and(|[near, far]| far.0 <= near.0) {
            return Err(Error::new("the second distance must be beyond the first").under("clip"));
        }
        if self.f_stop.is_some() && self.orthographic {
            return Err(Error::new("an orthographic camera has no focal length, so give `aperture`").under("f_stop"));
        }
        if self.height.is_some() && !self.orthographic {
            return Err(Error::new("this needs `orthographic = true`").under("height"));
        }
        Ok(())
    }

    fn key_for_framing(&self) -> Option<&'static str> {
        first_given([
            ("from", self.from.is_some()),
            ("azimuth", self.azimuth.is_some()),
            ("elevation", self.elevation.is_some()),
            ("zoom", self.zoom.is_some()),
        ])
    }

    /// Refuses a key that stands in place of another which is given too.
    fn check_alternatives(&self) -> Result<()> {
        let alternatives = [
            ("azimuth", "from", self.azimuth.is_some() && self.from.is_some()),
            ("elevation", "from", self.elevation.is_some() && self.from.is_some()),
            ("focal_length", "fov", self.focal_length.is_some() && self.fov.is_some()),
            ("f_stop", "aperture", self.f_stop.is_some() && self.aperture.is_some()),
            ("focus", "focus_distance", self.focus.is_some() && self.focus_distance.is_some()),
        ];
        match alternatives.into_iter().find(|&(.., are_both_given)| are_both_given) {
            Some((key, other, _)) => {
                let error = Error::new(format!("give either this or `{other}`"));
                Err(error.help(format!("`--unset camera.{other}` takes that of a scene away")).under(key))
            }
            None => Ok(()),
        }
    }

    /// The vertical field of view in degrees, if that or a focal length is given.
    pub fn stated_fov(&self) -> Option<f64> {
        let of_lens = |length: Positive| 2.0 * (SENSOR_MILLIMETRES / 2.0 / length.0).atan().to_degrees();
        self.fov.map(|fov| fov.0).or(self.focal_length.map(of_lens))
    }

    /// Whether the keys say enough about the view to rule out a file's camera.
    pub fn is_placed(&self) -> bool {
        self.position.is_some()
            || self.look_at.is_some()
            || self.key_for_framing().is_some()
            || self.orthographic
            || self.opencv.is_some()
    }
}

/// The right, up and forward axes of a camera that looks along `direction`.
pub fn camera_axes(direction: DVec3, up: DVec3) -> Result<[DVec3; 3]> {
    let Some(forward) = direction.try_normalize() else {
        let error = Error::new("the camera looks at itself").help("`position` and `look_at` must differ");
        return Err(error.under("look_at"));
    };
    let right = forward.cross(up.normalize());
    if right.length() < 1e-9 {
        let error = Error::new("the camera looks along its up direction");
        return Err(error.help("set `up` to the image's top, such as [0, 0, -1]").under("up"));
    }
    Ok([right.normalize(), right.normalize().cross(forward), forward])
}

/// A pinhole camera in OpenCV's terms. It looks along its +Z with +Y down, and the first pixel's centre is (0, 0).
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(rename = "OpenCV", deny_unknown_fields)]
pub struct OpenCvDesc {
    /// The rows of K: [[fx, skew, cx], [0, fy, cy], [0, 0, 1]].
    pub matrix: [[f64; 3]; 3],
    /// The size of the image that K is for. If only one of this and `render.size` is given, it serves for both.
    pub size: Option<[Whole<1, IMAGE_SIDE>; 2]>,
    /// The rotation from the world to the camera, as Rodrigues' vector in radians.
    pub rvec: Option<[f64; 3]>,
    /// That rotation as the rows of R, in place of `rvec`.
    pub rotation: Option<[[f64; 3]; 3]>,
    /// The translation that follows the rotation.
    pub tvec: Option<[f64; 3]>,
    /// In place of a rotation and `tvec`, the 3 or 4 rows of the matrix from the camera to the world.
    pub pose: Option<Vec<[f64; 4]>>,
}

impl OpenCvDesc {
    /// The map from the camera's coordinates to the world's. Its axes are right, down and forward.
    pub fn to_world(&self) -> Result<DAffine3> {
        let (key, stated) = self.stated_pose()?;
        let axes = stated.matrix3;
        if !(axes.transpose() * axes).abs_diff_eq(DMat3::IDENTITY, 1e-2) || axes.determinant() < 0.0 {
            let error = Error::new("this is not a rotation").help("its rows must be orthonormal and right-handed");
            return Err(error.under(key));
        }
        // Printed matrices are rounded, so the axes are made orthonormal again.
        let forward = axes.z_axis.normalize();
        let right = axes.y_axis.cross(forward).normalize();
        Ok(DAffine3::from_cols(right, forward.cross(right), forward, stated.translation))
    }

    /// The key that gives the camera's rotation, and the map to the world as it is written.
    fn stated_pose(&self) -> Result<(&'static str, DAffine3)> {
        let of_rows = |rows: [[f64; 3]; 3]| DMat3::from_cols_array_2d(&rows).transpose();
        let inverse_of = |rotation: DMat3| {
            let position = -(rotation.transpose() * DVec3::from(self.tvec.unwrap_or_default()));
            DAffine3::from_mat3_translation(rotation.transpose(), position)
        };
        match (self.rvec, self.rotation, self.pose.as_deref()) {
            (rvec, None, None) => {
                let rotation = DQuat::from_scaled_axis(rvec.unwrap_or_default().into());
                Ok(("rvec", inverse_of(DMat3::from_quat(rotation))))
            }
            (None, Some(rows), None) => Ok(("rotation", inverse_of(of_rows(rows)))),
            (None, None, Some(&[x, y, z] | &[x, y, z, [0.0, 0.0, 0.0, 1.0]])) if self.tvec.is_none() => {
                let rotation = of_rows([x, y, z].map(|[a, b, c, _]| [a, b, c]));
                Ok(("pose", DAffine3::from_mat3_translation(rotation, DVec3::new(x[3], y[3], z[3]))))
            }
            (None, None, Some(_)) if self.tvec.is_none() => {
                Err(Error::new("must be three rows, which [0, 0, 0, 1] may follow").under("pose"))
            }
            _ => Err(Error::new("give `rvec` or `rotation` with `tvec`, or else `pose`")),
        }
    }

    fn check(&self) -> Result<()> {
        match self.matrix {
            [[fx, ..], [0.0, fy, _], [0.0, 0.0, 1.0]] if fx >= 1e-3 && fy >= 1e-3 => self.to_world().map(drop),
            _ => {
                Err(Error::new("must be [[fx, skew, cx], [0, fy, cy], [0, 0, 1]], with fx and fy above 0")
                    .under("matrix"))
            }
        }
    }
}

/// Sets the objects side by side, across the view and on one level.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(rename = "Row", deny_unknown_fields)]
pub struct RowDesc {
    /// The gap between neighbours, as a share of their mean size. Default: 0.1.
    pub gap: Option<NonNegative>,
    /// Scales all objects to the size of the first. Default: true if one is over 1.5 times as large as another.
    pub same_size: Option<bool>,
    /// The side that the row faces. Default: that of the camera.
    pub from: Option<Direction>,
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::read_value;

    #[test]
    fn each_key_that_aims_the_camera_rules_out_a_files_camera_by_itself() {
        let is_placed = |keys: &str| {
            let table: toml::Table = keys.parse().unwrap();
            read_value::<CameraDesc>(&table.into()).unwrap().is_placed()
        };
        for key in ["position = [1, 0, 0]", "look_at = [1, 0, 0]", "from = [1, 0, 0]", "orthographic = true"] {
            assert!(is_placed(key), "{key}");
        }
        assert!(!is_placed("fov = 20\naperture = 0.1\nup = [0, 0, 1]"));
    }
}
