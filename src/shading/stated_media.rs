//! From the media that a scene describes to their coefficients and their densities.

use crate::base::Result;
use crate::load::AssetResolver;
use crate::material::Volume;
use crate::math::Rgb;
use crate::medium::{Coefficients, Density, DensitySource, NoiseField};
use crate::scene::description::{DensityDesc, VolumeDesc};
use crate::scene::values::Color;
use crate::surface::FractalNoise;

/// The values of noise that stand for the densities 0 and 1, unless they are given.
const NOISE_RANGE: [f32; 2] = [0.35, 0.65];

impl VolumeDesc {
    /// The volume of a solid, which is clear unless its keys say otherwise.
    pub(super) fn of_solid(&self) -> Volume {
        let amount = |color: Option<Color>| color.map_or(Rgb::ZERO, |color| color.0);
        let medium = Coefficients {
            sigma_s: amount(self.scattering),
            sigma_a: amount(self.absorption),
            emission: amount(self.emission),
            phase: self.phase.map_or(0.0, |phase| phase.0 as f32),
        };
        Volume { medium, priority: self.priority.map_or(0, |priority| priority.0), dispersion: 0.0 }
    }

    /// The volume of a fog, which would be nothing at all if it were clear.
    pub(super) fn of_fog(&self) -> Volume {
        let mut volume = self.of_solid();
        if !self.has_amount() {
            volume.medium.sigma_s = Rgb::ONE;
        }
        volume
    }

    pub(super) fn find_density(&self, resolver: &mut AssetResolver<'_>) -> Result<Option<Density>> {
        self.density.as_ref().map(|desc| desc.density(resolver).map_err(|error| error.under("density"))).transpose()
    }
}

impl DensityDesc {
    fn density(&self, resolver: &mut AssetResolver<'_>) -> Result<Density> {
        Ok(match *self {
            Self::Grid { ref file, ref name, range, matrix } => Density {
                source: DensitySource::File(resolver.find(file)?, name.clone()),
                range: range.map(|range| range.0),
                placement: matrix.map(|matrix| matrix.0),
            },
            Self::Noise { size, octaves, gain, seed, offset, fade, range, resolution } => {
                let noise = FractalNoise {
                    size: size.map_or(0.25, |size| size.0.max(1e-6)),
                    octaves: octaves.map_or(4, |octaves| octaves.0),
                    gain: gain.map_or(0.5, |gain| gain.0 as f32),
                    seed,
                };
                let field = NoiseField {
                    noise,
                    offset: offset.into(),
                    fade: fade.map_or(0.0, |fade| fade.0 as f32),
                    resolution: resolution.map_or(96, |resolution| resolution.0),
                };
                let range = Some(range.map_or(NOISE_RANGE, |range| range.0));
                Density { source: DensitySource::Noise(field), range, placement: None }
            }
        })
    }
}
