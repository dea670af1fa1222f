//! The views of a compiled dataset, and what they must all agree on.

use glam::{DAffine3, DVec2};

use crate::accel::shape::ShapeKind;
use crate::framing::SizedView;
use crate::geometry::Extent;
use crate::io::cameras::CalibratedCamera;
use crate::scene::description::OutputSettings;
use crate::shading::Views;
use crate::world::World;

/// A floor or a plane is given room up to this many times the distance of the farthest object.
const REACH_OF_PLANES: f64 = 4.0;

pub struct Dataset {
    /// The view of the scene's own camera, which the lights go by.
    pub own: SizedView,
    pub views: Vec<SizedView>,
    /// The number of the view that the picture is of, unless that is the scene's own.
    pub shown: Option<u32>,
}

impl Dataset {
    /// The view after the one that is shown. The first follows the last.
    pub fn next_view(&self) -> Option<SizedView> {
        Some(self.views[(self.shown? as usize + 1) % self.views.len()])
    }

    /// The views as the files of a dataset state them. With a `region`, the pictures are only that part.
    pub fn cameras(&self, region: Option<[u32; 4]>) -> Vec<CalibratedCamera> {
        let calibrated = |&SizedView { view, size }: &SizedView| {
            let to_pixels = view.screen_to_pixels(size);
            let [right, up, forward] = view.axes;
            let [left, top, width, height] = region.unwrap_or([0, 0, size[0], size[1]]);
            CalibratedCamera {
                size: [width, height],
                focal_length: DVec2::new(to_pixels.matrix2.x_axis.x, to_pixels.matrix2.y_axis.y),
                principal_point: to_pixels.translation - DVec2::new(left.into(), top.into()),
                to_world: DAffine3::from_cols(right, -up, forward, view.position),
            }
        };
        self.views.iter().map(calibrated).collect()
    }
}

/// The scene's `depth_scale`, or else the least power of ten at which 16 bits reach all objects from all views.
pub(super) fn depth_scale(output: &OutputSettings, views: Views<'_>, extent: &dyn Extent, world: &World) -> f64 {
    if let Some(scale) = output.depth_scale {
        return scale.0;
    }
    let [min, max] = extent.corners().unwrap_or_default();
    let to_far_corner =
        |SizedView { view, .. }: &SizedView| (view.position - min).abs().max((view.position - max).abs()).length();
    let seen_from = if views.of_dataset.is_empty() { &[views.own] } else { views.of_dataset };
    let farthest = seen_from.iter().map(to_far_corner).fold(1e-20, f64::max);

    let has_plane = world.geometry.bvh.shapes().iter().any(|shape| shape.kind == ShapeKind::Plane);
    let has_solid_floor = !world.floor.is_empty() && !world.features.catchers;
    let reach = if has_plane || has_solid_floor { REACH_OF_PLANES * farthest } else { farthest };
    10_f64.powi((reach / f64::from(u16::MAX)).log10().ceil() as i32)
}
