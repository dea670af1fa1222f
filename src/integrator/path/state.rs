//! What a path carries from one vertex to the next.

use crate::integrator::batch::CAMERA_DIMENSION;
use crate::light::LightSampleContext;
use crate::simd::{Triple, soa};
use crate::world::MediumId;

/// A path's number, which is that of its sample in the batch.
#[derive(Clone, Copy, Debug, Default)]
pub struct PathId(pub u32);

impl PathId {
    #[inline(always)]
    pub fn index(self) -> usize {
        self.0 as usize
    }
}

soa! {
    /// It fills one cache line. Counts are floats, so that they travel in vectors with the rest.
    #[repr(align(64))]
    pub struct PathState<R> {
        /// The throughput β: the product of f · cos θ / pdf over the vertices so far.
        pub beta: Triple<R>,
        /// The product of η² over the path's refractions. Russian roulette multiplies by it, so that entering glass
        /// does not end paths.
        pub eta_scale: R,
        /// The [`MediumId`] of the volumes that the ray runs through.
        pub medium: R,
        /// The part of the spectrum that dispersion has narrowed the path to, from red at -1 to blue at 1, or infinity.
        pub band: R,
        /// Scattering events so far.
        pub depth: R,
        /// The last vertex, and the pdf with which its BSDF chose the ray, for multiple importance sampling.
        pub previous: LightSampleContext<R>,
        pub bsdf_pdf: R,
        /// The sampler's next dimension.
        pub dimension: R,
        /// About how bright the pixel is, once guiding has told at the first rough vertex. Until then 0.
        pub brightness: R,
    }
}

impl PathState<f32> {
    pub fn from_camera(medium: MediumId) -> Self {
        let zeros = Triple::splat(0.0);
        Self {
            beta: Triple::splat(1.0),
            eta_scale: 1.0,
            medium: medium.to_float(),
            band: f32::INFINITY,
            depth: 0.0,
            previous: LightSampleContext { position: zeros, normal: zeros },
            bsdf_pdf: f32::INFINITY,
            dimension: (CAMERA_DIMENSION + 1) as f32,
            brightness: 0.0,
        }
    }
}
