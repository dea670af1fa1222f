//! Deciding which meshes are instanced, giving each its triangles and normals, and building the BVH.

use std::sync::Arc;
use std::time::{Duration, Instant};

use glam::{DAffine3, DVec3};
use rustc_hash::FxHashMap;

use super::modifiers::{RefinedMesh, give_normals};
use super::objects::{LoadedObjects, Placement};
use super::placement::{is_invertible, thickened};
use crate::accel::shape::Shape;
use crate::accel::{Bvh, Instance, MotionInput};
use crate::base::{Result, par_map};
use crate::io::Motion;
use crate::math::{AnimatedTransform, Transform};
use crate::scene::description::{ObjectDesc, SceneDesc};
use crate::simd::Simd;
use crate::world::{Geometry, MeshUse, Storage, TriangleMesh, bvh_input};

/// A mesh on its way into the BVH, with the transform that is baked into it and the object that shades it.
type Pending = (RefinedMesh, DAffine3, usize);

/// The meshes, divided into those that are moved into world space and those that instances share.
#[derive(Default)]
struct Instancing {
    fixed: Vec<Pending>,
    shared: Vec<Pending>,
    /// Their `mesh` counts among the shared ones.
    instanced_uses: Vec<MeshUse>,
    instances: Vec<Instance>,
    motions: FxHashMap<u32, AnimatedTransform>,
}

impl Instancing {
    fn new(meshes: Vec<RefinedMesh>, mut placements: Vec<Placement>, to_local: DAffine3) -> Self {
        let mut copies = vec![0; meshes.len()];
        placements.iter().for_each(|placement| copies[placement.mesh] += placement.transforms.len());
        let mut meshes: Vec<Option<RefinedMesh>> = meshes.into_iter().map(Some).collect();
        let mut result = Self { instances: Vec::with_capacity(copies.iter().sum()), ..Self::default() };
        let mut shared = Vec::new();
        let mut shared_numbers = FxHashMap::default();
        // Those that deform come last, so that the trees before theirs can be kept.
        placements
            .sort_by_key(|own| meshes[own.mesh].as_ref().is_some_and(|refined| refined.motion == Motion::Deforming));
        for Placement { mesh, object, transforms, later } in placements {
            // Polishing needs the surface's own coordinates, and a baked copy has no way back to them. Grids cannot be
            // turned over, as a mirrored mesh is.
            let is_polished = meshes[mesh].as_ref().is_some_and(|refined| refined.source.polish.is_some());
            let is_fine = meshes[mesh].as_ref().is_some_and(|refined| refined.fine.is_some());
            let needs_instance =
                |map: &DAffine3| copies[mesh] > 1 || is_polished || is_fine && map.matrix3.determinant() < 0.0;
            let is_never_baked = meshes[mesh]
                .as_ref()
                .is_some_and(|refined| refined.motion > Motion::Still || refined.capsules.is_some());
            let transforms =
                transforms.into_iter().map(|map| to_local * if is_never_baked { thickened(map) } else { map });
            let (instanced, baked): (Vec<_>, Vec<_>) =
                transforms.partition(|map| is_never_baked || needs_instance(map) && is_invertible(map));
            for map in baked {
                let Some(mut own) = (if copies[mesh] == 1 { meshes[mesh].take() } else { meshes[mesh].clone() }) else {
                    continue;
                };
                own.source.polish = None;
                result.fixed.push((own, map, object));
            }
            if !instanced.is_empty() {
                let number = *shared_numbers.entry(mesh).or_insert_with(|| {
                    shared.push((mesh, object));
                    shared.len() - 1
                });
                let first = result.instances.len() as u32;
                if !later.is_empty() {
                    for (copy, &map) in instanced.iter().enumerate() {
                        let later = later.iter().map(|key| to_local * thickened(key[copy]));
                        result
                            .motions
                            .insert(first + copy as u32, AnimatedTransform::new([map].into_iter().chain(later)));
                    }
                }
                result.instances.extend(
                    instanced.iter().map(|map| Instance { mesh: number as u32, transform: Transform::new(map) }),
                );
                result.instanced_uses.push(MeshUse {
                    mesh: number,
                    object,
                    instances: first..result.instances.len() as u32,
                });
            }
        }
        result.shared = shared
            .into_iter()
            .filter_map(|(mesh, object)| Some((meshes[mesh].take()?, DAffine3::IDENTITY, object)))
            .collect();
        result
    }
}

/// Also returns how long the BVH took. Of the `previous` frame's geometry, all meshes that do not deform are kept.
pub fn build_geometry(
    objects: LoadedObjects,
    desc: &SceneDesc,
    origin: DVec3,
    previous: Option<Geometry>,
) -> Result<(Geometry, Duration)> {
    let simd = Simd::selected()?;
    let to_local = DAffine3::from_translation(-origin);
    let Instancing { mut fixed, shared, instanced_uses, instances, motions } =
        Instancing::new(objects.meshes, objects.placements, to_local);
    let fixed_count = fixed.len();
    let fixed_uses = fixed.iter().enumerate().map(|(mesh, &(.., object))| MeshUse { mesh, object, instances: 0..0 });
    let uses = fixed_uses
        .chain(instanced_uses.into_iter().map(|own| MeshUse { mesh: fixed_count + own.mesh, ..own }))
        .collect();

    let deforming = shared.iter().filter(|own| own.0.motion == Motion::Deforming).count();
    fixed.extend(shared);
    let lasting = fixed.len() - deforming;
    let previous =
        previous.filter(|previous| previous.meshes.len() == fixed.len() && previous.fixed_count == fixed_count);
    let (mut meshes, previous_bvh) =
        previous.map_or((Vec::new(), None), |previous| (previous.meshes, Some(previous.bvh)));
    meshes.truncate(lasting);
    let wanted = fixed.drain(meshes.len()..);
    meshes.extend(par_map(wanted, |(refined, map, object)| triangle_mesh(refined, &map, &desc.objects[object])));
    let mut triangles = 0;
    for mesh in &mut meshes {
        mesh.first_triangle = triangles;
        triangles += mesh.triangle_numbers() as u32;
    }

    let shapes = objects.shapes.into_iter().map(|shape| Shape::new(shape.kind, to_local * shape.to_world)).collect();
    let of_shape = |(number, keys): (u32, Vec<DAffine3>)| {
        (number, AnimatedTransform::new(keys.into_iter().map(|key| to_local * key * to_local.inverse())))
    };
    let shape_motions = objects.shape_motions.into_iter().map(of_shape).collect();
    let rigid = MotionInput { instances: motions, shapes: shape_motions, ..MotionInput::default() };
    let input = bvh_input(&meshes, fixed_count, instances, shapes, rigid);
    let start = Instant::now();
    let bvh = Bvh::update(previous_bvh, input, deforming, &desc.render.build_options(), simd);
    Ok((
        Geometry {
            bvh,
            meshes,
            fixed_count,
            uses,
            shape_objects: objects.shape_objects,
            origin,
            file_lights: objects.file_lights,
            later_lights: objects.later_lights,
        },
        start.elapsed(),
    ))
}

fn triangle_mesh(
    RefinedMesh { mesh, fine, capsules, mut source, later_positions, .. }: RefinedMesh,
    map: &DAffine3,
    object: &ObjectDesc,
) -> TriangleMesh {
    source.cage.iter_mut().flatten().for_each(|end| *end = map.transform_point3(end.as_dvec3()).as_vec3());
    let mut mesh = Arc::unwrap_or_clone(mesh);
    let mut diagonals = Vec::new();
    if fine.is_none() {
        mesh.transform(map);
        diagonals = mesh.triangulate();
    }
    let start = Instant::now();
    let storage = match (fine, capsules) {
        (Some(fine), _) => Storage::Grids(fine.dice(map).into()),
        (_, Some(capsules)) => Storage::Capsules(capsules),
        _ => {
            source.has_implied_normals |= give_normals(&mut mesh, object);
            Storage::Indexed(mesh)
        }
    };
    TriangleMesh { storage, first_triangle: 0, diagonals, later_positions, source, finishing_time: start.elapsed() }
}
