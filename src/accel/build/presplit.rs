//! Presplitting: before the tree is built, primitives whose boxes are large and mostly empty are cut into pieces.
//!
//! A piece is a smaller box that refers to the same triangles, so a ray may test those more than once. Each large
//! primitive gets a priority, and a budget of cuts is shared out in proportion to the priorities. The cuts lie on a
//! grid of repeated halvings of the scene's box, where the builder is likely to split too.
//!
//! T. Karras and T. Aila, *Fast Parallel Construction of High-Quality Bounding Volume Hierarchies*, 2013.

use bytemuck::Zeroable;
use glam::{BVec3A, Vec3, Vec3A};

use super::partition::measure;
use crate::accel::aligned_box::AlignedBox;
use crate::accel::mesh_group::MeshGroup;
use crate::accel::node::PADDING;
use crate::accel::prim_ref::{PrimRef, half_areas, to_aabb};
use crate::base::par_map;
use crate::math::Aabb;
use crate::simd::{LANES, Vector, Wide};

/// The number of primitives that one job handles.
const CHUNK: usize = 4096;
/// The most cuts through one primitive.
const MAX_CUTS: f32 = 4096.0;
/// A piece is not cut again once its area is this many times smaller than that of a large primitive.
const MAX_SHRINKING: f32 = 16.0;
/// The usual number of cuts, as a share of the number of primitives. The few largest primitives gain most, and more
/// pieces only deepen the tree.
const USUAL_BUDGET: f32 = 0.025;
/// The budget grows beyond the usual one if the large boxes have more than this many times their ideal area.
const LOOSENESS: f32 = 5.0;
/// The number of the grid's finest cells along the longest side of the scene's box.
const GRID_CELLS: f32 = (1 << 22) as f32;

/// Cuts up the primitives whose boxes have more than `threshold` times the mean area. The number of pieces added is at
/// most `max_budget` times the number of primitives.
///
/// Returns whether any primitive was that large.
pub fn presplit<V: Vector>(prims: &mut Vec<PrimRef>, meshes: &MeshGroup<'_>, threshold: f32, max_budget: f32) -> bool {
    let summaries = par_map(prims.chunks(CHUNK), summarize_areas::<V>);
    let large_area = threshold * summaries.iter().map(|summary| summary.sum).sum::<f32>() / prims.len() as f32;
    if !summaries.iter().any(|summary| summary.greatest > large_area) {
        return false;
    }

    // Find the large primitives, and decide how many cuts each gets.
    let bounds = to_aabb(measure::<V>(prims).bounds);
    let grid = CutGrid { origin: bounds.min, scale: GRID_CELLS / bounds.size().max_element().max(1e-30) };
    let surveys = par_map(prims.chunks(CHUNK), |prims| Survey::of(prims, meshes, &grid, large_area));
    let box_area: f32 = surveys.iter().map(|survey| survey.box_area).sum();
    let ideal_area: f32 = surveys.iter().map(|survey| survey.ideal_area).sum();
    let budget = (box_area / ideal_area.max(1.0) / LOOSENESS - 1.0).max(USUAL_BUDGET).min(max_budget);
    let cuts_per_priority = cuts_per_priority(&surveys, budget * prims.len() as f32);

    // One piece of each primitive takes that primitive's place, and the others are appended.
    let pieces_by_chunk = par_map(prims.chunks_mut(CHUNK).zip(&surveys), |(prims, survey)| {
        let mut pieces = Vec::new();
        for candidate in &survey.candidates {
            let cuts = candidate.cuts(cuts_per_priority);
            if cuts == 0 {
                continue;
            }
            let prim = &mut prims[candidate.index as usize];
            let corners = meshes.corners(prim.pair());
            let cutter = Cutter { grid: &grid, whole: *prim, corners, least_area: large_area / MAX_SHRINKING };
            cutter.cut(prim.aabb(), cuts, &mut pieces);
            *prim = pieces.pop().expect("cutting leaves a piece");
        }
        pieces
    });
    prims.reserve_exact(pieces_by_chunk.iter().map(Vec::len).sum());
    for pieces in &pieces_by_chunk {
        prims.extend_from_slice(pieces);
    }
    true
}

/// The sum and the greatest of some boxes' half areas.
struct AreaSummary {
    sum: f32,
    greatest: f32,
}

fn summarize_areas<V: Vector>(prims: &[PrimRef]) -> AreaSummary {
    V::accelerated(
        #[inline(always)]
        || {
            let (eights, rest) = prims.as_chunks::<LANES>();
            let mut padded_rest = [PrimRef::zeroed(); LANES];
            padded_rest[..rest.len()].copy_from_slice(rest);

            let mut sums = V::splat(0.0);
            let mut greatest = V::splat(0.0);
            for eight in eights.iter().chain([&padded_rest]) {
                let areas = half_areas::<V>(bytemuck::cast(*eight));
                sums = sums + areas;
                greatest = areas.max(greatest);
            }
            AreaSummary { sum: Wide(sums).sum(), greatest: greatest.to_array().into_iter().fold(0.0, f32::max) }
        },
    )
}

/// A primitive that is large enough to be cut.
struct Candidate {
    /// The primitive's index in its chunk.
    index: u32,
    priority: f32,
}

impl Candidate {
    fn cuts(&self, cuts_per_priority: f32) -> u32 {
        (self.priority * cuts_per_priority).min(MAX_CUTS) as u32
    }
}

/// The large primitives of one chunk. Areas are in the grid's units.
#[derive(Default)]
struct Survey {
    candidates: Vec<Candidate>,
    /// The sum of the half areas of the candidates' boxes.
    box_area: f32,
    /// The sum that would be left after endless cutting.
    ideal_area: f32,
}

impl Survey {
    fn of(prims: &[PrimRef], meshes: &MeshGroup<'_>, grid: &CutGrid, large_area: f32) -> Self {
        let mut survey = Self::default();
        for (index, prim) in prims.iter().enumerate() {
            let bounds = prim.aabb();
            if bounds.half_area() <= large_area {
                continue;
            }
            // The boxes of ever smaller pieces add up to the triangles' projections on the three coordinate planes.
            let [a, b, c, d] = meshes.corners(prim.pair()).map(|corner| (corner - grid.origin) * grid.scale);
            let ideal_area = ((b - a).cross(c - a).abs() + (c - a).cross(d - a).abs()).element_sum() / 2.0;
            let box_area = bounds.half_area() * grid.scale * grid.scale;

            // A primitive gains most if its box is mostly empty, and if it straddles a coarse plane. The cube root
            // keeps a few primitives from taking all the cuts.
            let priority = match grid.coarsest_plane(bounds) {
                Some(plane) => (plane.cell_size * (box_area - ideal_area).max(0.0)).cbrt(),
                None => 0.0,
            };
            survey.candidates.push(Candidate { index: index as u32, priority });
            survey.box_area += box_area;
            survey.ideal_area += ideal_area;
        }
        survey
    }

    fn total_priority(&self) -> f32 {
        self.candidates.iter().map(|candidate| candidate.priority).sum()
    }

    fn total_cuts(&self, cuts_per_priority: f32) -> u32 {
        self.candidates.iter().map(|candidate| candidate.cuts(cuts_per_priority)).sum()
    }
}

/// The factor from priorities to cuts that comes close to `max_cuts` in total, without exceeding that number.
fn cuts_per_priority(surveys: &[Survey], max_cuts: f32) -> f32 {
    let mut factor = max_cuts / surveys.iter().map(Survey::total_priority).sum::<f32>().max(1.0);
    // Each primitive's cuts are rounded down, which leaves room to raise the factor.
    for step in [4.0, 2.0, 1.4, 1.2, 1.1] {
        let cuts: f32 = surveys.iter().map(|survey| survey.total_cuts(factor * step) as f32).sum();
        if cuts <= max_cuts {
            factor *= step;
        }
    }
    factor
}

/// The grid that cuts lie on. A point has the grid coordinates `(point - origin) · scale`.
struct CutGrid {
    origin: Vec3,
    scale: f32,
}

struct CutPlane {
    axis: usize,
    position: f32,
    /// The size of the cells that the plane separates, in the grid's units.
    cell_size: f32,
}

impl CutGrid {
    /// The plane of the grid's coarsest level that passes through a box.
    #[inline(always)]
    fn coarsest_plane(&self, bounds: Aabb) -> Option<CutPlane> {
        // The inset keeps a box from being cut by a plane that it barely touches.
        let inset = 0.02 * bounds.size();
        let low = ((bounds.min + inset - self.origin) * self.scale).as_uvec3();
        let high = ((bounds.max - inset - self.origin) * self.scale).as_uvec3();

        // The highest bit in which the two corners differ is the level of the plane between them.
        let axis = (low ^ high).max_position();
        let level = (low ^ high)[axis].checked_ilog2()?;
        let position = self.origin[axis] + (high[axis] >> level << level) as f32 / self.scale;
        let is_inside = bounds.min[axis] < position && position < bounds.max[axis];
        is_inside.then_some(CutPlane { axis, position, cell_size: (1 << level) as f32 })
    }
}

/// Cuts one primitive into pieces.
struct Cutter<'a> {
    grid: &'a CutGrid,
    whole: PrimRef,
    corners: [Vec3; 4],
    /// A piece with no more than this half area is not cut again.
    least_area: f32,
}

impl Cutter<'_> {
    /// Cuts the part of the primitive within `bounds` up to `cuts` times, and appends the pieces.
    fn cut(&self, bounds: Aabb, cuts: u32, pieces: &mut Vec<PrimRef>) {
        if cuts > 0
            && bounds.half_area() > self.least_area
            && let Some(plane) = self.grid.coarsest_plane(bounds)
        {
            // The remaining cuts are shared in proportion to the two sides' lengths.
            let [below, above] = self.clip(bounds, &plane);
            let length_below = below.size().max_element();
            let length_above = above.size().max_element();
            let remaining = cuts - 1;
            let cuts_below = (remaining as f32 * length_below / (length_below + length_above)).round() as u32;
            let cuts_below = cuts_below.min(remaining);
            self.cut(below, cuts_below, pieces);
            self.cut(above, remaining - cuts_below, pieces);
        } else {
            // The rounding in the cuts and in the triangle test grows with the whole triangle, so a piece is padded for
            // that.
            let whole = self.whole.aabb();
            let padded = bounds.padded(2.0 * PADDING * whole.max_abs()).intersection(whole);
            pieces.push(PrimRef::new(padded, self.whole.pair()));
        }
    }

    /// The boxes around the parts of the pair below and above a plane, within `bounds`.
    #[inline(always)]
    fn clip(&self, bounds: Aabb, plane: &CutPlane) -> [Aabb; 2] {
        const EDGES: [[usize; 2]; 5] = [[0, 1], [1, 2], [2, 3], [3, 0], [0, 2]];
        let on_axis = Vec3A::AXES[plane.axis].cmpeq(Vec3A::ONE);
        let position = Vec3A::splat(plane.position);

        let mut below = AlignedBox::EMPTY;
        let mut above = AlignedBox::EMPTY;
        for [from, to] in EDGES {
            let start = Vec3A::splat(self.corners[from].as_ref()[plane.axis]);
            let end = Vec3A::splat(self.corners[to].as_ref()[plane.axis]);
            let from = Vec3A::from(self.corners[from]);
            let to = Vec3A::from(self.corners[to]);
            include_if(&mut below, from, start.cmple(position));
            include_if(&mut above, from, start.cmpgt(position));

            // The point at which an edge crosses the plane belongs to both sides.
            let crossing = Vec3A::select(on_axis, position, from + (to - from) * ((position - start) / (end - start)));
            let crosses = start.cmpgt(position) ^ end.cmpgt(position);
            include_if(&mut below, crossing, crosses);
            include_if(&mut above, crossing, crosses);
        }

        // Clamping, unlike intersecting, cannot make a piece vanish through rounding.
        let clamped = |point: Vec3A| point.max(bounds.min.into()).min(bounds.max.into()).into();
        [below, above].map(|side| Aabb { min: clamped(side.min), max: clamped(side.max) })
    }
}

/// Grows a box to hold a point if a condition holds. The side that a corner lies on cannot be predicted, so a mask
/// takes the place of a branch.
#[inline(always)]
fn include_if(bounds: &mut AlignedBox, point: Vec3A, condition: BVec3A) {
    bounds.min = bounds.min.min(Vec3A::select(condition, point, Vec3A::INFINITY));
    bounds.max = bounds.max.max(Vec3A::select(condition, point, Vec3A::NEG_INFINITY));
}
