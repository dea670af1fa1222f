//! A binary tree with spatial splits: where boxes overlap, triangles are cut by a plane and listed on both sides.
//!
//! M. Stich, H. Friedrich and A. Dietrich, *Spatial Splits in Bounding Volume Hierarchies*, 2009.

use glam::{BVec3A, Vec3, Vec3A};
use rayon::prelude::*;

use super::BuildOptions;
use super::binned::Binned;
use super::partition::Halves;
use super::record::{Extent, Record, to_aabb};
use super::top_down::Splitter;
use crate::bvh::group::Group;
use crate::bvh::node::PADDING;
use crate::math::Aabb;
use crate::simd::Vector;

const SLABS: usize = 16;
/// A cut is tried only where the halves overlap by this share of their parent's area, and this share of the root's.
const LEAST_OVERLAP: [f32; 2] = [0.15, 1e-7];
/// What one more box to test costs, in triangles.
const BOX_COST: f32 = 0.8;
/// A cut may seem this much dearer than a plain split. The estimate misses that overlap costs again at each level.
const CUT_FAVOR: f32 = 1.05;
const DEEPEST_CHOSEN_SPLIT: u32 = 64;
const TASK_SIZE: usize = 1024;

pub enum Binary {
    /// The numbers of two triangles, or of one twice. Collapsing the tree gathers them into fuller leaves.
    Leaf(Aabb, [u32; 2]),
    Pair(Box<[Binary; 2]>),
}

pub struct Spatial<'a> {
    triangles: &'a Group<'a>,
    binned: Binned,
    leaf_size: usize,
    root_area: f32,
}

/// A plane across an axis, and what cutting there would cost.
#[derive(Clone, Copy)]
struct Cut {
    cost: f32,
    axis: usize,
    place: f32,
    /// The box and the number of records on each side.
    sides: [(Aabb, usize); 2],
}

fn cost_of(bounds: Aabb, count: usize) -> f32 {
    bounds.half_area() * count as f32
}

/// The boxes of what a triangle has within `bounds` below and above a plane.
#[inline(always)]
fn halve(corners: &[Vec3; 3], bounds: Aabb, axis: usize, place: f32) -> [Aabb; 2] {
    let infinity = Vec3A::INFINITY;
    let on_axis = Vec3A::AXES[axis].cmpeq(Vec3A::ONE);
    let (mut lows, mut highs) = ([infinity; 2], [-infinity; 2]);
    // Which side a corner is on cannot be predicted, so masks take the place of branches.
    let mut include = |side: usize, point: Vec3A, wanted: BVec3A| {
        lows[side] = lows[side].min(Vec3A::select(wanted, point, infinity));
        highs[side] = highs[side].max(Vec3A::select(wanted, point, -infinity));
    };
    for (from, to) in [(&corners[0], &corners[1]), (&corners[1], &corners[2]), (&corners[2], &corners[0])] {
        let [start, end, place] = [from.as_ref()[axis], to.as_ref()[axis], place].map(Vec3A::splat);
        let (from, to) = (Vec3A::from(*from), Vec3A::from(*to));
        include(0, from, start.cmple(place));
        include(1, from, start.cmpgt(place));
        let crossing = Vec3A::select(on_axis, place, from + (to - from) * ((place - start) / (end - start)));
        let crosses = start.cmpgt(place) ^ end.cmpgt(place);
        include(0, crossing, crosses);
        include(1, crossing, crosses);
    }
    // Clamping, unlike intersecting, cannot make a piece vanish through rounding.
    let clamped = |point: Vec3A| point.max(bounds.min.into()).min(bounds.max.into()).into();
    [0, 1].map(|side| Aabb { min: clamped(lows[side]), max: clamped(highs[side]) })
}

impl<'a> Spatial<'a> {
    /// The records may grow by `spare` of their number.
    pub fn build<V: Vector>(
        records: Vec<Record>,
        triangles: &'a Group<'a>,
        spare: f32,
        options: &BuildOptions,
    ) -> Binary {
        let root_area =
            Aabb::around(records.iter().flat_map(|record| [record.aabb().min, record.aabb().max])).half_area();
        let allowance = (spare * records.len() as f32) as usize;
        let binned = Binned::new(&BuildOptions { leaf_size: 1, ..*options });
        Self { triangles, binned, leaf_size: options.leaf_size.min(2), root_area }.grow::<V>(records, allowance, 0)
    }

    /// `allowance` is how many more records this subtree may make.
    fn grow<V: Vector>(&self, mut records: Vec<Record>, allowance: usize, depth: u32) -> Binary {
        let count = records.len();
        let is_choosing = depth < DEEPEST_CHOSEN_SPLIT;
        let (middle, [left, right]) = V::accelerated(
            #[inline(always)]
            || {
                let extent = Extent::<V>::of(&records);
                let chosen = if is_choosing && count > 1 { self.binned.split(&mut records, 0, extent) } else { None };
                let Halves { middle, extents } = chosen.unwrap_or_else(|| Halves::at(&records, count / 2));
                (middle, [to_aabb(extents[0].bounds), to_aabb(extents[1].bounds)])
            },
        );
        let bounds = left.union(right);
        let object_cost =
            if middle == 0 { f32::INFINITY } else { cost_of(left, middle) + cost_of(right, count - middle) };
        let overlap = Aabb { min: left.min.max(right.min), max: left.max.min(right.max) };
        let overlaps =
            middle == 0 || (!overlap.is_empty() && overlap.half_area() > LEAST_OVERLAP[0] * bounds.half_area());
        let is_worth_trying =
            is_choosing && overlaps && allowance > 0 && bounds.half_area() > LEAST_OVERLAP[1] * self.root_area;
        let cut = is_worth_trying
            .then(|| self.cheapest_cut(&records, bounds, allowance))
            .flatten()
            .filter(|cut| cut.cost < CUT_FAVOR * object_cost);

        let cost = cut.map_or(object_cost, |cut| cut.cost) + BOX_COST * bounds.half_area();
        if count <= self.leaf_size && (cost >= cost_of(bounds, count) || !is_choosing) {
            return self.leaf(&records);
        }
        let halves = cut
            .map(|cut| self.apply(&records, cut))
            .filter(|[a, b]| !a.is_empty() && !b.is_empty() && a.len() + b.len() <= count + allowance);
        let [first, second] = match halves {
            Some(halves) => halves,
            None if middle == 0 => return self.leaf(&records),
            None => [records[..middle].to_vec(), records[middle..].to_vec()],
        };
        drop(records);
        let total = first.len() + second.len();
        let left_over = allowance + count - first.len() - second.len();
        let share = left_over * first.len() / total;
        let first = || self.grow::<V>(first, share, depth + 1);
        let second = || self.grow::<V>(second, left_over - share, depth + 1);
        Binary::Pair(Box::new(if total > TASK_SIZE { rayon::join(first, second) } else { (first(), second()) }.into()))
    }

    /// Rounding in the cuts and in the triangle test grows with the whole triangle, so each piece is widened to match.
    fn leaf(&self, records: &[Record]) -> Binary {
        let widened = |record: &Record| {
            let piece = record.aabb();
            let whole = Aabb::around(self.triangles.corners(record.number()));
            let margin = 2.0 * PADDING * whole.magnitude();
            Aabb { min: (piece.min - margin).max(whole.min), max: (piece.max + margin).min(whole.max) }
        };
        let ends = [&records[0], &records[records.len() - 1]];
        Binary::Leaf(widened(ends[0]).union(widened(ends[1])), ends.map(Record::number))
    }

    fn cheapest_cut(&self, records: &[Record], bounds: Aabb, allowance: usize) -> Option<Cut> {
        let along = |axis| self.cheapest_along(records, bounds, axis, allowance);
        let cuts: Vec<Cut> = if records.len() > TASK_SIZE {
            (0..3).into_par_iter().filter_map(along).collect()
        } else {
            (0..3).filter_map(along).collect()
        };
        cuts.into_iter().min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// Chops every record into the slabs that it crosses, and counts where each enters and leaves.
    fn cheapest_along(&self, records: &[Record], bounds: Aabb, axis: usize, allowance: usize) -> Option<Cut> {
        // Most of the time goes on small nodes, where a finer choice of planes gains next to nothing.
        let slabs = match records.len() {
            ..=8 => 2,
            9..=32 => SLABS / 4,
            _ => SLABS,
        };
        let width = Some(bounds.size()[axis] / slabs as f32).filter(|&width| width > PADDING * bounds.magnitude())?;
        let border = |slab: usize| bounds.min[axis] + slab as f32 * width;
        let mut boxes = [Aabb::EMPTY; SLABS];
        let mut entering = [0; SLABS];
        let mut leaving = [0; SLABS];
        for record in records {
            let mut rest = record.aabb();
            let [first, last] = [rest.min, rest.max]
                .map(|corner| (((corner[axis] - bounds.min[axis]) / width) as usize).min(slabs - 1));
            if first < last {
                let corners = self.triangles.corners(record.number());
                for (slab, own) in boxes.iter_mut().enumerate().take(last).skip(first) {
                    let [below, above] = halve(&corners, rest, axis, border(slab + 1));
                    (*own, rest) = (own.union(below), above);
                }
            }
            boxes[last] = boxes[last].union(rest);
            entering[first] += 1;
            leaving[last] += 1;
        }
        let cut = |slab: usize| {
            let (below, above): (usize, usize) = (entering[..slab].iter().sum(), leaving[slab..].iter().sum());
            let union = |boxes: &[Aabb]| boxes.iter().copied().fold(Aabb::EMPTY, Aabb::union);
            let sides = [(union(&boxes[..slab]), below), (union(&boxes[slab..slabs]), above)];
            let cost = sides.iter().map(|&(bounds, count)| cost_of(bounds, count)).sum();
            let is_allowed = below > 0 && above > 0 && below + above <= records.len() + allowance;
            is_allowed.then(|| Cut { cost, axis, place: border(slab), sides })
        };
        (1..slabs).filter_map(cut).min_by(|a, b| a.cost.total_cmp(&b.cost))
    }

    /// A record that barely crosses the plane goes whole to one side, if that costs less than listing it twice.
    fn apply(&self, records: &[Record], Cut { axis, place, mut sides, .. }: Cut) -> [Vec<Record>; 2] {
        let mut halves = [Vec::new(), Vec::new()];
        for record in records {
            let (bounds, number) = (record.aabb(), record.number());
            if bounds.min[axis] >= place || bounds.max[axis] <= place {
                halves[usize::from(bounds.min[axis] >= place)].push(*record);
                continue;
            }
            let growth = |(own, count): (Aabb, usize)| (own.union(bounds).half_area() - own.half_area()) * count as f32;
            let savings = [0, 1].map(|side| sides[1 - side].0.half_area() - growth(sides[side]));
            let side = usize::from(savings[1] > savings[0]);
            if savings[side] > 0.0 {
                halves[side].push(*record);
                (sides[side].0, sides[1 - side].1) = (sides[side].0.union(bounds), sides[1 - side].1.saturating_sub(1));
            } else {
                let pieces = halve(&self.triangles.corners(number), bounds, axis, place);
                halves.iter_mut().zip(pieces).for_each(|(half, piece)| half.push(Record::new(piece, number)));
            }
        }
        halves
    }
}
