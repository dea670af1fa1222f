//! The BSDFs of eight hits, with directions in world space.

use crate::bsdf::{Bsdf, BsdfEval, BsdfKind, BsdfSample, PrincipledBsdf};
use crate::sampling::Frame;
use crate::simd::{LANES, Real, Triple, Vector, Wide, soa, to_soa};

/// Eight simple BSDFs of one kind are evaluated at once. Principled ones differ too much, and go one by one.
pub struct BsdfLanes<'a, V> {
    pub simple: Bsdf<Wide<V>>,
    /// The shading frame, and `wo` in it.
    pub frame: Frame<Wide<V>>,
    pub wo: Triple<Wide<V>>,
    /// If there are any, they take the place of the simple ones.
    pub principled: &'a [PrincipledBsdf],
}

/// The directions in which eight paths go on.
pub struct Scattered<V> {
    pub wi: Triple<Wide<V>>,
    /// f · |cos θᵢ| / pdf
    pub weight: Triple<Wide<V>>,
    /// With which `wi` was chosen, and with which the BSDF alone would choose it. Unless that is above 0, the path
    /// ends.
    pub pdf: Wide<V>,
    pub bsdf_pdf: Wide<V>,
    pub is_transmitted: V,
}

soa! {
    struct LaneResult<R> {
        wi: Triple<R>,
        value: Triple<R>,
        pdf: R,
        /// Negative for light that has passed through the surface.
        side: R,
    }
}

impl LaneResult<f32> {
    fn new(bsdf: &PrincipledBsdf, wi: Triple<f32>, value: Triple<f32>, pdf: f32) -> Self {
        Self { wi, value, pdf, side: if bsdf.is_transmitted(wi.into()) { -1.0 } else { 1.0 } }
    }
}

#[inline(never)]
fn eval_each(bsdfs: &[PrincipledBsdf], wi: [[f32; LANES]; 3]) -> [LaneResult<f32>; LANES] {
    let mut results: [LaneResult<f32>; LANES] = bytemuck::Zeroable::zeroed();
    for (lane, (result, bsdf)) in results.iter_mut().zip(bsdfs).enumerate() {
        let wi = Triple::new(wi[0][lane], wi[1][lane], wi[2][lane]);
        let BsdfEval { f_cos, pdf } = bsdf.eval(wi.into());
        *result = LaneResult::new(bsdf, wi, f_cos, pdf);
    }
    results
}

#[inline(never)]
fn sample_each(bsdfs: &[PrincipledBsdf], [u, v, uc]: [[f32; LANES]; 3]) -> [LaneResult<f32>; LANES] {
    let mut results: [LaneResult<f32>; LANES] = bytemuck::Zeroable::zeroed();
    for (lane, (result, bsdf)) in results.iter_mut().zip(bsdfs).enumerate() {
        let BsdfSample { wi, weight, pdf } = bsdf.sample([u[lane], v[lane]], uc[lane]);
        *result = LaneResult::new(bsdf, wi, weight, pdf);
    }
    results
}

impl<V: Vector> BsdfLanes<'_, V> {
    /// Also returns the lanes in which the light passes through the surface.
    #[inline(always)]
    pub fn eval(&self, wi: Triple<Wide<V>>) -> (BsdfEval<Wide<V>>, V) {
        if self.principled.is_empty() {
            let wi = self.frame.to_local(wi);
            return (self.simple.eval(self.wo, wi), wi.z.lt(Wide::splat(0.0)));
        }
        let results = eval_each(self.principled, [wi.x.lanes(), wi.y.lanes(), wi.z.lanes()]);
        let LaneResult { value, pdf, side, .. } = to_soa::<V, _>(
            #[inline(always)]
            |lane| &results[lane],
        );
        (BsdfEval { f_cos: value, pdf }, side.lt(Wide::splat(0.0)))
    }

    #[inline(always)]
    pub fn sample(&self, u: [Wide<V>; 2], uc: Wide<V>) -> Scattered<V> {
        let LaneResult { wi, value, pdf, side } = if self.principled.is_empty() {
            let BsdfSample { wi, weight, pdf } = self.simple.sample(self.wo, u, uc);
            LaneResult { wi: self.frame.to_world(wi), value: weight, pdf, side: wi.z }
        } else {
            let results = sample_each(self.principled, [u[0].lanes(), u[1].lanes(), uc.lanes()]);
            to_soa::<V, _>(
                #[inline(always)]
                |lane| &results[lane],
            )
        };
        Scattered { wi, weight: value, pdf, bsdf_pdf: pdf, is_transmitted: side.lt(Wide::splat(0.0)) }
    }

    /// See [`Bsdf::diffuseness`].
    #[inline(always)]
    pub fn diffuseness(&self) -> Wide<V> {
        let mut lanes = self.simple.diffuseness(self.wo).lanes();
        for (lane, bsdf) in lanes.iter_mut().zip(self.principled) {
            *lane = bsdf.diffuseness();
        }
        Wide::new(lanes)
    }

    /// The luminance of about what it reflects, for a path with this throughput.
    #[inline(always)]
    pub fn reflectance(&self, beta: Triple<Wide<V>>) -> Wide<V> {
        let least = if self.simple.kind == BsdfKind::Diffuse && self.principled.is_empty() { 0.0 } else { 0.05 };
        (beta * (self.simple.color + Triple::splat(Wide::splat(least)))).luminance()
    }

    /// The lanes that may take light from both sides.
    #[inline(always)]
    pub fn is_lit_from_behind(&self) -> V {
        let mut bits = if self.simple.kind.is_dielectric() { 0xff } else { 0 };
        for (lane, bsdf) in self.principled.iter().enumerate() {
            bits |= u32::from(bsdf.is_lit_from_behind()) << lane;
        }
        V::mask(bits)
    }
}
