//! Hashes of what each step depends on, by which its result is kept.

use std::sync::Arc;

use super::first_picture::shows_machined_edges;
use super::view::{has_own_size, row_side};
use crate::math::debug_hash;
use crate::scene::Scene;
use crate::scene::description::{AnimationDesc, SceneDesc};

/// A hash of all that a scene's frames have in common.
pub fn animation_key(scene: &Scene, desc: &SceneDesc) -> u128 {
    let animation = AnimationDesc { frame: None, ..desc.animation.clone() };
    debug_hash(&(
        geometry_key(scene, desc),
        view_key(scene, desc),
        animation,
        material_key(desc),
        &desc.lights,
        &desc.environment,
    ))
}

/// A hash of which materials the objects have.
pub fn material_key(desc: &SceneDesc) -> u128 {
    let of_objects = desc.objects.iter().map(|own| {
        (
            &own.name,
            &own.material,
            &own.materials,
            &own.variant,
            &own.emission,
            own.look,
            own.color,
            &own.field,
            own.visible,
        )
    });
    debug_hash(&(&desc.materials, desc.render.studio, of_objects.collect::<Vec<_>>()))
}

/// A hash of all that the geometry depends on, but for the content of files and the origin.
pub fn geometry_key(scene: &Scene, desc: &SceneDesc) -> u128 {
    let from_code: Vec<_> = scene.meshes.iter().map(|(object, mesh)| (object, Arc::as_ptr(mesh))).collect();
    let objects: Vec<u128> = desc.objects.iter().map(|object| debug_hash(&object.shape_alone())).collect();
    let bare = scene.bare_model();
    let row = desc.row.as_ref().map(|row| (row, row_side(desc), desc.camera.up));
    debug_hash(&(
        objects,
        from_code,
        desc.render.build_options(),
        &scene.folder,
        bare,
        [false, true].map(|brings_appearance| shows_machined_edges(scene, desc, brings_appearance)),
        row,
    ))
}

/// A hash of all that the camera and its pixels depend on, beside the geometry.
pub fn view_key(scene: &Scene, desc: &SceneDesc) -> u128 {
    debug_hash(&(&desc.camera, desc.render.size(), has_own_size(scene), desc.summary.has_legend))
}
