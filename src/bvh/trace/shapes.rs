//! The shapes at the root, which every ray tests. Rays lie side by side here, so the compiler vectorises each test.

use std::hint::select_unpredictable;

use glam::DAffine3;

use crate::bvh::hit::{NO_INSTANCE, SHAPE_TAG};
use crate::bvh::{Bvh, Hit};
use crate::math::Ray;
use crate::shape::{Form, Shape};
use crate::simd::{LANES, Vector};

const GROUP: usize = 64;

/// Improves `hits` by the root's shapes.
#[inline(always)]
pub fn trace<V: Vector>(bvh: &Bvh, rays: &[Ray], hits: &mut [Hit]) {
    for (rays, hits) in rays.chunks(GROUP).zip(hits.chunks_mut(GROUP)) {
        let mut columns = [[0.0; GROUP]; LANES];
        let mut nearest = [0; GROUP];
        for first in (0..rays.len()).step_by(LANES) {
            let mut rows = [V::splat(0.0); LANES];
            for (lane, row) in rows.iter_mut().enumerate() {
                let index = (first + lane).min(rays.len() - 1);
                let Ray { origin: o, direction: d, t_max, .. } = rays[index];
                *row = V::from_array([o.x, o.y, o.z, d.x, d.y, d.z, t_max, hits[index].t]);
            }
            let mut lanes = V::transpose(rows);
            lanes[6] = lanes[7].lt(lanes[6]).select(lanes[7], lanes[6]);
            for (column, lanes) in columns.iter_mut().zip(lanes) {
                column[first..first + LANES].copy_from_slice(&lanes.to_array());
            }
        }
        for &number in &bvh.root_shapes {
            let Shape { form, to_local, .. } = &bvh.shapes[number as usize];
            let tag = SHAPE_TAG | number;
            // With the form known, what is left of `distance` has no branch.
            match form {
                Form::Plane => test(&Form::Plane, to_local, tag, &mut columns, &mut nearest),
                Form::Square => test(&Form::Square, to_local, tag, &mut columns, &mut nearest),
                Form::Disk => test(&Form::Disk, to_local, tag, &mut columns, &mut nearest),
                Form::Sphere => test(&Form::Sphere, to_local, tag, &mut columns, &mut nearest),
                Form::Quadric(_) => unreachable!("quadrics stay in the tree"),
            }
        }
        for ((hit, &t), &tag) in hits.iter_mut().zip(&columns[6]).zip(&nearest) {
            // Field by field and on bits, since the compiler turns any other choice into a branch.
            let old_or = |old: u32, new: u32| select_unpredictable(tag == 0, old, new);
            hit.t = f32::from_bits(old_or(hit.t.to_bits(), t.to_bits()));
            hit.primitive = old_or(hit.primitive, tag);
            hit.instance = old_or(hit.instance, NO_INSTANCE);
        }
    }
}

#[inline(always)]
fn test(form: &Form, to_local: &DAffine3, tag: u32, columns: &mut [[f32; GROUP]; LANES], nearest: &mut [u32; GROUP]) {
    let [x, y, z, dx, dy, dz, t_max, _] = columns;
    for i in 0..GROUP {
        let t = form.distance(to_local, &Ray::new([x[i], y[i], z[i]], [dx[i], dy[i], dz[i]]));
        (t_max[i], nearest[i]) = if t < t_max[i] { (t, tag) } else { (t_max[i], nearest[i]) };
    }
}
