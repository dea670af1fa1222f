//! The view of a camera, which may depend on how far the objects reach.

use glam::{DAffine2, DVec2, DVec3, Vec3};

use crate::base::{Error, Result};
use crate::geometry::Extent;
use crate::graph::Projection;
use crate::math::{Aabb, rotation_from_y_to};
use crate::resolve::{Aim, CameraPlan, Framing, widened};
use crate::scene::description::{OpenCvDesc, SENSOR_MILLIMETRES, camera_axes};
use crate::world::View;

/// The share of the frame that the objects fill.
const FILL: f64 = 0.86;
/// A point this many focus distances from what the camera looks at is still near enough to measure from.
const NEAR_ENOUGH: f64 = 32.0;

/// A point to measure everything from. An `f32` is coarse far from the origin, so a far scene is brought near it.
///
/// It is the objects' centre where that will do, so that it stays, and the geometry with it, while the camera moves.
pub fn choose_origin(view: &View, rough_bounds: Aabb) -> DVec3 {
    let target = view.position + view.focus_distance * view.axes[2];
    let is_near = |point: &Vec3| (target - point.as_dvec3()).abs().max_element() <= NEAR_ENOUGH * view.focus_distance;
    [Vec3::ZERO, rough_bounds.center()].into_iter().find(is_near).unwrap_or(target.as_vec3()).as_dvec3()
}

/// The view of a camera. One that frames takes in the `extent`, and others may look at its centre or focus there.
pub fn view_of(plan: &CameraPlan, extent: &dyn Extent) -> Result<View> {
    let aimed = match plan.aim {
        Aim::Placed { position, up, fov, is_orthographic } => {
            let target = plan.look_at.unwrap_or_else(|| extent.center());
            let distance = position.distance(target);
            let height = 2.0 * distance * (fov.to_radians() / 2.0).tan();
            let projection =
                if is_orthographic { Projection::Orthographic(height) } else { Projection::Perspective(fov) };
            camera_axes(target - position, up).map(|axes| View::pinhole(position, axes, projection, distance))
        }
        Aim::Calibrated(ref camera) => calibrated(camera, plan.size, extent),
        Aim::Fixed { position, axes, projection } => {
            Ok(View::pinhole(position, axes, projection, distance_to_center(position, extent)))
        }
        Aim::Framing(ref framing) => framed(framing, plan, extent),
    };
    let mut view = aimed.map_err(|error| error.under("camera"))?;
    if let (Projection::Orthographic(_), Some(height)) = (view.projection, plan.height) {
        view.projection = Projection::Orthographic(height);
    }
    view.projection = match view.projection {
        Projection::Perspective(fov) => Projection::Perspective(widened(fov, plan.zoom.recip())),
        Projection::Orthographic(height) => Projection::Orthographic(height / plan.zoom),
    };
    view.clip = plan.clip;
    view.screen.translation += plan.shift;
    view.aperture = plan.f_stop.map_or(plan.aperture, |f_stop| lens_radius(&view, f_stop));
    view.focus_distance = plan.focus_distance.unwrap_or(view.focus_distance);
    Ok(view)
}

/// Makes a view sharp at the `center` of an object.
pub fn focus_on(view: &mut View, center: DVec3) -> Result<()> {
    let distance = (center - view.position).dot(view.axes[2]);
    if distance <= 0.0 {
        return Err(Error::new("the object lies behind the camera").under("focus").under("camera"));
    }
    view.focus_distance = distance;
    Ok(())
}

/// Half of the focal length over the f-number, in metres.
fn lens_radius(view: &View, f_stop: f64) -> f64 {
    let focal_length = 1e-3 * SENSOR_MILLIMETRES / view.screen_height();
    focal_length / f_stop / 2.0
}

fn distance_to_center(position: DVec3, extent: &dyn Extent) -> f64 {
    position.distance(extent.center()).max(1e-6)
}

fn calibrated(camera: &OpenCvDesc, size: [u32; 2], extent: &dyn Extent) -> Result<View> {
    let [[fx, skew, cx], [_, fy, cy], _] = camera.matrix;
    let calibrated_size = camera.size.map_or(size, |sides| sides.map(|side| side.0));
    let calibrated_size = DVec2::from(calibrated_size.map(f64::from));
    let size = DVec2::from(size.map(f64::from));

    // This goes from the picture to K's pixels, measured from the principal point with y up.
    let stretch = calibrated_size / size * size.y;
    let middle = DVec2::new(calibrated_size.x / 2.0 - 0.5 - cx, cy + 0.5 - calibrated_size.y / 2.0);
    let to_pixels = DAffine2::from_scale_angle_translation(stretch, 0.0, middle);
    let from_rays = DAffine2::from_cols(DVec2::X * fx, DVec2::new(-skew, fy), DVec2::ZERO);
    let height = calibrated_size.y / fy;
    let screen = DAffine2::from_scale(DVec2::splat(height.recip())) * from_rays.inverse() * to_pixels;

    let to_world = camera.to_world()?;
    let position = to_world.translation;
    let axes = [to_world.matrix3.x_axis, -to_world.matrix3.y_axis, to_world.matrix3.z_axis];
    let projection = Projection::Perspective(2.0 * (height / 2.0).atan().to_degrees());
    Ok(View { screen, ..View::pinhole(position, axes, projection, distance_to_center(position, extent)) })
}

/// Slides each side of the view frustum in until it touches the objects, and puts the camera where the sides meet.
fn framed(framing: &Framing, plan: &CameraPlan, extent: &dyn Extent) -> Result<View> {
    let Framing { side, fov, is_orthographic, free_strip, .. } = *framing;
    // Seen from straight above, the back is at the top.
    let is_overhead = side.normalize().cross(framing.up.normalize()).length() < 1e-9;
    let top = if is_overhead { rotation_from_y_to(framing.up) * DVec3::NEG_Z } else { framing.up };
    let axes @ [right, up, forward] = camera_axes(-side, top)?;

    let [width, height] = plan.size.map(f64::from);
    let aspect = width / height / (1.0 - free_strip);
    let half_height = if is_orthographic { 0.0 } else { FILL * (1.0 - free_strip) * (fov.to_radians() / 2.0).tan() };
    let outward_normals = [
        right - aspect * half_height * forward,
        -right - aspect * half_height * forward,
        up - half_height * forward,
        -up - half_height * forward,
        -forward,
        forward,
    ];
    let [to_right, to_left, above, below, nearest, furthest] = plane_offsets(outward_normals, plan.look_at, extent);

    let span = ((to_right + to_left) / aspect).max(above + below);
    let depth = nearest + furthest;
    let (back, projection) = if is_orthographic {
        (nearest + span.max(depth), Projection::Orthographic(span.max(1e-30) / FILL / (1.0 - free_strip)))
    } else {
        let just_outside = nearest + 0.05 * depth + 1e-30;
        ((span / (2.0 * half_height)).max(just_outside), Projection::Perspective(fov))
    };
    let position = right * (to_right - to_left) / 2.0 + up * (above - below) / 2.0 - forward * back;
    let focus_depth = plan.look_at.map_or((furthest - nearest) / 2.0, |target| forward.dot(target));
    let view = View::pinhole(position, axes, projection, (back + focus_depth).max(1e-30));
    // The middle of the frame moves up by half of the free strip.
    Ok(View { screen: DAffine2::from_translation(DVec2::NEG_Y * free_strip / 2.0), ..view })
}

/// How far out each of a frustum's planes must stand. The first two pairs of planes stay symmetric about a `target`.
fn plane_offsets(normals: [DVec3; 6], target: Option<DVec3>, extent: &dyn Extent) -> [f64; 6] {
    let mut offsets = match <[f64; 6]>::try_from(extent.support(&normals)) {
        Ok(offsets) if offsets[0].is_finite() => offsets,
        _ => [1.0; 6],
    };
    let Some(target) = target else { return offsets };
    for pair in [[0, 1], [2, 3]] {
        let [first, second] = pair.map(|plane| offsets[plane] - normals[plane].dot(target));
        for plane in pair {
            offsets[plane] = first.max(second) + normals[plane].dot(target);
        }
    }
    offsets
}
