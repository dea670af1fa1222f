//! Displacing one tile, and finding the normals of the result.
//!
//! They come from central differences of the offsets, for which the tile is extended by one vertex all round. So no
//! tile needs its neighbours, and where nothing moves the normals stay exactly the surface's own.

use glam::{DVec3, IVec2, Vec3A, Vec3Swizzles};

use crate::mesh::grid::{Domain, GridLayout};
use crate::surface::displace::{Displacement, Site, uv_tangents};

/// Working memory: the offset of each vertex of the extended tile, and its point before.
#[derive(Default)]
pub struct Displacer(Vec<[Vec3A; 2]>);

impl Displacer {
    pub fn displace<'a>(
        &mut self,
        layout: &GridLayout,
        origin: DVec3,
        points: &mut [Vec3A],
        normals: &mut [Vec3A],
        [uvs, at_rest]: [Option<&[Vec3A]>; 2],
        displacements: impl Iterator<Item = &'a Displacement> + Clone,
    ) {
        let rate = layout.rate as i32;
        let index = |at: IVec2| ((at.y + 1) * (rate + 3) + at.x + 1) as usize;
        self.0.resize(index(IVec2::splat(rate + 1)) + 1, [Vec3A::ZERO; 2]);
        normals.iter_mut().for_each(|normal| *normal = unit(*normal));
        let needs_tangents = displacements.clone().any(Displacement::needs_tangents);
        let is_needed = |at: &IVec2| {
            [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y].iter().any(|&step| layout.contains(*at + step))
        };
        for at in (-1..=rate + 1).flat_map(|y| (-1..=rate + 1).map(move |x| IVec2::new(x, y))).filter(is_needed) {
            // The nearest half of a cell, whose plane stands for the surface beyond the tile.
            let row = at.y.clamp(0, rate - 1);
            let cell =
                IVec2::new(at.x.clamp(0, rate - 1 - if layout.domain == Domain::Triangle { row } else { 0 }), row);
            let slopes = |values: &[Vec3A]| {
                let [first, along, across] =
                    [IVec2::ZERO, IVec2::X, IVec2::Y].map(|step| values[usize::from(layout.vertex(cell + step))]);
                [along - first, across - first]
            };
            let value = |values: &[Vec3A]| {
                let last = if layout.domain == Domain::Quad { at.clamp(IVec2::ZERO, IVec2::splat(rate)) } else { cell };
                let from = if layout.contains(at) { at } else { last };
                let own = values[usize::from(layout.vertex(from))];
                if from == at {
                    own
                } else {
                    slopes(values)
                        .iter()
                        .zip((at - from).as_vec2().to_array())
                        .fold(own, |sum, (slope, steps)| sum + *slope * steps)
                }
            };
            let point = value(points);
            let normal = unit(value(normals));
            let tangents =
                uvs.filter(|_| needs_tangents).map(|uvs| uv_tangents(slopes(points), slopes(uvs).map(Vec3A::xy)));
            let site = Site {
                position: at_rest.map_or(origin + point.as_dvec3(), |points| value(points).as_dvec3()),
                normal,
                uv: uvs.map_or(Vec3A::ZERO, value).xy(),
                tangents: tangents.unwrap_or_default(),
            };
            self.0[index(at)] = [displacements.clone().map(|own| own.offset(&site)).sum(), point];
        }
        for ((&at, point), normal) in layout.points.iter().zip(points).zip(normals) {
            let [along, across] = [IVec2::X, IVec2::Y].map(|step| {
                let [ahead, to] = self.0[index(at + step)];
                let [behind, from] = self.0[index(at - step)];
                [ahead - behind, (to - from).reject_from_normalized(*normal)]
            });
            // A pole has no area of its own to compare the offsets with.
            let area = along[1].cross(across[1]).dot(*normal);
            if area.abs() > 1e-4 * (along[1].length_squared() + across[1].length_squared()) {
                *normal = (along[0] + along[1]).cross(across[0] + across[1]) * area.signum();
            }
            *point += self.0[index(at)][0];
        }
    }
}

/// Also for a vector whose square is no float.
#[inline]
fn unit(vector: Vec3A) -> Vec3A {
    (vector / vector.abs().max_element()).normalize_or_zero()
}
