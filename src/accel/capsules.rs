//! Capsules, which draw points as balls and lines as tubes with round ends.
//!
//! Capsules come sorted so that neighbours lie together, and each eight make a block. A block is a leaf of the mesh's
//! tree, and a ray meets all its capsules at once.

use glam::Vec3;

use super::hit::{Hit, TRIANGLE_TAG};
use super::node::{Child, NodeRef};
use crate::base::{par_collect, par_extend};
use crate::math::{Aabb, Ray, key_before};
use crate::mesh::{CAPSULE_GROUP, Capsules};
use crate::simd::{LANES, Real, Triple, Vector, Wide};

/// The x, y and z of eight points.
type Points = [[f32; CAPSULE_GROUP]; 3];

/// Eight capsules. If there are fewer, the spare lanes repeat the last capsule.
///
/// A block has a set of points for each end at each key, and the set for end e at key k has the index `ends · k + e`.
/// Set 0 is stored in the block, so that still balls need no second trip to memory.
struct CapsuleBlock {
    /// The capsules' first ends when the shutter opens.
    starts: Points,
    /// The capsules' tagged numbers.
    numbers: [u32; LANES],
    radius: f32,
    /// The index of set 1 in [`CapsuleBlocks::further_points`].
    first_further: u32,
    /// The number of ends, which is 1 for balls and 2 for tubes.
    ends: u8,
    /// The number of times, evenly spaced over the open shutter, that have positions. Still capsules have one.
    keys: u8,
}

/// The capsules of all meshes.
#[derive(Default)]
pub struct CapsuleBlocks {
    blocks: Vec<CapsuleBlock>,
    further_points: Vec<Points>,
}

/// The lengths of the arrays of a [`CapsuleBlocks`].
#[derive(Clone, Copy)]
pub struct CapsuleLengths {
    blocks: usize,
    further_points: usize,
}

/// The values of t at which a ray enters and leaves a convex solid. For a miss they are ∞ and -∞.
#[derive(Clone, Copy)]
struct Interval<R> {
    entry: R,
    exit: R,
}

impl<R: Real> Interval<R> {
    /// The smallest interval that holds both.
    #[inline(always)]
    fn hull(self, other: Self) -> Self {
        Self { entry: other.entry.min(self.entry), exit: other.exit.max(self.exit) }
    }
}

impl CapsuleBlocks {
    /// Adds the capsules of one mesh, numbered from `first_number`, and returns the new blocks.
    pub fn extend(&mut self, capsules: &Capsules, later_positions: &[Vec<Vec3>], first_number: u32) -> Vec<Child> {
        let mut keys = vec![&capsules.loose.vertices.positions];
        keys.extend(later_positions);
        let ends = if capsules.loose.has_lines() { 2 } else { 1 };
        let further_sets = ends * keys.len() - 1;

        let members = |block: usize| -> [u32; LANES] {
            std::array::from_fn(|lane| {
                capsules.sorted_segments[(LANES * block + lane).min(capsules.sorted_segments.len() - 1)]
            })
        };
        let point_set = |block: usize, set: usize| -> Points {
            let vertices = members(block).map(|capsule| capsules.loose.ends(capsule as usize)[set % ends]);
            let points = vertices.map(|vertex| keys[set / ends][vertex as usize]);
            [0, 1, 2].map(|axis| points.map(|point| point[axis]))
        };

        let before = self.lengths();
        let block_count = capsules.sorted_segments.len().div_ceil(LANES);
        par_extend(&mut self.blocks, block_count, |block| CapsuleBlock {
            starts: point_set(block, 0),
            numbers: members(block).map(|capsule| (first_number + capsule) | TRIANGLE_TAG),
            radius: capsules.radius,
            first_further: (before.further_points + further_sets * block) as u32,
            ends: ends as u8,
            keys: keys.len() as u8,
        });
        par_extend(&mut self.further_points, further_sets * block_count, |index| {
            point_set(index / further_sets, 1 + index % further_sets)
        });

        par_collect(block_count, |block| {
            let index = before.blocks + block;
            Child { reference: NodeRef::capsules(index), bounds: self.bounds(&self.blocks[index], 1 + further_sets) }
        })
    }

    /// The box around a block's capsules at all times.
    fn bounds(&self, block: &CapsuleBlock, set_count: usize) -> Aabb {
        let mut bounds = Aabb::EMPTY;
        for set in 0..set_count {
            let [x, y, z] = self.points(block, set);
            for lane in 0..LANES {
                bounds = bounds.including(Vec3::new(x[lane], y[lane], z[lane]));
            }
        }
        bounds.padded(block.radius)
    }

    pub fn lengths(&self) -> CapsuleLengths {
        CapsuleLengths { blocks: self.blocks.len(), further_points: self.further_points.len() }
    }

    pub fn truncate(&mut self, lengths: CapsuleLengths) {
        self.blocks.truncate(lengths.blocks);
        self.further_points.truncate(lengths.further_points);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.blocks.as_slice()) + size_of_val(self.further_points.as_slice())
    }

    #[inline(always)]
    fn points<'a>(&'a self, block: &'a CapsuleBlock, set: usize) -> &'a Points {
        if set == 0 { &block.starts } else { &self.further_points[block.first_further as usize + set - 1] }
    }

    /// One end of each capsule of a block, at a time from 0 to 1 over the open shutter.
    #[inline(always)]
    fn end_at<V: Vector>(&self, block: &CapsuleBlock, end: usize, time: f32) -> Triple<Wide<V>> {
        if block.keys == 1 {
            return load(self.points(block, end));
        }
        let (key, share) = key_before(time, block.keys.into());
        let ends = usize::from(block.ends);
        let from = load::<V>(self.points(block, ends * key + end));
        let to = load::<V>(self.points(block, ends * (key + 1) + end));
        from + (to - from) * Wide::splat(share)
    }

    /// The values of t at which a ray enters each capsule of a block, and those at which it leaves. A crossing that
    /// does not lie ahead of the origin is infinite.
    #[inline(always)]
    pub(super) fn crossings<V: Vector>(&self, block: u32, ray: &Ray, time: f32) -> [V; 2] {
        let block = &self.blocks[block as usize];
        let origin = Triple::from_vec3(ray.origin);
        let direction = Triple::from_vec3(ray.direction);
        let radius = Wide::splat(block.radius);

        let start = self.end_at::<V>(block, 0, time);
        let mut inside = inside_ball(start - origin, direction, radius);
        if block.ends == 2 {
            // A capsule is convex, so a ray is inside from its first entry into any part to its last exit.
            let end = self.end_at(block, 1, time);
            inside = inside.hull(inside_ball(end - origin, direction, radius));
            inside = inside.hull(inside_cylinder(start - origin, end - start, direction, radius));
        }

        let Interval { entry, exit } = inside;
        let infinity = Wide::splat(f32::INFINITY);
        [Wide::select(entry.is_positive(), entry, infinity).0, Wide::select(exit.is_positive(), exit, infinity).0]
    }

    /// The hit at `t` on the capsule in one lane of a block.
    #[inline(always)]
    pub(super) fn hit(&self, block: u32, lane: usize, t: f32, instance: u32) -> Hit {
        Hit { t, u: 0.0, v: 0.0, primitive: self.blocks[block as usize].numbers[lane % LANES], instance }
    }

    /// The nearest hit on a block before `ray.t_max`. The ray must be in the instance's space.
    #[inline(always)]
    pub(super) fn intersect<V: Vector>(&self, block: u32, instance: u32, ray: &Ray, time: f32) -> Option<Hit> {
        let [entries, exits] = self.crossings::<V>(block, ray, time);
        let first_crossings = entries.min(exits);
        let nearest = first_crossings.min_across();
        let t = nearest.to_array()[0];
        let lane = first_crossings.eq(nearest).bits().trailing_zeros() as usize;
        if t < ray.t_max { Some(self.hit(block, lane, t, instance)) } else { None }
    }
}

#[inline(always)]
fn load<V: Vector>([x, y, z]: &Points) -> Triple<Wide<V>> {
    Triple::new(Wide::new(*x), Wide::new(*y), Wide::new(*z))
}

/// The part of a ray's line inside a ball, whose `center` is relative to the ray's origin. The interval reaches half a
/// chord to either side of the line's closest approach to the centre.
#[inline(always)]
fn inside_ball<R: Real>(center: Triple<R>, direction: Triple<R>, radius: R) -> Interval<R> {
    let scale = direction.length_squared().inverse();
    let closest = center.dot(direction) * scale;
    let square = (radius.squared() - (center - direction * closest).length_squared()) * scale;
    let half_chord = R::select(square.is_positive(), square.sqrt(), R::splat(f32::NEG_INFINITY));
    Interval { entry: closest - half_chord, exit: closest + half_chord }
}

/// The crossings of a ray's line with the side of a cylinder, which runs along `axis` from `start`. The start is
/// relative to the ray's origin.
#[inline(always)]
fn inside_cylinder<R: Real>(start: Triple<R>, axis: Triple<R>, direction: Triple<R>, radius: R) -> Interval<R> {
    // With the components along the axis removed, the endless cylinder becomes a ball.
    let scale = axis.length_squared().inverse();
    let offset = start.dot(axis) * scale;
    let rise = direction.dot(axis) * scale;
    let Interval { entry, exit } = inside_ball(start - axis * offset, direction - axis * rise, radius);

    // A crossing counts if it lies within half the cylinder's length from the middle.
    let entry_from_middle = entry * rise - offset - 0.5;
    let exit_from_middle = exit * rise - offset - 0.5;
    let half = R::splat(0.5);
    Interval {
        entry: R::select(entry_from_middle.abs().lt(half), entry, R::splat(f32::INFINITY)),
        exit: R::select(exit_from_middle.abs().lt(half), exit, R::splat(f32::NEG_INFINITY)),
    }
}
