//! One library of materials for all of a scene's meshes, so that a file can hold them.

use std::collections::hash_map::Entry;

use rustc_hash::FxHashMap;

use super::material_source::MaterialSource;
use crate::base::Result;
use crate::geometry::{PlacedObjects, PlacedScene};
use crate::graph::{FileMaterial, MaterialLibrary};
use crate::io::Keyed;
use crate::load::AssetResolver;
use crate::mesh::NONE;
use crate::resolve::{Appearance, Material, StatedMaterial};

/// The library to write with a scene's meshes, whose faces are renumbered to match.
///
/// With a `resolver` it has the materials of all the objects' files and those that the scene chooses. Without one, as for
/// a format that can only refer to the files that were read, materials are kept only if they all come from one file.
pub fn export_materials(scene: &mut PlacedScene, resolver: Option<&mut AssetResolver<'_>>) -> Result<MaterialLibrary> {
    let PlacedScene { resolved, objects } = scene;
    let appearances = &resolved.shading.appearances;
    let libraries: Vec<&Keyed<MaterialLibrary>> = objects
        .placements
        .iter()
        .map(|placement| &resolved.objects.models[objects.meshes[placement.mesh].provenance.model].materials)
        .collect();
    let is_one_library = libraries.iter().all(|library| *library == libraries[0]);
    let is_as_in_files =
        objects.placements.iter().all(|placement| appearances[placement.object].materials.are_as_in_file());

    match resolver {
        Some(resolver) if !(is_one_library && is_as_in_files) => merge(objects, appearances, resolver),
        _ if is_one_library => Ok(libraries.first().map(|library| MaterialLibrary::clone(library)).unwrap_or_default()),
        _ => {
            for refined in &mut objects.meshes {
                refined.mesh_mut().materials.clear();
            }
            Ok(MaterialLibrary::default())
        }
    }
}

/// Gives each placement a mesh of its own, since two objects may show one mesh with different materials.
fn merge(
    objects: &mut PlacedObjects,
    appearances: &[Appearance],
    resolver: &mut AssetResolver<'_>,
) -> Result<MaterialLibrary> {
    let mut merged = MaterialLibrary::default();
    // For each object, the new number of each material of its file, and last that for all other faces.
    let mut numbers_of_objects = FxHashMap::<usize, Vec<u32>>::default();
    let mut meshes = Vec::new();
    for placement in &mut objects.placements {
        let object = placement.object;
        if let Entry::Vacant(entry) = numbers_of_objects.entry(object) {
            let source = MaterialSource { materials: &appearances[object].materials, object };
            entry.insert(add_materials(&source, &mut merged, resolver)?);
        }
        let numbers = &numbers_of_objects[&object];

        let mut refined = objects.meshes[placement.mesh].clone();
        if numbers[..] != [NONE] {
            let mesh = refined.mesh_mut();
            mesh.materials.resize(mesh.faces.len(), NONE);
            for number in &mut mesh.materials {
                *number = numbers[(*number as usize).min(numbers.len() - 1)];
            }
        }
        placement.mesh = meshes.len();
        meshes.push(refined);
    }
    objects.meshes = meshes;
    Ok(merged)
}

/// Adds the materials of one object to a library, and returns their numbers there.
fn add_materials(
    source: &MaterialSource<'_>,
    library: &mut MaterialLibrary,
    resolver: &mut AssetResolver<'_>,
) -> Result<Vec<u32>> {
    let mut numbers = Vec::new();
    for material in source.for_file_materials()?.into_iter().chain([source.materials.for_other_faces()]) {
        let name = match (&material, &source.materials.library) {
            (Material::Ready(None), _) => {
                numbers.push(NONE);
                continue;
            }
            (Material::FromFile(number), Some(in_file)) => in_file.materials[*number].name.clone(),
            (Material::Stated(StatedMaterial { name: Some(name), .. }), _) => name.clone(),
            _ => format!("object_{}", source.object),
        };
        numbers.push(library.materials.len() as u32);
        library.materials.push(FileMaterial { name, parameters: source.parameters(&material, |_| true, resolver)? });
    }
    Ok(numbers)
}
