//! pbrt's media, and its materials with subsurface scattering.

use glam::{DAffine3, DMat3, DVec3, Vec3};

use super::parameters::Statement;
use super::reader::{NamedMedium, Reader, Version};
use super::spectra::Role;
use crate::base::{Result, printable};
use crate::io::volume::{self, index_by_x};
use crate::io::whole_scene::Place;
use crate::io::whole_scene::materials::Parameters;
use crate::io::whole_scene::media::{self, FileMedium};
use crate::medium::{Coefficients, Density, DensitySource, Grid, NoiseField};
use crate::surface::FractalNoise;

/// What stands in for pbrt's procedural cloud.
const CLOUD: NoiseField = NoiseField {
    noise: FractalNoise { size: 0.25, octaves: 4, gain: 0.5, seed: 0 },
    offset: DVec3::ZERO,
    fade: 0.4,
    resolution: 96,
};

impl Reader<'_> {
    /// The entry of `media` with a name, or `None` for a vacuum. The medium may be defined further on.
    pub(super) fn medium_named(&mut self, name: &str, place: Place<'_>) -> Option<usize> {
        if name.is_empty() {
            return None;
        }
        Some(*self.named_media.entry(name.to_owned()).or_insert_with(|| {
            let medium = Err(place.error(format!("there is no medium `{}`", printable(name))));
            self.media.push(NamedMedium { medium, nesting: None });
            self.media.len() - 1
        }))
    }

    pub(super) fn read_medium(&mut self, statement: &mut Statement<'_>) -> Result<()> {
        let number = self.medium_named(statement.kind, statement.place);
        statement.kind = statement.required("type")?.text()?;
        let medium = match statement.kind {
            "rgbgrid" => self.colored_grid(statement)?,
            _ => self.medium_of_one_color(statement)?,
        };
        self.builder.settings.counts_medium_bounces = true;
        if let Some(number) = number {
            self.media[number].medium = Ok(medium);
        }
        Ok(())
    }

    fn medium_of_one_color(&mut self, statement: &Statement<'_>) -> Result<FileMedium> {
        let usual = match self.version {
            Version::Three => media::usual_measured(),
            Version::Four => Coefficients { sigma_s: Vec3::ONE, sigma_a: Vec3::ONE, ..Coefficients::default() },
        };
        let mut coefficients = self.coefficients(statement, "preset", usual)?;
        if let Some(radiance) = statement.get("Le") {
            let scale = if statement.kind == "homogeneous" { statement.number("Lescale", 1.0)? as f32 } else { 1.0 };
            coefficients.emission =
                coefficients.sigma_a * self.exposure * scale * self.color_of(radiance, Role::Light)?;
        }
        let density = match statement.kind {
            "homogeneous" => None,
            "uniformgrid" | "heterogeneous" => {
                let grid = grid_of(statement, &voxel_values(statement, "density")?)?;
                Some(Density::of_grid(grid, self.placement(statement)?))
            }
            "nanovdb" => Some(self.density_of_file(statement)?),
            "cloud" => {
                let placement = Some(self.placement(statement)?);
                statement.substitute(&self.notes, "it is a cloud of our own noise");
                Some(Density { source: DensitySource::Noise(CLOUD), range: Some([0.25, 0.5]), placement })
            }
            _ => {
                statement.substitute(&self.notes, "the space that it fills is clear");
                coefficients = Coefficients::default();
                None
            }
        };
        Ok(FileMedium { coefficients, density })
    }

    fn density_of_file(&mut self, statement: &Statement<'_>) -> Result<Density> {
        let file_name = statement.required("filename")?;
        let path = self.required_file(file_name.text()?, file_name.place)?;
        let grid_name = statement.text("gridname")?;
        let placed =
            self.loader.parse(&path, |bytes, _, loader| volume::read(bytes, grid_name, &mut loader.warnings))?;
        Ok(Density::of_grid(placed.grid, self.state.transforms[0] * placed.placement))
    }

    /// A grid with coefficients of its own in each voxel. It becomes their means, times a density.
    fn colored_grid(&mut self, statement: &Statement<'_>) -> Result<FileMedium> {
        let voxel_count = grid_size(statement)?.into_iter().fold(1, usize::saturating_mul);
        let colors = |name: &str| statement.has(name).then(|| voxel_values::<3>(statement, name)).transpose();
        let scattering = colors("sigma_s")?;
        let absorption = colors("sigma_a")?;
        if scattering.is_none() && absorption.is_none() {
            statement.required("sigma_s")?;
        }
        // pbrt gives a coefficient that has no grid the value 1.
        let [scattering, absorption] =
            [scattering, absorption].map(|colors| colors.unwrap_or(vec![[1.0; 3]; voxel_count]));

        let mean = |colors: &[[f32; 3]]| {
            (colors.iter().map(|&color| Vec3::from(color).as_dvec3()).sum::<DVec3>() / voxel_count as f64).as_vec3()
        };
        let phase = statement.number("g", 0.0)? as f32;
        let means =
            Coefficients { sigma_s: mean(&scattering), sigma_a: mean(&absorption), phase, emission: Vec3::ZERO };
        let mean_extinction = means.sigma_t().element_sum().max(f32::MIN_POSITIVE);
        let density_of =
            |(sigma_s, sigma_a): (&[f32; 3], &[f32; 3])| [sigma_s.iter().chain(sigma_a).sum::<f32>() / mean_extinction];
        let grid = grid_of(statement, &Vec::from_iter(scattering.iter().zip(&absorption).map(density_of)))?;

        self.notes.warn(statement.place, "the colours of an `rgbgrid` are averaged, and only its density varies");
        let coefficients = means.scaled(statement.number("scale", 1.0)? as f32);
        Ok(FileMedium { coefficients, density: Some(Density::of_grid(grid, self.placement(statement)?)) })
    }

    /// The coefficients that a statement gives. `preset` is its parameter for the name of a measured medium.
    fn coefficients(&mut self, statement: &Statement<'_>, preset: &str, usual: Coefficients) -> Result<Coefficients> {
        let mut medium = match statement.text(preset)?.filter(|name| !name.is_empty()) {
            None => usual,
            Some(name) => media::measured(name).unwrap_or_else(|| {
                self.notes.warn(statement.place, media::UNKNOWN_MEASURED);
                media::usual_measured()
            }),
        };
        for (name, coefficient) in [("sigma_s", &mut medium.sigma_s), ("sigma_a", &mut medium.sigma_a)] {
            if statement.has(name) {
                *coefficient = self.constant(statement, name, 1.0)?;
            }
        }
        medium.phase = statement.number("g", 0.0)? as f32;
        Ok(medium.scaled(statement.number("scale", 1.0)? as f32))
    }

    /// The map from the unit cube to the box that a medium's grid fills.
    fn placement(&self, statement: &Statement<'_>) -> Result<DAffine3> {
        let first = statement.point("p0", DVec3::ZERO)?;
        let last = statement.point("p1", DVec3::ONE)?;
        let placement =
            self.state.transforms[0] * DAffine3::from_mat3_translation(DMat3::from_diagonal(last - first), first);
        if placement.inverse().is_finite() {
            Ok(placement)
        } else {
            Err(statement.place.error("this medium's box has no size"))
        }
    }

    /// A smooth `subsurface` or `kdsubsurface` material.
    pub(super) fn subsurface(&mut self, statement: &Statement<'_>) -> Result<Parameters> {
        let ior = self.constant(statement, "eta", 1.33)?.y;
        let color_name = if statement.kind == "kdsubsurface" { "Kd" } else { "reflectance" };
        if statement.kind == "subsurface" && !statement.has(color_name) {
            return Ok(media::subsurface_of(self.coefficients(statement, "name", media::usual_measured())?, ior));
        }
        statement.pass_over(&["g"]);
        let mean_free_path =
            self.color(statement, "mfp", 1.0)?.scaled(Vec3::splat(statement.number("scale", 1.0)? as f32));
        Ok(media::subsurface(self.color(statement, color_name, 0.5)?, mean_free_path, ior))
    }

    /// The medium inside the shapes that come next, and how many lie around it, if those shapes change the medium.
    pub(super) fn bounded_medium(&mut self) -> Option<(Option<usize>, u32)> {
        let [mut inside, mut outside] = self.state.media;
        // A boundary holds the space that it encloses, whichever way it faces.
        if self.state.is_inside_out && self.materials[self.state.material].is_interface {
            std::mem::swap(&mut inside, &mut outside);
        }
        if inside == outside {
            return None;
        }
        let nesting = outside.map_or(0, |outside| self.media[outside].nesting.unwrap_or(0) + 1);
        if let Some(inside) = inside {
            self.media[inside].nesting = Some(nesting);
        }
        Some((inside, nesting))
    }
}

fn grid_size(statement: &Statement<'_>) -> Result<[usize; 3]> {
    let side = |name| statement.count(name, 1, [1, u32::MAX]).map(|side| side as usize);
    Ok([side("nx")?, side("ny")?, side("nz")?])
}

/// The `N` numbers that a parameter has for each voxel.
fn voxel_values<const N: usize>(statement: &Statement<'_>, name: &str) -> Result<Vec<[f32; N]>> {
    let parameter = statement.required(name)?;
    let numbers: Vec<f32> = parameter.numbers()?;
    if numbers.len() != grid_size(statement)?.into_iter().fold(N, usize::saturating_mul) {
        return Err(parameter.wrong(if N == 1 { "nx · ny · nz numbers" } else { "nx · ny · nz colours" }));
    }
    Ok(numbers.as_chunks().0.to_vec())
}

fn grid_of(statement: &Statement<'_>, densities: &[[f32; 1]]) -> Result<Grid> {
    let size = grid_size(statement)?;
    Grid::from_fn(size.map(|side| side as u64), |voxel| densities[index_by_x(voxel, size)][0])
}
