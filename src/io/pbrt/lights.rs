//! pbrt's lights.

use std::f32::consts::PI;

use glam::{DMat3, DVec3};

use super::parameters::Statement;
use super::reader::{AreaLight, Reader, Version};
use super::spectra::Role;
use crate::base::Result;
use crate::graph::{FileSky, Light, LightShape};
use crate::image::SkyLayout;
use crate::io::whole_scene::shining_along;
use crate::math::{Rgb, SpotFalloff, nearest_orthonormal};
use crate::texture::Texture;

/// From our axes of a sky's map to pbrt's, in which +Z is up. A map in latitude and longitude starts at +X, and runs the
/// other way round than ours.
const LAT_LONG_TO_PBRT: DMat3 = DMat3::from_cols(DVec3::NEG_Y, DVec3::Z, DVec3::X);
const EQUAL_AREA_TO_PBRT: DMat3 = DMat3::from_cols(DVec3::X, DVec3::Z, DVec3::NEG_Y);

impl Reader<'_> {
    /// A light's colour of this name, times its `scale` and the film's exposure.
    fn strength(&mut self, statement: &Statement<'_>, name: &str) -> Result<Rgb> {
        statement.pass_over(&["nsamples", "samples"]);
        let color = statement.get(name).map_or(Ok(Rgb::ONE), |color| self.color_of(color, Role::Light))?;
        let scale = statement.get("scale").map_or(Ok(Rgb::ONE), |scale| self.color_of(scale, Role::Surface))?;
        Ok(self.exposure * scale * color)
    }

    pub(super) fn read_light(&mut self, statement: &mut Statement<'_>) -> Result<()> {
        let to_world = self.state.transforms[0];
        if self.state.transforms[1] != to_world {
            self.notes.warn(statement.place, "a light cannot move, so it stays where it starts");
        }
        let from = statement.point("from", DVec3::ZERO)?;
        let frame = to_world * shining_along(from, statement.point("to", DVec3::Z)? - from);
        // A light with a `power` has that much over the solid angle that it shines into.
        let for_power = |solid_angle: f32| -> Result<f32> {
            let power = statement.number("power", -1.0)? as f32;
            Ok(if power > 0.0 { power / solid_angle } else { 1.0 })
        };

        let light = match statement.kind {
            "infinite" => return self.read_sky(statement),
            "point" => Light::new(LightShape::Point, self.strength(statement, "I")? * for_power(4.0 * PI)?),
            "spot" => {
                let outer = statement.number("coneangle", 30.0)?;
                let inner = outer - statement.number("conedeltaangle", 5.0)?;
                let cosines = [outer, inner.max(0.0)].map(|degrees| degrees.to_radians().cos() as f32);
                let falloff = if self.version == Version::Three { SpotFalloff::Quartic } else { SpotFalloff::Smooth };
                let solid_angle = PI * (2.0 - cosines[0] - cosines[1]);
                Light::new(LightShape::Spot(cosines, falloff), self.strength(statement, "I")? * for_power(solid_angle)?)
            }
            "distant" => {
                let illuminance = statement.number("illuminance", 1.0)? as f32;
                Light::new(LightShape::PARALLEL, self.strength(statement, "L")? * illuminance)
            }
            "projection" => {
                let cosine = (statement.number("fov", 90.0)? / 2.0).to_radians().cos() as f32;
                let light = Light::new(
                    LightShape::Spot([cosine; 2], SpotFalloff::Linear),
                    0.5 * self.strength(statement, "I")?,
                );
                statement.substitute(&self.notes, "it is a plain spot light");
                light
            }
            _ => {
                let light = Light::new(LightShape::Point, self.strength(statement, "I")? * for_power(4.0 * PI)?);
                statement.substitute(&self.notes, "it is a plain point light");
                light
            }
        };
        self.builder.add_light(light, frame);
        Ok(())
    }

    fn read_sky(&mut self, statement: &Statement<'_>) -> Result<()> {
        let mut sky = FileSky::uniform(self.strength(statement, "L")?);
        let (name, layout, to_pbrt) = if statement.has("mapname") {
            ("mapname", SkyLayout::LatLong, LAT_LONG_TO_PBRT)
        } else {
            ("filename", SkyLayout::EqualArea, EQUAL_AREA_TO_PBRT)
        };
        sky.image = self.image(statement, name)?.map(|texture| texture.image);
        sky.layout = layout;
        sky.to_model = nearest_orthonormal(self.state.transforms[0].matrix3) * to_pbrt;
        if sky.image.is_none() {
            sky.tint *= statement.number("illuminance", PI.into())? as f32 / PI;
        }
        self.builder.add_sky(sky);
        Ok(())
    }

    pub(super) fn read_area_light(&mut self, statement: &mut Statement<'_>) -> Result<()> {
        let strength = self.strength(statement, "L")?;
        let radiance =
            self.image(statement, "filename")?.map_or(strength.into(), |image| Texture::from(image).scaled(strength));
        let power = Some(statement.number("power", -1.0)?).filter(|&power| power > 0.0);
        self.state.area_light = Some(self.area_lights.len());
        self.area_lights.push(AreaLight { radiance, is_two_sided: statement.flag("twosided", false)?, power });
        Ok(())
    }
}
