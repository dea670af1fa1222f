//! Choosing the tiles of all surfaces that are to be diced.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Instant;

use glam::DAffine3;

use super::fine_surface::{DicingTarget, FineSurface};
use super::placed_objects::{PlacedObjects, is_invertible};
use super::refined_mesh::{MeshName, RefinedMesh};
use crate::base::{Result, limits};
use crate::graph::Motion;
use crate::resolve::GeometryOptions;
use crate::surface::dice::{DicedSize, Tiling};

/// The tiles that suit all frames of an animation, for each mesh that is diced for the camera.
pub type Tilings = BTreeMap<MeshName, Arc<Tiling>>;

/// Plans one surface after another, and keeps count of what they come to.
struct Planner<'a> {
    options: &'a GeometryOptions,
    target: &'a DicingTarget,
    staged: &'a Tilings,
    is_blurred: bool,
    /// The triangles of all meshes, of those that are yet to be diced, and the tiles of the latter.
    triangles: u128,
    diced_triangles: u128,
    tiles: u128,
}

impl PlacedObjects {
    /// Whether any surface is yet to be diced.
    pub fn has_fine_surfaces(&self) -> bool {
        self.meshes.iter().any(|refined| refined.fine.is_some())
    }

    /// Chooses the tiles of the fine surfaces, and dices those that cannot be stored as grids into plain meshes.
    pub fn plan_dicing(&mut self, options: &GeometryOptions, target: &DicingTarget, staged: &Tilings) -> Result<()> {
        let triangles = self.meshes.iter().map(|refined| refined.mesh.triangle_count() as u128).sum();
        let is_blurred = self.is_blurred;
        let mut planner = Planner { options, target, staged, is_blurred, triangles, diced_triangles: 0, tiles: 0 };
        self.is_diced_for_view = self.meshes.iter().any(RefinedMesh::follows_view);

        let all_copies = self.copies_of_fine_surfaces();
        for (refined, copies) in self.meshes.iter_mut().zip(all_copies) {
            let object = refined.provenance.object;
            planner.plan(refined, &copies).map_err(|error| error.under(object).under("objects"))?;
        }
        Ok(())
    }

    /// For each mesh, where all its copies stand if it is yet to be diced.
    fn copies_of_fine_surfaces(&self) -> Vec<Vec<DAffine3>> {
        let mut copies = vec![Vec::new(); self.meshes.len()];
        for placement in &self.placements {
            if self.meshes[placement.mesh].fine.is_some() {
                copies[placement.mesh].extend(&placement.transforms);
            }
        }
        copies
    }
}

impl Planner<'_> {
    fn plan(&mut self, refined: &mut RefinedMesh, copies: &[DAffine3]) -> Result<()> {
        let Some(fine) = &refined.fine else { return Ok(()) };
        let start = Instant::now();
        let rate = fine.rate(refined.mesh.bounds(), copies, self.target);
        let tiling = fine.choose_tiling(self.staged.get(&refined.provenance.name), rate)?;
        self.count(fine, &tiling, copies)?;

        // Only plain triangles can deform while the shutter is open, or have a field measured on them.
        let deforms = self.is_blurred && refined.motion == Motion::Deforming;
        if !self.options.purpose.allows_grids() || deforms || refined.measure.is_some() {
            refined.mesh = fine.to_mesh(&tiling, self.options.bytes_per_triangle)?.into();
            refined.fine = None;
        }
        refined.tiling = Some(tiling);
        refined.modify_time += start.elapsed();
        refined.measure_field()
    }

    /// Adds a surface to the totals, and refuses it if those are then too large.
    fn count(&mut self, fine: &FineSurface, tiling: &Tiling, copies: &[DAffine3]) -> Result<()> {
        // A copy that is flattened cannot be an instance, so it is diced into a mesh of its own.
        let flattened = copies.iter().filter(|copy| !is_invertible(copy)).count();
        let times = (1 + flattened).min(copies.len()) as u128;
        self.triangles += times * tiling.triangle_count() as u128;
        self.diced_triangles += times * tiling.triangle_count() as u128;
        self.tiles += times * tiling.tile_count() as u128;

        let checked = limits::check("triangles", self.triangles, limits::TRIANGLES_WITH_GRIDS, 0)
            .and_then(|()| fine.surface.check_size(DicedSize { triangles: self.diced_triangles, tiles: self.tiles }));
        let help = "lower `levels`, or raise `pixels`";
        checked.map_err(|error| fine.locate(error.context("with the objects before it").help(help)))
    }
}
