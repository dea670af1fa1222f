//! Path regularisation: blurring the light that rays would find only now and then. It keeps its amount.
//!
//! A. Kaplanyan and C. Dachsbacher, *Path Space Regularization for Holistic and Robust Light Transport*, 2013.

use crate::bsdf::{Bsdf, BsdfKind, PrincipledInputs};

/// A path that has scattered with less than this pdf finds no surface smoother than this, so that light sampling
/// finds caustics.
const DIFFUSE_PDF: f32 = 1.0;
const LEAST_ALPHA: f32 = 0.4;
/// Each rough face of glass scatters the weights of paths, so that a long run of them would make fireflies of its own.
const MOST_BLURRED_FACES: u8 = 5;
/// From this vertex on, a sun in glass or a mirror shows as glints that are smaller than a pixel.
const GLINT_DEPTH: f32 = 2.0;
const MIRROR_ALPHA: f32 = 0.1;

/// What a regularised path has been through.
#[derive(Clone, Copy, Default)]
pub struct Regularization {
    has_diffused: bool,
    /// The faces of glass that were made rough for it.
    blurred_faces: u8,
    /// Whether suns are spread out for its last vertex, and left to its next ray. Even rough glass is too sharp for
    /// sampling them.
    pub mollifies: bool,
}

impl Regularization {
    #[inline(always)]
    pub fn arrive(&mut self, bsdf_pdf: f32) {
        self.has_diffused |= bsdf_pdf < DIFFUSE_PDF;
    }

    /// The BSDF to use at a vertex of this depth.
    #[inline(always)]
    pub fn simple(&mut self, bsdf: Bsdf<f32>, depth: f32) -> Bsdf<f32> {
        let bsdf = if self.roughens(bsdf.kind.is_dielectric()) { bsdf.roughened(LEAST_ALPHA) } else { bsdf };
        let is_sharp = match bsdf.kind {
            BsdfKind::SmoothDielectric | BsdfKind::RoughDielectric => true,
            BsdfKind::SmoothConductor | BsdfKind::RoughConductor => bsdf.alpha < MIRROR_ALPHA,
            BsdfKind::Diffuse | BsdfKind::Layered => false,
        };
        self.meet(is_sharp, depth);
        bsdf
    }

    pub fn principled(&mut self, inputs: &mut PrincipledInputs, depth: f32) {
        if self.roughens(inputs.is_solid) {
            inputs.roughness = inputs.roughness.max(LEAST_ALPHA.sqrt());
            inputs.clearcoat_roughness = inputs.clearcoat_roughness.max(LEAST_ALPHA.sqrt());
        }
        let is_mirror = inputs.metallic > 0.5 && inputs.roughness.powi(2) < MIRROR_ALPHA;
        self.meet(is_mirror || inputs.transmission > 0.5, depth);
    }

    #[inline(always)]
    fn roughens(&mut self, is_glass: bool) -> bool {
        if self.has_diffused && is_glass {
            self.blurred_faces = self.blurred_faces.saturating_add(1);
            return self.blurred_faces <= MOST_BLURRED_FACES;
        }
        self.has_diffused
    }

    #[inline(always)]
    fn meet(&mut self, is_sharp: bool, depth: f32) {
        self.mollifies = is_sharp && (self.has_diffused || depth >= GLINT_DEPTH);
    }
}
