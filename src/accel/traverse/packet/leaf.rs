//! A packet's visit to a leaf. The groups' frusta tell which group may meet which lane of the leaf, and each group then
//! meets both triangles of such a lane at once. Where few rays are left, it is quicker to ask each what it crosses.

use super::nearest::Nearest;
use super::rays::{SKIP_PRIM, ShearK};
use super::rows::{in_all_groups, lanes_in, whole_groups};
use super::space::Space;
use crate::accel::hit::Query;
use crate::accel::leaf::{LaneTriangles, corner_of_pair};
use crate::accel::shape::{Sheared, Unsheared};
use crate::simd::{LANES, Lanes, Vector, lanes_of};

/// Asking so many rays takes no longer than asking the groups' frusta.
const FEW_RAYS: u32 = 16;

#[inline(always)]
fn sheared<V: Lanes>(corners: [[V; 3]; 4], slopes: [V; 2], half: usize) -> Sheared<V> {
    Sheared::new([corners[0], corners[corner_of_pair(1, half)], corners[corner_of_pair(2, half)]], slopes)
}

#[inline(always)]
fn relative<V: Lanes, const N: usize>(mut corners: [[V; 3]; N], origins: [V; 3], is_already: bool) -> [[V; 3]; N] {
    if !is_already {
        for corner in &mut corners {
            *corner = [corner[0] - origins[0], corner[1] - origins[1], corner[2] - origins[2]];
        }
    }
    corners
}

#[inline(always)]
fn splat_lane<V: Vector, const N: usize>(rows: &[V; N], lane: usize) -> [V::Widest; N] {
    let mut values = [V::Widest::splat(0.0); N];
    for (value, row) in values.iter_mut().zip(rows) {
        *value = V::Widest::splat(row.lane(lane));
    }
    values
}

#[inline(always)]
fn splat_each<V: Vector, const N: usize>(numbers: [f32; N]) -> [V; N] {
    let mut values = [V::splat(0.0); N];
    values.iter_mut().zip(numbers).for_each(
        #[inline(always)]
        |(value, number)| *value = V::splat(number),
    );
    values
}

/// Returns those of `rays` that have found a nearer hit.
#[inline(always)]
pub fn visit<V: Vector, L: LaneTriangles>(
    space: &mut Space,
    leaf: L,
    query: Query,
    rays: u64,
    nearest: &mut Nearest,
) -> u64 {
    let zero = V::splat(0.0);
    let mut rows = [[zero; 3]; 4];
    for half in 0..L::HALVES {
        for (corner, own) in leaf.corners(half).into_iter().enumerate() {
            rows[corner_of_pair(corner, half)] = own;
        }
    }
    let mut met = u64::MAX;
    let mut ahead = 0;
    let filled = in_all_groups::<V::Widest>((1 << leaf.count()) - 1);
    if rays.count_ones() > FEW_RAYS {
        (met, ahead) = space.groups_meeting(&rows[..2 + L::HALVES]);
        met &= whole_groups::<V::Widest>(rays) & filled;
        if met == 0 {
            return 0;
        }
    }
    let all = &space.rays;
    // A pinhole's origin is subtracted once for all.
    let is_pinhole = all.is_pinhole;
    let rays = rays & whole_groups::<V::Widest>(met);
    let last = L::HALVES - 1;
    let rows = relative(rows, splat_each(all.shear(0).origins), !is_pinhole);
    if met.count_ones() > rays.count_ones() {
        let mut crossed = 0;
        for ray in lanes_of(rays) {
            let group = ray - ray % V::Widest::COUNT;
            let shear = all.shear(ray);
            let corners = relative(rows, splat_each(shear.origins), is_pinhole);
            let slopes = splat_each(shear.slopes);
            let inside = sheared(corners, slopes, 0).inside() | sheared(corners, slopes, last).inside();
            crossed |= u64::from(inside.bits()) << group;
        }
        met &= crossed & filled;
        if met == 0 {
            return 0;
        }
    }

    let mut names = [[[0; LANES]; 2]; 2];
    for (half, [numbers, turns]) in names.iter_mut().enumerate() {
        for lane in 0..LANES {
            (numbers[lane], turns[lane]) = (leaf.pair(lane).tagged_number(half), leaf.pair(lane).turn(half) as u32);
        }
    }
    let names =
        [V::from_bits(names[0][0]), V::from_bits(names[0][1]), V::from_bits(names[1][0]), V::from_bits(names[1][1])];
    // A ray that crosses both triangles of a pair meets the second in another round.
    let mut hit = 0;
    let mut firsts = u32::MAX;
    while met != 0 {
        for bit in lanes_of(std::mem::take(&mut met)) {
            let group = bit - bit % V::Widest::COUNT;
            let lane = bit % LANES;
            let ShearK { origins, slopes, t_per_depth, .. } = all.shears::<V::Widest>(group);
            let corners = [
                splat_lane(&rows[0], lane),
                splat_lane(&rows[1], lane),
                splat_lane(&rows[2], lane),
                splat_lane(&rows[3], lane),
            ];
            let corners = relative(corners, origins, is_pinhole);
            let active = lanes_in::<V::Widest>(rays, group);
            let first = sheared(corners, slopes, 0);
            let second = sheared(corners, slopes, last);
            let [number, turn, other_number, other_turn] = splat_lane(&names, lane);
            let mut in_first = first.inside() & V::Widest::mask(active & firsts);
            let mut in_second = second.inside() & V::Widest::mask(active);
            if query == Query::Any {
                let skip_prim = all.columns.value::<V::Widest>(SKIP_PRIM, group);
                let zero = V::Widest::splat(0.0);
                (in_first, in_second) =
                    (skip_prim.eq(number).select(zero, in_first), skip_prim.eq(other_number).select(zero, in_second));
                if (in_first | in_second).bits() == 0 {
                    continue;
                }
            }
            met |= u64::from(last == 1 && (in_first & in_second).bits() != 0) << bit;
            let hits = Sheared::select(in_first, first, second).intersect(
                in_first | in_second,
                t_per_depth,
                query == Query::Closest && ahead >> lane & 1 == 1,
                #[inline(always)]
                |ray| Unsheared {
                    corners: leaf.triangle(usize::from(in_first.bits() >> ray & 1 == 0), lane),
                    origin: all.origin(group + ray),
                    slopes: all.shear(group + ray).slopes,
                },
            );
            let name = [in_first.select(number, other_number), in_first.select(turn, other_turn)];
            hit |= nearest.update(group, hits, name);
        }
        firsts = 0;
    }
    hit
}
