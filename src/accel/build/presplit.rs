//! Cuts primitives whose boxes are large and mostly empty into pieces, before the tree is built.
//!
//! Cuts lie on a grid of halvings, where the builder is likely to split too.
//! T. Karras and T. Aila, *Fast Parallel Construction of High-Quality Bounding Volume Hierarchies*, 2013.

use bytemuck::Zeroable;
use glam::{BVec3A, Vec2, Vec3, Vec3A};

use super::partition::measure;
use crate::accel::mesh_group::MeshGroup;
use crate::accel::node::PADDING;
use crate::accel::prim_ref::{PrimRef, half_areas, to_aabb};
use crate::base::par_map;
use crate::math::Aabb;
use crate::simd::{LANES, Vector, Wide};

const CHUNK: usize = 4096;
const MAX_CUTS: f32 = 4096.0;
/// A piece is left as it is once it is so many times smaller than the least area that is cut.
const MAX_SHRINKING: f32 = 16.0;
/// The few largest gain most, and more pieces only deepen the tree, unless boxes are this many times too large.
const USUAL_SHARE: f32 = 0.025;
const LOOSE: f32 = 5.0;

/// Cuts those whose boxes have more than so many `times` the mean area, and adds at most `share` of the primitives' number.
/// Returns whether any was so large.
pub fn presplit<V: Vector>(prims: &mut Vec<PrimRef>, triangles: &MeshGroup<'_>, times: f32, share: f32) -> bool {
    let sums = par_map(prims.chunks(CHUNK), sum_and_greatest_area::<V>);
    let least_area = times * sums.iter().map(|own| own[0]).sum::<f32>() / prims.len() as f32;
    if !sums.iter().any(|own| own[1] > least_area) {
        return false;
    }
    let bounds = to_aabb(measure::<V>(prims).bounds);
    let grid = Grid { origin: bounds.min, scale: (1 << 22) as f32 / bounds.size().max_element().max(1e-30) };
    let find = |prims: &[PrimRef]| {
        let mut large = Vec::new();
        let mut areas = Vec2::ZERO;
        for (index, prim) in prims.iter().enumerate().filter(|own| own.1.aabb().half_area() > least_area) {
            let [a, b, c, d] = triangles.corners(prim.pair()).map(|corner| (corner - grid.origin) * grid.scale);
            // The box area that endless cutting would leave.
            let ideal = ((b - a).cross(c - a).abs() + (c - a).cross(d - a).abs()).element_sum() / 2.0;
            let area = prim.aabb().half_area() * grid.scale * grid.scale;
            let priority = grid.cut(prim.aabb()).map_or(0.0, |cut| (cut.cell * (area - ideal).max(0.0)).cbrt());
            large.push(Large { index: index as u32, priority });
            areas += Vec2::new(area, ideal);
        }
        (large, areas)
    };
    let (large, areas): (Vec<Vec<Large>>, Vec<Vec2>) = par_map(prims.chunks(CHUNK), find).into_iter().unzip();
    let areas: Vec2 = areas.into_iter().sum();
    let share = (areas.x / areas.y.max(1.0) / LOOSE - 1.0).max(USUAL_SHARE).min(share);
    let total =
        |scale: f32| large.iter().map(|own| own.iter().map(|own| own.cuts(scale)).sum::<u32>() as f32).sum::<f32>();
    // Rounding down loses cuts, so the scale is sought that spends the budget.
    let budget = share * prims.len() as f32;
    let mut scale =
        budget / large.iter().map(|own| own.iter().map(|own| own.priority).sum::<f32>()).sum::<f32>().max(1.0);
    for step in [4.0, 2.0, 1.4, 1.2, 1.1] {
        scale *= if total(scale * step) <= budget { step } else { 1.0 };
    }
    let cut_up = |(prims, large): (&mut [PrimRef], &Vec<Large>)| {
        let mut pieces = Vec::new();
        for own in large.iter().filter(|own| own.cuts(scale) > 0) {
            let prim = &mut prims[own.index as usize];
            grid.cut_up(
                prim,
                &triangles.corners(prim.pair()),
                prim.aabb(),
                own.cuts(scale),
                least_area / MAX_SHRINKING,
                &mut pieces,
            );
            *prim = pieces.pop().expect("cutting leaves a piece");
        }
        pieces
    };
    let pieces = par_map(prims.chunks_mut(CHUNK).zip(&large), cut_up);
    prims.reserve_exact(pieces.iter().map(Vec::len).sum());
    pieces.iter().for_each(|own| prims.extend_from_slice(own));
    true
}

fn sum_and_greatest_area<V: Vector>(prims: &[PrimRef]) -> [f32; 2] {
    V::accelerated(
        #[inline(always)]
        || {
            let (eights, rest) = prims.as_chunks::<LANES>();
            let mut sum = V::splat(0.0);
            let mut greatest = V::splat(0.0);
            let mut last = [PrimRef::zeroed(); LANES];
            last[..rest.len()].copy_from_slice(rest);
            for eight in eights.iter().chain([&last]) {
                let areas = half_areas::<V>(bytemuck::cast(*eight));
                (sum, greatest) = (sum + areas, areas.max(greatest));
            }
            [Wide(sum).sum(), greatest.to_array().into_iter().fold(0.0, f32::max)]
        },
    )
}

/// A primitive that may be cut, by its place in its chunk.
struct Large {
    index: u32,
    priority: f32,
}

impl Large {
    fn cuts(&self, scale: f32) -> u32 {
        (self.priority * scale).min(MAX_CUTS) as u32
    }
}

struct Grid {
    origin: Vec3,
    scale: f32,
}

struct Cut {
    axis: usize,
    plane: f32,
    /// The size of the cells that it halves, in the grid's units.
    cell: f32,
}

impl Grid {
    /// The plane of the coarsest level that passes through a box.
    #[inline(always)]
    fn cut(&self, bounds: Aabb) -> Option<Cut> {
        // A box that only touches a plane is not cut by it.
        let inset = 0.02 * bounds.size();
        let [low, high] =
            [bounds.min + inset, bounds.max - inset].map(|end| ((end - self.origin) * self.scale).as_uvec3());
        let axis = (low ^ high).max_position();
        let level = (low ^ high)[axis].checked_ilog2()?;
        let plane = self.origin[axis] + (high[axis] >> level << level) as f32 / self.scale;
        (bounds.min[axis] < plane && plane < bounds.max[axis]).then_some(Cut { axis, plane, cell: (1 << level) as f32 })
    }

    fn cut_up(
        &self,
        whole: &PrimRef,
        corners: &[Vec3; 4],
        bounds: Aabb,
        cuts: u32,
        least_area: f32,
        pieces: &mut Vec<PrimRef>,
    ) {
        let Some(Cut { axis, plane, .. }) = self.cut(bounds).filter(|_| cuts > 0 && bounds.half_area() > least_area)
        else {
            // Rounding in the cuts and in the triangle test grows with the whole triangle, so each piece is widened.
            let all = whole.aabb();
            let margin = 2.0 * PADDING * whole.aabb().max_abs();
            let widened = Aabb { min: (bounds.min - margin).max(all.min), max: (bounds.max + margin).min(all.max) };
            return pieces.push(PrimRef::new(widened, whole.pair()));
        };
        let halves = clip(corners, bounds, axis, plane);
        let [below, above] = halves.map(|half| half.size().max_element());
        let first = (((cuts - 1) as f32 * below / (below + above)).round() as u32).min(cuts - 1);
        self.cut_up(whole, corners, halves[0], first, least_area, pieces);
        self.cut_up(whole, corners, halves[1], cuts - 1 - first, least_area, pieces);
    }
}

/// The boxes of what a pair has within `bounds` below and above a plane.
#[inline(always)]
fn clip(corners: &[Vec3; 4], bounds: Aabb, axis: usize, plane: f32) -> [Aabb; 2] {
    let infinity = Vec3A::INFINITY;
    let on_axis = Vec3A::AXES[axis].cmpeq(Vec3A::ONE);
    let mut lows = [infinity; 2];
    let mut highs = [-infinity; 2];
    // Which side a corner is on cannot be predicted, so masks take the place of branches.
    let mut include = |side: usize, point: Vec3A, wanted: BVec3A| {
        lows[side] = lows[side].min(Vec3A::select(wanted, point, infinity));
        highs[side] = highs[side].max(Vec3A::select(wanted, point, -infinity));
    };
    for (from, to) in [(0, 1), (1, 2), (2, 3), (3, 0), (0, 2)].map(|(from, to)| (&corners[from], &corners[to])) {
        let [start, end, plane] = [from.as_ref()[axis], to.as_ref()[axis], plane].map(Vec3A::splat);
        let (from, to) = (Vec3A::from(*from), Vec3A::from(*to));
        include(0, from, start.cmple(plane));
        include(1, from, start.cmpgt(plane));
        let crossing = Vec3A::select(on_axis, plane, from + (to - from) * ((plane - start) / (end - start)));
        let crosses = start.cmpgt(plane) ^ end.cmpgt(plane);
        include(0, crossing, crosses);
        include(1, crossing, crosses);
    }
    // Clamping, unlike intersecting, cannot make a piece vanish through rounding.
    let clamped = |point: Vec3A| point.max(bounds.min.into()).min(bounds.max.into()).into();
    [0, 1].map(|side| Aabb { min: clamped(lows[side]), max: clamped(highs[side]) })
}
