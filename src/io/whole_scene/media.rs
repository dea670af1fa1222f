//! The media and the subsurface scattering that Mitsuba and pbrt have in common.

use super::materials::{self, FileTexture, Parameters};
use crate::material::{Input, Volume};
use crate::math::Rgb;
use crate::medium::{Coefficients, Density, albedo};

/// The reduced scattering and the absorption for each millimetre, from H. Jensen and others, *A Practical Model for
/// Subsurface Light Transport*, 2001.
const MEASURED: [(&str, [f32; 3], [f32; 3]); 12] = [
    ("apple", [2.29, 2.39, 1.97], [0.003, 0.0034, 0.046]),
    ("chicken1", [0.15, 0.21, 0.38], [0.015, 0.077, 0.19]),
    ("chicken2", [0.19, 0.25, 0.32], [0.018, 0.088, 0.2]),
    ("cream", [7.38, 5.47, 3.15], [0.0002, 0.0028, 0.0163]),
    ("ketchup", [0.18, 0.07, 0.03], [0.061, 0.97, 1.45]),
    ("marble", [2.19, 2.62, 3.0], [0.0021, 0.0041, 0.0071]),
    ("potato", [0.68, 0.7, 0.55], [0.0024, 0.009, 0.12]),
    ("skimmilk", [0.7, 1.22, 1.9], [0.0014, 0.0025, 0.0142]),
    ("skin1", [0.74, 0.88, 1.01], [0.032, 0.17, 0.48]),
    ("skin2", [1.09, 1.59, 1.79], [0.013, 0.07, 0.145]),
    ("spectralon", [11.6, 20.4, 14.9], [0.0; 3]),
    ("wholemilk", [2.55, 3.21, 3.77], [0.0011, 0.0024, 0.014]),
];

/// The measured medium of this name, in any letter case.
pub fn measured(name: &str) -> Option<Coefficients> {
    let &(_, sigma_s, sigma_a) = MEASURED.iter().find(|entry| entry.0.eq_ignore_ascii_case(name))?;
    Some(Coefficients { sigma_s: sigma_s.into(), sigma_a: sigma_a.into(), ..Coefficients::default() })
}

/// What stands in for a medium whose name is not known.
pub fn usual_measured() -> Coefficients {
    measured("wholemilk").expect("milk is in the table")
}

pub const UNKNOWN_MEASURED: &str = "this measured medium is not known, so whole milk stands in";

#[derive(Clone, Default)]
pub struct FileMedium {
    pub coefficients: Coefficients,
    /// The density, whose placement is in the coordinates of the file.
    pub density: Option<Density>,
}

impl FileMedium {
    /// The material of a boundary that has no surface. In these programs a medium takes the place of the one around it,
    /// so its `nesting` counts those.
    pub fn as_fog(&self, nesting: u32) -> Parameters {
        Parameters::fog(Volume { priority: nesting, ..self.coefficients.into() }, self.density.clone())
    }

    /// Fills each part of a material that is a solid.
    pub fn fill(&self, material: &mut Parameters) -> Filled {
        let mut filled = Filled::Nothing;
        material.change_parts(&mut |part| {
            let is_opaque = part[Input::Transmission].is_zero() && part[Input::DiffuseTransmission].is_zero();
            if let Some(volume) = &mut part.volume {
                volume.medium = self.coefficients;
                part.density = self.density.clone().map(Box::new);
                filled = filled.max(Filled::Solid);
            } else if !is_opaque {
                filled = Filled::Leaky;
            }
        });
        filled
    }
}

/// What has become of the medium inside a surface.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Filled {
    /// The surface is opaque, as a room's walls are.
    Nothing,
    Solid,
    /// Light passes the surface, but it is no solid.
    Leaky,
}

/// The warning for a medium inside a surface that is [`Filled::Leaky`].
pub const NOT_HELD: &str = "a medium needs a boundary of solid glass or none at all, so this one was left out";

/// A smooth material whose light goes below its surface.
pub fn subsurface(color: FileTexture, mean_free_path: FileTexture, ior: f32) -> Parameters {
    let mut material = materials::principled(color);
    material.ior = ior;
    material[Input::Subsurface] = 1.0.into();
    material[Input::SubsurfaceRadius] = mean_free_path;
    material
}

/// The same for a medium behind a boundary with an index of refraction.
pub fn subsurface_of(medium: Coefficients, ior: f32) -> Parameters {
    // By similarity, scattering forwards is like less scattering in all directions.
    let sigma_s = medium.sigma_s * (1.0 - medium.phase);
    let sigma_t = (sigma_s + medium.sigma_a).max(Rgb::splat(1e-20));
    let color = albedo::of_slab(sigma_s / sigma_t);
    // The boundary sends this share of diffuse light back in (Egan and Hilgeman's fit), where it is absorbed again.
    let returned = (-1.44 / (ior * ior) + 0.71 / ior + 0.668 + 0.0636 * ior).clamp(0.0, 0.99);
    subsurface((color * (1.0 - returned) / (1.0 - returned * color)).into(), sigma_t.recip().into(), ior)
}
