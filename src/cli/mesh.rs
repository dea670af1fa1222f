//! `halflight mesh`, which converts, subdivides and edits a mesh.

use std::path::PathBuf;

use glam::{DVec3, Vec3};
use serde_json::json;

use super::context::Context;
use super::flags::scene_flags;
use super::input::Input;
use super::interrupt;
use super::outputs::listed;
use crate::api::options::Scope;
use crate::base::units::{counted, duration, milliseconds};
use crate::base::{Result, Warnings};
use crate::compile::{Compiler, ExportRequest, JoinedMesh};
use crate::io::MeshFormat;
use crate::mesh::Mesh;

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
        let formats: Vec<MeshFormat> = outputs.iter().map(|&(_, format)| format).collect();
        let request =
            ExportRequest { object: self.input.chosen_mesh(&scene)?, formats: &formats, is_surveyed: console.is_json };
        let joined = context.loading(|loader| Compiler::default().export(&scene, request, loader))?;
        let JoinedMesh { ref mesh, origin, modify_time, .. } = joined;

        // An interrupt waits, because ending halfway would leave a large temporary file behind.
        let write_all = |warnings: &mut Warnings| {
            outputs.iter().try_for_each(|(path, format)| format.write(joined.as_export(), path, warnings))
        };
        interrupt::deferred(|| console.printing_warnings(write_all))?;

        let mut json = if console.is_json { survey_json(mesh, origin) } else { json!({}) };
        json["modify_ms"] = milliseconds(modify_time).into();
        let vertices = counted(mesh.positions.len(), "vertex");
        let faces = counted(mesh.faces.len(), "face");
        let time = duration(modify_time);
        console.done(&json, &format!("wrote {}: {vertices}, {faces}; the operations took {time}", listed(&self.output)))
    }
}

/// The counts and measures of a mesh whose positions are relative to `origin`.
fn survey_json(mesh: &Mesh, origin: DVec3) -> serde_json::Value {
    let mut survey = mesh.survey();
    survey.bounds = survey.bounds.map(|corner| (Vec3::from(corner) + origin.as_vec3()).into());
    json!(survey)
}
