//! `halflight convert`, which writes another program's scene as one of ours.

use std::io::Write;
use std::path::{Path, PathBuf};

use glam::DVec3;
use serde_json::json;

use super::context::Context;
use super::guard::Role;
use super::input::Input;
use super::interrupt;
use crate::base::units::counted;
use crate::base::{Error, Result, Warnings};
use crate::compile::Compiler;
use crate::convert::{Conversion, convert};
use crate::graph::MaterialLibrary;
use crate::io::{Export, MeshFormat, files};
use crate::load::Purpose;

/// Turn a scene of Mitsuba's, pbrt's or a graphics course's into a TOML scene that can be edited
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight convert kitchen.pbrt -o kitchen.toml
  halflight convert scene.xml --define spp=256 -o scene.toml
  halflight convert CBspheres.dae -o box.toml

The meshes go into a folder beside the new scene, such as kitchen-files. Textures stay where they are.")]
pub struct Arguments {
    /// Write this .toml file
    #[arg(long, short, value_name = "FILE")]
    output: PathBuf,
    #[command(flatten)]
    input: Input,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let scene = self.input.scene(context)?;
        if scene.bare_model().is_none() {
            return Err(Error::new("this is a TOML scene already").in_file(&self.input.path));
        }
        files::by_extension(&self.output, &[("toml", ())])?;
        context.declare_output(&self.output, Role::Output)?;

        let conversion = context.loading(|loader| {
            let placed = Compiler::default().place(&scene, Purpose::Surveying, loader)?;
            convert(&placed, &self.output).map_err(|error| error.in_file(&self.input.path))
        })?;
        let Conversion { folder, meshes, images, .. } = &conversion;
        let companions = Vec::from_iter(meshes.iter().map(|(path, _)| path).chain(images.iter().map(|(path, _)| path)));
        if !companions.is_empty() {
            std::fs::create_dir_all(folder).map_err(|error| Error::io("make the folder", folder, &error))?;
        }
        for path in &companions {
            context.declare_output(path, Role::Output)?;
        }

        let console = &context.console;
        interrupt::deferred(|| console.printing_warnings(|warnings| write(&conversion, &self.output, warnings)))?;
        let summary =
            format!("wrote {}, with {} in {}", self.output.display(), counted(meshes.len(), "mesh"), folder.display());
        console.done(&json!({ "scene": self.output, "files": companions }), &summary)
    }
}

/// The document is written last, so that it never names a file that is not there.
fn write(conversion: &Conversion, document: &Path, warnings: &mut Warnings) -> Result<()> {
    warnings.extend(&conversion.warnings);
    for (path, mesh) in &conversion.meshes {
        let export = Export { mesh, library: &MaterialLibrary::default(), origin: DVec3::ZERO };
        MeshFormat::Ply.write(export, path, warnings)?;
    }
    for (path, bytes) in &conversion.images {
        files::write_atomically(path, |out| out.write_all(bytes))?;
    }
    files::write_atomically(document, |out| out.write_all(conversion.text.as_bytes()))
}
