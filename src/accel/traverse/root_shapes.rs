//! The shapes outside the tree, which every ray is tested against. Rays lie side by side here, so the compiler
//! vectorises each test.

use std::hint::select_unpredictable;

use glam::{DAffine3, Vec3};

use super::trav_ray::TravRayK;
use crate::accel::bvh::Bvh;
use crate::accel::hit::{Hit, NO_INSTANCE, Query, SHAPE_TAG};
use crate::accel::shape::{Shape, ShapeKind};
use crate::math::{Aabb, Ray};
use crate::simd::{LANES, Vector, lanes_of};

const CHUNK: usize = 64;

/// Up to [`CHUNK`] rays as a structure of arrays.
struct Rays {
    /// Origin, direction, and the t of the nearest hit so far or else `t_max`.
    columns: [[f32; CHUNK]; LANES],
    /// The tagged number of the nearest shape hit, or zero.
    nearest: [u32; CHUNK],
}

/// Improves `hits` by the BVH's root shapes, and by `extra` ones, which are numbered on from all of its shapes.
#[inline(always)]
pub fn trace<V: Vector>(bvh: &Bvh, extra: &[Shape], query: Query, rays: &[Ray], hits: &mut [Hit]) {
    let culls = bvh.root_shapes.iter().any(|shape| shape.cull_bounds.is_some());
    let mut slabs = [(TravRayK([V::splat(0.0); 9]), V::splat(0.0)); CHUNK / LANES];
    for (rays, hits) in rays.chunks(CHUNK).zip(hits.chunks_mut(CHUNK)) {
        let mut chunk = Rays { columns: [[0.0; CHUNK]; LANES], nearest: [0; CHUNK] };
        let slabs = &mut slabs[..rays.len().div_ceil(LANES)];
        for (group, slabs) in slabs.iter_mut().enumerate() {
            let columns = chunk.load::<V>(rays, hits, LANES * group);
            if culls {
                *slabs = (TravRayK::new(columns), columns[6]);
            }
        }
        let own = bvh.root_shapes.iter().map(|root| (root.number, &bvh.shapes[root.number as usize], root.cull_bounds));
        let extra = (bvh.shapes.len() as u32..).zip(extra).map(|(number, shape)| (number, shape, None));
        for (number, shape, cull_bounds) in own.chain(extra) {
            let Some(bounds) = cull_bounds else {
                // Shadow rays seldom cross a wall or a floor.
                if !(query == Query::Any && shape.kind.is_flat()) || chunk.may_cross_plane(&shape.to_local) {
                    chunk.intersect::<CHUNK>(shape, number, 0);
                }
                continue;
            };
            for group in lanes_of(groups_entering(slabs, bounds)) {
                chunk.intersect::<LANES>(shape, number, LANES * group % CHUNK);
            }
        }
        chunk.store(hits);
    }
}

/// The groups of eight in which any ray enters a box, as bits.
#[inline(always)]
fn groups_entering<V: Vector>(groups: &[(TravRayK<V>, V)], Aabb { min, max }: Aabb) -> u32 {
    let planes = [V::splat(min.x), V::splat(max.x), V::splat(min.y), V::splat(max.y), V::splat(min.z), V::splat(max.z)];
    let mut entering = 0;
    for (group, (rays, t_max)) in groups.iter().enumerate() {
        entering |= u32::from(rays.entering(&planes, *t_max) != 0) << group;
    }
    entering
}

impl Rays {
    /// Takes in the eight rays from `first`, and returns their columns. Spare lanes repeat the last ray.
    #[inline(always)]
    fn load<V: Vector>(&mut self, rays: &[Ray], hits: &[Hit], first: usize) -> [V; LANES] {
        let mut rows = [V::splat(0.0); LANES];
        for (lane, row) in rows.iter_mut().enumerate() {
            let index = (first + lane).min(rays.len() - 1);
            let Ray { origin: o, direction: d, t_max, .. } = rays[index];
            *row = V::from_array([o.x, o.y, o.z, d.x, d.y, d.z, t_max, hits[index].t]);
        }
        let mut columns = V::transpose(rows);
        columns[6] = columns[7].lt(columns[6]).select(columns[7], columns[6]);
        for (own, column) in self.columns.iter_mut().zip(columns) {
            own[first..first + LANES].copy_from_slice(&column.to_array());
        }
        columns
    }

    /// False only if every ray ends on the side of a flat shape's plane that it starts on.
    #[inline(always)]
    fn may_cross_plane(&self, to_local: &DAffine3) -> bool {
        let [x, y, z, dx, dy, dz, t_max, _] = &self.columns;
        let mut any = false;
        for i in 0..CHUNK {
            let height = to_local.transform_point3(Vec3::new(x[i], y[i], z[i]).as_dvec3()).y;
            let rise = to_local.transform_vector3(Vec3::new(dx[i], dy[i], dz[i]).as_dvec3()).y;
            any |= (height * rise < 0.0) & (height.abs() <= rise.abs() * f64::from(t_max[i]));
        }
        any
    }

    #[inline(always)]
    fn intersect<const COUNT: usize>(&mut self, Shape { kind, to_local, .. }: &Shape, number: u32, first: usize) {
        // With the kind known, what is left of `distance` has no branch.
        match kind {
            ShapeKind::Plane => self.intersect_kind::<COUNT>(&ShapeKind::Plane, to_local, number, first),
            ShapeKind::Square => self.intersect_kind::<COUNT>(&ShapeKind::Square, to_local, number, first),
            ShapeKind::Disk => self.intersect_kind::<COUNT>(&ShapeKind::Disk, to_local, number, first),
            ShapeKind::Sphere => self.intersect_kind::<COUNT>(&ShapeKind::Sphere, to_local, number, first),
            ShapeKind::Quadric(_) => unreachable!("quadrics stay in the tree"),
        }
    }

    #[inline(always)]
    fn intersect_kind<const COUNT: usize>(&mut self, kind: &ShapeKind, to_local: &DAffine3, number: u32, first: usize) {
        let [x, y, z, dx, dy, dz, t_max, _] = &mut self.columns;
        let nearest = &mut self.nearest;
        let first = first.min(CHUNK - COUNT);
        for i in first..first + COUNT {
            let t = kind.distance(to_local, &Ray::new([x[i], y[i], z[i]], [dx[i], dy[i], dz[i]]));
            (t_max[i], nearest[i]) = if t < t_max[i] { (t, SHAPE_TAG | number) } else { (t_max[i], nearest[i]) };
        }
    }

    #[inline(always)]
    fn store(&self, hits: &mut [Hit]) {
        for ((hit, &t), &tag) in hits.iter_mut().zip(&self.columns[6]).zip(&self.nearest) {
            // Field by field and on bits, since the compiler turns any other choice into a branch.
            let old_or = |old: u32, new: u32| select_unpredictable(tag == 0, old, new);
            hit.t = f32::from_bits(old_or(hit.t.to_bits(), t.to_bits()));
            hit.primitive = old_or(hit.primitive, tag);
            hit.instance = old_or(hit.instance, NO_INSTANCE);
        }
    }
}
