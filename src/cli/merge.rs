//! `halflight merge`: joining shards into a picture, and frames into an animation.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use serde_json::json;

use super::context::Context;
use super::frames::{FrameOutputs, at_frame};
use super::outputs::{check_size, listed, names, save_to_all};
use super::parse::{self, Frames};
use super::render::warn_of_non_finite;
use super::stamp::{self, Sources, Stamp};
use crate::base::units::counted;
use crate::base::{Error, Result, bail};
use crate::film::{ImageFormat, Picture};
use crate::image::ChannelImage;
use crate::io::{NumberedInput, NumberedPath, exr, files};
use crate::render::merge::{self, Denoising, Merged};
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
    /// The shards' EXR files in any order, or a folder of files named *.shard-I-of-N.exr. With --frames, it may also
    /// be one set of finished frames
    #[arg(value_name = "SHARD", required = true)]
    shards: Vec<PathBuf>,
    /// A .png, .jpg or .exr file to write; repeat it for several
    #[arg(long, short, value_name = "FILE", required = true)]
    output: Vec<PathBuf>,
    /// Remove the noise of path tracing [default: if the shards were rendered with --denoise]
    #[arg(long)]
    denoise: bool,
    /// Merge these frames, such as 0-47, or `all`. In a file name, `####` becomes the frame's number
    #[arg(long, value_name = "FIRST-LAST", value_parser = parse::frames)]
    frames: Option<Frames>,
    /// The frames per second of a .gif or an animated .png
    #[arg(long, value_name = "N", default_value_t = 24.0, requires = "frames")]
    fps: f64,
    /// Join frames even if they were rendered from different versions of the scene or of its files
    #[arg(long, requires = "frames")]
    allow_mixed: bool,
}

/// The first frame that each version of halflight contributed samples to, by that version.
type FramesByVersion = BTreeMap<u32, u32>;

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        match self.frames.clone() {
            Some(frames) => self.merge_frames(frames, context),
            None => self.merge_still(context),
        }
    }

    fn merge_still(&self, context: &Context) -> Result<()> {
        context.declare_outputs(&self.output, "", ImageFormat::of)?;
        let shards = with_folders_listed(&self.shards)?;
        context.declare_inputs(&shards)?;

        let picture = self.merge_shards(&shards, context)?.picture;
        check_size(&self.output, picture.size().map(|side| side as u32))?;
        save_to_all(&picture, &self.output, &context.console)?;

        let json = json!({
            "outputs": names(&self.output),
            "shards": shards.len(),
            "non_finite_samples": picture.non_finite_samples(),
        });
        context.console.done(&json, &format!("wrote {} from {}", listed(&self.output), counted(shards.len(), "shard")))
    }

    fn merge_shards(&self, shards: &[PathBuf], context: &Context) -> Result<Merged> {
        let denoising = if self.denoise { Denoising::Always } else { Denoising::AsRendered };
        let merged = context.working("merging", |loader, _| merge::merge(shards, denoising, &mut loader.warnings))?;
        warn_of_non_finite(merged.picture.non_finite_samples(), &context.console);
        Ok(merged)
    }

    /// `frames` is `None` for all the frames that there are.
    fn merge_frames(&self, frames: Frames, context: &Context) -> Result<()> {
        self.declare_numbered_inputs(context)?;
        if !(self.fps > 0.0 && self.fps.is_finite()) {
            bail!("--fps must be above 0");
        }
        let first_pattern = &self.shards[0];
        let frames = match frames {
            Frames::Range(frames) => frames,
            Frames::All => existing_frames(first_pattern)?,
        };
        let outputs = FrameOutputs::new(&self.output, "", &frames, context)?;
        outputs.warn_if_too_fast(self.fps, context);

        let inputs = frames.clone().map(|frame| self.inputs_of(frame)).collect::<Result<Vec<_>>>()?;
        if !self.allow_mixed {
            stamp::check_same_sources(&inputs.concat())?;
        }
        let is_png_or_jpeg = ImageFormat::of(first_pattern).is_ok_and(|format| format != ImageFormat::Exr);
        let versions = if is_png_or_jpeg {
            self.join_encoded_frames(&frames, &outputs, context)?
        } else {
            self.merge_exr_frames(&frames, &inputs, &outputs, context)?
        };
        if !self.allow_mixed {
            warn_of_mixed_versions(&versions, context);
        }

        let json = json!({ "outputs": names(&outputs.written(&frames)), "frames": inputs.len() });
        let line = format!("wrote {} from {}", outputs.listed(&frames), counted(inputs.len(), "frame"));
        context.console.done(&json, &line)
    }

    /// Protects every file that the inputs' patterns match from being overwritten, also outside the range of frames.
    fn declare_numbered_inputs(&self, context: &Context) -> Result<()> {
        for pattern in &self.shards {
            let Some(numbered) = NumberedPath::of(pattern) else {
                let cause = "with --frames, the file name needs #### in place of each frame's number";
                return Err(Error::new(cause).in_file(pattern));
            };
            let existing: Vec<PathBuf> = numbered.existing().into_iter().map(|frame| numbered.at(frame)).collect();
            context.declare_inputs(with_folders_listed(&existing)?)?;
        }
        Ok(())
    }

    /// The files of one frame: its shards, or the finished frame.
    fn inputs_of(&self, frame: u32) -> Result<Vec<PathBuf>> {
        let paths: Vec<PathBuf> = self.shards.iter().map(|pattern| at_frame(pattern, frame)).collect();
        with_folders_listed(&paths)
    }

    /// Joins PNG or JPEG frames into the animated files.
    fn join_encoded_frames(
        &self,
        frames: &RangeInclusive<u32>,
        outputs: &FrameOutputs,
        context: &Context,
    ) -> Result<FramesByVersion> {
        if self.shards.len() > 1 || !outputs.numbered.is_empty() {
            bail!("PNG or JPEG frames can only be joined into a .gif or an animated .png, one set at a time");
        }
        let pattern = &self.shards[0];
        outputs.animate(pattern, frames, self.fps, context)?;

        let mut versions = FramesByVersion::new();
        for frame in frames.clone() {
            if let Some(stamp) = Stamp::read(&at_frame(pattern, frame)) {
                versions.entry(stamp.version).or_insert(frame);
            }
        }
        Ok(versions)
    }

    /// Writes each frame from its EXR files, and then the animated files.
    fn merge_exr_frames(
        &self,
        frames: &RangeInclusive<u32>,
        inputs: &[Vec<PathBuf>],
        outputs: &FrameOutputs,
        context: &Context,
    ) -> Result<FramesByVersion> {
        let mut versions = FramesByVersion::new();
        for (frame, frame_inputs) in frames.clone().zip(inputs) {
            let ExrFrame { picture, stamp } =
                self.read_frame(frame_inputs, context).map_err(|error| error.context(format!("frame {frame}")))?;
            if let Some(stamp) = stamp {
                versions.entry(stamp.version).or_insert(frame);
            }
            check_size(&self.output, picture.size().map(|side| side as u32))?;
            save_to_all(&picture, &outputs.prepare(frame, context)?, &context.console)?;
        }
        outputs.finish(frames, self.fps, context)?;
        Ok(versions)
    }

    /// Reads a frame from one finished EXR, or merges it from its shards.
    fn read_frame(&self, inputs: &[PathBuf], context: &Context) -> Result<ExrFrame> {
        if let [path] = inputs {
            let planes = exr::read(&files::read(path)?).map_err(|error| error.in_file(path))?;
            if !shard::is_shard(&planes) {
                let picture = self.finished_picture(planes).map_err(|error| error.in_file(path))?;
                return Ok(ExrFrame { picture, stamp: Stamp::read(path) });
            }
        }
        let Merged { mut picture, version } = self.merge_shards(inputs, context)?;
        let stamp = Stamp::merged(version);
        picture.planes.metadata = Some(stamp.to_text(&picture.encoding, &Sources::of_file(&inputs[0])));
        Ok(ExrFrame { picture, stamp: Some(stamp) })
    }

    fn finished_picture(&self, planes: ChannelImage) -> Result<Picture> {
        let picture = Picture::from_file(planes)?;
        if self.denoise && !picture.encoding.denoise {
            return Err(Error::new("a finished frame lacks the channels that the denoiser needs")
                .help("render it again with --denoise, or merge without --denoise"));
        }
        Ok(picture)
    }
}

/// A frame that was read from EXR files.
struct ExrFrame {
    picture: Picture,
    /// `None` if another program made the frame.
    stamp: Option<Stamp>,
}

fn warn_of_mixed_versions(versions: &FramesByVersion, context: &Context) {
    let mut frames = versions.values();
    if let (Some(oldest), Some(newest)) = (frames.next(), frames.next_back()) {
        context.console.warn(&format!(
            "frame {oldest} was rendered by an earlier release of halflight than frame {newest}, and the scene may \
            look different now; if the animation flickers, delete the earlier frames and render them again"
        ));
    }
}

/// The range from the first to the last frame that has a file of this pattern.
fn existing_frames(pattern: &Path) -> Result<RangeInclusive<u32>> {
    if let Some(NumberedInput { numbers, .. }) = NumberedPath::of_input(pattern)
        && let (Some(&first), Some(&last)) = (numbers.first(), numbers.last())
    {
        return Ok(first..=last);
    }
    Err(Error::new("there is no file with a frame's number in place of the #").in_file(pattern))
}

/// Replaces each folder among the paths by the shards in it.
fn with_folders_listed(paths: &[PathBuf]) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    for path in paths {
        if path.is_dir() {
            files.extend(shards_in(path)?);
        } else {
            files.push(path.clone());
        }
    }
    Ok(files)
}

/// The files in a folder that are named like shards, in the order of their names.
fn shards_in(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = folder.read_dir().map_err(|error| Error::io("read it", folder, &error))?;
    let mut shards = Vec::new();
    for entry in entries.flatten() {
        let name = entry.file_name().to_string_lossy().into_owned();
        if name.contains(".shard-") && name.ends_with(".exr") {
            shards.push(entry.path());
        }
    }
    shards.sort_unstable();
    Ok(shards)
}
