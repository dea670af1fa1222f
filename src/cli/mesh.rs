//! `halflight mesh`, which converts, subdivides and edits a mesh.

use std::path::PathBuf;
use std::time::Duration;

use glam::{DVec3, Vec3};
use serde_json::json;

use super::context::Context;
use super::flags::scene_flags;
use super::input::Input;
use super::interrupt;
use super::outputs::listed;
use crate::api::options::Scope;
use crate::base::units::{counted, duration, milliseconds};
use crate::base::{Error, Result, Warnings};
use crate::compile::Compiler;
use crate::geometry::PlacedScene;
use crate::io::{Export, MeshFormat};
use crate::load::{AssetResolver, Purpose};
use crate::mesh::{Convention, Mesh};
use crate::shading::export_materials;

/// Convert, subdivide and edit a mesh
#[derive(clap::Args)]
#[command(args = scene_flags(&[Scope::Normals]), after_help = "\
Examples:
  halflight mesh cage.obj --subdivide catmull-clark:3 --limit -o smooth.obj
  halflight mesh part.stl --crease-angle 40 --subdivide loop:2 -o part.ply
  halflight mesh cube.obj --split 0,3 --flip 4,7 --smooth 0.5:10 -o edited.off
  halflight mesh part.stl --hard-angle 30 -o shaded.obj
  halflight mesh teapot.bez --resolution 32 -o teapot.stl

Vertices count from 0, in file order. Polygons are kept where the format has them.
Between 3MF (millimetres, +Z up) and glTF or COLLADA (metres, +Y up), the unit and the up axis are converted.")]
pub struct Arguments {
    /// Write this .obj, .ply, .stl, .off, .glb, .3mf, .usda or .usdz file; repeat the flag for several
    #[arg(long, short, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    #[command(flatten)]
    input: Input,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        let scene = self.input.scene(context)?;
        let outputs = context.declare_outputs(&self.output, "", MeshFormat::of)?;
        let chosen_mesh = self.input.chosen_mesh(&scene)?;

        // The JSON has a survey of the result, which takes more memory than writing does.
        let purpose = Purpose::Exporting { is_surveyed: console.is_json };
        // Some formats hold their materials, whereas an OBJ only refers to the MTL files that were read.
        let holds_materials = outputs.iter().any(|(_, format)| format.embeds_materials());
        let (placed, library) = context.loading(|loader| {
            let mut placed = Compiler::default().place(&scene, purpose, loader)?;
            if let Some(object) = chosen_mesh {
                placed.objects.keep_only(object);
            }
            placed.objects.apply_normals();
            let mut resolver = AssetResolver { folder: &scene.folder, loader };
            let library = export_materials(&mut placed, holds_materials.then_some(&mut resolver));
            Ok((placed, library.map_err(|error| scene.explain(error))?))
        })?;
        let is_reoriented = scene.bare_model().is_none() && turns_or_scales_a_mesh(&placed);
        let objects = placed.objects;
        if !objects.shapes.is_empty() {
            let shapes = counted(objects.shapes.len(), "analytic shape");
            console.warn(&format!("{shapes} left out, since only meshes can be written"));
        }
        let modify_time: Duration = objects
            .meshes
            .iter()
            .map(|refined| refined.modify_time + refined.tessellation_time.unwrap_or_default())
            .sum();

        let meshes = objects.into_placed_meshes();
        if meshes.placements.is_empty() {
            return Err(scene.explain(Error::new("the scene has no mesh to write")));
        }
        let first_tags = &meshes.meshes[meshes.placements[0].0.index()].polygons.tags;
        let rules_differ =
            meshes.surfaces().any(|(mesh, _)| !meshes.meshes[mesh.index()].polygons.tags.can_join(first_tags));
        if rules_differ && outputs.iter().any(|(_, format)| matches!(format, MeshFormat::Usda | MeshFormat::Usdz)) {
            console.warn("the meshes were joined into one, which has the first one's scheme and rules of subdivision");
        }
        let origin = meshes.origin();
        let mut mesh = meshes.join(origin).map_err(|error| scene.explain(error))?;
        // A scene that turns or scales a 3MF's part has taken it out of the printer's unit and up axis.
        if is_reoriented && mesh.convention == Some(Convention::MillimetresZUp) {
            mesh.convention = None;
        }

        // An interrupt waits, because ending halfway would leave a large temporary file behind.
        let export = Export { mesh: &mesh, library: &library, origin };
        let write_all = |warnings: &mut Warnings| {
            outputs.iter().try_for_each(|(path, format)| format.write(export, path, warnings))
        };
        interrupt::deferred(|| console.printing_warnings(write_all))?;

        let mut json = if console.is_json { survey_json(&mesh, origin) } else { json!({}) };
        json["modify_ms"] = milliseconds(modify_time).into();
        let vertices = counted(mesh.positions.len(), "vertex");
        let faces = counted(mesh.faces.len(), "face");
        let time = duration(modify_time);
        console.done(&json, &format!("wrote {}: {vertices}, {faces}; the operations took {time}", listed(&self.output)))
    }
}

fn turns_or_scales_a_mesh(scene: &PlacedScene) -> bool {
    scene.objects.placements.iter().any(|placement| {
        let transform = &scene.resolved.objects.list[placement.object].transform;
        transform.matrix.is_some() || transform.rotate.is_some() || transform.scale.is_some()
    })
}

/// The counts and measures of a mesh whose positions are relative to `origin`.
fn survey_json(mesh: &Mesh, origin: DVec3) -> serde_json::Value {
    let mut survey = mesh.survey();
    survey.bounds = survey.bounds.map(|corner| (Vec3::from(corner) + origin.as_vec3()).into());
    json!(survey)
}
