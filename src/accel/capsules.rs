//! Balls and tubes in blocks of eight, which are the leaves of their trees.

use glam::Vec3;

use super::hit::{Hit, TRIANGLE_TAG};
use super::node::NodeRef;
use crate::base::{par_collect, par_extend};
use crate::math::{Aabb, Ray, key_before};
use crate::mesh::{CAPSULE_GROUP, Capsules};
use crate::simd::{LANES, Real, Triple, Vector, Wide};

/// x, y and z of eight points.
type Rows = [[f32; CAPSULE_GROUP]; 3];

/// Spare lanes repeat a capsule.
struct Block {
    /// Where they are when the shutter opens.
    starts: Rows,
    numbers: [u32; LANES],
    radius: f32,
    /// Where its further rows begin: the other ends unless they are balls, then both again for each later key.
    first_row: u32,
    /// 1 for balls, and 2 for tubes.
    ends: u8,
    /// The times at which it has positions, evenly over the open shutter. Capsules that stay have one.
    keys: u8,
}

#[derive(Default)]
pub struct CapsuleBlocks {
    blocks: Vec<Block>,
    further_rows: Vec<Rows>,
}

impl CapsuleBlocks {
    /// Returns each new block with its box. The capsules are numbered on from `first`.
    pub fn extend(&mut self, capsules: &Capsules, later_positions: &[Vec<Vec3>], first: u32) -> Vec<(NodeRef, Aabb)> {
        let count = capsules.order.len().div_ceil(LANES);
        let first_block = self.blocks.len();
        let first_row = self.further_rows.len();
        let keys = Vec::from_iter([&capsules.loose.vertices.positions].into_iter().chain(later_positions));
        let ends = 1 + usize::from(capsules.loose.has_lines());
        let further = ends * keys.len() - 1;
        let members = |block: usize| -> [u32; LANES] {
            std::array::from_fn(|lane| capsules.order[(LANES * block + lane).min(capsules.order.len() - 1)])
        };
        let rows = |block: usize, row: usize| {
            let vertices = members(block).map(|number| capsules.loose.ends(number as usize)[row % ends]);
            let points = vertices.map(|vertex| keys[row / ends][vertex as usize]);
            [0, 1, 2].map(|axis| points.map(|point| point[axis]))
        };
        par_extend(&mut self.blocks, count, |block| Block {
            starts: rows(block, 0),
            numbers: members(block).map(|number| (first + number) | TRIANGLE_TAG),
            radius: capsules.radius,
            first_row: (first_row + further * block) as u32,
            ends: ends as u8,
            keys: keys.len() as u8,
        });
        par_extend(&mut self.further_rows, further * count, |row| rows(row / further, 1 + row % further));
        par_collect(count, |number| {
            let block = &self.blocks[first_block + number];
            let all = (0..=further).map(|row| self.rows(block, row));
            let points = all.flat_map(|[x, y, z]| (0..LANES).map(|lane| Vec3::new(x[lane], y[lane], z[lane])));
            (NodeRef::capsules(first_block + number), Aabb::around(points).padded(capsules.radius))
        })
    }

    pub fn lengths(&self) -> [usize; 2] {
        [self.blocks.len(), self.further_rows.len()]
    }

    pub fn truncate(&mut self, [blocks, rows]: [usize; 2]) {
        self.blocks.truncate(blocks);
        self.further_rows.truncate(rows);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.blocks.as_slice()) + size_of_val(self.further_rows.as_slice())
    }

    #[inline(always)]
    fn rows<'a>(&'a self, block: &'a Block, row: usize) -> &'a Rows {
        if row == 0 { &block.starts } else { &self.further_rows[block.first_row as usize + row - 1] }
    }

    /// One end of each capsule of a block, at a share of the open shutter.
    #[inline(always)]
    fn end_at<V: Vector>(&self, block: &Block, end: usize, time: f32) -> Triple<Wide<V>> {
        if block.keys == 1 {
            return load(self.rows(block, end));
        }
        let (key, share) = key_before(time, block.keys.into());
        let ends = usize::from(block.ends);
        let from = load::<V>(self.rows(block, ends * key + end));
        let to = load::<V>(self.rows(block, ends * (key + 1) + end));
        from + (to - from) * Wide::splat(share)
    }

    /// Where a ray enters and leaves each capsule of a block. What is not ahead is infinite.
    #[inline(always)]
    pub(super) fn crossings<V: Vector>(&self, block: u32, ray: &Ray, time: f32) -> [V; 2] {
        let block = &self.blocks[block as usize];
        let origin = Triple::from_vec3(ray.origin);
        let direction = Triple::from_vec3(ray.direction);
        let start = self.end_at::<V>(block, 0, time);
        let radius = Wide::splat(block.radius);
        let [mut near, mut far] = chord(start - origin, direction, radius);
        if block.ends == 2 {
            // A capsule is convex, so a ray is in it from its first entry into any part to its last exit.
            let end = self.end_at(block, 1, time);
            for [entry, exit] in
                [chord(end - origin, direction, radius), side(start - origin, end - start, direction, radius)]
            {
                (near, far) = (entry.min(near), exit.max(far));
            }
        }
        let infinity = Wide::splat(f32::INFINITY);
        [Wide::select(near.is_positive(), near, infinity).0, Wide::select(far.is_positive(), far, infinity).0]
    }

    #[inline(always)]
    pub(super) fn hit(&self, block: u32, lane: usize, t: f32, instance: u32) -> Hit {
        Hit { t, u: 0.0, v: 0.0, primitive: self.blocks[block as usize].numbers[lane % LANES], instance }
    }

    /// The nearest hit before the end of a ray in the instance's space.
    #[inline(always)]
    pub(super) fn intersect<V: Vector>(&self, block: u32, instance: u32, ray: &Ray, time: f32) -> Option<Hit> {
        let [near, far] = self.crossings::<V>(block, ray, time);
        let nearest = near.min(far).min_across();
        let t = nearest.to_array()[0];
        let lane = near.min(far).eq(nearest).bits().trailing_zeros() as usize;
        if t < ray.t_max { Some(self.hit(block, lane, t, instance)) } else { None }
    }
}

#[inline(always)]
fn load<V: Vector>([x, y, z]: &Rows) -> Triple<Wide<V>> {
    Triple::new(Wide::new(*x), Wide::new(*y), Wide::new(*z))
}

/// The t at which a ray enters and leaves a ball at `center` from its origin: half a chord either side of the closest
/// approach. A miss gives ∞ and -∞.
#[inline(always)]
fn chord<R: Real>(center: Triple<R>, direction: Triple<R>, radius: R) -> [R; 2] {
    let scale = direction.length_squared().inverse();
    let closest = center.dot(direction) * scale;
    let square = (radius.squared() - (center - direction * closest).length_squared()) * scale;
    let half = R::select(square.is_positive(), square.sqrt(), R::splat(f32::NEG_INFINITY));
    [closest - half, closest + half]
}

/// The same for the cylinder along an `axis` from `start`, without its caps. Seen along the axis, it is a ball.
#[inline(always)]
fn side<R: Real>(start: Triple<R>, axis: Triple<R>, direction: Triple<R>, radius: R) -> [R; 2] {
    let scale = axis.length_squared().inverse();
    let offset = start.dot(axis) * scale;
    let rise = direction.dot(axis) * scale;
    let [entry, exit] = chord(start - axis * offset, direction - axis * rise, radius);
    let at_entry = entry * rise - offset - 0.5;
    let at_exit = exit * rise - offset - 0.5;
    let half = R::splat(0.5);
    [
        R::select(at_entry.abs().lt(half), entry, R::splat(f32::INFINITY)),
        R::select(at_exit.abs().lt(half), exit, R::splat(f32::NEG_INFINITY)),
    ]
}
