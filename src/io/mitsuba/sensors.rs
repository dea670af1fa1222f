//! Mitsuba's integrators, sensors and films: the camera, and the settings of the picture.

use glam::{DVec2, DVec3};

use super::document::{Plugin, Value};
use super::reader::Reader;
use crate::base::{Error, Result, limits};
use crate::graph::{Camera, FileFilter, Lens, Projection, extent_of_angle};
use crate::io::whole_scene::Movement;

const USUAL_SIZE: [u32; 2] = [768, 576];

/// The integrators that converge to the picture of a path tracer.
#[rustfmt::skip]
const LIGHT_TRANSPORT: [&str; 19] = [
    "path", "volpath", "volpathmis", "volpath_simple", "ptracer", "prb", "prb_basic", "prbvolpath", "prb_projective",
    "bdpt", "mlt", "pssmlt", "erpt", "photonmapper", "ppm", "sppm", "vpl", "direct", "direct_projective",
];

impl Reader<'_> {
    pub(super) fn read_integrator(&mut self, outer: Plugin<'_>) -> Result<()> {
        // Some integrators only wrap another.
        let plugin =
            std::iter::successors(Some(outer), |plugin| plugin.child("integrator")).take(8).last().unwrap_or(outer);
        if !LIGHT_TRANSPORT.contains(&plugin.kind()) {
            plugin.substitute("the scene is path traced");
        }
        let usual_depth = if plugin.kind().starts_with("direct") { 2.0 } else { -1.0 };
        let depth = plugin.number_or("max_depth", usual_depth)?;
        // A depth counts the camera's ray too.
        self.builder.settings.max_bounces = (depth >= 0.0).then(|| ((depth - 1.0) as u32).min(limits::BOUNCES));
        self.hides_emitters = plugin.flag("hide_emitters", false)?;
        Ok(())
    }

    /// Adds a camera. The first also decides the picture's settings.
    pub(super) fn read_sensor(&mut self, plugin: Plugin<'_>) -> Result<()> {
        let size = match plugin.child("film") {
            Some(film) => {
                let side = |name, usual| Ok::<u32, Error>(film.count(name, limits::IMAGE_SIDE)?.unwrap_or(usual));
                [side("width", USUAL_SIZE[0])?, side("height", USUAL_SIZE[1])?]
            }
            None => USUAL_SIZE,
        };
        let sampler = plugin.child("sampler");
        if self.builder.settings.size.is_none() {
            self.builder.settings.size = Some(size);
            self.builder.settings.samples =
                sampler.map(|sampler| sampler.count("sample_count", limits::SAMPLES)).transpose()?.flatten();
            self.builder.settings.filter = Some(FileFilter::Gaussian);
            plugin.child("film").map_or(Ok(()), |film| self.read_film(film, size))?;
        }

        let to_world = plugin.transform("to_world")?;
        let aspect = f64::from(size[0]) / f64::from(size[1]);
        let projection = match plugin.kind() {
            "perspective" | "thinlens" => Projection::perspective_of_height(height_at_unit_distance(plugin, aspect)?),
            // The picture's width spans -1 to 1.
            "orthographic" | "telecentric" => Projection::Orthographic(2.0 * to_world.matrix3.x_axis.length() / aspect),
            _ => {
                plugin.substitute("it is a plain perspective camera");
                Projection::Perspective(60.0)
            }
        };
        let depth_scale = to_world.matrix3.z_axis.length();
        let near = depth_scale * plugin.number_or("near_clip", 1e-2)?;
        let far = depth_scale * plugin.number_or("far_clip", 1e4)?;
        let mut camera =
            Camera::new(plugin.name().unwrap_or("sensor").to_owned(), projection, Some(aspect)).clipped(near, far);

        let offset_x = plugin.number_or("principal_point_offset_x", 0.0)?;
        camera.shift = DVec2::new(offset_x * aspect, -plugin.number_or("principal_point_offset_y", 0.0)?);
        let focus_distance = plugin.number_or("focus_distance", far)?;
        let radius = plugin.number_or("aperture_radius", 0.0)?;
        camera.lens = (radius > 0.0 && focus_distance > 0.0).then_some(Lens { radius, focus_distance });

        self.builder.add_camera(camera, Movement::still(to_world), DVec3::NEG_X);
        // The medium is read once the shapes are known.
        plugin.child("medium");
        plugin.pass_over(&["shutter_open", "shutter_close"]);
        plugin.warn_of_unread();
        Ok(())
    }

    fn read_film(&mut self, film: Plugin<'_>, size: [u32; 2]) -> Result<()> {
        let settings = &mut self.builder.settings;
        if let Some(filter) = film.child("rfilter") {
            settings.filter = Some(match filter.kind() {
                "box" => FileFilter::Box,
                "tent" => FileFilter::Tent,
                "gaussian" => FileFilter::Gaussian,
                _ => {
                    filter.substitute("it is a tent");
                    FileFilter::Tent
                }
            });
        }

        let left = film.number_or("crop_offset_x", 0.0)? as u32;
        let top = film.number_or("crop_offset_y", 0.0)? as u32;
        let width = film.count("crop_width", size[0])?.unwrap_or(size[0]);
        let height = film.count("crop_height", size[1])?.unwrap_or(size[1]);
        if left > size[0] - width || top > size[1] - height {
            return Err(film.place().error("the crop window must lie within the film"));
        }
        settings.region = ([width, height] != size).then_some([left, top, width, height]);
        if film.number_or("exposure", 0.0)? != 0.0 {
            film.warn("the film's `exposure` was left out; give it as `--exposure`");
        }
        Ok(())
    }
}

/// The height of a perspective camera's picture at distance 1.
fn height_at_unit_distance(plugin: Plugin<'_>, aspect: f64) -> Result<f64> {
    let diagonal = aspect.hypot(1.0);
    let Some(fov) = plugin.number("fov")? else {
        plugin.pass_over(&["fov_axis"]);
        let millimetres = match plugin.value("focal_length") {
            None => Some(50.0),
            Some(&Value::Number(number)) => Some(number),
            Some(Value::Text(text)) => text.trim().trim_end_matches("mm").trim().parse().ok(),
            Some(_) => None,
        };
        let Some(millimetres) = millimetres.filter(|&length: &f64| length > 0.0) else {
            return Err(plugin.wrong_type("focal_length", "a length such as `50mm`"));
        };
        // A focal length refers to the diagonal of 36 × 24 mm film.
        return Ok(36_f64.hypot(24.0) / millimetres / diagonal);
    };
    if fov <= 0.0 || fov >= 180.0 {
        return Err(plugin.wrong_type("fov", "above 0 and below 180 degrees"));
    }
    let extent_in_heights = match plugin.text("fov_axis")?.map(str::to_lowercase).as_deref() {
        None | Some("x") => aspect,
        Some("y") => 1.0,
        Some("diagonal") => diagonal,
        Some("smaller") => aspect.min(1.0),
        Some("larger") => aspect.max(1.0),
        Some(_) => return Err(plugin.wrong_type("fov_axis", "`x`, `y`, `diagonal`, `smaller` or `larger`")),
    };
    Ok(extent_of_angle(fov) / extent_in_heights)
}
