//! Choosing a tiling for a camera, by splitting each part until one tile is fine enough for it.

use super::diceable::{Diceable, DicedSize};
use super::parts::Samples;
use super::rates::{MOST_LEVELS, NeededLevels, Rate};
use super::tiling::{Leaf, Tiling};
use super::walk::Walk;
use crate::base::{Result, par_map};
use crate::mesh::grid::{GridLayout, TILE_LEVELS};

const PARTS_PER_JOB: usize = 64;

/// A surface at one moment of an animation, with the rates that cameras need of it then.
pub struct Pose<'a> {
    pub surface: &'a Diceable,
    pub rates: &'a [Rate],
}

impl Tiling {
    /// A tiling that is fine enough for each of some poses of a surface, at each of that pose's rates. There must be at
    /// least one pose, and all must have the same faces.
    ///
    /// Parts are split round by round. As soon as those that are left are sure to make too many triangles, this fails.
    pub fn adaptive(poses: &[Pose<'_>]) -> Result<Self> {
        let surface = poses[0].surface;
        let triangles_at = |levels: u8| (surface.domain.corner_count() as u128 - 2) << (2 * levels);
        let mut tiling = Self::new(surface);
        let mut undecided: Vec<Leaf> = (0..surface.faces.len() as u32).map(Leaf::of_face).collect();
        let mut triangles = 0;
        let mut tiles = 0;
        while !undecided.is_empty() {
            let needed = par_map(undecided.chunks(PARTS_PER_JOB), |leaves| needed_levels(poses, leaves));
            let mut children = Vec::new();
            let mut triangles_to_come = 0;
            for (leaf, NeededLevels { fewest, most }) in undecided.into_iter().zip(needed.into_iter().flatten()) {
                let depth = leaf.address.depth;
                if let Some(first_child) = tiling.raise(leaf.node, (depth + most).min(MOST_LEVELS)) {
                    children.extend(leaf.children(first_child));
                    triangles_to_come += triangles_at(fewest.max(TILE_LEVELS + 1));
                } else {
                    triangles += triangles_at(if depth > 0 { TILE_LEVELS } else { most.max(1) });
                    tiles += 1;
                }
            }
            surface.check_size(DicedSize {
                triangles: triangles + triangles_to_come,
                tiles: tiles + triangles_to_come / triangles_at(TILE_LEVELS),
            })?;
            undecided = children;
        }

        let tiling = tiling.balanced();
        surface
            .check_size(DicedSize { triangles: tiling.triangle_count() as u128, tiles: tiling.tile_count() as u128 })?;
        Ok(tiling)
    }
}

/// For each leaf, the most that any pose needs at any of its rates.
fn needed_levels(poses: &[Pose<'_>], leaves: &[Leaf]) -> Vec<NeededLevels> {
    let mut samples = Samples::default();
    let mut needed = vec![NeededLevels::default(); leaves.len()];
    for &Pose { surface, rates } in poses {
        let mut walk = Walk::new(surface, leaves[0].address.face);
        for (&Leaf { address, .. }, needed) in leaves.iter().zip(&mut needed) {
            let displacements = surface.displacements_of(address.face as usize);
            let reach: f64 = displacements.map(|displacement| f64::from(displacement.reach())).sum();
            if reach == 0.0 && rates.iter().all(|rate| rate.is_for_displacement) {
                continue;
            }
            // A smooth part is judged by 3 × 3 samples, and a displaced one by 5 × 5.
            let layout = GridLayout::of(surface.domain, if reach > 0.0 { 2 } else { 1 });
            surface.sample(walk.to(address), layout, &mut samples);
            for rate in rates {
                let levels = rate.levels(layout, &samples, reach);
                needed.fewest = needed.fewest.max(levels.fewest);
                needed.most = needed.most.max(levels.most);
            }
        }
    }
    needed
}
