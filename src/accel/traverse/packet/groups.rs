//! A packet's rays and hits, as eight groups with a lane for each ray. A set of its rays is the bits of a `u64`.

use glam::{Mat3, Vec3A};

use crate::accel::hit::{Hit, NO_INSTANCE};
use crate::accel::pair::own_barycentrics;
use crate::accel::shape::{Intersections, axes_around};
use crate::accel::traverse::trav_ray::major_axis;
use crate::math::Transform;
use crate::simd::memory::overwrite;
use crate::simd::{LANES, Vector};

/// As many as lanes, so that one vector can hold a value for each.
pub const GROUPS: usize = LANES;

/// The lanes of a group that are among these rays.
#[inline(always)]
pub fn lanes_in(rays: u64, group: usize) -> u32 {
    (rays >> (LANES * group)) as u32 & 0xff
}

/// These lanes of every group.
#[inline(always)]
pub fn in_all_groups(lanes: u32) -> u64 {
    u64::from(lanes & 0xff) * (u64::MAX / 0xff)
}

/// All lanes of the groups that have any of these.
#[inline(always)]
pub fn whole_groups(rays: u64) -> u64 {
    // Adding 127 to the low seven bits of a byte carries into the eighth unless they are all zero.
    let (low, high) = (in_all_groups(0x7f), in_all_groups(0x80));
    (((((rays & low) + low) | rays) & high) >> 7) * 0xff
}

/// The [`Shear`](crate::accel::traverse::trav_ray::Shear) of eight rays.
#[derive(Clone, Copy)]
pub struct ShearK<V> {
    pub origins: [V; 3],
    pub slopes: [V; 2],
    pub t_per_depth: V,
}

pub struct Groups<V> {
    /// Origin, direction, `t_max` and `skip_prim`.
    pub columns: [[V; LANES]; GROUPS],
    pub shears: [ShearK<V>; GROUPS],
    /// Those that take part. The shears of the other lanes repeat the first of them.
    pub rays: u64,
    /// They are all longest along the last of these.
    pub axes: [usize; 3],
    /// 1 or -1: the way that they all run along it.
    pub forward: f32,
    pub is_pinhole: bool,
}

impl<V: Vector> Groups<V> {
    #[inline(always)]
    pub fn new() -> Self {
        let zero = V::splat(0.0);
        let shears = [ShearK { origins: [zero; 3], slopes: [zero; 2], t_per_depth: zero }; GROUPS];
        Self { columns: [[zero; LANES]; GROUPS], shears, rays: 0, axes: [0; 3], forward: 1.0, is_pinhole: false }
    }

    /// Takes the columns of `world` into an instance's space, with the same rounding as a single ray has.
    #[inline(always)]
    pub fn transform(&mut self, world: &Self, Transform { inverse_linear, translation, .. }: &Transform) {
        let Mat3 { x_axis, y_axis, z_axis } = *inverse_linear;
        for (own, &[x, y, z, dx, dy, dz, t_max, _]) in self.columns.iter_mut().zip(&world.columns) {
            let origin = [x - V::splat(translation.x), y - V::splat(translation.y), z - V::splat(translation.z)];
            for (first, [x, y, z]) in [(0, origin), (3, [dx, dy, dz])] {
                for axis in 0..3 {
                    own[first + axis] =
                        V::splat(x_axis[axis]) * x + V::splat(y_axis[axis]) * y + V::splat(z_axis[axis]) * z;
                }
            }
            (own[6], own[7]) = (t_max, V::splat(0.0));
        }
    }

    /// Keeps those of `rays` that are sound and run along the same axis as the first, and returns them. Each is sheared
    /// exactly as it would be alone.
    #[inline(always)]
    pub fn shear(&mut self, rays: u64) -> u64 {
        let (first, mut lead) = (rays.trailing_zeros() as usize % (GROUPS * LANES), [0.0; LANES]);
        for (value, column) in lead.iter_mut().zip(&self.columns[first / LANES]) {
            *value = column.lane(first);
        }
        let axes = axes_around(major_axis(Vec3A::new(lead[3], lead[4], lead[5])));
        let [i, j, k] = axes.map(|axis| axis & 3);
        let forward = 1.0_f32.copysign(lead[3 + k]);
        let (zero, infinity) = (V::splat(0.0), V::splat(f32::INFINITY));
        let (mut kept, mut is_pinhole) = (0, zero.eq(zero));
        for (group, (columns, shear)) in self.columns.iter().zip(&mut self.shears).enumerate() {
            let along = columns[3 + k] * V::splat(forward);
            let mut fits = V::splat(f32::MIN_POSITIVE).le(along)
                & (columns[0].abs() + columns[1].abs() + columns[2].abs() + along).lt(infinity)
                & zero.lt(columns[6]);
            for axis in [i, j] {
                // Of two equal parts, the earlier is the major one.
                fits =
                    fits & if axis < k { columns[3 + axis].abs().lt(along) } else { columns[3 + axis].abs().le(along) };
            }
            let lanes = fits.bits() & lanes_in(rays, group);
            let (mut own, rows) = ([zero; 6], [i, j, k, 3 + i, 3 + j, 3 + k]);
            own.iter_mut().zip(rows).for_each(
                #[inline(always)]
                |(value, row)| *value = columns[row],
            );
            if lanes != 0xff {
                for (value, row) in own.iter_mut().zip(rows) {
                    *value = V::mask(lanes).select(*value, V::splat(lead[row]));
                }
            }
            kept |= u64::from(lanes) << (LANES * group);
            let ([x, y, z, dx, dy, _], t_per_depth) = (own, V::splat(1.0) / own[5]);
            *shear = ShearK { origins: [x, y, z], slopes: [dx * t_per_depth, dy * t_per_depth], t_per_depth };
            is_pinhole = is_pinhole & x.eq(V::splat(lead[i])) & y.eq(V::splat(lead[j])) & z.eq(V::splat(lead[k]));
        }
        (self.axes, self.forward, self.is_pinhole) = (axes, forward, is_pinhole.bits() == 0xff);
        self.rays = if kept >> first & 1 == 1 { kept } else { 0 };
        self.rays
    }
}

/// The nearest hits so far of eight rays.
#[derive(Clone, Copy)]
pub struct HitK<V> {
    /// The ray's `t_max` until something is hit. The others mean nothing until then.
    pub t: V,
    /// As the leaf orders the corners.
    u: V,
    v: V,
    name: Name<V>,
    instance: V,
}

/// The bits of a tagged number, and of [`Pair::turn`](crate::accel::pair::Pair::turn).
pub type Name<V> = [V; 2];

impl<V: Vector> HitK<V> {
    #[inline(always)]
    pub fn new() -> Self {
        let zero = V::splat(0.0);
        Self { t: zero, u: zero, v: zero, name: [zero; 2], instance: zero }
    }

    /// Keeps the nearer hits, and returns their lanes.
    #[inline(always)]
    pub fn update(&mut self, Intersections { t, u, v }: Intersections<V>, name: Name<V>) -> u32 {
        let (is_nearer, [number, turn]) = (t.lt(self.t), &mut self.name);
        self.t = t.min(self.t);
        for (own, new) in [(&mut self.u, u), (&mut self.v, v), (number, name[0]), (turn, name[1])] {
            overwrite(own, is_nearer.select(new, *own));
        }
        is_nearer.bits()
    }

    #[inline(always)]
    pub fn set_instance(&mut self, lanes: u32, instance: u32) {
        let instances = V::mask(lanes).select(V::from_bits([instance; LANES]), self.instance);
        overwrite(&mut self.instance, instances);
    }

    /// Those outside `found` become misses.
    #[inline(always)]
    pub fn store(&self, found: u32, instanced: u32, hits: &mut [Hit; LANES]) {
        if found == 0 {
            return *hits = [Hit::MISS; LANES];
        }
        let ([u, v], found) = (own_barycentrics(self.name[1], self.u, self.v), V::mask(found));
        let instance = (found & V::mask(instanced)).select(self.instance, V::from_bits([NO_INSTANCE; LANES]));
        let t = found.select(self.t, V::splat(f32::INFINITY));
        let rows = V::transpose([t, found & u, found & v, found & self.name[0], instance, t, t, t]);
        for (hit, row) in hits.iter_mut().zip(rows) {
            *hit = *bytemuck::from_bytes(&bytemuck::bytes_of(&row.to_array())[..size_of::<Hit>()]);
        }
    }
}
