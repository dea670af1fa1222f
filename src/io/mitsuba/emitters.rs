//! Mitsuba's emitters that have no shape.

use std::f64::consts::FRAC_PI_2;

use glam::{DAffine3, DMat3, DVec3};

use super::document::Plugin;
use super::reader::Reader;
use super::textures::Quantity;
use crate::base::Result;
use crate::graph::{FileSky, ImageSource, Light, LightShape};
use crate::io::loader::missing_file_warning;
use crate::io::whole_scene::{shining_along, upper_half_sky};
use crate::math::{Rgb, SpotFalloff, nearest_orthonormal};

/// What stands in for a model of daylight: the mean radiance of Mitsuba's clear sky, and the irradiance of its sun at
/// 50° above the horizon.
const CLEAR_SKY: Rgb = Rgb::new(0.07, 0.107, 0.168);
const HIGH_SUN: Rgb = Rgb::new(1.48, 1.22, 0.92);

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
        let scale = plugin.number_or("scale", 1.0)?;
        if plugin.kind() != "sun" {
            let radiance = CLEAR_SKY * plugin.number_or("sky_scale", scale)? as f32;
            self.add_sky(FileSky { to_model, ..upper_half_sky(radiance) });
        }
        if plugin.kind() != "sky" {
            let to_sun = plugin.vector("sun_direction")?.unwrap_or(to_model * DVec3::new(-0.6, 0.7, 0.1));
            let shape = LightShape::Directional { angle: 0.53, is_visible: !self.hides_emitters };
            let sun = Light::new(shape, HIGH_SUN * plugin.number_or("sun_scale", scale)? as f32);
            self.builder.add_light(sun, shining_along(DVec3::ZERO, -to_sun));
        }
        plugin.substitute("it is a plain sun and an even blue sky");
        Ok(())
    }
}
