//! `halflight mesh`.

use std::path::PathBuf;
use std::time::Duration;

use serde_json::json;

use super::console::Console;
use super::flags::NormalFlags;
use super::input::Input;
use super::interrupt;
use super::outputs::{listed, outputs};
use crate::base::units::{counted, duration, milliseconds};
use crate::base::{Error, Result};
use crate::io::MeshFormat;
use crate::scene::{Layout, MemoryBudget};

/// Convert, subdivide and edit a mesh
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight mesh cage.obj --subdivide catmull-clark:3 --limit -o smooth.obj
  halflight mesh part.stl --crease-angle 40 --subdivide loop:2 -o part.ply
  halflight mesh cube.obj --split 0,3 --flip 4,7 --smooth 0.5:10 -o edited.off
  halflight mesh part.stl --hard-angle 30 -o shaded.obj
  halflight mesh teapot.bez --resolution 32 -o teapot.stl

Vertices count from 0, in file order. Polygons are kept where the format has them.")]
pub struct Arguments {
    /// An .obj, .ply, .stl or .off file to write; repeat it for several
    #[arg(long, short, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    normals: NormalFlags,
}

impl Arguments {
    pub fn run(self, console: &Console) -> Result<()> {
        let scene = self.input.scene(self.normals.changes())?;
        let targets = outputs(&self.output, "", MeshFormat::of)?;
        let object = self.input.object.as_deref().map(|name| scene.pick_object(Some(name))).transpose()?;
        let purpose = if console.is_json { MemoryBudget::Surveying } else { MemoryBudget::Writing };
        let layout = console.loading(|loader| Layout::new(&scene, purpose, loader))?;
        if object.is_none() && !layout.shapes.is_empty() {
            console.warn(&format!(
                "{} left out, since only meshes can be written",
                counted(layout.shapes.len(), "analytic shape")
            ));
        }
        let time: Duration = layout
            .geometries
            .iter()
            .map(|geometry| geometry.modify_time + geometry.tessellation_time.unwrap_or_default())
            .sum();
        let mut model = layout.into_model(object);
        if model.placements.is_empty() {
            return Err(scene.explain(Error::new("the scene has no mesh")));
        }
        let palette = std::mem::take(&mut model.palette);
        let mesh = model.into_mesh().map_err(|error| scene.explain(error))?;
        // Ending halfway would leave a large temporary file behind.
        interrupt::deferred(|| targets.iter().try_for_each(|(path, format)| format.write(&mesh, &palette, path)))?;

        let mut json = if console.is_json { json!(mesh.survey()) } else { json!({}) };
        json["modify_ms"] = milliseconds(time).into();
        let vertices = counted(mesh.positions.len(), "vertex");
        let faces = counted(mesh.faces.len(), "face");
        console.done(
            &json,
            &format!("wrote {}: {vertices}, {faces}; the operations took {}", listed(&self.output), duration(time)),
        )
    }
}
