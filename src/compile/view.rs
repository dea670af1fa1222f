//! Where the camera stands: as the scene says, as a glTF file says, or so that everything is in the frame.

use glam::{DAffine2, DAffine3, DVec2, DVec3, Vec3};

use super::extent::Extent;
use crate::base::{Error, Result, printable, suggest};
use crate::image::legend::LEGEND_STRIP;
use crate::io::{FileCamera, Projection};
use crate::math::{Aabb, frame_along, key_before};
use crate::scene::Scene;
use crate::scene::description::{CameraDesc, NameOrNumber, OpenCvDesc, SceneDesc};
use crate::scene::values::Whole;
use crate::world::View;

/// A framing camera stands in front, a little to the right and above.
pub const USUAL_SIDE: DVec3 = DVec3::new(0.5, 0.4, 1.0);
/// The share of the frame that the scene fills.
const FILL: f64 = 0.86;

/// What the objects' files say about the view.
#[derive(Clone)]
pub struct ViewHints {
    pub file_cameras: Vec<FileCamera>,
    /// With motion blur, where they are at even times up to the end of the open shutter.
    pub later_cameras: Vec<Vec<DAffine3>>,
    /// Which way is up unless the camera says.
    pub up: DVec3,
    /// Whether they have materials, colours or lights.
    pub brings_appearance: bool,
}

impl Default for ViewHints {
    fn default() -> Self {
        Self { file_cameras: Vec::new(), later_cameras: Vec::new(), up: DVec3::Y, brings_appearance: false }
    }
}

impl ViewHints {
    /// The file's camera that the scene looks through, if it does.
    fn camera(&self, camera: &CameraDesc) -> Result<Option<&FileCamera>> {
        let (found, name) = match &camera.name {
            None => {
                return Ok(self.file_cameras.first().filter(|_| camera.from_file && !camera.is_placed()));
            }
            Some(NameOrNumber::Number(number)) => (self.file_cameras.get(*number as usize), number.to_string()),
            Some(NameOrNumber::Text(name)) => (self.file_cameras.iter().find(|own| own.name == *name), name.clone()),
        };
        found.map(Some).ok_or_else(|| {
            let help = suggest(&name, self.file_cameras.iter().map(|own| own.name.as_str()));
            Error::new(format!("the models have no camera `{}`", printable(&name)))
                .help(printable(&help))
                .under("name")
                .under("camera")
        })
    }

    pub fn looks_through_file_camera(&self, camera: &CameraDesc) -> bool {
        self.camera(camera).is_ok_and(|found| found.is_some())
    }

    /// The same at a share of the open shutter.
    pub fn at(&self, share: f64) -> Self {
        let mut hints = self.clone();
        for (number, camera) in hints.file_cameras.iter_mut().enumerate() {
            let later = self.later_cameras.iter().filter_map(|places| places.get(number).copied());
            let keys: Vec<DAffine3> = [camera.to_world].into_iter().chain(later).collect();
            if keys.iter().any(|key| *key != keys[0]) {
                let (key, share) = key_before(share as f32, keys.len());
                let (from, to, share) = (keys[key], keys[key + 1], f64::from(share));
                camera.to_world.matrix3 = from.matrix3 + (to.matrix3 - from.matrix3) * share;
                camera.to_world.translation = from.translation.lerp(to.translation, share);
            }
        }
        hints
    }

    /// Of unit length.
    pub fn up_for(&self, desc: &SceneDesc) -> DVec3 {
        desc.camera.up.map_or(self.up, |up| up.0.normalize())
    }
}

/// The side that a row faces, if the camera says.
pub fn row_side(SceneDesc { camera, .. }: &SceneDesc) -> Option<DVec3> {
    let aimed = camera.position.map(|position| DVec3::from(position) - DVec3::from(camera.look_at.unwrap_or_default()));
    aimed.or(camera.from.map(|from| from.0))
}

/// If not, a file's camera may give the picture its shape.
pub fn has_own_size(scene: &Scene) -> bool {
    scene.is_given("render.size") || scene.is_given("render.region")
}

/// Gives the picture a calibrated camera's size, or the shape of the frame of a file's camera with its own longer side.
pub fn fit_size(scene: &Scene, desc: &mut SceneDesc, hints: &ViewHints) {
    if let Some(size) = desc.camera.opencv.as_ref().and_then(|opencv| opencv.size).filter(|_| !has_own_size(scene)) {
        desc.render.size = size;
    }
    let camera = hints.camera(&desc.camera).ok().flatten().filter(|_| !has_own_size(scene));
    if let Some(aspect) = camera.and_then(|camera| camera.aspect) {
        let longer = f64::from(desc.render.size[0].0);
        desc.render.size =
            [aspect.min(1.0), aspect.recip().min(1.0)].map(|share| Whole((longer * share).round().max(1.0) as u32));
    }
}

/// A point to measure everything from. An `f32` is coarse far from the origin, so a far scene is brought near it.
///
/// It is the objects' centre where that will do, so that it stays, and the geometry with it, while the camera moves.
pub fn choose_origin(view: &View, rough_bounds: Aabb) -> DVec3 {
    let target = view.position + view.focus_distance * view.axes[2];
    let is_near = |point: &Vec3| (target - point.as_dvec3()).abs().max_element() <= 32.0 * view.focus_distance;
    [Vec3::ZERO, rough_bounds.center()].into_iter().find(is_near).unwrap_or(target.as_vec3()).as_dvec3()
}

fn center(extent: &dyn Extent) -> DVec3 {
    extent.corners().map_or(DVec3::ZERO, |[min, max]| min.midpoint(max))
}

impl View {
    /// The view of a scene's camera. If that is to frame, it takes in the `extent`.
    pub fn new(desc: &SceneDesc, hints: &ViewHints, extent: &dyn Extent) -> Result<Self> {
        let camera = &desc.camera;
        let from_file = hints.camera(camera)?.and_then(|own| Self::of_file(own, desc.render.size(), extent));
        let mut view = match (camera.position.map(DVec3::from), from_file) {
            (Some(position), _) => {
                let target = camera.look_at.map_or_else(|| center(extent), DVec3::from);
                let fov = camera.fov.map_or(40.0, |fov| fov.0);
                let focus_distance = position.distance(target);
                let height = 2.0 * focus_distance * (fov.to_radians() / 2.0).tan();
                let projection =
                    if camera.orthographic { Projection::Orthographic(height) } else { Projection::Perspective(fov) };
                camera.axes(target - position, hints.up).map(|axes| Self {
                    position,
                    axes,
                    projection,
                    aperture: 0.0,
                    focus_distance,
                    clip: Self::UNCLIPPED,
                    screen: DAffine2::IDENTITY,
                })
            }
            _ if let Some(opencv) = &camera.opencv => Self::calibrated(opencv, desc.render.size(), extent),
            (None, Some(view)) => Ok(view),
            (None, _) => Self::framing(desc, hints.up, extent),
        }
        .map_err(|error| error.under("camera"))?;
        view.projection = match (view.projection, camera.fov, camera.height) {
            (Projection::Perspective(_), Some(fov), _) => Projection::Perspective(fov.0),
            (Projection::Orthographic(_), _, Some(height)) => Projection::Orthographic(height.0),
            (projection, ..) => projection,
        };
        view.aperture = camera.aperture.map_or(0.0, |aperture| aperture.0);
        view.focus_distance = camera.focus_distance.map_or(view.focus_distance, |distance| distance.0);
        Ok(view)
    }

    fn calibrated(camera: &OpenCvDesc, size: [u32; 2], extent: &dyn Extent) -> Result<Self> {
        let [[fx, skew, cx], [_, fy, cy], _] = camera.matrix;
        let (position, axes) = camera.place()?;
        let [size, own_size] =
            [size, camera.size.map_or(size, |own| own.map(|side| side.0))].map(|size| DVec2::from(size.map(f64::from)));
        // From the picture to K's pixels, measured from the principal point with y up.
        let stretch = own_size / size * size.y;
        let middle = DVec2::new(own_size.x / 2.0 - 0.5 - cx, cy + 0.5 - own_size.y / 2.0);
        let to_pixels = DAffine2::from_scale_angle_translation(stretch, 0.0, middle);
        let from_rays = DAffine2::from_cols(DVec2::X * fx, DVec2::new(-skew, fy), DVec2::ZERO);
        let height = own_size.y / fy;
        Ok(Self {
            position,
            axes: [axes.x_axis, -axes.y_axis, axes.z_axis],
            projection: Projection::Perspective(2.0 * (height / 2.0).atan().to_degrees()),
            aperture: 0.0,
            focus_distance: position.distance(center(extent)).max(1e-6),
            clip: Self::UNCLIPPED,
            screen: DAffine2::from_scale(DVec2::splat(height.recip())) * from_rays.inverse() * to_pixels,
        })
    }

    /// `None` if the file's camera is unsound.
    fn of_file(camera: &FileCamera, [width, height]: [u32; 2], extent: &dyn Extent) -> Option<Self> {
        let FileCamera { to_world, projection, clip, aspect, .. } = *camera;
        // A picture that is narrower than the camera's frame shows more above and below, and loses nothing.
        let widening = aspect.map_or(1.0, |aspect| (aspect * f64::from(height) / f64::from(width)).max(1.0));
        let scale = to_world.matrix3.z_axis.length();
        let position = to_world.translation;
        let forward = -to_world.matrix3.z_axis.try_normalize()?;
        let right = forward.cross(to_world.matrix3.y_axis).try_normalize()?;
        let is_sound = match projection {
            Projection::Perspective(fov) => fov > 0.0 && fov < 180.0,
            Projection::Orthographic(height) => height > 0.0,
        };
        let projection = match projection {
            Projection::Perspective(fov) => {
                Projection::Perspective(2.0 * (widening * (fov.to_radians() / 2.0).tan()).atan().to_degrees())
            }
            Projection::Orthographic(height) => Projection::Orthographic(widening * scale * height),
        };
        let axes = [right, right.cross(forward), forward];
        let focus_distance = position.distance(center(extent)).max(1e-6);
        (is_sound && crate::base::limits::is_coordinate(position.as_vec3())).then_some(Self {
            position,
            axes,
            projection,
            aperture: 0.0,
            focus_distance,
            clip: clip.map(|distance| scale * distance),
            screen: DAffine2::IDENTITY,
        })
    }

    /// Slides each side of the view frustum in until it touches the scene.
    fn framing(desc: &SceneDesc, default_up: DVec3, extent: &dyn Extent) -> Result<Self> {
        let camera = &desc.camera;
        let [width, height] = desc.render.size();
        let upright = camera.up.map_or(default_up, |up| up.0);
        let side = camera.from.map_or(frame_along(upright) * USUAL_SIDE, |from| from.0);
        // Seen from straight above, the back is at the top.
        let is_overhead = side.normalize().cross(upright.normalize()).length() < 1e-9;
        let axes @ [right, up, forward] =
            CameraDesc::axes_with_up(-side, if is_overhead { frame_along(upright) * DVec3::NEG_Z } else { upright })?;

        // A legend's strip is left out of the frame, whose middle moves up.
        let strip = if desc.summary.has_legend { LEGEND_STRIP } else { 0.0 };
        let aspect = f64::from(width) / f64::from(height) / (1.0 - strip);
        // In a wide view the ends of a row would be seen from the side.
        let fov = camera.fov.map_or(if desc.row.is_some() { 24.0 / aspect.max(1.0) } else { 30.0 }, |fov| fov.0);
        let half_height = if camera.orthographic { 0.0 } else { FILL * (1.0 - strip) * (fov.to_radians() / 2.0).tan() };
        let outward = [
            right - aspect * half_height * forward,
            -right - aspect * half_height * forward,
            up - half_height * forward,
            -up - half_height * forward,
            -forward,
            forward,
        ];
        let support = extent.support(&outward).first_chunk().copied().filter(|support| support[0].is_finite());
        let mut support: [f64; 6] = support.unwrap_or([1.0; 6]);
        if let Some(target) = camera.look_at.map(DVec3::from) {
            // Each pair of sides stands as far out as the further one has to.
            for pair in [0, 2] {
                let reach = |side: usize| support[side] - outward[side].dot(target);
                let most = reach(pair).max(reach(pair + 1));
                [pair, pair + 1].into_iter().for_each(|side| support[side] = most + outward[side].dot(target));
            }
        }
        let [to_right, to_left, above, below, nearest, furthest] = support;
        let span = ((to_right + to_left) / aspect).max(above + below);
        let depth = nearest + furthest;
        let (back, projection) = match camera.orthographic {
            true => (nearest + span.max(depth), Projection::Orthographic(span.max(1e-30) / FILL / (1.0 - strip))),
            false => ((span / (2.0 * half_height)).max(nearest + 0.05 * depth + 1e-30), Projection::Perspective(fov)),
        };
        let position = right * (to_right - to_left) / 2.0 + up * (above - below) / 2.0 - forward * back;
        Ok(Self {
            position,
            axes,
            projection,
            aperture: 0.0,
            focus_distance: (back + camera.look_at.map_or((furthest - nearest) / 2.0, |own| forward.dot(own.into())))
                .max(1e-30),
            clip: Self::UNCLIPPED,
            screen: DAffine2::from_translation(DVec2::NEG_Y * strip / 2.0),
        })
    }
}
