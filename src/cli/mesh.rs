//! `halflight mesh`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::context::Context;
use super::flags::NormalFlags;
use super::input::Input;
use super::interrupt;
use super::outputs::listed;
use crate::base::units::{counted, duration, milliseconds};
use crate::base::{Error, Result};
use crate::compile::{Compiler, MemoryBudget};
use crate::io::{Export, MeshFormat};
use crate::mesh::Convention;

/// Convert, subdivide and edit a mesh
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight mesh cage.obj --subdivide catmull-clark:3 --limit -o smooth.obj
  halflight mesh part.stl --crease-angle 40 --subdivide loop:2 -o part.ply
  halflight mesh cube.obj --split 0,3 --flip 4,7 --smooth 0.5:10 -o edited.off
  halflight mesh part.stl --hard-angle 30 -o shaded.obj
  halflight mesh teapot.bez --resolution 32 -o teapot.stl

Vertices count from 0, in file order. Polygons are kept where the format has them.
Between 3MF (millimetres, +Z up) and glTF or COLLADA (metres, +Y up), the unit and the up axis are converted.")]
pub struct Arguments {
    /// An .obj, .ply, .stl, .off, .glb or .3mf file to write; repeat it for several
    #[arg(long, short, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    normals: NormalFlags,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        let scene = self.input.scene(context, self.normals.changes())?;
        let targets = context.outputs(&self.output, "", MeshFormat::of)?;
        let object = self.input.object.as_deref().map(|name| scene.pick_object(Some(name))).transpose()?;
        let budget = if console.is_json { MemoryBudget::Surveying } else { MemoryBudget::Writing };
        let (desc, objects) = context.loading(|loader| {
            let (desc, mut objects) = Compiler::default().load(&scene, budget, loader)?;
            object.into_iter().for_each(|object| objects.keep_only(object));
            objects.apply_normals(&desc);
            // An OBJ can only refer to the MTL files that were read.
            if targets.iter().any(|(_, format)| matches!(format, MeshFormat::Glb | MeshFormat::ThreeMf)) {
                objects.merge_materials(&scene, &desc, loader)?;
            }
            Ok((desc, objects))
        })?;
        // A scene that turns or scales a printer's part has brought it into its own world, which is not a printer's.
        let is_placed = |object: usize| desc.objects[object].rotate.is_some() || desc.objects[object].scale.is_some();
        let is_restaged =
            scene.bare_model().is_none() && objects.placements.iter().any(|placement| is_placed(placement.object));
        if !objects.shapes.is_empty() {
            console.warn(&format!(
                "{} left out, since only meshes can be written",
                counted(objects.shapes.len(), "analytic shape")
            ));
        }
        let time: Duration = objects
            .meshes
            .iter()
            .map(|refined| refined.modify_time + refined.tessellation_time.unwrap_or_default())
            .sum();
        let mut model = objects.into_model();
        if model.placements.is_empty() {
            return Err(scene.explain(Error::new("the scene has no mesh")));
        }
        let library = std::mem::take(&mut model.library);
        let origin = model.origin;
        let mut mesh = model.into_mesh().map_err(|error| scene.explain(error))?;
        if is_restaged && mesh.convention == Some(Convention::MillimetresZUp) {
            mesh.convention = None;
        }
        // Ending halfway would leave a large temporary file behind.
        let export = Export { mesh: &mesh, library: &library, origin };
        interrupt::deferred(|| {
            console
                .warning(|warnings| targets.iter().try_for_each(|(path, format)| format.write(export, path, warnings)))
        })?;

        let mut json = if console.is_json {
            let mut survey = mesh.survey();
            survey.bounds = survey.bounds.map(|corner| (glam::Vec3::from(corner) + origin.as_vec3()).into());
            json!(survey)
        } else {
            json!({})
        };
        json["modify_ms"] = milliseconds(time).into();
        let vertices = counted(mesh.positions.len(), "vertex");
        let faces = counted(mesh.faces.len(), "face");
        console.done(
            &json,
            &format!("wrote {}: {vertices}, {faces}; the operations took {}", listed(&self.output), duration(time)),
        )
    }
}
