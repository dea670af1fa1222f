//! The parameters that are colours or spectra, as RGB.

use glam::{DVec3, Vec3};

use super::parameters::Parameter;
use super::reader::{Reader, Version};
use crate::base::{Result, printable};
use crate::io::whole_scene::spectrum::{self, Beyond, SampledSpectrum};
use crate::material::metal_named;
use crate::math::{Rgb, luminance};

/// The indices of pbrt's named glasses for yellow light.
#[rustfmt::skip]
const GLASSES: [(&str, f32); 7] = [
    ("BK7", 1.5168), ("BAF10", 1.67), ("FK51A", 1.4866), ("LASF9", 1.8503), ("F5", 1.6727), ("F10", 1.7283), ("F11", 1.7847),
];
/// The correlated colour temperatures of the CIE's fluorescent illuminants F1 to F12.
const FLUORESCENT_KELVIN: [u16; 12] = [6430, 4230, 3450, 2940, 6350, 4150, 6500, 5000, 4150, 5000, 4000, 3000];

#[derive(Clone, Copy, PartialEq)]
pub enum Role {
    Light,
    /// A reflectance, an index of refraction, or any other quantity for which a flat spectrum is grey.
    Surface,
}

fn of_unit_luminance(color: Rgb) -> Rgb {
    color / luminance(color).max(1e-30)
}

/// One of the spectra that pbrt 4 has built in.
fn named_spectrum(name: &str) -> Option<Rgb> {
    if let Some(glass) = name.strip_prefix("glass-") {
        return GLASSES.iter().find(|entry| entry.0 == glass).map(|entry| Rgb::splat(entry.1));
    }
    if let Some((metal, part)) = name.strip_prefix("metal-").and_then(|rest| rest.rsplit_once('-')) {
        return metal_named(metal).map(|ior| if part == "k" { ior.k } else { ior.eta });
    }
    let kelvin = match name {
        "stdillum-D65" => return Some(Rgb::ONE),
        "stdillum-A" => 2856,
        "stdillum-D50" => 5003,
        "illum-acesD60" => 6000,
        _ => *FLUORESCENT_KELVIN.get(name.strip_prefix("stdillum-F")?.parse::<usize>().ok()?.checked_sub(1)?)?,
    };
    Some(of_unit_luminance(spectrum::black_body(kelvin.into())))
}

impl Reader<'_> {
    /// The value of a parameter that is not a texture. In version 4 a light's spectrum has the luminance 1.
    pub(super) fn color_of(&mut self, parameter: &Parameter<'_>, role: Role) -> Result<Rgb> {
        let color = match parameter.kind {
            "float" | "integer" => return Ok(Rgb::splat(parameter.array::<1>()?[0] as f32)),
            "rgb" | "color" => return Ok(DVec3::from(parameter.array()?).as_vec3()),
            "xyz" => return Ok(spectrum::from_xyz(Vec3::from(parameter.array()?.map(|part| part as f32)))),
            "blackbody" => match parameter.numbers::<f64>()?[..] {
                [kelvin] => spectrum::black_body_of_unit_peak(kelvin),
                [kelvin, scale] => return Ok(spectrum::black_body_of_unit_peak(kelvin) * scale as f32),
                _ => return Err(parameter.wrong("a temperature in kelvin")),
            },
            "spectrum" => self.spectrum(parameter, role)?,
            _ => return Err(parameter.wrong("a number, a colour or a spectrum")),
        };
        Ok(if role == Role::Light && self.version == Version::Four { of_unit_luminance(color) } else { color })
    }

    fn spectrum(&mut self, parameter: &Parameter<'_>, role: Role) -> Result<Rgb> {
        let beyond = if self.version == Version::Three || role == Role::Surface { Beyond::Held } else { Beyond::Zero };
        let sampled = if parameter.is_text() {
            let name = parameter.text()?;
            if let Some(color) = named_spectrum(name) {
                return Ok(color);
            }
            let Some(path) = self.look_for(name, parameter.place)? else {
                return Err(parameter.place.error(format!("there is no spectrum or file `{}`", printable(name))));
            };
            self.loader.parse(&path, |bytes, _, _| SampledSpectrum::parse(bytes, beyond))?
        } else {
            SampledSpectrum::new(&parameter.numbers()?, beyond).map_err(|error| parameter.place.locate(error))?
        };
        Ok(if role == Role::Light { sampled.as_light() } else { sampled.as_reflectance() })
    }
}
