//! Spectra and the light of black bodies, as linear Rec. 709.

use glam::{DVec3, Vec3};

use crate::base::{Result, bail};
use crate::io::text::{self, Scanner};
use crate::math::{REC_709, Rgb};

/// Planck's second radiation constant hc/k, in nanometres times kelvin.
const SECOND_RADIATION_CONSTANT: f64 = 1.438_776_9e7;
/// Wien's constant: the wavelength at which a black body is brightest, in nanometres, times its temperature.
const WIEN: f64 = 2.897_772e6;
/// The temperature of the black body that is nearest to D65, the white of Rec. 709.
const DAYLIGHT_KELVIN: f64 = 6504.0;

/// The CIE 1931 colour matching functions at a wavelength in nanometres, as sums of lopsided Gaussians.
///
/// C. Wyman, P.-P. Sloan and P. Shirley, *Simple Analytic Approximations to the CIE XYZ Color Matching Functions*, 2013.
fn color_matching(wavelength: f64) -> DVec3 {
    let lobe = |peak: f64, below: f64, above: f64| {
        (-0.5 * ((wavelength - peak) / if wavelength < peak { below } else { above }).powi(2)).exp()
    };
    DVec3::new(
        1.056 * lobe(599.8, 37.9, 31.0) + 0.362 * lobe(442.0, 16.0, 26.7) - 0.065 * lobe(501.1, 20.4, 26.2),
        0.821 * lobe(568.8, 46.9, 40.5) + 0.286 * lobe(530.9, 16.3, 31.1),
        1.217 * lobe(437.0, 11.8, 36.0) + 0.681 * lobe(459.0, 26.0, 13.8),
    )
}

/// The colour of light with a spectrum. A spectrum that is 1 throughout has the luminance 1.
fn color_of(spectrum: impl Fn(f64) -> f64) -> Rgb {
    let mut xyz = DVec3::ZERO;
    let mut luminance_of_one = 0.0;
    for wavelength in (360..=830).map(f64::from) {
        let response = color_matching(wavelength);
        xyz += spectrum(wavelength) * response;
        luminance_of_one += response.y;
    }
    REC_709.to_xyz().inverse() * (xyz / luminance_of_one).as_vec3()
}

/// A black body's radiance in watts for each square metre, steradian and nanometre, by Planck's law.
fn planck(wavelength: f64, kelvin: f64) -> f64 {
    1.191_043e20 / wavelength.powi(5) / (SECOND_RADIATION_CONSTANT / (wavelength * kelvin)).exp_m1()
}

/// The light of a black body, in the unit of [`planck`].
pub fn black_body(kelvin: f64) -> Rgb {
    color_of(|wavelength| planck(wavelength, kelvin)).max(Rgb::ZERO)
}

/// The same, scaled so that its spectrum has the peak 1.
pub fn black_body_of_unit_peak(kelvin: f64) -> Rgb {
    let peak = planck(WIEN / kelvin, kelvin);
    color_of(|wavelength| planck(wavelength, kelvin) / peak).max(Rgb::ZERO)
}

pub fn from_xyz(xyz: Vec3) -> Rgb {
    REC_709.to_xyz().inverse() * xyz
}

/// What a spectrum is outside the wavelengths that are listed.
#[derive(Clone, Copy, PartialEq)]
pub enum Beyond {
    Zero,
    /// The value at the nearer end.
    Held,
}

/// Values at some wavelengths in nanometres, with straight lines between them.
pub struct SampledSpectrum {
    samples: Vec<[f64; 2]>,
    beyond: Beyond,
}

impl SampledSpectrum {
    /// The `numbers` are a wavelength and its value in turn.
    pub fn new(numbers: &[f64], beyond: Beyond) -> Result<Self> {
        let (pairs @ [_, ..], []) = numbers.as_chunks() else {
            bail!("a spectrum must be pairs of a wavelength and a value");
        };
        let mut samples = pairs.to_vec();
        samples.sort_by(|first, second| first[0].total_cmp(&second[0]));
        Ok(Self { samples, beyond })
    }

    /// Reads a file of such numbers.
    pub fn parse(bytes: &[u8], beyond: Beyond) -> Result<Self> {
        let text = text::decode(bytes);
        let mut scanner = Scanner::new(&text);
        let mut numbers = Vec::new();
        while scanner.has_more() {
            numbers.push(scanner.number("a wavelength or a value")?);
        }
        Self::new(&numbers, beyond)
    }

    fn at(&self, wavelength: f64) -> f64 {
        let next = self.samples.partition_point(|sample| sample[0] < wavelength);
        match (self.samples[..next].last(), self.samples.get(next)) {
            (Some([from, low]), Some([to, high])) => low + (high - low) * (wavelength - from) / (to - from),
            (Some(&[_, end]), None) | (None, Some(&[_, end])) if self.beyond == Beyond::Held => end,
            _ => 0.0,
        }
    }

    pub fn as_light(&self) -> Rgb {
        color_of(|wavelength| self.at(wavelength)).max(Rgb::ZERO)
    }

    /// The colour in daylight of a surface, or of any other quantity for which a spectrum of 1 is white.
    pub fn as_reflectance(&self) -> Rgb {
        let daylight = |wavelength| planck(wavelength, DAYLIGHT_KELVIN);
        color_of(|wavelength| self.at(wavelength) * daylight(wavelength)).max(Rgb::ZERO) / color_of(daylight)
    }
}
