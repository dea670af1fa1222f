//! Mitsuba's emitters that have no shape.

use std::f64::consts::FRAC_PI_2;

use glam::{DAffine3, DMat3, DVec3};

use super::document::Plugin;
use super::reader::Reader;
use super::textures::Quantity;
use crate::base::{Error, Result};
use crate::graph::{Daylight, FileSky, ImageSource, Light, LightShape};
use crate::io::loader::missing_file_warning;
use crate::io::whole_scene::shining_along;
use crate::math::{Date, Rgb, SpotFalloff, direction_to_sun, nearest_orthonormal};

/// The factors on our daylight that give the irradiance of Mitsuba's sky and of its sun, at 50° above the horizon.
const SKY_SCALE: f32 = 0.68;
const SUN_SCALE: f32 = 0.42;
/// Mitsuba's ground is black to see, but a white one makes its sky brighter by this share.
const GAIN_OF_WHITE_GROUND: f32 = 0.55;
/// The turbidity of a clear day. That of air without any haze is about 1.
const CLEAR_TURBIDITY: f64 = 3.0;

impl Reader<'_> {
    pub(super) fn read_emitter(&mut self, plugin: Plugin<'_>) -> Result<()> {
        plugin.pass_over(&["sampling_weight", "mis_compensation", "cache"]);
        let to_world = plugin.transform("to_world")?;
        match plugin.kind() {
            "constant" => {
                let radiance = self.constant(plugin, "radiance", Quantity::Light, 1.0)?;
                self.add_sky(FileSky::uniform(radiance));
            }
            "envmap" => self.read_environment_map(plugin, to_world)?,
            "point" => {
                let frame = plugin.vector("position")?.map_or(to_world, DAffine3::from_translation);
                self.add_light(plugin, LightShape::Point, "intensity", frame)?;
            }
            "spot" => {
                let cutoff = plugin.number_or("cutoff_angle", 20.0)?;
                let angles = [cutoff, plugin.number_or("beam_width", 0.75 * cutoff)?.min(cutoff)];
                let cosines = angles.map(|degrees| degrees.to_radians().cos() as f32);
                self.add_light(plugin, LightShape::Spot(cosines, SpotFalloff::Angle), "intensity", to_world)?;
            }
            "directional" => {
                let frame =
                    plugin.vector("direction")?.map_or(to_world, |direction| shining_along(DVec3::ZERO, direction));
                self.add_light(plugin, LightShape::PARALLEL, "irradiance", frame)?;
            }
            "projector" => {
                let cosine = (plugin.number_or("fov", 45.0)? / 2.0).to_radians().cos() as f32;
                let intensity = Rgb::splat(0.5 * plugin.number_or("scale", 1.0)? as f32);
                self.builder
                    .add_light(Light::new(LightShape::Spot([cosine; 2], SpotFalloff::Linear), intensity), to_world);
                plugin.substitute("it is a plain spot light");
            }
            "sunsky" | "timed_sunsky" | "sun" | "sky" => self.add_daylight(plugin, to_world)?,
            "area" => return Err(plugin.place().error("an `area` emitter must be inside a <shape>")),
            _ => plugin.substitute("it was left out"),
        }
        plugin.warn_of_unread();
        Ok(())
    }

    fn add_light(&mut self, plugin: Plugin<'_>, shape: LightShape, strength: &str, frame: DAffine3) -> Result<()> {
        let light = Light::new(shape, self.constant(plugin, strength, Quantity::Light, 1.0)?);
        self.builder.add_light(light, frame);
        Ok(())
    }

    fn add_sky(&mut self, sky: FileSky) {
        self.builder.add_sky(FileSky { is_visible: !self.hides_emitters, ..sky });
    }

    fn read_environment_map(&mut self, plugin: Plugin<'_>, to_world: DAffine3) -> Result<()> {
        let image = self.look_for_file(plugin)?.map(ImageSource::File);
        if image.is_none() {
            plugin.warn(missing_file_warning("environment map", plugin.required_text("filename")?));
        }
        // The left edge of Mitsuba's map is at -Z, and that of ours at +Z.
        let to_model = nearest_orthonormal(to_world.matrix3) * DMat3::from_diagonal(DVec3::new(-1.0, 1.0, -1.0));
        self.add_sky(FileSky {
            image,
            to_model,
            ..FileSky::uniform(Rgb::splat(plugin.number_or("scale", 1.0)? as f32))
        });
        Ok(())
    }

    fn add_daylight(&mut self, plugin: Plugin<'_>, to_world: DAffine3) -> Result<()> {
        // Old scenes have +Y up, and new ones +Z.
        let upright = if plugin.is_legacy() { DMat3::IDENTITY } else { DMat3::from_rotation_x(FRAC_PI_2) };
        let to_model = nearest_orthonormal(to_world.matrix3) * upright;
        plugin.pass_over(&["resolution", "sun_aperture", "sun_radius_scale", "extend"]);
        let strength = |name: &str, kind_without: &str| -> Result<f32> {
            let stated = plugin.number_or(name, plugin.number_or("scale", 1.0)?)?;
            Ok(if plugin.kind() == kind_without { 0.0 } else { stated.max(0.0) as f32 })
        };
        let sun = SUN_SCALE * strength("sun_scale", "sky")?;
        let albedo = self.constant(plugin, "albedo", Quantity::Reflectance, 0.3)?.saturate().y;
        // The sun's strength is a share of the sky's, so that cannot be 0.
        let sky = (SKY_SCALE * (1.0 + GAIN_OF_WHITE_GROUND * albedo) * strength("sky_scale", "sun")?).max(1e-6 * sun);
        let daylight = Daylight {
            to_sun: sun_of(plugin, to_model, upright)?,
            haze: ((plugin.number_or("turbidity", CLEAR_TURBIDITY)? - 1.0) / (CLEAR_TURBIDITY - 1.0)).clamp(0.0, 20.0)
                as f32,
            ground: Rgb::ZERO,
            sun_strength: if sky > 0.0 { sun / sky } else { 0.0 },
        };
        self.add_sky(FileSky { daylight: Some(daylight), to_model, ..FileSky::uniform(Rgb::splat(sky)) });
        Ok(())
    }
}

/// The direction to a sky's sun, in the axes that `to_model` turns. Mitsuba's own place and time are in Tokyo.
fn sun_of(plugin: Plugin<'_>, to_model: DMat3, upright: DMat3) -> Result<DVec3> {
    if let Some(direction) = plugin.vector("sun_direction")? {
        return Ok((to_model.transpose() * direction).normalize_or(DVec3::Y));
    }
    let whole = |name: &str, default: f64| Ok::<i32, Error>(plugin.number_or(name, default)?.clamp(0.0, 9999.0) as i32);
    let date = Date { year: whole("year", 2010.0)?, month: whole("month", 7.0)?, day: whole("day", 10.0)? };
    let seconds = 60.0 * plugin.number_or("minute", 0.0)? + plugin.number_or("second", 0.0)?;
    let hours = plugin.number_or("hour", 15.0)? + seconds / 3600.0 - plugin.number_or("timezone", 9.0)?;
    let to_sun =
        direction_to_sun(plugin.number_or("latitude", 35.6894)?, plugin.number_or("longitude", 139.6917)?, date, hours);
    // The new versions have north along -X and east along -Y.
    let by_compass =
        if plugin.is_legacy() { to_sun } else { upright.transpose() * DVec3::new(to_sun.z, -to_sun.x, to_sun.y) };
    Ok(by_compass.normalize_or(DVec3::Y))
}
