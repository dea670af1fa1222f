//! One library of materials for all of a scene's meshes, so that a file can hold them.

use std::collections::hash_map::Entry;
use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::{shown_materials, under_choice};
use crate::base::Result;
use crate::compile::assets::AssetResolver;
use crate::compile::looks::look_parameters;
use crate::compile::objects::LoadedObjects;
use crate::io::{FileMaterial, Loader, MaterialLibrary};
use crate::material::Input;
use crate::mesh::NONE;
use crate::scene::Scene;
use crate::scene::description::{MaterialChoice, ObjectDesc, SceneDesc};

/// Whether the scene leaves an object the materials of its file.
fn is_as_in_file(object: &ObjectDesc) -> bool {
    object.material.is_none()
        && object.materials.is_empty()
        && object.variant.is_none()
        && object.look.is_none()
        && object.color.is_none()
}

/// What an object shows in place of each material of its file, and last on all other faces, if that is anything.
fn shown(
    desc: &SceneDesc,
    number: usize,
    library: &MaterialLibrary,
    resolver: &mut AssetResolver<'_>,
) -> Result<Vec<Option<FileMaterial>>> {
    let object = &desc.objects[number];
    let mut of_scene = |replaced, choice: &MaterialChoice| {
        let parameters = desc.chosen(choice).and_then(|chosen| chosen.parameters(|_| true, resolver));
        let name = if let MaterialChoice::Text(name) = choice { name.clone() } else { format!("object_{number}") };
        let material = parameters.map(|parameters| FileMaterial { name, parameters });
        material.map_err(|error| under_choice(error, (number, replaced, choice)))
    };
    let mut for_all = match &object.material {
        Some(choice) if object.look.is_none() => Some(of_scene(None, choice)?),
        _ if object.look.is_some() || object.color.is_some() => {
            Some(FileMaterial { name: format!("object_{number}"), parameters: look_parameters(object.look) })
        }
        _ => None,
    };
    if let Some((material, color)) = for_all.as_mut().zip(object.color) {
        material.parameters[Input::Color] = color.0.into();
    }
    let mut materials = Vec::new();
    for file in shown_materials(object, library).map_err(|error| error.under(number).under("objects"))? {
        materials.push(Some(match object.materials.get_key_value(&file.name) {
            Some((name, choice)) => of_scene(Some(name), choice)?,
            None => for_all.as_ref().unwrap_or(file).clone(),
        }));
    }
    materials.push(for_all);
    Ok(materials)
}

impl LoadedObjects {
    /// Gives the meshes one library, which has the materials of all their files and those that the scene chooses.
    pub fn merge_materials(&mut self, scene: &Scene, desc: &SceneDesc, loader: &mut Loader) -> Result<()> {
        let library_of = |mesh: usize| &self.meshes[mesh].source.library;
        let is_merged = self.placements.iter().all(|placement| {
            is_as_in_file(&desc.objects[placement.object])
                && Arc::ptr_eq(library_of(placement.mesh), library_of(self.placements[0].mesh))
        });
        if is_merged {
            return Ok(());
        }
        let mut resolver = AssetResolver { folder: &scene.folder, loader, models: None };
        let mut merged = MaterialLibrary::default();
        // For each object, the new number of each material that it shows.
        let mut numbers = FxHashMap::<usize, Vec<u32>>::default();
        let mut meshes = Vec::new();
        for placement in &mut self.placements {
            let mut refined = self.meshes[placement.mesh].clone();
            if let Entry::Vacant(entry) = numbers.entry(placement.object) {
                let materials = shown(desc, placement.object, &refined.source.library, &mut resolver);
                let add = |material: Option<FileMaterial>| {
                    let Some(material) = material else { return NONE };
                    merged.materials.push(material);
                    merged.materials.len() as u32 - 1
                };
                entry.insert(materials.map_err(|error| scene.explain(error))?.into_iter().map(add).collect());
            }
            let numbers = &numbers[&placement.object];
            if numbers[..] != [NONE] {
                let mesh = refined.mesh_mut();
                mesh.materials.resize(mesh.faces.len(), NONE);
                mesh.materials
                    .iter_mut()
                    .for_each(|number| *number = numbers[(*number as usize).min(numbers.len() - 1)]);
            }
            placement.mesh = meshes.len();
            meshes.push(refined);
        }
        let merged = Arc::new(merged);
        meshes.iter_mut().for_each(|refined| refined.source.library = merged.clone());
        self.meshes = meshes;
        Ok(())
    }
}
