//! A camera that goes round a target, and stays upright.

use std::f64::consts::{FRAC_PI_2, TAU};

use glam::{DAffine2, DMat3, DVec2, DVec3};
use toml::{Table, Value};

use super::screen::Screen;
use crate::base::limits;
use crate::graph::Projection;
use crate::math::rotation_from_y_to;
use crate::resolve::FRAMING_FOV;
use crate::world::View;

/// A camera that looks straight along its up direction has no right, so it stops just short of that.
const MOST_ELEVATION: f64 = FRAC_PI_2 - 1e-3;
/// The radians that a drag over the picture's height turns the camera by.
const TURN_PER_HEIGHT: f64 = TAU * 0.6;
/// Numbers are written to this many digits of the camera's distance.
const DIGITS: i32 = 5;

#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Orbit {
    target: DVec3,
    distance: f64,
    /// The angles in radians about the up direction, and above the plane across it.
    azimuth: f64,
    elevation: f64,
    up: DVec3,
    /// The vertical field of view in degrees, which an orthographic camera keeps for when it is switched back.
    fov: f64,
    /// The height of the view, if it is orthographic.
    height: Option<f64>,
    shift: DVec2,
    aperture: f64,
}

/// The scene's up direction if a view is upright under it, and otherwise the axis that is nearest to the view's own.
pub fn up_of_view(view: &View, scene_up: DVec3) -> DVec3 {
    let [right, top, _] = view.axes;
    let is_level = |up: &DVec3| up.dot(right).abs() < 0.1;
    if is_level(&scene_up) && scene_up.dot(top) > -1e-6 {
        return scene_up;
    }
    let axes = DVec3::AXES.into_iter().flat_map(|axis| [axis, DVec3::ZERO - axis]);
    axes.filter(is_level).max_by(|first, second| first.dot(top).total_cmp(&second.dot(top))).unwrap_or(scene_up)
}

impl Orbit {
    /// The orbit through a view, round the point that the view focuses on.
    pub fn of_view(view: &View, up: DVec3) -> Self {
        let [right, _, forward] = view.axes;
        let (fov, height) = match view.projection {
            Projection::Perspective(fov) => (fov, None),
            Projection::Orthographic(height) => (FRAMING_FOV, Some(height)),
        };
        let local_right = rotation_from_y_to(up).transpose() * right;
        let mut orbit = Self {
            target: view.position + view.focus_distance * forward,
            distance: view.focus_distance,
            azimuth: (-local_right.z).atan2(local_right.x),
            elevation: 0.0,
            up,
            fov,
            height,
            shift: view.screen.translation,
            aperture: view.aperture,
        };
        orbit.look_from(-forward);
        orbit
    }

    pub fn up(&self) -> DVec3 {
        self.up
    }

    pub fn fov(&self) -> f64 {
        self.fov
    }

    pub fn is_orthographic(&self) -> bool {
        self.height.is_some()
    }

    /// The camera's right, up and backward directions.
    fn frame(&self) -> DMat3 {
        rotation_from_y_to(self.up) * DMat3::from_rotation_y(self.azimuth) * DMat3::from_rotation_x(-self.elevation)
    }

    /// The direction from the target to the camera.
    pub fn side(&self) -> DVec3 {
        self.frame().z_axis
    }

    pub fn view(&self) -> View {
        let frame = self.frame();
        let position = self.target + self.distance * frame.z_axis;
        let projection = self.height.map_or(Projection::Perspective(self.fov), Projection::Orthographic);
        let pinhole = View::pinhole(position, [frame.x_axis, frame.y_axis, -frame.z_axis], projection, self.distance);
        View { aperture: self.aperture, screen: DAffine2::from_translation(self.shift), ..pinhole }
    }

    /// Turns the objects as if the pointer had taken hold of their near side.
    pub fn turn(&mut self, step: DVec2) {
        self.azimuth = (self.azimuth - TURN_PER_HEIGHT * step.x) % TAU;
        self.elevation = (self.elevation - TURN_PER_HEIGHT * step.y).clamp(-MOST_ELEVATION, MOST_ELEVATION);
    }

    pub fn pan(&mut self, step: DVec2) {
        self.target -= Screen(self.view()).offset(step, self.distance);
    }

    /// Multiplies what the view takes in by a factor, and keeps what is `at` one place of the picture there.
    pub fn zoom(&mut self, factor: f64, at: DVec2) {
        let factor = factor.clamp(0.01, 100.0);
        let anchor = Screen(self.view()).sight_line(at).at(self.distance);
        let mut zoomed = Self { target: anchor + factor * (self.target - anchor), ..*self };
        // An orthographic camera stays where it is, so that it never ends up inside the objects.
        let length = zoomed.height.as_mut().unwrap_or(&mut zoomed.distance);
        *length *= factor;

        // Any nearer, and an `f32` could not tell the camera from its target.
        let is_too_near = factor < 1.0 && *length < (1e-5 * zoomed.target.abs().max_element()).max(1e-9);
        let is_too_far = !limits::is_coordinate((1e3 * DVec3::splat(*length)).as_vec3());
        if !is_too_near && !is_too_far {
            *self = zoomed;
        }
    }

    /// Makes a point the target. The camera keeps its direction, and its distance along that.
    pub fn focus_on(&mut self, point: DVec3) {
        let depth = Screen(self.view()).depth(point);
        if depth > 0.0 {
            self.target = point;
            self.distance = depth;
        }
    }

    /// Goes to the side of the target that a unit vector points to. From straight above or below, the azimuth stays.
    pub fn look_from(&mut self, side: DVec3) {
        let local = rotation_from_y_to(self.up).transpose() * side;
        self.elevation = local.y.clamp(-1.0, 1.0).asin().clamp(-MOST_ELEVATION, MOST_ELEVATION);
        if local.x.hypot(local.z) > 1e-6 {
            self.azimuth = local.x.atan2(local.z);
        }
    }

    /// Like [`Self::look_from`], and from straight above, the back is at the top.
    pub fn snap_to(&mut self, side: DVec3) {
        self.azimuth = 0.0;
        self.look_from(side);
    }

    /// Switches the projection. What lies at the target's depth keeps its size.
    pub fn set_orthographic(&mut self, is_on: bool) {
        let height_per_distance = 2.0 * (self.fov.to_radians() / 2.0).tan();
        if let Some(height) = self.height.take() {
            self.distance = height / height_per_distance;
        }
        self.height = is_on.then_some(self.distance * height_per_distance);
    }

    /// The keys of a scene's `[camera]` that give this view, all but `up`.
    pub fn keys(&self) -> Table {
        let size = self.height.map_or(self.distance, |height| height.min(self.distance));
        let coordinates = |point: DVec3| Value::from(point.to_array().map(|part| rounded(part, size)).to_vec());
        let mut keys = Table::new();
        let mut put = |key: &str, value: Value| keys.insert(key.to_owned(), value);
        put("position", coordinates(self.view().position));
        put("look_at", coordinates(self.target));
        match self.height {
            None => put("fov", rounded(self.fov, self.fov).into()),
            Some(height) => {
                put("orthographic", true.into());
                put("height", rounded(height, height).into())
            }
        };
        if self.shift != DVec2::ZERO {
            put("shift", self.shift.to_array().map(|part| rounded(part, 1.0)).to_vec().into());
        }
        if self.aperture > 0.0 {
            put("aperture", self.aperture.into());
        }
        keys
    }
}

/// A number with as few decimals as serve for something of this `size`.
pub fn rounded(number: f64, size: f64) -> f64 {
    let decimals = (DIGITS - size.log10().floor() as i32).clamp(0, 40) as usize;
    // Adding zero turns -0 into 0.
    format!("{number:.decimals$}").parse().unwrap_or(number) + 0.0
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::scene::description::camera_axes;

    fn orbit_from(position: DVec3, up: DVec3) -> Orbit {
        let axes = camera_axes(-position, up).unwrap();
        let view = View::pinhole(position, axes, Projection::Perspective(40.0), position.length());
        Orbit::of_view(&view, up_of_view(&view, DVec3::Y))
    }

    #[test]
    fn an_orbit_gives_back_the_view_that_it_was_made_of_whichever_axis_is_up() {
        let position = DVec3::new(1.0, 2.0, 3.0);
        for up in [DVec3::Y, DVec3::Z, DVec3::NEG_Y, DVec3::X] {
            let view = orbit_from(position, up).view();
            assert!(view.position.abs_diff_eq(position, 1e-12));
            assert!(view.axes[1].abs_diff_eq(camera_axes(-position, up).unwrap()[1], 1e-12), "{up}");
        }
    }

    #[test]
    fn what_is_under_the_pointer_stays_there_while_panning_and_zooming() {
        for is_orthographic in [false, true] {
            let mut orbit = orbit_from(DVec3::new(0.0, 0.0, 5.0), DVec3::Y);
            let point = DVec3::new(1.0, 0.5, 0.0);
            let start = Screen(orbit.view()).place_of(point).unwrap();
            let step = DVec2::new(0.1, -0.2);
            orbit.set_orthographic(is_orthographic);
            orbit.zoom(0.5, start);
            orbit.pan(step);
            assert!(Screen(orbit.view()).place_of(point).unwrap().abs_diff_eq(start + step, 1e-12));
        }
    }

    #[test]
    fn dragging_to_the_right_shows_the_left_side_and_never_tips_the_camera_over() {
        let mut orbit = orbit_from(DVec3::new(0.0, 0.0, 5.0), DVec3::Y);
        orbit.turn(DVec2::X * FRAC_PI_2 / TURN_PER_HEIGHT);
        assert!(orbit.side().abs_diff_eq(DVec3::NEG_X, 1e-12));
        orbit.turn(DVec2::NEG_Y * 10.0);
        assert!(orbit.side().y > 0.999 && orbit.view().axes[1].y > 0.0);
    }
}
