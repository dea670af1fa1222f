//! Numbering what samples converge to, so that stored samples of a picture that has been corrected since are told apart.

use glam::DVec3;

use crate::compile::CompiledScene;
use crate::material::{Input, Material};
use crate::math::area_normal;
use crate::scene::Scene;
use crate::scene::description::{Integrator, Layer, Studio};
use crate::world::{Features, MeshUse, View, is_flat_shaded};

/// That of the files which name none.
pub fn first_estimator() -> u32 {
    1
}

/// A change that gives a scene another converged picture gives that scene a higher number. One that only gives other
/// noise does not.
pub fn estimator(scene: &Scene, compiled: &CompiledScene) -> u32 {
    let world = &compiled.world;
    let is_path = compiled.integrator == Integrator::Path;
    if is_animated_anew(scene, compiled) || (is_path && has_corrected_light(scene, compiled)) {
        6
    } else if world.geometry.capsules() > 0 {
        5
    } else if world.geometry.meshes.iter().any(|mesh| mesh.source.is_displaced) {
        4
    } else if is_path && compiled.settings.regularizes() && world.materials.iter().any(Material::may_shine) {
        3
    } else if is_shaped_by_files(compiled) || (is_path && is_lit_by_files_or_through_glass(compiled)) {
        2
    } else {
        first_estimator()
    }
}

fn is_shaped_by_files(CompiledScene { world, view, .. }: &CompiledScene) -> bool {
    let Features { masks, hidden_backs, .. } = world.features;
    masks
        || hidden_backs
        || !world.has_twin.is_empty()
        || view.clip != View::UNCLIPPED
        || world.materials.iter().any(|material| material.has_normal_map)
        || world.geometry.meshes.iter().any(|mesh| mesh.source.has_implied_normals || mesh.source.origin != DVec3::ZERO)
}

fn is_lit_by_files_or_through_glass(CompiledScene { world, .. }: &CompiledScene) -> bool {
    let geometry = &*world.geometry;
    let has_volume = |object: usize| world.material(world.bindings[object].material(None)).volume.is_some();
    world.features.windows
        || !geometry.file_lights.is_empty()
        || world.bindings.iter().any(|binding| binding.0.len() > 1)
        || world.materials.iter().any(|material| material.parameters.has_vertex_colors)
        // Volumes may lie in one another, and a mesh in itself.
        || geometry.uses.iter().any(|mesh_use| has_volume(mesh_use.object))
        || geometry.shape_objects.iter().filter(|&&object| has_volume(object)).count() > 1
}

/// Whether it has a track along a path, points that blur, or the normals of a turntable.
fn is_animated_anew(scene: &Scene, compiled: &CompiledScene) -> bool {
    let tracks = scene.value("animation.tracks").and_then(toml::Value::as_array);
    let shows_normals = compiled.integrator == Integrator::Normal || compiled.output.layers.contains(&Layer::Normal);
    let meshes = &compiled.world.geometry.meshes;
    tracks.into_iter().flatten().any(|track| track.get("path").is_some())
        || meshes.iter().any(|mesh| mesh.capsules().is_some() && !mesh.later_positions.is_empty())
        || (compiled.turntable.is_some() && shows_normals)
}

fn has_corrected_light(scene: &Scene, CompiledScene { world, settings, .. }: &CompiledScene) -> bool {
    let has = |material: &Material, input: Input| !material.parameters[input].is_zero();
    let is_corrected = |material: &Material| {
        (material.emits && has(material, Input::Clearcoat))
            || (material.volume.is_some() && has(material, Input::DiffuseTransmission))
            || (material.transmits() && world.features.catchers)
    };
    let is_smooth_lamp = |mesh_use: &MeshUse| {
        let mesh = &world.geometry.meshes[mesh_use.mesh];
        let material_of = world.materials_of(mesh_use);
        let is_smooth = |triangle: usize| {
            let normal = area_normal(mesh.corners(triangle)).normalize_or_zero().as_vec3();
            !is_flat_shaded(mesh.normals(triangle), normal)
        };
        world.bound_to(mesh_use).iter().any(|material| material.emits)
            && (0..mesh.triangle_numbers())
                .any(|triangle| world.material(material_of(triangle)).emits && is_smooth(triangle))
    };
    let has_own_lamps = scene.value("lights").is_some() || world.materials.iter().any(|material| material.emits);
    settings.clamp.is_some()
        || world.features.contacts
        || (settings.studio == Studio::Softbox && has_own_lamps)
        || world.materials.iter().any(is_corrected)
        || world.geometry.uses.iter().any(is_smooth_lamp)
}
