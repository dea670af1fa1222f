//! The state that every path carries from one vertex to the next.

use crate::integrator::batch::CAMERA_DIMENSION;
use crate::light::LightSampleContext;
use crate::math::Rgb;
use crate::simd::{Triple, soa};
use crate::world::MediumId;

/// The index of a path. A path from the camera has the index of its sample in the batch.
#[derive(Clone, Copy, Debug, Default)]
pub struct PathId(pub u32);

impl PathId {
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

/// A number of scattering events along a path. It is signed for the sake of [`PathState::waive_bounce`].
pub type Depth = i32;

/// A depth that no path reaches.
pub const UNLIMITED_DEPTH: Depth = Depth::MAX;

/// The state of one path, which fills one cache line.
#[derive(Clone, Copy)]
#[repr(C, align(64))]
pub struct PathState {
    pub transport: Transport<f32>,
    /// The scattering events so far.
    pub depth: Depth,
    /// The sampler's first dimension that the path has not used.
    pub dimension: u32,
    /// The volumes that the current ray runs through.
    pub medium: MediumId,
    pub band: SpectralBand,
}

const _: () = assert!(size_of::<PathState>() == 64);

soa! {
    /// The real-valued part of a path's state, which scattering computes for eight paths at once.
    pub struct Transport<R> {
        /// The throughput β: the product of f · cos θ / pdf over the vertices so far.
        pub beta: Triple<R>,
        /// The product of η² over the path's refractions. Russian roulette multiplies by it, so that entering glass
        /// does not end paths.
        pub eta_scale: R,
        /// The vertex that the current ray has left, for multiple importance sampling.
        pub previous: LightSampleContext<R>,
        /// The pdf with which the BSDF chose the current ray. It is infinite for a camera ray or a specular one.
        pub bsdf_pdf: R,
        /// Guiding's estimate of the pixel's brightness, which is made at the first rough vertex. Until then it is 0.
        pub pixel_brightness: R,
    }
}

impl Transport<f32> {
    pub fn from_camera() -> Self {
        let zeros = Triple::splat(0.0);
        Self {
            beta: Triple::splat(1.0),
            eta_scale: 1.0,
            previous: LightSampleContext { position: zeros, normal: zeros },
            bsdf_pdf: f32::INFINITY,
            pixel_brightness: 0.0,
        }
    }

    /// Whether the current ray comes from the camera or a specular lobe, so that light sampling cannot choose it.
    #[inline(always)]
    pub fn is_specular(&self) -> bool {
        self.bsdf_pdf.is_infinite()
    }

    /// The throughput without the factors of 1/η² from refractions.
    #[inline(always)]
    pub fn unrefracted_beta(&self) -> Rgb {
        Rgb::from(self.beta) * self.eta_scale
    }

    #[inline(always)]
    pub fn attenuate(&mut self, factor: Rgb) {
        self.beta = self.beta * Triple::from_vec3(factor);
    }

    /// Makes the path gather no more light. It ends at its next vertex.
    pub fn extinguish(&mut self) {
        self.beta = Triple::splat(0.0);
    }
}

impl PathState {
    pub fn from_camera(medium: MediumId) -> Self {
        Self {
            transport: Transport::from_camera(),
            depth: 0,
            dimension: CAMERA_DIMENSION + 1,
            medium,
            band: SpectralBand::WHITE,
        }
    }

    /// Keeps the vertex that is about to scatter from counting as a bounce. Scattering adds the 1 again.
    #[inline(always)]
    pub fn waive_bounce(&mut self) {
        self.depth -= 1;
    }
}

/// The part of the spectrum that a path carries: all of it, until dispersion narrows the path to one wavelength.
#[derive(Clone, Copy, PartialEq)]
pub struct SpectralBand(f32);

impl SpectralBand {
    pub const WHITE: Self = Self(f32::INFINITY);

    /// Picks a wavelength by a uniform number.
    pub fn sample(u: f32) -> Self {
        Self(3.0 * u - 1.5)
    }

    /// The colour of a sampled wavelength, divided by its pdf. The mean over all wavelengths is white.
    pub fn weight(self) -> Rgb {
        let red = (-self.0).clamp(0.0, 1.0);
        let blue = self.0.clamp(0.0, 1.0);
        3.0 * Rgb::new(red, 1.0 - red - blue, blue)
    }

    /// The place in the spectrum: -1 for red, 0 for green and 1 for blue. White light refracts as green does.
    #[inline(always)]
    pub fn position(self) -> f32 {
        if self == Self::WHITE { 0.0 } else { self.0 }
    }
}
