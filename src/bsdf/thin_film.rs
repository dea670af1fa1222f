//! Iridescence: light interferes with itself in a film that is about as thick as its wavelength.
//!
//! L. Belcour and P. Barla, *A Practical Extension to Microfacet Theory for the Modeling of Varying Iridescence*, 2017,
//! with Schlick's Fresnel at both interfaces, as `KHR_materials_iridescence` has it.

use std::f32::consts::{PI, TAU};
use std::sync::LazyLock;

use glam::{Mat3, Vec3};

use super::microfacet::{Schlick, f0_of};
use crate::math::{REC_709, Rgb};

/// A clear film that lies on a surface.
#[derive(Clone, Copy, Debug)]
pub struct ThinFilm {
    pub ior: f32,
    /// The thickness in nanometres.
    pub thickness: f32,
}

/// One term of the paper's fit to the CIE observer, as a function of the wavenumber.
struct Gaussian {
    /// Which of X, Y and Z the term belongs to.
    axis: usize,
    height: f32,
    center: f32,
    variance: f32,
}

const OBSERVER: [Gaussian; 4] = [
    Gaussian { axis: 0, height: 5.4856e-13, center: 1.681e6, variance: 4.3278e9 },
    Gaussian { axis: 0, height: 9.747e-14, center: 2.2399e6, variance: 4.5282e9 },
    Gaussian { axis: 1, height: 4.4201e-13, center: 1.7953e6, variance: 9.3046e9 },
    Gaussian { axis: 2, height: 5.2481e-13, center: 2.2084e6, variance: 6.6121e9 },
];

/// The matrix from XYZ to Rec. 709, scaled so that an even spectrum is white.
static TO_RGB: LazyLock<Mat3> = LazyLock::new(|| {
    let matrix = REC_709.to_xyz().inverse();
    Mat3::from_diagonal((matrix * fringe_in_xyz(0.0)).recip()) * matrix
});

/// The observer's response to the spectrum cos(2π · path / λ), for a difference in path of so many `nanometres`. It is
/// the Fourier transform of the Gaussians.
fn fringe_in_xyz(nanometres: f32) -> Vec3 {
    let phase = TAU * 1e-9 * nanometres;
    let mut xyz = Vec3::ZERO;
    for Gaussian { axis, height, center, variance } in OBSERVER {
        xyz[axis] +=
            1e7 * height * (2.0 * PI * variance).sqrt() * (center * phase).cos() * (-variance * phase * phase).exp();
    }
    xyz
}

impl ThinFilm {
    /// The reflectance of the film together with a base that reflects `base_f0` at normal incidence.
    pub fn reflectance(self, base_f0: Rgb, cos_theta: f32) -> Rgb {
        // A film that thins to nothing must leave the base as it is.
        let presence = (self.thickness / 30.0).min(1.0);
        let ior = 1.0 + (self.ior - 1.0) * presence;
        let cos_inside = (1.0 - (1.0 - cos_theta * cos_theta) / (ior * ior)).max(0.0).sqrt();
        let schlick = |f0: f32, cosine: f32| f0 + (1.0 - f0) * Schlick::weight(cosine);
        let outer = schlick(f0_of(ior), cos_theta) * presence;

        // Each round trip through the film lengthens the path by 2 η d cos θ.
        let fringes = [1.0, 2.0].map(|order| *TO_RGB * fringe_in_xyz(order * 2.0 * ior * self.thickness * cos_inside));
        Rgb::from_array(std::array::from_fn(|channel| {
            // The base counts as a dielectric with the index that gives its F₀.
            let root = base_f0[channel].min(0.9999).sqrt();
            let base_ior = (1.0 + root) / (1.0 - root);
            let inner = schlick(f0_of(base_ior / ior), cos_inside);
            // Airy's sum: what returns after any number of round trips, and a term for each order of interference.
            // Reflection off a denser base turns the phase by half, and with it the sign of a round trip.
            let returned = (1.0 - outer).powi(2) * inner / (1.0 - outer * inner).max(1e-4);
            let round_trip = (outer * inner).sqrt().copysign(ior - base_ior);
            let interference = round_trip * (fringes[0][channel] + round_trip * fringes[1][channel]);
            (outer + returned + 2.0 * (returned - (1.0 - outer)) * interference).clamp(0.0, 1.0)
        }))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_quarter_wave_coating_cancels_green_and_no_film_changes_nothing() {
        // With the index √1.5 and a quarter of 550 nm, the two reflections off glass are equal and opposite.
        let ior = 1.5_f32.sqrt();
        let glass = Rgb::splat(0.04);
        let coated = ThinFilm { ior, thickness: 550.0 / 4.0 / ior }.reflectance(glass, 1.0);
        assert!(coated.y < 0.002 && coated.z > coated.y, "{coated}");
        // At half a wave they add up to that of the bare glass.
        assert!((ThinFilm { ior, thickness: 550.0 / 2.0 / ior }.reflectance(glass, 1.0).y - 0.04).abs() < 0.004);
        let gold = Rgb::new(0.95, 0.77, 0.34);
        assert!(ThinFilm { ior: 1.3, thickness: 0.0 }.reflectance(gold, 1.0).abs_diff_eq(gold, 1e-4));
    }
}
