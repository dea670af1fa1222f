//! Tests rays against the shapes that are outside the tree.
//!
//! For a few shapes, such as the walls of a room, this is quicker than traversal. The rays are stored as a structure of
//! arrays, and the compiler vectorises the loop that tests one shape against all of them.

use std::hint::select_unpredictable;

use glam::{DAffine3, Vec3};

use super::trav_ray::TravRayK;
use crate::accel::bvh::Bvh;
use crate::accel::hit::{Hit, NO_INSTANCE, Query, SHAPE_TAG};
use crate::accel::shape::{Shape, ShapeKind};
use crate::math::{Aabb, Ray};
use crate::simd::{LANES, Vector, lanes_of};

/// The number of rays that are tested together.
const CHUNK: usize = 64;
/// The column with the t of each ray's nearest hit so far, or else its `t_max`.
const T_MAX: usize = 6;

/// Up to [`CHUNK`] rays as a structure of arrays.
struct RayChunk {
    /// The origin, the direction, and [`T_MAX`]. The last column is not used.
    columns: [[f32; CHUNK]; LANES],
    /// The tagged number of the shape with each ray's nearest hit, or zero if no shape has improved the ray's hit.
    nearest: [u32; CHUNK],
}

/// Eight rays, prepared for testing the shapes' boxes.
#[derive(Clone, Copy)]
struct RayGroup<V> {
    rays: TravRayK<V>,
    t_max: V,
}

/// Replaces `hits` by any nearer ones on the BVH's root shapes, or on the `extra_shapes`, which are numbered on from
/// the BVH's shapes.
#[inline(always)]
pub fn trace<V: Vector>(bvh: &Bvh, extra_shapes: &[Shape], query: Query, rays: &[Ray], hits: &mut [Hit]) {
    let tests_boxes = bvh.root_shapes.iter().any(|shape| shape.cull_bounds.is_some());
    let mut groups = [RayGroup { rays: TravRayK([V::splat(0.0); 9]), t_max: V::splat(0.0) }; CHUNK / LANES];
    for (rays, hits) in rays.chunks(CHUNK).zip(hits.chunks_mut(CHUNK)) {
        let mut chunk = RayChunk { columns: [[0.0; CHUNK]; LANES], nearest: [0; CHUNK] };
        let groups = &mut groups[..rays.len().div_ceil(LANES)];
        for (index, group) in groups.iter_mut().enumerate() {
            let columns = chunk.load::<V>(rays, hits, LANES * index);
            if tests_boxes {
                *group = RayGroup { rays: TravRayK::new(columns), t_max: columns[T_MAX] };
            }
        }

        let roots =
            bvh.root_shapes.iter().map(|root| (root.number, &bvh.shapes[root.number as usize], root.cull_bounds));
        let extras = (bvh.shapes.len() as u32..).zip(extra_shapes).map(|(number, shape)| (number, shape, None));
        for (number, shape, cull_bounds) in roots.chain(extras) {
            if let Some(bounds) = cull_bounds {
                for group in lanes_of(groups_entering(groups, bounds)) {
                    chunk.intersect::<LANES>(shape, number, LANES * group % CHUNK);
                }
                continue;
            }
            // Shadow rays seldom cross a wall or a floor, so a cheaper test comes first.
            let is_likely_missed = query == Query::Any && shape.kind.is_flat();
            if !is_likely_missed || chunk.may_cross_plane(&shape.to_local) {
                chunk.intersect::<CHUNK>(shape, number, 0);
            }
        }
        chunk.store(hits);
    }
}

/// The groups in which any ray enters a box, as bits.
#[inline(always)]
fn groups_entering<V: Vector>(groups: &[RayGroup<V>], Aabb { min, max }: Aabb) -> u32 {
    let planes = [V::splat(min.x), V::splat(max.x), V::splat(min.y), V::splat(max.y), V::splat(min.z), V::splat(max.z)];
    let mut entering = 0;
    for (index, group) in groups.iter().enumerate() {
        entering |= u32::from(group.rays.entering(&planes, group.t_max) != 0) << index;
    }
    entering
}

impl RayChunk {
    /// Stores the eight rays from `first` on, and returns their columns. Spare lanes repeat the last ray.
    #[inline(always)]
    fn load<V: Vector>(&mut self, rays: &[Ray], hits: &[Hit], first: usize) -> [V; LANES] {
        let mut rows = [V::splat(0.0); LANES];
        for (lane, row) in rows.iter_mut().enumerate() {
            let index = (first + lane).min(rays.len() - 1);
            let Ray { origin, direction, t_max, .. } = rays[index];
            let hit_t = hits[index].t;
            *row = V::from_array([origin.x, origin.y, origin.z, direction.x, direction.y, direction.z, t_max, hit_t]);
        }

        let mut columns = V::transpose(rows);
        let [.., t_max, hit_t] = columns;
        columns[T_MAX] = hit_t.lt(t_max).select(hit_t, t_max);
        for (stored, column) in self.columns.iter_mut().zip(columns) {
            stored[first..first + LANES].copy_from_slice(&column.to_array());
        }
        columns
    }

    /// Whether any ray may cross the plane of a flat shape before its end.
    #[inline(always)]
    fn may_cross_plane(&self, to_local: &DAffine3) -> bool {
        let [x, y, z, dx, dy, dz, t_max, _] = &self.columns;
        let mut any_crosses = false;
        for i in 0..CHUNK {
            let height = to_local.transform_point3(Vec3::new(x[i], y[i], z[i]).as_dvec3()).y;
            let rise = to_local.transform_vector3(Vec3::new(dx[i], dy[i], dz[i]).as_dvec3()).y;
            any_crosses |= (height * rise < 0.0) & (height.abs() <= rise.abs() * f64::from(t_max[i]));
        }
        any_crosses
    }

    /// Tests `COUNT` rays from `first` on against one shape.
    #[inline(always)]
    fn intersect<const COUNT: usize>(&mut self, Shape { kind, to_local, .. }: &Shape, number: u32, first: usize) {
        // Each arm passes its kind as a constant, which leaves `distance` without a branch.
        match kind {
            ShapeKind::Plane => self.intersect_kind::<COUNT>(&ShapeKind::Plane, to_local, number, first),
            ShapeKind::Square => self.intersect_kind::<COUNT>(&ShapeKind::Square, to_local, number, first),
            ShapeKind::Disk => self.intersect_kind::<COUNT>(&ShapeKind::Disk, to_local, number, first),
            ShapeKind::Sphere => self.intersect_kind::<COUNT>(&ShapeKind::Sphere, to_local, number, first),
            ShapeKind::Quadric(_) => self.intersect_quadric::<COUNT>(kind, to_local, number, first),
        }
    }

    /// Only an extra shape can be a quadric, so this is kept out of the loop that all scenes run.
    #[inline(never)]
    fn intersect_quadric<const COUNT: usize>(
        &mut self,
        kind: &ShapeKind,
        to_local: &DAffine3,
        number: u32,
        first: usize,
    ) {
        self.intersect_kind::<COUNT>(kind, to_local, number, first);
    }

    #[inline(always)]
    fn intersect_kind<const COUNT: usize>(&mut self, kind: &ShapeKind, to_local: &DAffine3, number: u32, first: usize) {
        let [x, y, z, dx, dy, dz, t_max, _] = &mut self.columns;
        let nearest = &mut self.nearest;
        let first = first.min(CHUNK - COUNT);
        for i in first..first + COUNT {
            let t = kind.distance(to_local, &Ray::new([x[i], y[i], z[i]], [dx[i], dy[i], dz[i]]));
            // Two separate choices would be compiled to masked stores, which are slow on AMD's processors.
            (t_max[i], nearest[i]) = if t < t_max[i] { (t, SHAPE_TAG | number) } else { (t_max[i], nearest[i]) };
        }
    }

    /// Writes the hits on shapes over the rays' earlier hits.
    #[inline(always)]
    fn store(&self, hits: &mut [Hit]) {
        for ((hit, &t), &tag) in hits.iter_mut().zip(&self.columns[T_MAX]).zip(&self.nearest) {
            // The choice is made field by field and on bits, since the compiler turns any other choice into a branch.
            let old_or = |old: u32, new: u32| select_unpredictable(tag == 0, old, new);
            hit.t = f32::from_bits(old_or(hit.t.to_bits(), t.to_bits()));
            hit.primitive = old_or(hit.primitive, tag);
            hit.instance = old_or(hit.instance, NO_INSTANCE);
        }
    }
}
