//! Balls and tubes in blocks of eight, which are the leaves of their trees.

use glam::Vec3;

use super::hit::{Hit, TRIANGLE_TAG};
use super::node::NodeRef;
use crate::base::par_extend;
use crate::math::{Aabb, Ray};
use crate::mesh::{CAPSULE_GROUP, Capsules};
use crate::simd::{LANES, Real, Triple, Vector, Wide};

/// x, y and z of eight points.
type Rows = [[f32; CAPSULE_GROUP]; 3];

/// Spare lanes repeat a capsule.
struct Block {
    starts: Rows,
    numbers: [u32; LANES],
    radius: f32,
    /// Its place among the other ends. Balls have none.
    ends: Option<u32>,
}

#[derive(Default)]
pub struct CapsuleBlocks {
    blocks: Vec<Block>,
    ends: Vec<Rows>,
}

impl CapsuleBlocks {
    /// Returns each new block with its box. The capsules are numbered on from `first`.
    pub fn extend(&mut self, capsules: &Capsules, first: u32) -> Vec<(NodeRef, Aabb)> {
        let (count, first_block, first_ends) =
            (capsules.order.len().div_ceil(LANES), self.blocks.len(), self.ends.len());
        let members = |block: usize| -> [u32; LANES] {
            std::array::from_fn(|lane| capsules.order[(LANES * block + lane).min(capsules.order.len() - 1)])
        };
        let rows = |block: usize, end: usize| {
            let points = members(block).map(|number| capsules.loose.positions(number as usize)[end]);
            [0, 1, 2].map(|axis| points.map(|point| point[axis]))
        };
        let has_lines = capsules.loose.has_lines();
        par_extend(&mut self.blocks, count, |block| Block {
            starts: rows(block, 0),
            numbers: members(block).map(|number| (first + number) | TRIANGLE_TAG),
            radius: capsules.radius,
            ends: has_lines.then_some((first_ends + block) as u32),
        });
        par_extend(&mut self.ends, if has_lines { count } else { 0 }, |block| rows(block, 1));
        let mut entries = Vec::new();
        par_extend(&mut entries, count, |block| {
            let Block { starts, ends, .. } = &self.blocks[first_block + block];
            let all = [starts].into_iter().chain(ends.map(|ends| &self.ends[ends as usize]));
            let points = all.flat_map(|[x, y, z]| (0..LANES).map(|lane| Vec3::new(x[lane], y[lane], z[lane])));
            (NodeRef::capsules(first_block + block), capsules.padded(Aabb::around(points)))
        });
        entries
    }

    pub fn lengths(&self) -> [usize; 2] {
        [self.blocks.len(), self.ends.len()]
    }

    pub fn truncate(&mut self, [blocks, ends]: [usize; 2]) {
        self.blocks.truncate(blocks);
        self.ends.truncate(ends);
    }

    pub fn bytes(&self) -> usize {
        size_of_val(self.blocks.as_slice()) + size_of_val(self.ends.as_slice())
    }

    /// Where a ray enters and leaves each capsule of a block. What is not ahead is infinite.
    #[inline(always)]
    pub(super) fn crossings<V: Vector>(&self, block: u32, ray: &Ray) -> [V; 2] {
        let Block { starts, radius, ends, .. } = &self.blocks[block as usize];
        let (origin, direction) = (Triple::from_vec3(ray.origin), Triple::from_vec3(ray.direction));
        let (start, radius) = (load::<V>(starts), Wide::splat(*radius));
        let [mut near, mut far] = chord(start - origin, direction, radius);
        if let Some(ends) = ends {
            // A capsule is convex, so a ray is in it from its first entry into any part to its last exit.
            let end = load(&self.ends[*ends as usize]);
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
    pub(super) fn intersect<V: Vector>(&self, block: u32, instance: u32, ray: &Ray) -> Option<Hit> {
        let [near, far] = self.crossings::<V>(block, ray);
        let nearest = near.min(far).min_across();
        let (t, lane) = (nearest.to_array()[0], near.min(far).eq(nearest).bits().trailing_zeros() as usize);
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
    let (offset, rise) = (start.dot(axis) * scale, direction.dot(axis) * scale);
    let [entry, exit] = chord(start - axis * offset, direction - axis * rise, radius);
    let (at_entry, at_exit, half) = (entry * rise - offset - 0.5, exit * rise - offset - 0.5, R::splat(0.5));
    [
        R::select(at_entry.abs().lt(half), entry, R::splat(f32::INFINITY)),
        R::select(at_exit.abs().lt(half), exit, R::splat(f32::NEG_INFINITY)),
    ]
}
