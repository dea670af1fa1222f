//! Displacing one tile, and finding the normals of the result.
//!
//! The normals come from central differences of the offsets, for which the tile is extended by one vertex all round. So
//! no tile needs its neighbours, and where nothing moves the normals stay exactly the surface's own.

use glam::{DVec3, IVec2, Vec3A, Vec3Swizzles};

use crate::mesh::grid::{Domain, GridLayout};
use crate::surface::displace::{Displacement, Site, uv_tangents};

/// The attributes by which displacements are looked up, with a value for each vertex of a tile.
#[derive(Clone, Copy)]
pub struct Lookups<'a> {
    pub uvs: Option<&'a [Vec3A]>,
    pub rest_positions: Option<&'a [Vec3A]>,
}

/// A point of the surface and the vector by which it moves, or the difference between two of those.
#[derive(Clone, Copy, Default)]
struct Moved {
    point: Vec3A,
    offset: Vec3A,
}

/// Working memory for displacing one tile after another.
#[derive(Default)]
pub struct Displacer {
    /// The vertices of the extended tile, row by row.
    extended: Vec<Moved>,
}

/// The index of a column and row in the extended tile. Both run from -1 to one more than the rate.
#[inline]
fn extended_index(layout: &GridLayout, at: IVec2) -> usize {
    ((at.y + 1) * (layout.rate as i32 + 3) + at.x + 1) as usize
}

/// A vertex of the extended tile, at which values are read from the tile or extrapolated from it.
struct ExtendedVertex<'a> {
    layout: &'a GridLayout,
    at: IVec2,
    /// The first corner of the tile's nearest cell, whose slopes stand for the surface beyond the tile.
    cell: IVec2,
}

impl<'a> ExtendedVertex<'a> {
    #[inline]
    fn new(layout: &'a GridLayout, at: IVec2) -> Self {
        let last_cell = layout.rate as i32 - 1;
        let row = at.y.clamp(0, last_cell);
        let last_column = if layout.domain == Domain::Triangle { last_cell - row } else { last_cell };
        Self { layout, at, cell: IVec2::new(at.x.clamp(0, last_column), row) }
    }

    /// How much the values change along a row and across the rows.
    #[inline]
    fn slopes(&self, values: &[Vec3A]) -> [Vec3A; 2] {
        let value = |step: IVec2| values[usize::from(self.layout.vertex(self.cell + step))];
        let first = value(IVec2::ZERO);
        [value(IVec2::X) - first, value(IVec2::Y) - first]
    }

    #[inline]
    fn value(&self, values: &[Vec3A]) -> Vec3A {
        let Self { layout, at, cell } = *self;
        if layout.contains(at) {
            return values[usize::from(layout.vertex(at))];
        }
        let from = match layout.domain {
            Domain::Quad => at.clamp(IVec2::ZERO, IVec2::splat(layout.rate as i32)),
            Domain::Triangle => cell,
        };
        let steps = (at - from).as_vec2();
        let [along, across] = self.slopes(values);
        values[usize::from(layout.vertex(from))] + along * steps.x + across * steps.y
    }
}

impl Displacer {
    /// Moves a tile's `points`, which are measured from `origin`, and replaces its `normals` by those of the result.
    pub fn displace<'a>(
        &mut self,
        layout: &GridLayout,
        origin: DVec3,
        points: &mut [Vec3A],
        normals: &mut [Vec3A],
        lookups: Lookups<'_>,
        displacements: impl Iterator<Item = &'a Displacement> + Clone,
    ) {
        let rate = layout.rate as i32;
        self.extended.resize(extended_index(layout, IVec2::splat(rate + 1)) + 1, Moved::default());
        for normal in normals.iter_mut() {
            *normal = unit(*normal);
        }

        let needs_tangents = displacements.clone().any(Displacement::needs_tangents);
        let touches_tile =
            |at: IVec2| [IVec2::X, IVec2::Y, IVec2::NEG_X, IVec2::NEG_Y].iter().any(|&step| layout.contains(at + step));
        for y in -1..rate + 2 {
            for x in -1..rate + 2 {
                let at = IVec2::new(x, y);
                if !touches_tile(at) {
                    continue;
                }
                let vertex = ExtendedVertex::new(layout, at);
                let point = vertex.value(points);
                let position = match lookups.rest_positions {
                    Some(rest_positions) => vertex.value(rest_positions).as_dvec3(),
                    None => origin + point.as_dvec3(),
                };
                let tangents = match lookups.uvs {
                    Some(uvs) if needs_tangents => {
                        uv_tangents(vertex.slopes(points), vertex.slopes(uvs).map(Vec3A::xy))
                    }
                    _ => [Vec3A::ZERO; 2],
                };
                let uv = lookups.uvs.map_or(Vec3A::ZERO, |uvs| vertex.value(uvs)).xy();
                let site = Site { position, normal: unit(vertex.value(normals)), uv, tangents };
                let offset = displacements.clone().map(|displacement| displacement.offset(&site)).sum();
                self.extended[extended_index(layout, at)] = Moved { point, offset };
            }
        }
        self.apply(layout, points, normals);
    }

    /// Adds the offsets to the points, and turns the normals by the offsets' central differences.
    fn apply(&self, layout: &GridLayout, points: &mut [Vec3A], normals: &mut [Vec3A]) {
        for ((&at, point), normal) in layout.points.iter().zip(points).zip(normals) {
            // The steps between the undisplaced points are flattened into the true tangent plane.
            let difference = |step: IVec2| {
                let ahead = self.extended[extended_index(layout, at + step)];
                let behind = self.extended[extended_index(layout, at - step)];
                Moved {
                    point: (ahead.point - behind.point).reject_from_normalized(*normal),
                    offset: ahead.offset - behind.offset,
                }
            };
            let along = difference(IVec2::X);
            let across = difference(IVec2::Y);
            // A pole has no area of its own to compare the offsets with, and keeps its normal.
            let area = along.point.cross(across.point).dot(*normal);
            if area.abs() > 1e-4 * (along.point.length_squared() + across.point.length_squared()) {
                *normal = (along.offset + along.point).cross(across.offset + across.point) * area.signum();
            }
            *point += self.extended[extended_index(layout, at)].offset;
        }
    }
}

/// Normalises a vector, even one so short or so long that its squared length is not a float.
#[inline]
fn unit(vector: Vec3A) -> Vec3A {
    (vector / vector.abs().max_element()).normalize_or_zero()
}
