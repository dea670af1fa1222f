//! A binary tree with spatial splits: where boxes overlap, triangles are cut by a plane and listed on both sides.
//!
//! M. Stich, H. Friedrich and A. Dietrich, *Spatial Splits in Bounding Volume Hierarchies*, 2009.

use glam::{BVec3A, Vec3, Vec3A};

use super::binned::Binned;
use super::options::BuildOptions;
use super::partition::Split;
use super::top_down::Splitter;
use crate::accel::mesh_group::MeshGroup;
use crate::accel::node::PADDING;
use crate::accel::prim_ref::{CentGeomBounds, PrimRef, to_aabb};
use crate::base::par_map;
use crate::math::Aabb;
use crate::simd::Vector;

const SLABS: usize = 16;
/// A cut is tried only where the halves overlap by this share of their parent's area, and this share of the root's.
const MIN_OVERLAP: [f32; 2] = [0.15, 1e-7];
/// What one more box to test costs, in triangles.
const BOX_COST: f32 = 0.8;
/// A cut may seem this much dearer than a plain split. The estimate misses that overlap costs again at each level.
const SPATIAL_SPLIT_BIAS: f32 = 1.05;
const MAX_SAH_DEPTH: u32 = 64;
const TASK_SIZE: usize = 1024;

pub enum BinaryTree {
    /// The numbers of two triangles, or of one twice. Collapsing the tree gathers them into fuller leaves.
    Leaf(Aabb, [u32; 2]),
    Pair(Box<[BinaryTree; 2]>),
}

pub struct Spatial<'a> {
    triangles: &'a MeshGroup<'a>,
    binned: Binned,
    leaf_size: usize,
    root_area: f32,
}

/// A plane across an axis, and what cutting there would cost.
#[derive(Clone, Copy)]
struct SpatialSplit {
    cost: f32,
    axis: usize,
    plane: f32,
    /// The box and the number of primitives on each side.
    sides: [(Aabb, usize); 2],
}

fn cost_of(bounds: Aabb, count: usize) -> f32 {
    bounds.half_area() * count as f32
}

/// The boxes of what a triangle has within `bounds` below and above a plane.
#[inline(always)]
fn clip_triangle(corners: &[Vec3; 3], bounds: Aabb, axis: usize, plane: f32) -> [Aabb; 2] {
    let infinity = Vec3A::INFINITY;
    let on_axis = Vec3A::AXES[axis].cmpeq(Vec3A::ONE);
    let (mut lows, mut highs) = ([infinity; 2], [-infinity; 2]);
    // Which side a corner is on cannot be predicted, so masks take the place of branches.
    let mut include = |side: usize, point: Vec3A, wanted: BVec3A| {
        lows[side] = lows[side].min(Vec3A::select(wanted, point, infinity));
        highs[side] = highs[side].max(Vec3A::select(wanted, point, -infinity));
    };
    for (from, to) in [(&corners[0], &corners[1]), (&corners[1], &corners[2]), (&corners[2], &corners[0])] {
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

impl<'a> Spatial<'a> {
    /// The primitives may grow by `split_factor` of their number.
    pub fn build<V: Vector>(
        prims: Vec<PrimRef>,
        triangles: &'a MeshGroup<'a>,
        split_factor: f32,
        options: &BuildOptions,
    ) -> BinaryTree {
        let root_area = Aabb::around(prims.iter().flat_map(|prim| [prim.aabb().min, prim.aabb().max])).half_area();
        let budget = (split_factor * prims.len() as f32) as usize;
        let binned = Binned::new(&BuildOptions { leaf_size: 1, ..*options });
        Self { triangles, binned, leaf_size: options.leaf_size.min(2), root_area }.grow::<V>(prims, budget, 0)
    }

    /// `budget` is how many more primitives this subtree may make.
    fn grow<V: Vector>(&self, mut prims: Vec<PrimRef>, budget: usize, depth: u32) -> BinaryTree {
        let count = prims.len();
        let is_choosing = depth < MAX_SAH_DEPTH;
        let (middle, [left, right]) = V::accelerated(
            #[inline(always)]
            || {
                let extent = CentGeomBounds::<V>::of(&prims);
                let chosen = if is_choosing && count > 1 { self.binned.split(&mut prims, 0, extent) } else { None };
                let Split { middle, extents } = chosen.unwrap_or_else(|| Split::at(&prims, count / 2));
                (middle, [to_aabb(extents[0].bounds), to_aabb(extents[1].bounds)])
            },
        );
        let bounds = left.union(right);
        let object_cost =
            if middle == 0 { f32::INFINITY } else { cost_of(left, middle) + cost_of(right, count - middle) };
        let overlap = Aabb { min: left.min.max(right.min), max: left.max.min(right.max) };
        let overlaps =
            middle == 0 || (!overlap.is_empty() && overlap.half_area() > MIN_OVERLAP[0] * bounds.half_area());
        let is_worth_trying =
            is_choosing && overlaps && budget > 0 && bounds.half_area() > MIN_OVERLAP[1] * self.root_area;
        let split = is_worth_trying
            .then(|| self.best_spatial_split(&prims, bounds, budget))
            .flatten()
            .filter(|split| split.cost < SPATIAL_SPLIT_BIAS * object_cost);

        let cost = split.map_or(object_cost, |split| split.cost) + BOX_COST * bounds.half_area();
        if count <= self.leaf_size && (cost >= cost_of(bounds, count) || !is_choosing) {
            return self.leaf(&prims);
        }
        let halves = split
            .map(|split| self.apply(&prims, split))
            .filter(|[a, b]| !a.is_empty() && !b.is_empty() && a.len() + b.len() <= count + budget);
        let [first, second] = match halves {
            Some(halves) => halves,
            None if middle == 0 => return self.leaf(&prims),
            None => [prims[..middle].to_vec(), prims[middle..].to_vec()],
        };
        drop(prims);
        let total = first.len() + second.len();
        let left_over = budget + count - first.len() - second.len();
        let share = left_over * first.len() / total;
        let first = || self.grow::<V>(first, share, depth + 1);
        let second = || self.grow::<V>(second, left_over - share, depth + 1);
        BinaryTree::Pair(Box::new(
            if total > TASK_SIZE { rayon::join(first, second) } else { (first(), second()) }.into(),
        ))
    }

    /// Rounding in the cuts and in the triangle test grows with the whole triangle, so each piece is widened to match.
    fn leaf(&self, prims: &[PrimRef]) -> BinaryTree {
        let widened = |prim: &PrimRef| {
            let fragment = prim.aabb();
            let whole = Aabb::around(self.triangles.corners(prim.number()));
            let margin = 2.0 * PADDING * whole.max_abs();
            Aabb { min: (fragment.min - margin).max(whole.min), max: (fragment.max + margin).min(whole.max) }
        };
        let ends = [&prims[0], &prims[prims.len() - 1]];
        BinaryTree::Leaf(widened(ends[0]).union(widened(ends[1])), ends.map(PrimRef::number))
    }

    fn best_spatial_split(&self, prims: &[PrimRef], bounds: Aabb, budget: usize) -> Option<SpatialSplit> {
        let along = |axis| self.cheapest_along(prims, bounds, axis, budget);
        let cuts = if prims.len() > TASK_SIZE { par_map(0..3, along) } else { (0..3).map(along).collect() };
        cuts.into_iter().flatten().min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// Chops every primitive into the slabs that it crosses, and counts where each enters and leaves.
    fn cheapest_along(&self, prims: &[PrimRef], bounds: Aabb, axis: usize, budget: usize) -> Option<SpatialSplit> {
        // Most of the time goes on small nodes, where a finer choice of planes gains next to nothing.
        let slabs = match prims.len() {
            ..=8 => 2,
            9..=32 => SLABS / 4,
            _ => SLABS,
        };
        let width = Some(bounds.size()[axis] / slabs as f32).filter(|&width| width > PADDING * bounds.max_abs())?;
        let border = |slab: usize| bounds.min[axis] + slab as f32 * width;
        let mut boxes = [Aabb::EMPTY; SLABS];
        let mut entering = [0; SLABS];
        let mut leaving = [0; SLABS];
        for prim in prims {
            let mut rest = prim.aabb();
            let [first, last] = [rest.min, rest.max]
                .map(|corner| (((corner[axis] - bounds.min[axis]) / width) as usize).min(slabs - 1));
            if first < last {
                let corners = self.triangles.corners(prim.number());
                for (slab, own) in boxes.iter_mut().enumerate().take(last).skip(first) {
                    let [below, above] = clip_triangle(&corners, rest, axis, border(slab + 1));
                    (*own, rest) = (own.union(below), above);
                }
            }
            boxes[last] = boxes[last].union(rest);
            entering[first] += 1;
            leaving[last] += 1;
        }
        let split = |slab: usize| {
            let (below, above): (usize, usize) = (entering[..slab].iter().sum(), leaving[slab..].iter().sum());
            let union = |boxes: &[Aabb]| boxes.iter().copied().fold(Aabb::EMPTY, Aabb::union);
            let sides = [(union(&boxes[..slab]), below), (union(&boxes[slab..slabs]), above)];
            let cost = sides.iter().map(|&(bounds, count)| cost_of(bounds, count)).sum();
            let is_allowed = below > 0 && above > 0 && below + above <= prims.len() + budget;
            is_allowed.then(|| SpatialSplit { cost, axis, plane: border(slab), sides })
        };
        (1..slabs).filter_map(split).min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// A primitive that barely crosses the plane goes whole to one side, if that costs less than listing it twice.
    fn apply(&self, prims: &[PrimRef], SpatialSplit { axis, plane, mut sides, .. }: SpatialSplit) -> [Vec<PrimRef>; 2] {
        let mut halves = [Vec::new(), Vec::new()];
        for prim in prims {
            let (bounds, number) = (prim.aabb(), prim.number());
            if bounds.min[axis] >= plane || bounds.max[axis] <= plane {
                halves[usize::from(bounds.min[axis] >= plane)].push(*prim);
                continue;
            }
            let growth = |(own, count): (Aabb, usize)| (own.union(bounds).half_area() - own.half_area()) * count as f32;
            let savings = [0, 1].map(|side| sides[1 - side].0.half_area() - growth(sides[side]));
            let side = usize::from(savings[1] > savings[0]);
            if savings[side] > 0.0 {
                halves[side].push(*prim);
                (sides[side].0, sides[1 - side].1) = (sides[side].0.union(bounds), sides[1 - side].1.saturating_sub(1));
            } else {
                let fragments = clip_triangle(&self.triangles.corners(number), bounds, axis, plane);
                halves.iter_mut().zip(fragments).for_each(|(half, fragment)| half.push(PrimRef::new(fragment, number)));
            }
        }
        halves
    }
}
