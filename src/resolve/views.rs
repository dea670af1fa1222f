//! The cameras of a dataset, as far as they can be decided without the geometry.

use std::sync::Arc;

use glam::DMat4;

use crate::base::units::counted;
use crate::base::{Error, Result};
use crate::io::cameras::CalibratedCamera;
use crate::load::{LoadedScene, SceneSource};
use crate::scene::description::{OpenCvDesc, RenderSettings, ShapeDesc, ViewLayout};
use crate::scene::values::Whole;

pub struct ViewsPlan {
    pub cameras: ViewCameras,
    /// The view that the picture is of. Without one, the picture is that of the scene's own camera.
    pub shown: Option<u32>,
}

#[derive(Debug)]
pub enum ViewCameras {
    Spread {
        count: u32,
        layout: ViewLayout,
    },
    Listed {
        cameras: Arc<[CalibratedCamera]>,
        /// The size of all pictures, if the user has given one in place of the cameras' own.
        size: Option<[u32; 2]>,
    },
}

impl ViewsPlan {
    /// Returns `None` unless the scene has views. `has_floor` tells whether a studio puts one under the objects.
    pub(super) fn new(source: SceneSource<'_>, loaded: &LoadedScene, has_floor: bool) -> Result<Option<Self>> {
        let Some(desc) = &source.timeline.views else { return Ok(None) };
        let (count, cameras) = match loaded.listed_views.clone() {
            Some(cameras) => {
                let size = source.is_given("render.size").then(|| loaded.render.size());
                check_sizes(&cameras, size, loaded)?;
                (cameras.len() as u32, ViewCameras::Listed { cameras, size })
            }
            None => {
                let mut shapes = source.timeline.objects.iter().map(|object| &object.source.value.shape);
                let has_ground = has_floor || shapes.any(|shape| matches!(shape, ShapeDesc::Plane { .. }));
                let layout =
                    desc.layout.unwrap_or(if has_ground { ViewLayout::Hemisphere } else { ViewLayout::Sphere });
                let count = desc.count.map_or(1, |count| count.0);
                (count, ViewCameras::Spread { count, layout })
            }
        };

        let shown = desc.number.map(|number| number.0);
        if let Some(number) = shown.filter(|&number| number >= count) {
            let error = Error::new(format!("there is no view {number}"));
            let help = format!("the dataset has {}, counted from 0", counted(count as usize, "view"));
            return Err(error.help(help).under("number").under("views"));
        }
        Ok(Some(Self { cameras, shown }))
    }
}

/// Refuses a camera whose picture does not fit into memory, or does not hold the region.
fn check_sizes(cameras: &[CalibratedCamera], given_size: Option<[u32; 2]>, loaded: &LoadedScene) -> Result<()> {
    for alike in cameras.chunk_by(|first, second| first.size == second.size) {
        let settings = RenderSettings { size: given_size.unwrap_or(alike[0].size).map(Whole), ..loaded.render.clone() };
        settings.check(&loaded.output).map_err(|error| error.under("render"))?;
    }
    Ok(())
}

impl From<&CalibratedCamera> for OpenCvDesc {
    fn from(camera: &CalibratedCamera) -> Self {
        // OpenCV counts from the centre of the first pixel, and not from its corner.
        let center = camera.principal_point - 0.5;
        Self {
            matrix: [[camera.focal_length.x, 0.0, center.x], [0.0, camera.focal_length.y, center.y], [0.0, 0.0, 1.0]],
            size: Some(camera.size.map(Whole)),
            rvec: None,
            rotation: None,
            tvec: None,
            pose: Some(DMat4::from(camera.to_world).transpose().to_cols_array_2d().to_vec()),
        }
    }
}
