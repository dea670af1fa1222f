//! The floor that a studio puts under the objects: a plane, or a sweep that curves up into a wall behind them.

use glam::{DAffine3, DMat3, DVec2, DVec3, Vec3};

use crate::accel::shape::{Quadric, Shape, ShapeKind};
use crate::framing::SizedView;
use crate::geometry::Extent;
use crate::math::{Aabb, rotation_from_y_to};
use crate::world::View;

/// The floor lies this share of the focus distance below the objects, so that it coincides with none of their faces.
const CLEARANCE: f64 = 1e-5;
/// The radius of a sweep's curve, and the gap between that and the objects, in diagonals of their box.
const SWEEP_RADIUS: f64 = 0.8;
const SWEEP_GAP: f64 = 0.1;
/// A sweep reaches so many times as far to the sides and to the front as the camera is from its wall.
const SWEEP_REACH: f64 = 20.0;
/// The wall is this many times as high as the camera can see. A higher one would only keep the light out.
const WALL_MARGIN: f64 = 1.25;

/// The level of a floor under some objects.
pub struct Ground<'a> {
    extent: &'a dyn Extent,
    up: DVec3,
    /// The height of the objects' lowest point.
    height: f64,
}

impl<'a> Ground<'a> {
    pub fn under(extent: &'a dyn Extent, up: DVec3) -> Self {
        Self { extent, up, height: -extent.support(&[-up])[0] }
    }

    /// Whether a camera is above the ground. From below, it would see nothing else.
    pub fn is_below(&self, view: &View) -> bool {
        view.position.dot(self.up) > self.height
    }

    /// The point of the floor below a camera.
    fn foot_of(&self, view: &View) -> DVec3 {
        view.position.reject_from_normalized(self.up) + self.up * (self.height - CLEARANCE * view.focus_distance)
    }

    /// The unbounded floor, measured from `origin`.
    pub fn plane(&self, view: &View, origin: DVec3) -> Vec<Shape> {
        let to_world = DAffine3::from_mat3_translation(rotation_from_y_to(self.up), self.foot_of(view) - origin);
        vec![Shape::new(ShapeKind::Plane, to_world)]
    }

    /// The floor, the curve and the wall of a sweep that fills a picture, measured from `origin`.
    pub fn sweep(&self, picture: SizedView, origin: DVec3) -> Vec<Shape> {
        let up = self.up;
        let [_, camera_up, forward] = picture.view.axes;
        // For a camera that looks straight down, the back is at the top of the picture.
        let back = (forward + 1e-3 * camera_up).reject_from_normalized(up).normalize_or(up.any_orthonormal_vector());
        let right = back.cross(up);
        let diagonal = self.extent.corners().map_or(1.0, |[min, max]| min.distance(max));
        let radius = SWEEP_RADIUS * diagonal;

        // The curve leaves the floor along a line through this point.
        let foot = self.foot_of(&picture.view);
        let to_curve = (self.extent.support(&[back])[0] - foot.dot(back)).max(0.0) + SWEEP_GAP * diagonal;
        let start = foot + to_curve * back;
        let reach = SWEEP_REACH * (to_curve + radius + picture.view.position.distance(foot));
        let seen_height = highest_seen(picture, to_curve + radius, back, up) - self.height;
        let wall_height = (WALL_MARGIN * seen_height).clamp(0.1 * radius, reach);

        let shape = |kind, axes: [DVec3; 3], corner: DVec3| {
            let [x, y, z] = axes;
            Shape::new(kind, DAffine3::from_mat3_translation(DMat3::from_cols(x, y, z), corner - origin))
        };
        let left_end = start - reach * right;
        let across = 2.0 * reach * right;
        // The quarter of the cylinder y² + z² = 1 that lies below and behind its axis. It faces the axis.
        let quarter = Aabb { min: Vec3::new(0.0, -1.0001, -1.0001), max: Vec3::X };
        let cylinder = Quadric::new([0.0, -1.0, -1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 1.0], quarter);
        vec![
            shape(ShapeKind::Square, [across, reach * up, -reach * back], left_end),
            shape(ShapeKind::Quadric(cylinder.into()), [across, radius * up, -radius * back], left_end + radius * up),
            shape(
                ShapeKind::Square,
                [across, -reach * back, -wall_height * up],
                left_end + radius * (up + back) + wall_height * up,
            ),
        ]
    }
}

/// The greatest height that a picture shows of a wall which stands a `distance` to the `back` of its camera.
fn highest_seen(SizedView { view, size }: SizedView, distance: f64, back: DVec3, up: DVec3) -> f64 {
    let [width, height] = size.map(f64::from);
    let to_screen = view.screen_to_pixels(size).inverse();
    let [right, camera_up, forward] = view.axes;
    let height_at = |corner: [f64; 2]| {
        let DVec2 { x, y } = to_screen.transform_point2(corner.into());
        let across = x * right - y * camera_up;
        let (start, direction) =
            if view.is_orthographic() { (across, forward) } else { (DVec3::ZERO, forward + across) };
        let length = (distance - start.dot(back)) / direction.dot(back).max(1e-6);
        (view.position + start + length * direction).dot(up)
    };
    [[0.0, 0.0], [width, 0.0], [0.0, height], [width, height]].map(height_at).into_iter().fold(f64::MIN, f64::max)
}
