//! The set-up that a bare model is path traced in.

use glam::DAffine3;

use super::description::{Environment, Form, Item, Lamp, MaterialChoice, MaterialDesc, Paint};
use super::values::{Angle, Color, Direction, Reflectance};
use super::{Layout, View};
use crate::accel::shape::Shape;
use crate::math::{Rgb, frame_along};

impl Layout {
    /// Puts a floor under the objects, a broad light over the camera's left shoulder, and a dim sky.
    pub(super) fn add_studio(&mut self, view: &View) {
        let up = self.description.camera.up.map_or(self.up, |up| up.0.normalize());
        let [lowest] = self.reach([-up]);
        // A camera below the floor would see nothing else.
        if !self.description.render.transparent && lowest.is_finite() && view.position.dot(up) > -lowest {
            let point = view.position.reject_from_normalized(up) - up * (lowest + 1e-5 * view.focus_distance);
            let color = Some(Paint::Other(Reflectance(Rgb::splat(0.55))));
            let floor = Item {
                material: Some(MaterialChoice::Table(MaterialDesc::Diffuse { color })),
                ..Item::new(Form::Plane { point: point.into(), normal: None })
            };
            let to_world = DAffine3::from_mat3_translation(frame_along(up), point);
            self.shapes
                .push((Shape::new(crate::accel::shape::ShapeKind::Plane, to_world), self.description.objects.len()));
            self.description.objects.push(floor);
        }
        let from = Direction(1.1 * up - 0.9 * view.axes[0] - 0.5 * view.axes[2].reject_from_normalized(up));
        self.description.lights.push(Lamp::Sun {
            from,
            irradiance: Color(Rgb::new(2.2, 2.05, 1.85)),
            angle: Some(Angle(25.0)),
        });
        self.description
            .environment
            .get_or_insert(Environment { color: Some(Color(Rgb::new(0.36, 0.39, 0.45))), ..Environment::default() });
    }
}
