//! `halflight merge`.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::context::Context;
use super::frames::{FrameOutputs, at_frame};
use super::outputs::{check_size, listed, names};
use super::parse::{self, Frames};
use super::render::warn_of_non_finite;
use super::stamp::{self, Sources};
use crate::base::units::counted;
use crate::base::{Error, Result, bail};
use crate::film::{ImageFormat, OutputEncoding, Picture};
use crate::image::ChannelImage;
use crate::io::{NumberedPath, exr, files};
use crate::render::shard;
use crate::scene::description::Integrator;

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
    /// The shards' EXR files in any order, a folder of files named *.shard-I-of-N.exr, or with --frames one set
    /// of finished frames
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
    /// Join frames even if they were rendered from different versions of the scene or of its files
    #[arg(long, requires = "frames")]
    allow_mixed: bool,
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        if let Some(Frames(frames)) = self.frames.clone() {
            return self.merge_frames(frames, context);
        }
        context.outputs(&self.output, "", ImageFormat::of)?;
        let shards = with_folders_listed(&self.shards)?;
        context.inputs(&shards)?;
        let picture = self.merge_shards(&shards, context)?;
        check_size(&self.output, picture.size().map(|side| side as u32))?;
        self.output.iter().try_for_each(|path| picture.save(path))?;
        let non_finite = picture.non_finite_samples();
        let json = json!({ "outputs": names(&self.output), "shards": shards.len(), "non_finite_samples": non_finite });
        console.done(&json, &format!("wrote {} from {}", listed(&self.output), counted(shards.len(), "shard")))
    }

    fn merge_shards(&self, shards: &[PathBuf], context: &Context) -> Result<Picture> {
        let picture =
            context.working("merging", |loader, _| shard::merge(shards, self.denoise, &mut loader.warnings))?;
        warn_of_non_finite(picture.non_finite_samples(), &context.console);
        Ok(picture)
    }

    /// The picture of a frame, from its shards or from one finished EXR.
    fn frame_picture(&self, inputs: &[PathBuf], context: &Context) -> Result<Picture> {
        if let [path] = inputs {
            let planes = files::read(path).and_then(|bytes| exr::read(&bytes)).map_err(|error| error.in_file(path))?;
            if !shard::is_shard(&planes) {
                return self.finished_picture(planes, path).map_err(|error| error.in_file(path));
            }
        }
        let mut picture = self.merge_shards(inputs, context)?;
        // No render has a picture hash of 0, so `--resume` does not take this for its own frame.
        picture.planes.metadata = Some(stamp::new(0, &picture.encoding, &Sources::of_file(&inputs[0])));
        Ok(picture)
    }

    /// An EXR without a stamp is shown as a path-traced picture with the default settings is.
    fn finished_picture(&self, mut planes: ChannelImage, path: &Path) -> Result<Picture> {
        let usual = || OutputEncoding::new(Integrator::Path, &Default::default(), &Default::default());
        let encoding = stamp::encoding_of(path).unwrap_or_else(usual);
        if self.denoise && !encoding.denoise {
            return Err(Error::new("a finished frame lacks the channels that the denoiser needs")
                .help("render it again with --denoise, or merge without that"));
        }
        let has_channel = |wanted: &str| planes.channels.iter().any(|(name, _)| name == wanted);
        if !["R", "G", "B"].into_iter().all(has_channel) {
            bail!("this image lacks the channel R, G or B");
        }
        if !has_channel("A") {
            planes.channels.push(("A".to_owned(), vec![1.0; planes.size[0] * planes.size[1]]));
        }
        Ok(Picture { planes, encoding, non_finite_samples: 0 })
    }

    fn merge_frames(&self, frames: Option<RangeInclusive<u32>>, context: &Context) -> Result<()> {
        let first = &self.shards[0];
        for path in &self.shards {
            let unnumbered = || Error::new("with --frames, its name needs #### for each frame's number").in_file(path);
            let numbered = NumberedPath::of(path).ok_or_else(unnumbered)?;
            // Frames outside the range are no less the user's work.
            let existing: Vec<PathBuf> = numbered.existing().into_iter().map(|frame| numbered.at(frame)).collect();
            context.inputs(with_folders_listed(&existing)?)?;
        }
        if !(self.fps > 0.0 && self.fps.is_finite()) {
            bail!("--fps must be above 0");
        }
        let all = || NumberedPath::of_input(first).and_then(|(_, numbers)| Some(*numbers.first()?..=*numbers.last()?));
        let frames = frames.or_else(all).ok_or_else(|| Error::new("there is no file of this kind").in_file(first))?;
        let outputs = FrameOutputs::new(&self.output, "", &frames, context)?;
        outputs.warn_if_too_fast(self.fps, context);
        let inputs_of = |frame: u32| {
            let paths: Vec<PathBuf> = self.shards.iter().map(|path| at_frame(path, frame)).collect();
            with_folders_listed(&paths)
        };
        let inputs = frames.clone().map(inputs_of).collect::<Result<Vec<_>>>()?;
        if !self.allow_mixed {
            stamp::check_same_sources(&inputs.concat())?;
        }
        if ImageFormat::of(first).is_ok_and(|format| format != ImageFormat::Exr) {
            if self.shards.len() > 1 || !outputs.numbered.is_empty() {
                bail!("of PNG or JPEG frames, one set can be joined into a .gif or an animated .png");
            }
            outputs.animate(first, &frames, self.fps, context)?;
        } else {
            for (frame, inputs) in frames.clone().zip(&inputs) {
                let picture =
                    self.frame_picture(inputs, context).map_err(|error| error.context(format!("frame {frame}")))?;
                check_size(&self.output, picture.size().map(|side| side as u32))?;
                outputs.prepare(frame, context)?.iter().try_for_each(|path| picture.save(path))?;
            }
            outputs.finish(&frames, self.fps, context)?;
        }
        let json = json!({ "outputs": names(&outputs.written(&frames)), "frames": inputs.len() });
        context
            .console
            .done(&json, &format!("wrote {} from {}", outputs.listed(&frames), counted(inputs.len(), "frame")))
    }
}

/// Each folder among the paths gives way to the shards in it.
fn with_folders_listed(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let lists = paths.iter().map(|path| if path.is_dir() { shards_in(path) } else { Ok(vec![path.clone()]) });
    Ok(lists.collect::<Result<Vec<_>>>()?.concat())
}

fn shards_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| Error::io("read it", folder, &error))?.flatten();
    let is_shard = |name: &str| name.contains(".shard-") && name.ends_with(".exr");
    let mut paths: Vec<PathBuf> =
        entries.filter(|entry| is_shard(&entry.file_name().to_string_lossy())).map(|entry| entry.path()).collect();
    paths.sort_unstable();
    Ok(paths)
}
