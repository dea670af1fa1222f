//! Path regularisation, which blurs the light that rays would find only now and then, and keeps its amount.
//!
//! A. Kaplanyan and C. Dachsbacher, *Path Space Regularization for Holistic and Robust Light Transport*, 2013.

use super::state::Depth;
use crate::bsdf::{Bsdf, BsdfKind, PrincipledInputs};

/// A path counts as diffused once it has scattered with less than this pdf.
const DIFFUSE_PDF: f32 = 1.0;
/// A diffused path finds no surface smoother than this, so that light sampling finds caustics.
const LEAST_ALPHA: f32 = 0.4;
/// Each rough face of glass spreads the weights of paths, so a longer run of them would make fireflies of its own.
const MOST_BLURRED_FACES: u8 = 5;
/// From this depth on, a sun in glass or a mirror shows as glints that are smaller than a pixel.
const GLINT_DEPTH: Depth = 2;
/// A metal that is smoother than this counts as a mirror.
const MIRROR_ALPHA: f32 = 0.1;

/// The history of a regularised path.
#[derive(Clone, Copy, Default)]
pub struct Regularization {
    has_diffused: bool,
    /// The number of faces of glass that the path has met since it was diffused.
    glass_faces: u8,
    /// Whether suns are spread out for the path's latest vertex, and left for its next ray to find. Even rough glass
    /// is too sharp for sampling them.
    pub mollifies_suns: bool,
}

impl Regularization {
    /// Notes the pdf with which the ray that has just ended was chosen.
    #[inline(always)]
    pub fn arrive(&mut self, bsdf_pdf: f32) {
        self.has_diffused |= bsdf_pdf < DIFFUSE_PDF;
    }

    /// The BSDF to use in place of `bsdf`, at a vertex of this depth.
    #[inline(always)]
    pub fn apply_to_simple(&mut self, bsdf: Bsdf<f32>, depth: Depth) -> Bsdf<f32> {
        let bsdf = if self.roughens(bsdf.kind.is_dielectric()) { bsdf.roughened(LEAST_ALPHA) } else { bsdf };
        let is_sharp = match bsdf.kind {
            BsdfKind::SmoothDielectric | BsdfKind::RoughDielectric => true,
            BsdfKind::SmoothConductor | BsdfKind::RoughConductor => bsdf.alpha < MIRROR_ALPHA,
            BsdfKind::Diffuse | BsdfKind::Layered => false,
        };
        self.mollifies_suns = is_sharp && self.blurs_glints(depth);
        bsdf
    }

    /// Changes the inputs of a principled BSDF, at a vertex of this depth.
    pub fn apply_to_principled(&mut self, inputs: &mut PrincipledInputs, depth: Depth) {
        if self.roughens(inputs.is_solid) {
            inputs.roughness = inputs.roughness.max(LEAST_ALPHA.sqrt());
            inputs.clearcoat_roughness = inputs.clearcoat_roughness.max(LEAST_ALPHA.sqrt());
        }
        let is_mirror = inputs.metallic > 0.5 && inputs.roughness.powi(2) < MIRROR_ALPHA;
        let is_sharp = is_mirror || inputs.transmission > 0.5;
        self.mollifies_suns = is_sharp && self.blurs_glints(depth);
    }

    /// Notes a vertex that scatters broadly without a material of its own, in a medium or after a walk below a surface.
    pub fn diffuse(&mut self) {
        self.has_diffused = true;
        self.mollifies_suns = false;
    }

    /// Whether the next surface is made rough. Faces of glass are counted.
    #[inline(always)]
    fn roughens(&mut self, is_glass: bool) -> bool {
        if self.has_diffused && is_glass {
            self.glass_faces = self.glass_faces.saturating_add(1);
            return self.glass_faces <= MOST_BLURRED_FACES;
        }
        self.has_diffused
    }

    #[inline(always)]
    fn blurs_glints(&self, depth: Depth) -> bool {
        self.has_diffused || depth >= GLINT_DEPTH
    }
}
