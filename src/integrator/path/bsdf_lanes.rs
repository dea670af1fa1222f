//! The BSDFs of eight vertices, with directions in world space.

use super::vertex::VertexShading;
use crate::bsdf::{Albedo, Bsdf, BsdfEval, BsdfKind, BsdfSample, PrincipledBsdf, Scattering};
use crate::medium::HenyeyGreenstein;
use crate::sampling::Frame;
use crate::simd::{LANES, Real, Triple, Vector, Wide, soa, to_soa};
use crate::world::facing_normal;

/// A rough guess at the light that a highlight reflects beside the surface's colour.
const HIGHLIGHT_REFLECTANCE: f32 = 0.05;

/// The formulas that scatter a group of vertices.
#[derive(Clone, Copy)]
pub enum BsdfModel<'a> {
    /// Simple BSDFs of one kind, which are evaluated eight at once.
    Simple(BsdfKind),
    /// A principled BSDF for each lane in use. They differ too much for vectors, and go one by one.
    Principled(&'a [PrincipledBsdf]),
    /// The phase function of a medium. The shading normal faces the ray, and no direction counts as transmitted.
    Phase,
}

pub struct BsdfLanes<'a, V> {
    model: BsdfModel<'a>,
    scattering: Scattering,
    color: Triple<Wide<V>>,
    alpha: Wide<V>,
    metallic: Wide<V>,
    /// The index of refraction on the far side over that on the near side.
    pub eta: Wide<V>,
    albedo: Albedo<Wide<V>>,
    shading_frame: Frame<Wide<V>>,
    /// The direction to the previous vertex, in the shading frame.
    wo: Triple<Wide<V>>,
}

/// The values of eight BSDFs for given directions.
pub struct Evaluated<V> {
    /// f · |cos θᵢ|
    pub f_cos: Triple<Wide<V>>,
    pub pdf: Wide<V>,
    /// The mask of the lanes in which the light passes through the surface.
    pub is_transmitted: V,
}

/// The directions in which eight paths go on.
pub struct Scattered<V> {
    pub wi: Triple<Wide<V>>,
    /// f · |cos θᵢ| / pdf
    pub weight: Triple<Wide<V>>,
    /// The pdf with which `wi` was chosen, a [`Proposal`](super::proposal::Proposal) included.
    pub pdf: Wide<V>,
    /// The pdf with which the BSDF alone would choose `wi`. The path ends unless it is above 0.
    pub bsdf_pdf: Wide<V>,
    /// The mask of the lanes in which the ray passes through the surface.
    pub is_transmitted: V,
}

impl<'a, V: Vector> BsdfLanes<'a, V> {
    #[inline(always)]
    pub fn new(model: BsdfModel<'a>, shading: &VertexShading<Wide<V>>, scattering: Scattering) -> Self {
        let &VertexShading { spawn_point, normal, direction, color, alpha, metallic, eta, albedo, .. } = shading;
        let shading_frame = Frame::around(facing_normal(normal, spawn_point.normal, -direction));
        let wo = shading_frame.to_local(-direction);
        Self { model, scattering, color, alpha, metallic, eta, albedo, shading_frame, wo }
    }

    /// The shading normal, on the side that the path came from.
    #[inline(always)]
    pub fn normal(&self) -> Triple<Wide<V>> {
        self.shading_frame.normal()
    }

    #[inline(always)]
    fn simple(&self, kind: BsdfKind) -> Bsdf<Wide<V>> {
        let &Self { color, alpha, metallic, eta, scattering, albedo, .. } = self;
        Bsdf { kind, color, alpha, metallic, eta, scattering, albedo }
    }

    #[inline(always)]
    pub fn eval(&self, wi: Triple<Wide<V>>) -> Evaluated<V> {
        let zero = Wide::splat(0.0);
        match self.model {
            BsdfModel::Simple(kind) => {
                let local_wi = self.shading_frame.to_local(wi);
                let BsdfEval { f_cos, pdf } = self.simple(kind).eval(self.wo, local_wi);
                Evaluated { f_cos, pdf, is_transmitted: local_wi.z.lt(zero) }
            }
            BsdfModel::Principled(bsdfs) => {
                let results = eval_one_by_one(bsdfs, [wi.x.lanes(), wi.y.lanes(), wi.z.lanes()]);
                let LaneResult { value, pdf, side, .. } = LaneResult::gather::<V>(&results);
                Evaluated { f_cos: value, pdf, is_transmitted: side.lt(zero) }
            }
            BsdfModel::Phase => {
                let pdf = HenyeyGreenstein(self.alpha).eval(-wi.dot(self.normal()));
                Evaluated { f_cos: self.color * pdf, pdf, is_transmitted: V::mask(0) }
            }
        }
    }

    /// Samples a direction by the uniform numbers `u`, after `uc` has picked a lobe.
    #[inline(always)]
    pub fn sample(&self, u: [Wide<V>; 2], uc: Wide<V>) -> Scattered<V> {
        let LaneResult { wi, value, pdf, side } = match self.model {
            BsdfModel::Simple(kind) => {
                let BsdfSample { wi, weight, pdf } = self.simple(kind).sample(self.wo, u, uc);
                LaneResult { wi: self.shading_frame.to_world(wi), value: weight, pdf, side: wi.z }
            }
            BsdfModel::Principled(bsdfs) => {
                LaneResult::gather::<V>(&sample_one_by_one(bsdfs, [u[0].lanes(), u[1].lanes(), uc.lanes()]))
            }
            BsdfModel::Phase => {
                let phase = HenyeyGreenstein(self.alpha);
                let onward = phase.sample(u);
                let wi = -self.shading_frame.to_world(onward).normalized();
                LaneResult { wi, value: self.color, pdf: phase.eval(onward.z), side: Wide::splat(1.0) }
            }
        };
        Scattered { wi, weight: value, pdf, bsdf_pdf: pdf, is_transmitted: side.lt(Wide::splat(0.0)) }
    }

    /// From 0 to 1, how far each BSDF takes light from all around, as a diffuse surface does on its near side.
    #[inline(always)]
    pub fn diffuseness(&self) -> Wide<V> {
        match self.model {
            BsdfModel::Simple(kind) => self.simple(kind).diffuseness(self.wo),
            BsdfModel::Principled(bsdfs) => {
                let mut lanes = [0.0; LANES];
                for (lane, bsdf) in lanes.iter_mut().zip(bsdfs) {
                    *lane = bsdf.diffuseness();
                }
                Wide::new(lanes)
            }
            BsdfModel::Phase => self.alpha.squared().complement(),
        }
    }

    /// The extinction of the medium at each vertex, which is 0 on a surface.
    #[inline(always)]
    pub fn extinction(&self) -> Wide<V> {
        if matches!(self.model, BsdfModel::Phase) { self.metallic } else { Wide::splat(0.0) }
    }

    /// An estimate of the luminance of the throughput `beta` after it has been reflected here.
    #[inline(always)]
    pub fn reflectance(&self, beta: Triple<Wide<V>>) -> Wide<V> {
        let highlight = match self.model {
            BsdfModel::Simple(BsdfKind::Diffuse) | BsdfModel::Phase => 0.0,
            BsdfModel::Simple(_) | BsdfModel::Principled(_) => HIGHLIGHT_REFLECTANCE,
        };
        (beta * (self.color + Triple::splat(Wide::splat(highlight)))).luminance()
    }

    /// The mask of the lanes that may take light from both sides.
    #[inline(always)]
    pub fn is_lit_from_behind(&self) -> V {
        let mut bits = 0;
        match self.model {
            BsdfModel::Simple(kind) if kind.is_dielectric() => bits = 0xff,
            BsdfModel::Simple(_) => {}
            BsdfModel::Phase => bits = 0xff,
            BsdfModel::Principled(bsdfs) => {
                for (lane, bsdf) in bsdfs.iter().enumerate() {
                    bits |= u32::from(bsdf.is_lit_from_behind()) << lane;
                }
            }
        }
        V::mask(bits)
    }
}

soa! {
    /// The result of evaluating or sampling one BSDF, in a form that can be transposed into lanes.
    struct LaneResult<R> {
        wi: Triple<R>,
        value: Triple<R>,
        pdf: R,
        /// A number that is negative if the light passes through the surface.
        side: R,
    }
}

impl LaneResult<f32> {
    fn new(bsdf: &PrincipledBsdf, wi: Triple<f32>, value: Triple<f32>, pdf: f32) -> Self {
        Self { wi, value, pdf, side: if bsdf.is_transmitted(wi.into()) { -1.0 } else { 1.0 } }
    }

    #[inline(always)]
    fn gather<V: Vector>(results: &[Self; LANES]) -> LaneResult<Wide<V>> {
        to_soa::<V, _>(
            #[inline(always)]
            |lane| &results[lane],
        )
    }
}

#[inline(never)]
fn eval_one_by_one(bsdfs: &[PrincipledBsdf], [x, y, z]: [[f32; LANES]; 3]) -> [LaneResult<f32>; LANES] {
    let mut results: [LaneResult<f32>; LANES] = bytemuck::Zeroable::zeroed();
    for (lane, (result, bsdf)) in results.iter_mut().zip(bsdfs).enumerate() {
        let wi = Triple::new(x[lane], y[lane], z[lane]);
        let BsdfEval { f_cos, pdf } = bsdf.eval(wi.into());
        *result = LaneResult::new(bsdf, wi, f_cos, pdf);
    }
    results
}

#[inline(never)]
fn sample_one_by_one(bsdfs: &[PrincipledBsdf], [u, v, uc]: [[f32; LANES]; 3]) -> [LaneResult<f32>; LANES] {
    let mut results: [LaneResult<f32>; LANES] = bytemuck::Zeroable::zeroed();
    for (lane, (result, bsdf)) in results.iter_mut().zip(bsdfs).enumerate() {
        let BsdfSample { wi, weight, pdf } = bsdf.sample([u[lane], v[lane]], uc[lane]);
        *result = LaneResult::new(bsdf, wi, weight, pdf);
    }
    results
}
