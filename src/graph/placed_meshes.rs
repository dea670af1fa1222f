//! A graph's meshes where they stand at one time, and joining them into a single mesh.

use std::sync::Arc;

use glam::{DAffine3, DVec3};

use super::mesh_data::MeshData;
use super::node::{Content, MeshId};
use super::origin;
use super::scene_graph::SceneGraph;
use super::time::Time;
use super::walk::Walker;
use crate::base::{Result, limits};
use crate::math::Aabb;
use crate::mesh::Mesh;

/// The peak bytes for each triangle of a mesh that is joined from parts.
const BYTES_PER_JOINED_TRIANGLE: u32 = 100;

/// Meshes, and a flat list of their copies.
#[derive(Clone, Default)]
pub struct PlacedMeshes {
    pub meshes: Vec<MeshData>,
    /// Each copy of a mesh that is not empty, with the map to where it stands.
    pub placements: Vec<(MeshId, DAffine3)>,
}

impl SceneGraph {
    /// The meshes below the root as they are at a time.
    pub fn placed_meshes(&self, time: Time) -> Result<PlacedMeshes> {
        let posed = self.meshes.iter().map(|mesh| Ok(mesh.at(time)?.into_owned()));
        let meshes: Vec<MeshData> = posed.collect::<Result<_>>()?;
        let mut placements = Vec::new();
        Walker::new(self).walk(self.root, time, &mut |placed| {
            if let Content::Mesh(mesh) = placed.content
                && !meshes[mesh.index()].is_empty()
            {
                placements.push((mesh, placed.to_world));
            }
        })?;
        Ok(PlacedMeshes { meshes, placements })
    }
}

impl PlacedMeshes {
    /// The copies of the meshes that have faces.
    pub fn surfaces(&self) -> impl Iterator<Item = (MeshId, DAffine3)> {
        self.placements.iter().copied().filter(|(mesh, _)| self.meshes[mesh.index()].has_faces())
    }

    /// The corners of each copy's box, given the box of each mesh.
    pub(super) fn corners(&self, bounds: &[Aabb]) -> impl Iterator<Item = DVec3> {
        self.placements.iter().flat_map(|(mesh, map)| {
            let corners = bounds[mesh.index()].corners();
            corners.map(|corner| map.transform_point3(corner.as_dvec3()))
        })
    }

    /// The point to measure the joined mesh from. It is zero unless the placements move the meshes so far away that an
    /// `f32` would lose their detail.
    pub fn origin(&self) -> DVec3 {
        if self.placements.iter().all(|(_, map)| map.translation == DVec3::ZERO) {
            return DVec3::ZERO;
        }
        let bounds: Vec<Aabb> = self.meshes.iter().map(MeshData::bounds).collect();
        origin::around(self.corners(&bounds))
    }

    /// The polygons of all copies as one mesh, in the order of the placements and measured from `origin`.
    pub fn join(mut self, origin: DVec3) -> Result<Mesh> {
        let from_origin = |map: DAffine3| DAffine3 { translation: map.translation - origin, ..map };
        let surfaces: Vec<(MeshId, DAffine3)> = self.surfaces().collect();
        if let [(mesh, map)] = surfaces[..] {
            let mut whole = Arc::unwrap_or_clone(self.meshes.swap_remove(mesh.index()).polygons);
            whole.transform(&from_origin(map));
            return Ok(whole);
        }

        let polygons = |mesh: MeshId| &*self.meshes[mesh.index()].polygons;
        let triangles = surfaces.iter().map(|&(mesh, _)| polygons(mesh).triangle_count() as u128).sum();
        limits::check("triangles", triangles, limits::TRIANGLES, BYTES_PER_JOINED_TRIANGLE)?;
        let mut whole = Mesh::default();
        for (mesh, map) in surfaces {
            let mut part = polygons(mesh).clone();
            part.transform(&from_origin(map));
            whole.append(&part);
        }
        Ok(whole)
    }
}
