//! Between the scene's space and places in the picture, which are right and up from its middle, in heights of it.

use glam::{DVec2, DVec3};

use crate::graph::Projection;
use crate::world::View;

/// Lines are cut off this share of the focus distance before the camera.
const NEAR_SHARE: f64 = 1e-4;

/// A ray in the scene's coordinates, whose direction has length 1 along the camera's axis.
#[derive(Clone, Copy)]
pub struct SightLine {
    pub origin: DVec3,
    pub direction: DVec3,
}

impl SightLine {
    pub fn at(self, depth: f64) -> DVec3 {
        self.origin + depth * self.direction
    }
}

#[derive(Clone, Copy)]
pub struct Screen(pub View);

impl Screen {
    fn is_orthographic(self) -> bool {
        matches!(self.0.projection, Projection::Orthographic(_))
    }

    /// How far ahead a point is, along the axis.
    pub fn depth(self, point: DVec3) -> f64 {
        (point - self.0.position).dot(self.0.axes[2])
    }

    pub fn sight_line(self, place: DVec2) -> SightLine {
        let View { position, axes: [right, up, forward], screen, .. } = self.0;
        let plain = screen.transform_point2(place) * self.0.screen_height();
        let across = plain.x * right + plain.y * up;
        if self.is_orthographic() {
            SightLine { origin: position + across, direction: forward }
        } else {
            SightLine { origin: position, direction: forward + across }
        }
    }

    /// The offset that moves a point at some depth by a `step` across the picture.
    pub fn offset(self, step: DVec2, depth: f64) -> DVec3 {
        self.sight_line(step).at(depth) - self.sight_line(DVec2::ZERO).at(depth)
    }

    fn near_depth(self) -> f64 {
        NEAR_SHARE * self.0.focus_distance
    }

    fn place_of_point_ahead(self, point: DVec3) -> DVec2 {
        let [right, up, _] = self.0.axes;
        let arm = point - self.0.position;
        let distance = if self.is_orthographic() { 1.0 } else { self.depth(point) };
        let plain = DVec2::new(arm.dot(right), arm.dot(up)) / (distance * self.0.screen_height());
        self.0.screen.inverse().transform_point2(plain)
    }

    /// Returns `None` for a point behind the camera.
    pub fn place_of(self, point: DVec3) -> Option<DVec2> {
        (self.depth(point) >= self.near_depth()).then(|| self.place_of_point_ahead(point))
    }

    /// The ends of the part of a segment that is ahead of the camera, if any is.
    pub fn segment(self, ends: [DVec3; 2]) -> Option<[DVec2; 2]> {
        let [from, to] = ends.map(|end| self.depth(end) - self.near_depth());
        let crossing = || ends[0].lerp(ends[1], from / (from - to));
        let ahead = match (from >= 0.0, to >= 0.0) {
            (true, true) => ends,
            (true, false) => [ends[0], crossing()],
            (false, true) => [crossing(), ends[1]],
            (false, false) => return None,
        };
        Some(ahead.map(|end| self.place_of_point_ahead(end)))
    }
}

/// A place as the page gets it, to a fraction of a pixel.
pub fn for_page(place: DVec2) -> [f64; 2] {
    ((place * 1e4).round() / 1e4).into()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_right_angle_of_view_has_the_top_of_the_picture_as_high_as_it_is_far() {
        let axes = [DVec3::X, DVec3::Y, DVec3::NEG_Z];
        let screen = Screen(View::pinhole(DVec3::Z, axes, Projection::Perspective(90.0), 1.0));
        let top = DVec3::new(0.0, 3.0, -2.0);
        assert!(screen.place_of(top).unwrap().abs_diff_eq(DVec2::new(0.0, 0.5), 1e-12));
        assert!(screen.sight_line(DVec2::new(0.0, 0.5)).at(3.0).abs_diff_eq(top, 1e-12));
        assert_eq!(screen.place_of(2.0 * DVec3::Z), None);

        // A line that passes over the camera leaves the picture at its top, and does not come back from below.
        let [_, cut] = screen.segment([top, DVec3::new(0.0, 3.0, 9.0)]).unwrap();
        assert!(cut.y > 100.0);
    }
}
