//! A packet's visit to a leaf.
//!
//! The unit of work is a *candidate*: one group of rays, and one lane of the leaf that the group may hit. The
//! candidates are the bits `group + lane` of a `u64`. They are narrowed down by the groups' frusta, or by the rays
//! themselves where few rays are left. Each remaining candidate then gets the exact test, with a ray in each lane of
//! the register.

use super::group_frusta::LeafOverlap;
use super::nearest::{Nearest, PrimitiveIds};
use super::rays::{Rays, SKIP_PRIM, ShearK};
use super::rows::{RayMask, in_all_groups, lanes_in, whole_groups};
use super::space::Space;
use crate::accel::hit::Query;
use crate::accel::leaf::{LaneTriangles, corner_of_pair};
use crate::accel::shape::{Sheared, Unsheared};
use crate::simd::{LANES, Lanes, Vector, lanes_of};

/// Testing up to this many rays one by one takes no longer than testing the groups' frusta.
const FEW_RAYS: u32 = 16;

/// The x, y and z of the four corners of a pair in each lane. Single triangles leave the last corner unused.
type Corners<L> = [[L; 3]; 4];

/// Tests the `rays` against a leaf, and returns those that found a nearer hit.
#[inline(always)]
pub fn visit<V: Vector, L: LaneTriangles>(
    space: &mut Space,
    leaf: L,
    query: Query,
    rays: RayMask,
    nearest: &mut Nearest,
) -> RayMask {
    let mut corners = [[V::splat(0.0); 3]; 4];
    for half in 0..L::HALVES {
        for (corner, coordinates) in leaf.corners(half).into_iter().enumerate() {
            corners[corner_of_pair(corner, half)] = coordinates;
        }
    }
    let filled = in_all_groups::<V::Widest>((1 << leaf.count()) - 1);

    // Narrow the candidates down by the groups' frusta.
    let mut overlap = LeafOverlap { candidates: u64::MAX, lanes_ahead: 0 };
    if rays.count_ones() > FEW_RAYS {
        overlap = space.leaf_overlap(&corners[..2 + L::HALVES]);
        overlap.candidates &= whole_groups::<V::Widest>(rays) & filled;
        if overlap.candidates == 0 {
            return 0;
        }
    }
    let packet = &space.rays;
    let rays = rays & whole_groups::<V::Widest>(overlap.candidates);

    // A pinhole's origin is subtracted here, once for all rays. Other origins are subtracted in each test.
    if packet.is_pinhole {
        subtract_origins(&mut corners, splat_each(packet.shear(0).origins));
    }

    // If there are fewer rays than candidates, it pays to ask each ray which lanes it crosses.
    if overlap.candidates.count_ones() > rays.count_ones() {
        overlap.candidates &= crossed_by_rays::<V, L>(packet, &corners, rays) & filled;
        if overlap.candidates == 0 {
            return 0;
        }
    }

    intersect_candidates::<V, L>(packet, leaf, &corners, overlap, query, rays, nearest)
}

/// The candidates in which some ray's line crosses a triangle. Each ray meets all lanes of the leaf at once, as in the
/// stream.
#[inline(always)]
fn crossed_by_rays<V: Vector, L: LaneTriangles>(packet: &Rays, corners: &Corners<V>, rays: RayMask) -> u64 {
    let mut candidates = 0;
    for ray in lanes_of(rays) {
        let group = ray - ray % V::Widest::COUNT;
        let shear = packet.shear(ray);
        let mut corners = *corners;
        if !packet.is_pinhole {
            subtract_origins(&mut corners, splat_each(shear.origins));
        }
        let slopes = splat_each(shear.slopes);
        let inside = sheared(corners, slopes, 0).inside() | sheared(corners, slopes, L::HALVES - 1).inside();
        candidates |= u64::from(inside.bits()) << group;
    }
    candidates
}

/// Runs the exact test for each candidate, and returns the rays that found a nearer hit.
///
/// Both triangles of a pair are served by one test, in which each ray takes the triangle that it crosses. A ray that
/// crosses both takes the first, and its candidate comes back for a second round.
#[inline(always)]
fn intersect_candidates<V: Vector, L: LaneTriangles>(
    packet: &Rays,
    leaf: L,
    leaf_corners: &Corners<V>,
    LeafOverlap { mut candidates, lanes_ahead }: LeafOverlap,
    query: Query,
    rays: RayMask,
    nearest: &mut Nearest,
) -> RayMask {
    let is_pinhole = packet.is_pinhole;
    let leaf_ids = primitive_ids::<V>(leaf);
    let mut improved = 0;
    // All lanes may take the first triangle in the first round, and none in the second.
    let mut may_take_first = u32::MAX;
    while candidates != 0 {
        for candidate in lanes_of(std::mem::take(&mut candidates)) {
            let group = candidate - candidate % V::Widest::COUNT;
            let leaf_lane = candidate % LANES;

            // Shear the lane's pair for each ray of the group.
            let ShearK { origins, slopes, t_per_depth, .. } = packet.shears::<V::Widest>(group);
            let mut corners = [
                splat_lane(&leaf_corners[0], leaf_lane),
                splat_lane(&leaf_corners[1], leaf_lane),
                splat_lane(&leaf_corners[2], leaf_lane),
                splat_lane(&leaf_corners[3], leaf_lane),
            ];
            if !is_pinhole {
                subtract_origins(&mut corners, origins);
            }
            let first = sheared(corners, slopes, 0);
            let second = sheared(corners, slopes, L::HALVES - 1);

            // Find the triangle that each ray crosses.
            let active = lanes_in::<V::Widest>(rays, group);
            let [first_number, first_rotation, second_number, second_rotation] = splat_lane(&leaf_ids, leaf_lane);
            let mut in_first = first.inside() & V::Widest::mask(active & may_take_first);
            let mut in_second = second.inside() & V::Widest::mask(active);
            if query == Query::Any {
                // A shadow ray skips the triangle that it starts on, which is often the only one that it crosses.
                let skip_prim = packet.columns.value::<V::Widest>(SKIP_PRIM, group);
                let zero = V::Widest::splat(0.0);
                in_first = skip_prim.eq(first_number).select(zero, in_first);
                in_second = skip_prim.eq(second_number).select(zero, in_second);
                if (in_first | in_second).bits() == 0 {
                    continue;
                }
            }
            let needs_second_round = L::HALVES == 2 && (in_first & in_second).bits() != 0;
            candidates |= u64::from(needs_second_round) << candidate;

            let is_ahead = query == Query::Closest && lanes_ahead >> leaf_lane & 1 == 1;
            let hits = Sheared::select(in_first, first, second).intersect(
                in_first | in_second,
                t_per_depth,
                is_ahead,
                #[inline(always)]
                |ray_lane| Unsheared {
                    corners: leaf.triangle(usize::from(in_first.bits() >> ray_lane & 1 == 0), leaf_lane),
                    origin: packet.origin(group + ray_lane),
                    slopes: packet.shear(group + ray_lane).slopes,
                },
            );
            let ids = PrimitiveIds {
                number: in_first.select(first_number, second_number),
                rotation: in_first.select(first_rotation, second_rotation),
            };
            improved |= nearest.update(group, hits, ids);
        }
        may_take_first = 0;
    }
    improved
}

/// The tagged number and the rotation of each lane's first triangle, followed by those of its second.
#[inline(always)]
fn primitive_ids<V: Vector>(leaf: impl LaneTriangles) -> [V; 4] {
    let mut halves = [[[0; LANES]; 2]; 2];
    for (half, [numbers, rotations]) in halves.iter_mut().enumerate() {
        for lane in 0..LANES {
            numbers[lane] = leaf.pair(lane).tagged_number(half);
            rotations[lane] = leaf.pair(lane).rotation(half) as u32;
        }
    }
    let [first, second] = halves;
    [V::from_bits(first[0]), V::from_bits(first[1]), V::from_bits(second[0]), V::from_bits(second[1])]
}

/// The sheared triangle in one half of a pair, whose corners are relative to the rays' origins.
#[inline(always)]
fn sheared<L: Lanes>(corners: Corners<L>, slopes: [L; 2], half: usize) -> Sheared<L> {
    Sheared::new([corners[0], corners[corner_of_pair(1, half)], corners[corner_of_pair(2, half)]], slopes)
}

#[inline(always)]
fn subtract_origins<L: Lanes>(corners: &mut Corners<L>, origins: [L; 3]) {
    for corner in corners {
        *corner = [corner[0] - origins[0], corner[1] - origins[1], corner[2] - origins[2]];
    }
}

/// Fills a group's register with one lane of each of some vectors.
#[inline(always)]
fn splat_lane<V: Vector, const N: usize>(vectors: &[V; N], lane: usize) -> [V::Widest; N] {
    let mut splats = [V::Widest::splat(0.0); N];
    for (splat, vector) in splats.iter_mut().zip(vectors) {
        *splat = V::Widest::splat(vector.lane(lane));
    }
    splats
}

/// Fills a vector with each of some numbers.
#[inline(always)]
fn splat_each<V: Vector, const N: usize>(numbers: [f32; N]) -> [V; N] {
    let mut splats = [V::splat(0.0); N];
    for (splat, number) in splats.iter_mut().zip(numbers) {
        *splat = V::splat(number);
    }
    splats
}
