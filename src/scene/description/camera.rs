//! The camera.

use glam::{DMat3, DQuat, DVec3};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::base::limits::IMAGE_SIDE;
use crate::base::{Error, Result};
use crate::scene::values::{Direction, FieldOfView, NonNegative, Positive, Whole};

/// Where the scene is seen from. Without a `position`, the camera frames all of it.
#[derive(Clone, Debug, Default, Deserialize, JsonSchema)]
#[serde(default)]
#[schemars(deny_unknown_fields)]
#[schemars(rename = "Camera")]
pub struct CameraDesc {
    pub position: Option<[f64; 3]>,
    /// What is in the middle of the picture. Default: the scene's centre.
    pub look_at: Option<[f64; 3]>,
    /// Default: [0, 1, 0].
    pub up: Option<Direction>,
    /// The side that a framing camera looks from, such as [0, 0, 1] for the front.
    pub from: Option<Direction>,
    /// Use the first camera in the objects' glTF files, if there is one and no `position` or `from` is given.
    pub from_file: bool,
    /// Use the camera of this name or number in those files. `halflight info` lists them.
    pub name: Option<NameOrNumber>,
    /// The vertical field of view. Default: 40, or 30 when framing.
    pub fov: Option<FieldOfView>,
    /// Project in parallel.
    pub orthographic: bool,
    /// The height of an orthographic view. Default: what `fov` shows at `look_at`, or all when framing.
    pub height: Option<Positive>,
    /// The radius of the lens. Above 0, only what is at `focus_distance` is sharp.
    pub aperture: Option<NonNegative>,
    /// Along the view's axis. Default: that of `look_at`.
    pub focus_distance: Option<Positive>,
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

impl CameraDesc {
    pub(super) fn check(&self) -> Result<()> {
        match (self.position, self.look_at) {
            (Some(position), Some(target)) => {
                self.axes(DVec3::from(target) - DVec3::from(position), DVec3::Y).map(drop)
            }
            _ => Ok(()),
        }?;
        if let Some(opencv) = &self.opencv {
            let others = [
                ("position", self.position.is_some()),
                ("look_at", self.look_at.is_some()),
                ("from", self.from.is_some()),
                ("name", self.name.is_some()),
                ("fov", self.fov.is_some()),
                ("orthographic", self.orthographic),
            ];
            if let Some((key, _)) = others.into_iter().find(|own| own.1) {
                return Err(Error::new("`opencv` sets the camera already").under(key));
            }
            opencv.check().map_err(|error| error.under("opencv"))?;
        }
        match () {
            () if self.position.is_some() && self.from.is_some() => {
                Err(Error::new("this is for framing, and a `position` is given").under("from"))
            }
            () if self.name.is_some() && self.is_placed() => {
                Err(Error::new("this picks a file's camera, but the camera is also set here").under("name"))
            }
            () if self.height.is_some() && !self.orthographic => {
                Err(Error::new("this needs `orthographic = true`").under("height"))
            }
            () => Ok(()),
        }
    }

    /// Whether it says enough of itself to rule out a file's camera.
    pub fn is_placed(&self) -> bool {
        self.position.is_some()
            || self.look_at.is_some()
            || self.from.is_some()
            || self.orthographic
            || self.opencv.is_some()
    }

    /// Right, up and forward of a camera that looks along `direction`.
    pub fn axes(&self, direction: DVec3, default_up: DVec3) -> Result<[DVec3; 3]> {
        Self::axes_with_up(direction, self.up.map_or(default_up, |up| up.0))
    }

    pub fn axes_with_up(direction: DVec3, up: DVec3) -> Result<[DVec3; 3]> {
        let forward = direction.try_normalize().ok_or_else(|| {
            Error::new("the camera looks at itself").help("`position` and `look_at` must differ").under("look_at")
        })?;
        let right = forward.cross(up.normalize());
        if right.length() < 1e-9 {
            return Err(Error::new("the camera looks along its up direction")
                .help("set `up` to the image's top, such as [0, 0, -1]")
                .under("up"));
        }
        Ok([right.normalize(), right.normalize().cross(forward), forward])
    }
}

/// A pinhole camera in OpenCV's terms. It looks along its +Z with +Y down, and the first pixel's centre is (0, 0).
#[derive(Clone, Debug, Deserialize, JsonSchema)]
#[schemars(rename = "OpenCV", deny_unknown_fields)]
pub struct OpenCvDesc {
    /// The rows of K: [[fx, skew, cx], [0, fy, cy], [0, 0, 1]].
    pub matrix: [[f64; 3]; 3],
    /// The size of the image that K is for. It is the picture's unless `render.size` is given, and the other way round.
    pub size: Option<[Whole<1, IMAGE_SIDE>; 2]>,
    /// The rotation from the world to the camera, as Rodrigues' vector in radians.
    pub rvec: Option<[f64; 3]>,
    /// The same as the rows of R.
    pub rotation: Option<[[f64; 3]; 3]>,
    /// The translation that follows it.
    pub tvec: Option<[f64; 3]>,
    /// In place of those, the 3 or 4 rows of the matrix from the camera to the world.
    pub pose: Option<Vec<[f64; 4]>>,
}

impl OpenCvDesc {
    /// The camera's position, and its right, down and forward.
    pub fn place(&self) -> Result<(DVec3, DMat3)> {
        let of_rows = |rows: [[f64; 3]; 3]| DMat3::from_cols_array_2d(&rows).transpose();
        let from_world = |rotation: DMat3| {
            (-(rotation.transpose() * DVec3::from(self.tvec.unwrap_or_default())), rotation.transpose())
        };
        let (key, (position, axes)) = match (self.rvec, self.rotation, self.pose.as_deref()) {
            (rvec, None, None) => {
                ("rvec", from_world(DMat3::from_quat(DQuat::from_scaled_axis(rvec.unwrap_or_default().into()))))
            }
            (None, Some(rows), None) => ("rotation", from_world(of_rows(rows))),
            (None, None, Some(&[x, y, z] | &[x, y, z, [0.0, 0.0, 0.0, 1.0]])) if self.tvec.is_none() => {
                ("pose", (DVec3::new(x[3], y[3], z[3]), of_rows([x, y, z].map(|[a, b, c, _]| [a, b, c]))))
            }
            (None, None, Some(_)) if self.tvec.is_none() => {
                return Err(Error::new("must be three rows, which [0, 0, 0, 1] may follow").under("pose"));
            }
            _ => return Err(Error::new("give `rvec` or `rotation` with `tvec`, or else `pose`")),
        };
        if !(axes.transpose() * axes).abs_diff_eq(DMat3::IDENTITY, 1e-2) || axes.determinant() < 0.0 {
            return Err(Error::new("this is no rotation")
                .help("its rows must be orthonormal and right-handed")
                .under(key));
        }
        // Printed matrices are rounded.
        let forward = axes.z_axis.normalize();
        let right = axes.y_axis.cross(forward).normalize();
        Ok((position, DMat3::from_cols(right, forward.cross(right), forward)))
    }

    fn check(&self) -> Result<()> {
        match self.matrix {
            [[fx, ..], [0.0, fy, _], [0.0, 0.0, 1.0]] if fx >= 1e-3 && fy >= 1e-3 => self.place().map(drop),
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
    /// Between neighbours, as a share of their mean size. Default: 0.1.
    pub gap: Option<NonNegative>,
    /// Scale them all to the size of the first. Default: if one is over 1.5 times as large as another.
    pub same_size: Option<bool>,
}
