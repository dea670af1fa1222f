//! Giving each mesh its triangles and normals, and building the BVH.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DAffine3, DVec3};

use super::instancing::{Instancing, PendingMesh};
use super::placed_objects::{PlacedObjects, RowLayout};
use super::refined_mesh::RefinedMesh;
use crate::accel::shape::Shape;
use crate::accel::{BuildOptions, Bvh, MotionInput};
use crate::base::{Result, par_map};
use crate::graph::Motion;
use crate::io::unique_key;
use crate::load::Fits;
use crate::math::{Aabb, AnimatedTransform};
use crate::simd::Simd;
use crate::world::{Geometry, Storage, TriangleMesh, bvh_input};

/// A scene's geometry, and what later steps need to know of how it came about.
#[derive(Clone)]
pub struct BuiltGeometry {
    pub geometry: Arc<Geometry>,
    /// A key that stays the same for as long as all meshes do, wherever their copies go.
    pub meshes_key: u128,
    pub row: RowLayout,
    pub fits: Fits,
    pub rough_bounds: Aabb,
    pub is_diced_for_view: bool,
    /// How long the BVH took to build, which is zero if an earlier one served.
    pub build_time: Duration,
    pub times: GeometryTimes,
}

/// How long a geometry took to make, however many scenes it has served since.
#[derive(Clone, Copy)]
pub struct GeometryTimes {
    /// The time for tessellating, for the modifiers and for the normals.
    pub refining: Duration,
    pub building: Duration,
}

/// Builds the geometry, measured from `origin`. Of the `previous` frame's, all meshes that do not deform are kept.
pub fn build_geometry(
    placed: PlacedObjects,
    origin: DVec3,
    options: &BuildOptions,
    previous: Option<BuiltGeometry>,
) -> Result<BuiltGeometry> {
    let simd = Simd::selected()?;
    let to_local = DAffine3::from_translation(-origin);
    let modify_time = placed.modify_time();
    let Instancing { fixed, shared, uses, instances, motions } =
        Instancing::new(placed.meshes, placed.placements, to_local);
    let fixed_count = fixed.len();
    let deforming = shared.iter().filter(|pending| pending.refined.motion == Motion::Deforming).count();
    let mut pending: Vec<PendingMesh> = fixed.into_iter().chain(shared).collect();

    let mut meshes = Vec::new();
    let mut previous_bvh = None;
    let mut meshes_key = unique_key();
    if let Some(previous) = previous
        && let Some(geometry) = Arc::into_inner(previous.geometry)
        && geometry.meshes.len() == pending.len()
        && geometry.fixed_count == fixed_count
    {
        meshes = geometry.meshes;
        meshes.truncate(pending.len() - deforming);
        previous_bvh = Some(geometry.bvh);
        if deforming == 0 {
            meshes_key = previous.meshes_key;
        }
    }
    meshes.extend(par_map(pending.drain(meshes.len()..), triangle_mesh));
    let mut first_triangle = 0;
    for mesh in &mut meshes {
        mesh.first_triangle = first_triangle;
        first_triangle += mesh.triangle_numbers() as u32;
    }

    // A shape's motion is relative to where the shape stands when the shutter opens.
    let mut rigid = MotionInput { instances: motions, ..MotionInput::default() };
    for copy in placed.moving_shapes.iter().filter(|copy| !copy.keys.is_empty()) {
        let from_start = placed.shapes[copy.number].to_local;
        let keys = copy.keys.iter().map(|key| to_local * (key * from_start) * to_local.inverse());
        rigid.shapes.insert(copy.number as u32, AnimatedTransform::new(keys));
    }
    let shapes = placed.shapes.into_iter().map(|shape| Shape::new(shape.kind, to_local * shape.to_world)).collect();

    let input = bvh_input(&meshes, fixed_count, instances, shapes, rigid);
    let start = Instant::now();
    let bvh = Bvh::update(previous_bvh, input, deforming, options, simd);
    let build_time = start.elapsed();
    let finishing_time: Duration = meshes.iter().map(|mesh| mesh.finishing_time).sum();
    Ok(BuiltGeometry {
        times: GeometryTimes { refining: modify_time + finishing_time, building: build_time },
        geometry: Geometry {
            bvh,
            meshes,
            fixed_count,
            uses,
            shape_objects: placed.shape_objects,
            shape_materials: placed.shape_materials,
            shape_node_names: placed.shape_node_names,
            origin,
        }
        .into(),
        meshes_key,
        row: placed.row,
        fits: placed.fits,
        rough_bounds: placed.rough_bounds,
        is_diced_for_view: placed.is_diced_for_view,
        build_time,
    })
}

fn triangle_mesh(PendingMesh { refined, baked }: PendingMesh) -> TriangleMesh {
    let RefinedMesh { mesh, fine, tiling, capsules, normals, mut source, later_positions, .. } = refined;
    for end in source.cage.as_flattened_mut() {
        *end = baked.transform_point3(end.as_dvec3()).as_vec3();
    }

    let mut start = Instant::now();
    let mut diagonals = Vec::new();
    let mut face_count = mesh.faces.len();
    let storage = match (fine.zip(tiling), capsules) {
        (Some((fine, tiling)), _) => {
            let grids = fine.dice(&tiling, &baked);
            face_count = grids.triangle_count() / (grids.domain.corner_count() - 2);
            Storage::Grids(grids.into())
        }
        (None, Some(capsules)) => Storage::Capsules(capsules),
        (None, None) => {
            let mut mesh = Arc::unwrap_or_clone(mesh);
            mesh.transform(&baked);
            diagonals = mesh.triangulate();
            // Only the normals count as part of refining the mesh.
            start = Instant::now();
            normals.apply(&mut mesh);
            Storage::Indexed(mesh)
        }
    };
    let finishing_time = start.elapsed();
    TriangleMesh { storage, first_triangle: 0, face_count, diagonals, later_positions, source, finishing_time }
}
