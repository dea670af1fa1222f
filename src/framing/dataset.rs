//! The cameras of a dataset: spread around the objects, or taken from a file.

use std::f64::consts::TAU;

use glam::DVec3;

use super::camera_path::CameraPath;
use super::view::view_of;
use crate::base::{Result, bail};
use crate::geometry::Extent;
use crate::graph::Projection;
use crate::io::cameras::CalibratedCamera;
use crate::math::{Aabb, rotation_from_y_to};
use crate::resolve::{Aim, CameraPlan, ViewCameras};
use crate::sampling::warp;
use crate::scene::description::ViewLayout;
use crate::world::View;

/// The share of the frame's shorter side that the ball around the objects fills.
const FILL: f64 = 0.95;
/// With this many directions, the ball around the objects comes out at most 2% too small.
const MEASURED_DIRECTIONS: u32 = 200;
/// The share of a turn from one point of Fibonacci's spiral to the next.
const GOLDEN_TURN: f64 = 0.381_966_011_250_105;

/// A view with the width and the height of its picture.
#[derive(Clone, Copy)]
pub struct SizedView {
    pub view: View,
    pub size: [u32; 2],
}

/// The sphere that cameras are spread over, and the scene's own camera on it.
struct Orbit {
    center: DVec3,
    /// From the centre to the scene's own camera.
    arm: DVec3,
    fov: f64,
}

impl CameraPath<'_> {
    /// The views of the scene's dataset. There are none if it has no dataset.
    pub fn dataset_views(&self) -> Result<Vec<SizedView>> {
        let Some(views) = &self.resolved.views else { return Ok(Vec::new()) };
        let plan = self.resolved.camera_at(self.resolved.objects.time())?;
        // Measuring the objects takes time, so the cameras get only the box around them.
        let bounds = Aabb::around(self.extent().corners().into_iter().flatten().map(|corner| corner.as_vec3()));
        let sized_view = |plan: CameraPlan| Ok(SizedView { view: view_of(&plan, &bounds)?, size: plan.size });

        match &views.cameras {
            ViewCameras::Listed { cameras, size } => {
                let plan_of = |camera: &CalibratedCamera| CameraPlan {
                    aim: Aim::Calibrated(Box::new(camera.into())),
                    size: size.unwrap_or(camera.size),
                    ..plan.clone()
                };
                cameras.iter().map(plan_of).map(sized_view).collect()
            }
            &ViewCameras::Spread { count, layout } => {
                let orbit = self.orbit(&plan).map_err(|error| error.under("views"))?;
                let plan_of = |number: u32| {
                    let position = orbit.position(layout, number, count, plan.up);
                    let aim = Aim::Placed { position, up: plan.up, fov: orbit.fov, is_orthographic: false };
                    CameraPlan { aim, look_at: Some(orbit.center), ..plan.clone() }
                };
                (0..count).map(plan_of).map(sized_view).collect()
            }
        }
    }

    /// A camera that frames stands back until the objects fit from every side. Any other keeps its distance.
    fn orbit(&self, plan: &CameraPlan) -> Result<Orbit> {
        let extent = self.extent();
        let target = plan.look_at.unwrap_or_else(|| extent.center());
        if let Aim::Framing(framing) = &plan.aim {
            let [width, height] = plan.size.map(f64::from);
            let half_side = (framing.fov.to_radians() / 2.0).tan() * (width / height).min(1.0);
            let distance = radius_around(target, extent) / (FILL * half_side).atan().sin();
            return Ok(Orbit { center: target, arm: distance * framing.side.normalize(), fov: framing.fov });
        }

        let View { position, axes: [.., forward], projection, .. } = self.view()?;
        let Projection::Perspective(fov) = projection else {
            bail!("the files of a dataset can hold only perspective cameras, and the scene's is orthographic")
        };
        let arm = -forward * position.distance(target);
        Ok(Orbit { center: position - arm, arm, fov })
    }
}

impl Orbit {
    /// Where one of `count` cameras stands. The first is at the azimuth of the scene's own.
    fn position(&self, layout: ViewLayout, number: u32, count: u32, up: DVec3) -> DVec3 {
        let to_scene = rotation_from_y_to(up);
        let side = to_scene.transpose() * self.arm.normalize_or(DVec3::Z);
        let number = f64::from(number);
        let count = f64::from(count);
        // Equal steps in height cut a sphere into bands of equal area.
        let (height, turns) = match layout {
            ViewLayout::Sphere => (1.0 - 2.0 * (number + 0.5) / count, number * GOLDEN_TURN),
            ViewLayout::Hemisphere => (1.0 - (number + 0.5) / count, number * GOLDEN_TURN),
            ViewLayout::Ring => (side.y, number / count),
        };
        let (sin, cos) = (side.x.atan2(side.z) + TAU * turns).sin_cos();
        let direction = DVec3::new(sin, 0.0, cos) * (1.0 - height * height).max(0.0).sqrt() + height * DVec3::Y;
        self.center + self.arm.length() * (to_scene * direction)
    }
}

/// The radius of the ball about a point that holds the objects, or 1 if they have no size.
fn radius_around(center: DVec3, extent: &dyn Extent) -> f64 {
    let direction = |number| glam::Vec3::from(warp::fibonacci_sphere(number, MEASURED_DIRECTIONS)).as_dvec3();
    let directions = Vec::from_iter((0..MEASURED_DIRECTIONS).map(direction));
    let reaches = extent.support(&directions).into_iter().zip(&directions);
    let radius = reaches.map(|(support, direction)| support - direction.dot(center)).fold(0.0, f64::max);
    if radius > 0.0 { radius } else { 1.0 }
}
