//! The flags that ask for a range of frames, and the files that those go to.

use std::io;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use super::context::Context;
use super::guard::Role;
use super::input::{Change, change};
use super::parse::{self, Frames};
use super::stamp;
use crate::base::{Error, Result, limits};
use crate::compile::Compiler;
use crate::film::ImageFormat;
use crate::image::ColorEncoding;
use crate::io::{NumberedPath, files, gif, png};
use crate::scene::Scene;
use crate::scene::description::Integrator;

#[derive(clap::Args)]
pub struct FrameFlags {
    /// These frames, such as 0-47, or `all`. In an output's name `####` becomes the number; a .gif or .png without is
    /// one animated file
    #[arg(long, value_name = "FIRST-LAST", value_parser = parse::frames, conflicts_with = "frame", help_heading = "Animation")]
    frames: Option<Frames>,
    /// Turn the objects once about the up axis, in so many frames
    #[arg(long, value_name = "N", help_heading = "Animation")]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(limits::FRAME)))]
    turntable: Option<u32>,
}

impl FrameFlags {
    pub fn change(&self) -> Change {
        change("animation", "turntable", self.turntable)
    }

    /// `None` for a still. One `frame` is a still too, unless an output is numbered.
    pub fn wanted(&self, frame: Option<u32>, outputs: &[PathBuf]) -> Option<Frames> {
        match frame {
            Some(frame) => {
                outputs.iter().any(|path| NumberedPath::of(path).is_some()).then_some(Frames(Some(frame..=frame)))
            }
            None => self.frames.clone().or(self.turntable.map(|_| Frames(None))),
        }
    }
}

impl Frames {
    /// Finds a mistake in the scene's animation before any frame is rendered.
    pub fn checked(self, scene: &Scene, compiler: &mut Compiler, context: &Context) -> Result<RangeInclusive<u32>> {
        let is_all = self.0.is_none();
        let frames = context.loading(|loader| compiler.check_frames(scene, self.0, loader))?;
        if is_all && frames == (0..=0) {
            context
                .console
                .warn("the scene has only one frame; tracks, a model's animation or --turntable give it more");
        }
        Ok(frames)
    }
}

#[derive(Clone, Copy, PartialEq)]
enum AnimationFormat {
    Gif,
    Apng,
}

/// The files of `-o` for a range of frames.
pub struct FrameOutputs {
    /// As they were named.
    pub numbered: Vec<PathBuf>,
    animations: Vec<(PathBuf, AnimationFormat)>,
}

impl FrameOutputs {
    /// Declares them all. Without any given, they are `usual` in the output folder.
    pub fn new(given: &[PathBuf], usual: &str, frames: &RangeInclusive<u32>, context: &Context) -> Result<Self> {
        let format = |path: &Path| match NumberedPath::of(path) {
            Some(_) => ImageFormat::of(path).map(|_| None),
            None => files::by_extension(
                path,
                &[("gif", AnimationFormat::Gif), ("png", AnimationFormat::Apng), ("apng", AnimationFormat::Apng)],
            )
            .map(Some)
            .map_err(|_| {
                Error::new("only a .gif or a .png holds several frames")
                    .in_file(path)
                    .help("put #### in the name, for each frame's number")
            }),
        };
        let mut outputs = Self { numbered: Vec::new(), animations: Vec::new() };
        for (path, format) in context.outputs(given, usual, format)? {
            match format {
                Some(format) => outputs.animations.push((path, format)),
                None => outputs.numbered.push(path),
            }
        }
        // One that is not there yet can be no input.
        for numbered in outputs.numbered.iter().filter_map(|path| NumberedPath::of(path)) {
            let mut earlier = numbered.existing().into_iter().filter(|frame| frames.contains(frame));
            earlier.try_for_each(|frame| context.output(&numbered.at(frame), Role::Output))?;
        }
        Ok(outputs)
    }

    pub fn animations(&self) -> impl Iterator<Item = &PathBuf> {
        self.animations.iter().map(|own| &own.0)
    }

    pub fn all(&self) -> Vec<PathBuf> {
        self.numbered.iter().chain(self.animations()).cloned().collect()
    }

    /// Every file, by the name that it has on the disk.
    pub fn written(&self, frames: &RangeInclusive<u32>) -> Vec<PathBuf> {
        let numbered = self.numbered.iter().flat_map(|path| frames.clone().map(|frame| at_frame(path, frame)));
        numbered.chain(self.animations().cloned()).collect()
    }

    /// The same for a closing line: `f_00.png to f_47.png and a.gif`.
    pub fn listed(&self, frames: &RangeInclusive<u32>) -> String {
        let span = |path: &PathBuf| {
            let first = at_frame(path, *frames.start());
            let last = at_frame(path, *frames.end());
            if first == last {
                first.display().to_string()
            } else {
                format!("{} to {}", first.display(), last.display())
            }
        };
        let animations = self.animations().map(|path| path.display().to_string());
        self.numbered.iter().map(span).chain(animations).collect::<Vec<_>>().join(" and ")
    }

    pub fn warn_if_too_fast(&self, fps: f64, context: &Context) {
        if fps > gif::MOST_FPS && self.animations.iter().any(|(_, format)| *format == AnimationFormat::Gif) {
            let most = gif::MOST_FPS;
            context.console.warn(&format!("a GIF plays at most {most} frames a second; lower --fps, or write a .png"));
        }
    }

    /// Where the frames of the animated files wait until all are there, if there are such files.
    pub fn store(&self) -> Option<PathBuf> {
        self.animations().next().map(|path| path.with_added_extension("frames").join("####.png"))
    }

    /// Makes a frame's folder in the store, and returns all its files.
    pub fn prepare(&self, frame: u32, context: &Context) -> Result<Vec<PathBuf>> {
        if let Some(store) = self.store() {
            make_folder_of(&store)?;
            context.output(&at_frame(&store, frame), Role::Output)?;
        }
        Ok(self.paths(frame))
    }

    /// All files of a frame.
    pub fn paths(&self, frame: u32) -> Vec<PathBuf> {
        self.numbered.iter().chain(&self.store()).map(|path| at_frame(path, frame)).collect()
    }

    /// Writes the animated files from numbered pictures.
    pub fn animate(&self, pictures: &Path, frames: &RangeInclusive<u32>, fps: f64, context: &Context) -> Result<()> {
        let count = frames.end() - frames.start() + 1;
        let size = std::cell::OnceCell::new();
        let frame = |number: u32| {
            let path = at_frame(pictures, frames.start() + number);
            let refuse = |cause: &dyn std::fmt::Display| io::Error::other(format!("{}: {cause}", path.display()));
            let image = read_picture(&path).map_err(|error| refuse(&error))?;
            let own = (image.width(), image.height());
            if *size.get_or_init(|| own) == own {
                Ok(image)
            } else {
                Err(refuse(&"it is not of the first frame's size"))
            }
        };
        for (path, format) in &self.animations {
            let _spinner = context.console.bar("joining the frames");
            files::write_atomically(path, |out| match format {
                AnimationFormat::Gif => gif::write(count, &frame, fps, out),
                AnimationFormat::Apng => {
                    let first = at_frame(pictures, *frames.start());
                    png::write_apng(count, &frame, fps, color_encoding_of(&first)?, out)
                }
            })?;
        }
        Ok(())
    }

    /// Writes the animated files from the store, and clears that away.
    pub fn finish(&self, frames: &RangeInclusive<u32>, fps: f64, context: &Context) -> Result<()> {
        let Some(store) = self.store() else { return Ok(()) };
        self.animate(&store, frames, fps, context)?;
        frames.clone().for_each(|frame| _ = std::fs::remove_file(at_frame(&store, frame)));
        _ = std::fs::remove_dir(files::folder_of(&store));
        Ok(())
    }
}

/// A path without `#` stays as it is.
pub fn at_frame(path: &Path, frame: u32) -> PathBuf {
    NumberedPath::of(path).map_or(path.to_owned(), |numbered| numbered.at(frame))
}

pub fn make_folder_of(path: &Path) -> Result<()> {
    let folder = files::folder_of(path);
    std::fs::create_dir_all(folder).map_err(|error| Error::io("make the folder", folder, &error))
}

/// Whether a frame holds colours, or data such as normals.
fn color_encoding_of(frame: &Path) -> io::Result<ColorEncoding> {
    if files::has_extension(frame, "png") && stamp::encoding_of(frame).is_none() {
        return png::encoding_of(frame);
    }
    let shows_normals = stamp::encoding_of(frame).is_some_and(|encoding| encoding.integrator == Integrator::Normal);
    Ok(if shows_normals { ColorEncoding::Linear } else { ColorEncoding::Srgb })
}

/// The decoder's own limit on memory would refuse frames that have been rendered.
fn read_picture(path: &Path) -> image::ImageResult<image::DynamicImage> {
    let mut reader = image::ImageReader::open(path)?;
    reader.no_limits();
    reader.decode()
}
