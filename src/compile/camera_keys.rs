//! The camera of a picture as the keys of `[camera]`, so that users can paste it back.

use glam::{DMat2, DMat4, DVec2, DVec3};
use toml::{Table, toml};

use super::compiled::CompiledScene;
use crate::base::limits;
use crate::graph::Projection;
use crate::world::View;

impl CompiledScene {
    /// The camera when the shutter opens. It depends on nothing else in the scene.
    pub fn camera_keys(&self) -> Table {
        // In the scene's own space, it is the objects of a turntable that turn.
        let view = self.view.transformed(&self.facts.turn.inverse());
        let [right, camera_up, _] = view.axes;
        let scene_up = self.facts.up;
        let is_level = right.dot(scene_up).abs() < 1e-12 && camera_up.dot(scene_up) > 1e-8;
        let has_square_pixels = view.screen.matrix2.abs_diff_eq(DMat2::IDENTITY, 1e-12);

        // The key `up` also tells a studio where its floor goes, so it stays the scene's wherever that is possible.
        let mut keys = if view.is_orthographic() || (is_level && has_square_pixels) {
            placing_keys(&view, self.distance_to_target(&view), if is_level { scene_up } else { camera_up })
        } else {
            opencv_keys(&view, self.settings.size(), scene_up)
        };
        if view.aperture > 0.0 {
            keys.extend(toml! { aperture = (view.aperture) focus_distance = (view.focus_distance) });
        }
        if view.clip != [0.0, f64::INFINITY] {
            let clip = view.clip.map(|distance| distance.min(limits::COORDINATE.into()));
            keys.insert("clip".to_owned(), clip.to_vec().into());
        }
        keys
    }

    /// How far ahead the point `look_at` lies. A turntable turns about that point, so it has to be on the axis.
    fn distance_to_target(&self, view: &View) -> f64 {
        let level_forward = view.axes[2].reject_from_normalized(self.facts.up);
        let Some(center) = self.facts.turn_center else { return view.focus_distance };
        let to_axis = (center - view.position).dot(level_forward) / level_forward.length_squared();
        let axis_is_ahead = level_forward.length() > 1e-6 && to_axis > 0.0;
        if axis_is_ahead { to_axis } else { view.focus_distance }
    }
}

fn listed(vector: DVec3) -> Vec<f64> {
    // Adding zero turns -0 into 0.
    (vector + 0.0).to_array().to_vec()
}

fn placing_keys(view: &View, distance: f64, up: DVec3) -> Table {
    let position = listed(view.position);
    let look_at = listed(view.position + distance * view.axes[2]);
    let up = listed(up);
    let mut keys = toml! { position = position look_at = look_at up = up };
    keys.extend(match view.projection {
        Projection::Perspective(fov) => toml! { fov = fov },
        Projection::Orthographic(height) => toml! { orthographic = true height = height },
    });
    if view.screen.translation != DVec2::ZERO {
        keys.insert("shift".to_owned(), (view.screen.translation + 0.0).to_array().to_vec().into());
    }
    keys
}

fn opencv_keys(view: &View, size: [u32; 2], up: DVec3) -> Table {
    let to_pixels = view.screen_to_pixels(size);
    let [[fx, _], [skew, fy]] = to_pixels.matrix2.to_cols_array_2d();
    let center = to_pixels.translation - 0.5;
    let matrix = vec![vec![fx, skew + 0.0, center.x], vec![0.0, fy, center.y], vec![0.0, 0.0, 1.0]];

    let [right, camera_up, forward] = view.axes;
    let columns = [right, -camera_up, forward, view.position].map(|column| column.extend(0.0).to_array());
    let rows = DMat4::from_cols_array_2d(&columns).transpose().to_cols_array_2d();
    let pose = Vec::from_iter(rows[..3].iter().map(|row| row.to_vec()));
    let size = size.to_vec();
    let up = listed(up);
    toml! { up = up opencv = { matrix = matrix, size = size, pose = pose } }
}
