//! From a scene to the one mesh that is written to a file.

use std::time::Duration;

use glam::DVec3;

use super::compiler::Compiler;
use crate::base::units::counted;
use crate::base::{Error, Result};
use crate::geometry::PlacedScene;
use crate::graph::MaterialLibrary;
use crate::io::{Export, Loader, MeshFormat};
use crate::load::{AssetResolver, Purpose};
use crate::mesh::{Convention, Mesh};
use crate::scene::Scene;
use crate::shading::export_materials;

#[derive(Clone, Copy)]
pub struct ExportRequest<'a> {
    /// The number of the only object that is written, if not all are.
    pub object: Option<usize>,
    pub formats: &'a [MeshFormat],
    /// Whether the result is going to be surveyed, which takes more memory than writing does.
    pub is_surveyed: bool,
}

pub struct JoinedMesh {
    pub mesh: Mesh,
    library: MaterialLibrary,
    /// The point that the mesh's positions are measured from.
    pub origin: DVec3,
    /// How long the modifiers took.
    pub modify_time: Duration,
}

impl JoinedMesh {
    pub fn as_export(&self) -> Export<'_> {
        Export { mesh: &self.mesh, library: &self.library, origin: self.origin }
    }
}

impl Compiler {
    /// Joins the meshes of a scene into one.
    pub fn export(mut self, scene: &Scene, request: ExportRequest<'_>, loader: &mut Loader) -> Result<JoinedMesh> {
        let placed = self.place(scene, Purpose::Exporting { is_surveyed: request.is_surveyed }, loader)?;
        // Once the caches have let go of the meshes, those are joined without a copy.
        drop(self);
        join(scene, placed, request, loader).map_err(|error| scene.explain(error))
    }
}

fn join(scene: &Scene, mut placed: PlacedScene, request: ExportRequest<'_>, loader: &mut Loader) -> Result<JoinedMesh> {
    if let Some(object) = request.object {
        placed.objects.keep_only(object);
    }
    placed.objects.apply_normals();
    // Some formats hold their materials, whereas an OBJ only refers to the MTL files that were read.
    let holds_materials = request.formats.iter().any(|format| format.embeds_materials());
    let mut resolver = AssetResolver { folder: &scene.folder, loader };
    let library = export_materials(&mut placed, holds_materials.then_some(&mut resolver))?;

    let is_reoriented = scene.bare_model().is_none() && turns_or_scales_a_mesh(&placed);
    let objects = placed.objects;
    if !objects.shapes.is_empty() {
        let shapes = counted(objects.shapes.len(), "analytic shape");
        loader.warnings.push(format!("{shapes} left out, since only meshes can be written"));
    }
    let modify_time = objects.modify_time();

    let meshes = objects.into_placed_meshes();
    let Some(&(first, _)) = meshes.placements.first() else { return Err(Error::new("the scene has no mesh to write")) };
    let first_tags = &meshes.meshes[first.index()].polygons.tags;
    let rules_differ =
        meshes.surfaces().any(|(mesh, _)| !meshes.meshes[mesh.index()].polygons.tags.can_join(first_tags));
    if rules_differ && request.formats.iter().any(|format| matches!(format, MeshFormat::Usda | MeshFormat::Usdz)) {
        loader
            .warnings
            .push("the meshes were joined into one, which has the first one's scheme and rules of subdivision");
    }
    let origin = meshes.origin();
    let mut mesh = meshes.join(origin)?;
    // A scene that turns or scales a 3MF's part has taken it out of the printer's unit and up axis.
    if is_reoriented && mesh.convention == Some(Convention::MillimetresZUp) {
        mesh.convention = None;
    }
    Ok(JoinedMesh { mesh, library, origin, modify_time })
}

fn turns_or_scales_a_mesh(scene: &PlacedScene) -> bool {
    scene.objects.placements.iter().any(|placement| {
        let transform = &scene.resolved.objects.list[placement.object].transform;
        transform.matrix.is_some() || transform.rotate.is_some() || transform.scale.is_some()
    })
}
