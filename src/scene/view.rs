//! Where the camera stands: as the scene says, as a glTF file says, or so that everything is in the frame.

use glam::DVec3;

use super::Layout;
use super::description::Camera;
use crate::base::Result;
use crate::io::{FileCamera, Projection};
use crate::math::frame_along;

/// A framing camera stands in front, a little to the right and above.
const USUAL_SIDE: DVec3 = DVec3::new(0.5, 0.4, 1.0);
/// The share of the frame that the scene fills.
const FILL: f64 = 0.86;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct View {
    pub position: DVec3,
    /// Right, up and forward.
    pub axes: [DVec3; 3],
    pub projection: Projection,
    pub aperture: f64,
    pub focus_distance: f64,
}

impl View {
    /// The view of the first layout's camera. If that is to frame, it takes in all the layouts.
    pub fn new(layouts: &[&Layout]) -> Result<Self> {
        let layout = layouts[0];
        let camera = &layouts[0].description.camera;
        let from_file = layout
            .file_camera
            .filter(|_| camera.from_file && camera.from.is_none())
            .and_then(|own| Self::of_file(own, layout));
        let mut view = match (camera.position.map(DVec3::from), from_file) {
            (Some(position), _) => {
                let target = camera.look_at.map_or_else(|| center(layout), DVec3::from);
                let fov = camera.fov.map_or(40.0, |fov| fov.0);
                let focus_distance = position.distance(target);
                let height = 2.0 * focus_distance * (fov.to_radians() / 2.0).tan();
                let projection =
                    if camera.orthographic { Projection::Orthographic(height) } else { Projection::Perspective(fov) };
                camera.axes(target - position, layout.up).map(|axes| Self {
                    position,
                    axes,
                    projection,
                    aperture: 0.0,
                    focus_distance,
                })
            }
            (None, Some(view)) if !camera.orthographic => Ok(view),
            (None, _) => Self::framing(layouts),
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

    /// `None` if the file's camera is unsound.
    fn of_file(FileCamera { to_world, projection }: FileCamera, layout: &Layout) -> Option<Self> {
        let position = to_world.translation;
        let forward = -to_world.matrix3.z_axis.try_normalize()?;
        let right = forward.cross(to_world.matrix3.y_axis).try_normalize()?;
        let is_sound = match projection {
            Projection::Perspective(fov) => fov > 0.0 && fov < 180.0,
            Projection::Orthographic(height) => height > 0.0,
        };
        let axes = [right, right.cross(forward), forward];
        let focus_distance = position.distance(center(layout)).max(1e-6);
        (is_sound && crate::base::limits::is_coordinate(position.as_vec3())).then_some(Self {
            position,
            axes,
            projection,
            aperture: 0.0,
            focus_distance,
        })
    }

    /// Slides each side of the view's pyramid in until it touches the scene.
    fn framing(layouts: &[&Layout]) -> Result<Self> {
        let camera = &layouts[0].description.camera;
        let [width, height] = layouts[0].description.render.size();
        let upright = camera.up.map_or(layouts[0].up, |up| up.0);
        let side = camera.from.map_or(frame_along(upright) * USUAL_SIDE, |from| from.0);
        // Seen from straight above, the back is at the top.
        let is_overhead = side.normalize().cross(upright.normalize()).length() < 1e-9;
        let axes @ [right, up, forward] =
            Camera::axes_with_up(-side, if is_overhead { frame_along(upright) * DVec3::NEG_Z } else { upright })?;

        let fov = camera.fov.map_or(30.0, |fov| fov.0);
        let aspect = f64::from(width) / f64::from(height);
        let tall = if camera.orthographic { 0.0 } else { FILL * (fov.to_radians() / 2.0).tan() };
        let outward = [
            right - aspect * tall * forward,
            -right - aspect * tall * forward,
            up - tall * forward,
            -up - tall * forward,
            -forward,
            forward,
        ];
        let reach = layouts
            .iter()
            .map(|layout| layout.reach(outward))
            .reduce(|a, b| std::array::from_fn(|side| a[side].max(b[side])));
        let [to_right, to_left, above, below, nearest, furthest] =
            reach.filter(|reach| reach[0].is_finite()).unwrap_or([1.0; 6]);

        let span = ((to_right + to_left) / aspect).max(above + below);
        let depth = nearest + furthest;
        let (back, projection) = match camera.orthographic {
            true => (nearest + span.max(depth), Projection::Orthographic(span.max(1e-30) / FILL)),
            false => ((span / (2.0 * tall)).max(nearest + 0.05 * depth + 1e-30), Projection::Perspective(fov)),
        };
        let position = right * (to_right - to_left) / 2.0 + up * (above - below) / 2.0 - forward * back;
        Ok(Self {
            position,
            axes,
            projection,
            aperture: 0.0,
            focus_distance: (back + (furthest - nearest) / 2.0).max(1e-30),
        })
    }

    /// A point to measure everything from. An `f32` is coarse far from the origin, so a far scene is brought near it.
    pub fn origin(&self) -> DVec3 {
        let target = self.position + self.focus_distance * self.axes[2];
        if target.abs().max_element() > 32.0 * self.focus_distance { target.as_vec3().as_dvec3() } else { DVec3::ZERO }
    }
}

fn center(layout: &Layout) -> DVec3 {
    layout.bounds().map_or(DVec3::ZERO, |[min, max]| min.midpoint(max))
}
