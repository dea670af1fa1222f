//! `halflight merge`.

use std::path::{Path, PathBuf};

use serde_json::json;

use super::context::Context;
use super::outputs::{listed, names};
use super::render::warn_of_non_finite;
use crate::base::units::counted;
use crate::base::{Error, Result};
use crate::film::ImageFormat;
use crate::render::shard;

/// Join the shards of a render into the picture that one machine would have made
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight render scene.toml --shard 0/2 -o a.exr
  halflight render scene.toml --shard 1/2 -o b.exr
  halflight merge a.exr b.exr -o whole.exr -o whole.png")]
pub struct Arguments {
    /// The shards' EXR files in any order, or a folder of files named *.shard-I-of-N.exr
    #[arg(value_name = "SHARD", required = true)]
    shards: Vec<PathBuf>,
    /// A .png, .jpg or .exr file to write; repeat it for several
    #[arg(long, short, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    /// Remove the noise of path tracing [default: if the shards were rendered with --denoise]
    #[arg(long)]
    denoise: bool,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        context.outputs(&self.output, "", ImageFormat::of)?;
        let shards =
            self.shards.iter().map(|path| if path.is_dir() { shards_in(path) } else { Ok(vec![path.clone()]) });
        let shards = shards.collect::<Result<Vec<_>>>()?.concat();
        context.inputs(&shards)?;
        let picture =
            context.working("merging", |loader, _| shard::merge(&shards, self.denoise, &mut loader.warnings))?;
        warn_of_non_finite(picture.non_finite_samples(), console);
        self.output.iter().try_for_each(|path| picture.save(path))?;
        let json = json!({ "outputs": names(&self.output), "shards": shards.len(), "non_finite_samples": picture.non_finite_samples() });
        console.done(&json, &format!("wrote {} from {}", listed(&self.output), counted(shards.len(), "shard")))
    }
}

fn shards_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| Error::io("read it", folder, &error))?.flatten();
    let is_shard = |name: &str| name.contains(".shard-") && name.ends_with(".exr");
    let mut paths: Vec<PathBuf> =
        entries.filter(|entry| is_shard(&entry.file_name().to_string_lossy())).map(|entry| entry.path()).collect();
    paths.sort_unstable();
    Ok(paths)
}
