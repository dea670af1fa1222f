//! `halflight merge`.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::context::Context;
use super::frames::{FrameOutputs, at_frame};
use super::outputs::{listed, names};
use super::parse::{self, Frames};
use super::render::warn_of_non_finite;
use crate::base::units::counted;
use crate::base::{Error, Result, bail};
use crate::film::ImageFormat;
use crate::io::NumberedPath;
use crate::render::shard;

/// Join the shards of a render into the picture that one machine would have made, or frames into an animation
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight render scene.toml --shard 0/2 -o a.exr
  halflight render scene.toml --shard 1/2 -o b.exr
  halflight merge a.exr b.exr -o whole.exr -o whole.png
  halflight merge a_####.exr b_####.exr --frames 0-47 -o whole_####.png -o whole.gif
  halflight merge frame_####.png --frames all -o loop.gif")]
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
    /// Do so for these frames, such as 0-47, or `all`. In a name `####` becomes the number
    #[arg(long, value_name = "FIRST-LAST", value_parser = parse::frames)]
    frames: Option<Frames>,
    /// Frames in a second, for a .gif or an animated .png
    #[arg(long, value_name = "N", default_value_t = 24.0, requires = "frames")]
    fps: f64,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        if let Some(Frames(frames)) = self.frames.clone() {
            return self.merge_frames(frames, context);
        }
        context.outputs(&self.output, "", ImageFormat::of)?;
        let (shards, non_finite) = self.merge(&self.shards, &self.output, context)?;
        let json = json!({ "outputs": names(&self.output), "shards": shards, "non_finite_samples": non_finite });
        console.done(&json, &format!("wrote {} from {}", listed(&self.output), counted(shards, "shard")))
    }

    /// Returns the number of shards, and of samples that were not finite.
    fn merge(&self, inputs: &[PathBuf], outputs: &[PathBuf], context: &Context) -> Result<(usize, u64)> {
        let shards = inputs.iter().map(|path| if path.is_dir() { shards_in(path) } else { Ok(vec![path.clone()]) });
        let shards = shards.collect::<Result<Vec<_>>>()?.concat();
        context.inputs(&shards)?;
        let picture =
            context.working("merging", |loader, _| shard::merge(&shards, self.denoise, &mut loader.warnings))?;
        warn_of_non_finite(picture.non_finite_samples(), &context.console);
        outputs.iter().try_for_each(|path| picture.save(path)).map(|()| (shards.len(), picture.non_finite_samples()))
    }

    fn merge_frames(&self, frames: Option<RangeInclusive<u32>>, context: &Context) -> Result<()> {
        let first = &self.shards[0];
        if let Some(path) = self.shards.iter().find(|path| NumberedPath::of(path).is_none()) {
            return Err(Error::new("with --frames, its name needs #### for each frame's number").in_file(path));
        } else if !(self.fps > 0.0 && self.fps.is_finite()) {
            bail!("--fps must be above 0");
        }
        let all = || NumberedPath::of_input(first).and_then(|(_, numbers)| Some(*numbers.first()?..=*numbers.last()?));
        let frames = frames.or_else(all).ok_or_else(|| Error::new("there is no file of this kind").in_file(first))?;
        let outputs = FrameOutputs::new(&self.output, "", &frames, context)?;
        if ImageFormat::of(first).is_ok_and(|format| format != ImageFormat::Exr) {
            if self.shards.len() > 1 || !outputs.numbered.is_empty() {
                bail!("of PNG or JPEG frames, one set can be joined into a .gif or an animated .png");
            }
            context.inputs(frames.clone().map(|frame| at_frame(first, frame)))?;
            outputs.animate(first, &frames, self.fps, context)?;
        } else {
            for frame in frames.clone() {
                let inputs: Vec<PathBuf> = self.shards.iter().map(|path| at_frame(path, frame)).collect();
                self.merge(&inputs, &outputs.prepare(frame)?, context)
                    .map_err(|error| error.context(format!("frame {frame}")))?;
            }
            outputs.finish(&frames, self.fps, context)?;
        }
        let (count, json) =
            (frames.clone().count(), json!({ "outputs": names(&self.output), "frames": frames.count() }));
        context.console.done(&json, &format!("wrote {} from {}", listed(&self.output), counted(count, "frame")))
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
