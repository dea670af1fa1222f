//! The shapes at the root, which every ray tests. Rays lie side by side here, so the compiler vectorises each test.

use glam::Vec3;

use crate::bvh::hit::SHAPE_TAG;
use crate::bvh::{Bvh, Hit};
use crate::math::Ray;
use crate::shape::Form;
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
                let Ray { origin: o, direction: d, t_max } = rays[index];
                *row = V::from_array([o.x, o.y, o.z, d.x, d.y, d.z, t_max, hits[index].t]);
            }
            let mut lanes = V::transpose(rows);
            lanes[6] = lanes[7].lt(lanes[6]).select(lanes[7], lanes[6]);
            for (column, lanes) in columns.iter_mut().zip(lanes) {
                column[first..first + LANES].copy_from_slice(&lanes.to_array());
            }
        }
        for &number in &bvh.root_shapes {
            // With the form known, what is left of `distance` has no branch.
            let shape = &bvh.shapes[number as usize];
            let tag = SHAPE_TAG | number;
            match shape.form {
                Form::Plane => test(
                    &mut columns,
                    &mut nearest,
                    tag,
                    #[inline(always)]
                    |ray| Form::Plane.distance(&shape.to_local, ray),
                ),
                Form::Square => test(
                    &mut columns,
                    &mut nearest,
                    tag,
                    #[inline(always)]
                    |ray| Form::Square.distance(&shape.to_local, ray),
                ),
                Form::Disk => test(
                    &mut columns,
                    &mut nearest,
                    tag,
                    #[inline(always)]
                    |ray| Form::Disk.distance(&shape.to_local, ray),
                ),
                Form::Sphere => test(
                    &mut columns,
                    &mut nearest,
                    tag,
                    #[inline(always)]
                    |ray| Form::Sphere.distance(&shape.to_local, ray),
                ),
                Form::Quadric(_) => unreachable!("quadrics stay in the tree"),
            }
        }
        for ((hit, &t), &primitive) in hits.iter_mut().zip(&columns[6]).zip(&nearest) {
            *hit = std::hint::select_unpredictable(primitive == 0, *hit, Hit::on_shape(t, primitive));
        }
    }
}

#[inline(always)]
fn test(
    [x, y, z, dx, dy, dz, t_max, _]: &mut [[f32; GROUP]; LANES],
    nearest: &mut [u32; GROUP],
    tag: u32,
    distance: impl Fn(&Ray) -> f32,
) {
    for i in 0..GROUP {
        let t = distance(&Ray {
            origin: Vec3::new(x[i], y[i], z[i]),
            direction: Vec3::new(dx[i], dy[i], dz[i]),
            t_max: t_max[i],
        });
        (t_max[i], nearest[i]) = if t < t_max[i] { (t, tag) } else { (t_max[i], nearest[i]) };
    }
}
