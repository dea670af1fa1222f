//! A `Camera` prim.

use glam::DVec2;

use super::prim::PrimAt;
use crate::base::{Result, bail};
use crate::graph::{Camera, Lens, Projection};

/// The focal length and the apertures are in tenths of the stage's unit.
const UNIT_OF_OPTICS: f64 = 0.1;

pub fn read(at: PrimAt<'_>) -> Result<Camera> {
    let focal_length = at.number_or("focalLength", 50.0);
    let aperture = DVec2::new(at.number_or("horizontalAperture", 20.955), at.number_or("verticalAperture", 15.2908));
    let is_orthographic = at.text("projection") == Some("orthographic");
    if aperture.min_element() <= 0.0 || (focal_length <= 0.0 && !is_orthographic) {
        bail!("its focal length and its apertures must be above 0");
    }
    let projection = if is_orthographic {
        Projection::Orthographic(aperture.y * UNIT_OF_OPTICS)
    } else {
        Projection::perspective_of_height(aperture.y / focal_length)
    };

    let mut camera = Camera::new(at.prim.name().to_owned(), projection, Some(aperture.x / aperture.y));
    camera.shift =
        DVec2::from(["horizontalApertureOffset", "verticalApertureOffset"].map(|name| at.number_or(name, 0.0)))
            / aperture.y;
    let f_stop = at.number_or("fStop", 0.0);
    let focus_distance = at.number_or("focusDistance", 0.0);
    if f_stop > 0.0 && focus_distance > 0.0 && !is_orthographic {
        camera.lens = Some(Lens { radius: UNIT_OF_OPTICS * focal_length / f_stop / 2.0, focus_distance });
    }
    Ok(match *at.numbers("clippingRange") {
        [near, far] if near.is_finite() => camera.clipped(near, far),
        _ => camera.clipped(1.0, 1e6),
    })
}
