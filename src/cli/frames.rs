//! The flags that ask for a series of frames or views, and the files that those go to.

use std::cell::OnceCell;
use std::fmt::Display;
use std::io;
use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};

use super::context::{Context, OUTPUT_FOLDER};
use super::flags::{GivenFlags, scene_flags};
use super::guard::Role;
use super::parse::{self, Frames};
use super::stamp;
use crate::api::options::Scope;
use crate::base::{Error, Result};
use crate::compile::Compiler;
use crate::film::ImageFormat;
use crate::image::ColorEncoding;
use crate::io::{NumberedPath, files, gif, png};
use crate::render::CameraFiles;
use crate::scene::Scene;
use crate::scene::description::Layer;

/// The flags that ask for a series of pictures.
#[derive(clap::Args)]
#[command(args = scene_flags(&[Scope::Dataset]))]
pub struct SeriesFlags {
    /// Render these frames, such as 0-47, or `all`. In an output's name, `####` becomes the frame's number; a .gif or
    /// .png without `####` is one animated file
    #[arg(long, value_name = "FIRST-LAST", value_parser = parse::frames, conflicts_with = "frame")]
    #[arg(help_heading = "Animation")]
    frames: Option<Frames>,
    #[command(flatten)]
    flags: GivenFlags,
}

/// What tells the pictures of a series apart. Wherever it makes no difference, views are called frames too.
#[derive(Clone, Copy, PartialEq)]
pub enum SeriesKind {
    Frames,
    /// The views of a dataset. The camera files are written only if `is_whole`.
    Views {
        is_whole: bool,
    },
}

/// Pictures that are numbered.
pub struct Series {
    pub kind: SeriesKind,
    pub numbers: RangeInclusive<u32>,
    pub fps: f64,
}

impl SeriesFlags {
    /// The series to render, or `None` for a still. One `--frame` or `--view` is a still too, unless an output is
    /// numbered. This also finds mistakes in the scene's animation before any frame is rendered.
    pub fn series(
        &self,
        scene: &Scene,
        outputs: &[PathBuf],
        compiler: &mut Compiler,
        context: &Context,
    ) -> Result<Option<Series>> {
        let is_numbered = outputs.iter().any(|path| NumberedPath::of(path).is_some());
        let (kind, numbers) = if scene.has_views() {
            if self.frames.is_some() || scene.value("animation.turntable").is_some() {
                let error = Error::new("a dataset's views cannot also be frames of an animation");
                return Err(error.help("`--frame` shows one frame in all views, and `--view-layout ring` goes round"));
            }
            let count = context.loading(|loader| compiler.count_views(scene, loader))?;
            match scene.describe()?.views.and_then(|views| views.number) {
                Some(_) if !is_numbered => return Ok(None),
                Some(number) => (SeriesKind::Views { is_whole: false }, number.0..=number.0),
                None => (SeriesKind::Views { is_whole: true }, 0..=count - 1),
            }
        } else {
            let Some(frames) = self.wanted_frames(is_numbered) else { return Ok(None) };
            (SeriesKind::Frames, frames.checked(scene, compiler, context)?)
        };
        Ok(Some(Series { kind, numbers, fps: scene.describe()?.animation.fps() }))
    }

    fn wanted_frames(&self, is_numbered: bool) -> Option<Frames> {
        let GivenFlags(options) = &self.flags;
        if let Some(frame) = options.value("frame").and_then(toml::Value::as_integer) {
            let frame = frame as u32;
            return is_numbered.then_some(Frames::Range(frame..=frame));
        }
        if self.frames.is_none() && options.value("turntable").is_some() {
            return Some(Frames::All);
        }
        self.frames.clone()
    }
}

impl Frames {
    fn checked(self, scene: &Scene, compiler: &mut Compiler, context: &Context) -> Result<RangeInclusive<u32>> {
        let is_all = matches!(self, Self::All);
        let frames = context.loading(|loader| compiler.check_frames(scene, self.range(), loader))?;
        if is_all && frames == (0..=0) {
            context
                .console
                .warn("the scene has only one frame; tracks, a model's animation or --turntable give it more");
        }
        Ok(frames)
    }
}

impl SeriesKind {
    /// What one picture is called, which is also the flag that chooses it.
    pub fn noun(self) -> &'static str {
        if self == Self::Frames { "frame" } else { "view" }
    }
}

impl Series {
    pub fn count(&self) -> u32 {
        self.numbers.end() - self.numbers.start() + 1
    }

    /// Declares the `given` outputs, or else those that `default_name` makes of a stem. A dataset's folders are made.
    pub fn declare_outputs(
        &self,
        given: &[PathBuf],
        stem: &str,
        default_name: impl Fn(&str) -> String,
        context: &Context,
    ) -> Result<FrameOutputs> {
        let mut paths = given.to_vec();
        if self.kind != SeriesKind::Frames {
            if paths.is_empty() {
                paths.push(Path::new(OUTPUT_FOLDER).join(format!("{stem}-views")).join(default_name("view_####")));
            }
            for path in &paths {
                check_name_of_views(path)?;
                make_folder_of(path)?;
            }
        }
        let outputs = FrameOutputs::new(&paths, &default_name(&format!("{stem}_####")), &self.numbers, context)?;
        outputs.warn_if_too_fast(self.fps, context);
        Ok(outputs)
    }

    /// Declares the camera files that go with some outputs, if the series is a whole dataset.
    pub fn declare_camera_files(
        &self,
        outputs: &[PathBuf],
        scene: &Scene,
        context: &Context,
    ) -> Result<Option<CameraFiles>> {
        if self.kind != (SeriesKind::Views { is_whole: true }) {
            return Ok(None);
        }
        let Some(camera_files) = CameraFiles::new(outputs, &scene.describe()?.output.layers) else {
            context.console.warn("the views are one animation, without their cameras; put #### in an output's name");
            return Ok(None);
        };
        for path in camera_files.paths() {
            make_folder_of(&path)?;
            context.declare_output(&path, Role::Cameras)?;
        }
        context.console.printing_warnings(|warnings| camera_files.prepare(warnings))?;
        Ok(Some(camera_files))
    }
}

/// Refuses the name of a dataset's output if its `####` is missing or misplaced.
fn check_name_of_views(path: &Path) -> Result<()> {
    if AnimationFormat::of(path)?.is_none() {
        return Ok(());
    }
    let cause = if path.to_string_lossy().contains('#') {
        "a folder cannot be numbered"
    } else if Layer::named_by(path).is_some() {
        "a layer needs a file for each view"
    } else {
        return Ok(());
    };
    Err(Error::new(cause).in_file(path).help("put #### in the file's own name"))
}

#[derive(Clone, Copy, PartialEq)]
enum AnimationFormat {
    Gif,
    Apng,
}

impl AnimationFormat {
    /// The format of an output that holds all frames, or `None` for a numbered output, which is a file for each frame.
    fn of(path: &Path) -> Result<Option<Self>> {
        if NumberedPath::of(path).is_some() {
            ImageFormat::of(path)?;
            return Ok(None);
        }
        match files::by_extension(path, &[("gif", Self::Gif), ("png", Self::Apng), ("apng", Self::Apng)]) {
            Ok(format) => Ok(Some(format)),
            Err(_) => Err(Error::new("only a .gif or a .png holds several frames")
                .in_file(path)
                .help("put #### in the name, for each frame's number")),
        }
    }
}

/// The files of `-o` for a range of frames.
pub struct FrameOutputs {
    /// The outputs with `####` in their names, which stand for a file for each frame.
    pub numbered: Vec<PathBuf>,
    /// The outputs that hold all frames.
    animations: Vec<(PathBuf, AnimationFormat)>,
}

impl FrameOutputs {
    /// Declares all the files. If none are `given`, the frames go to `default_name` in the output folder.
    pub fn new(given: &[PathBuf], default_name: &str, frames: &RangeInclusive<u32>, context: &Context) -> Result<Self> {
        let mut outputs = Self { numbered: Vec::new(), animations: Vec::new() };
        for (path, format) in context.declare_outputs(given, default_name, AnimationFormat::of)? {
            match format {
                Some(format) => outputs.animations.push((path, format)),
                None => outputs.numbered.push(path),
            }
        }

        // A frame's file that does not exist yet cannot be an input, so only existing ones are declared.
        for numbered in outputs.numbered.iter().filter_map(|path| NumberedPath::of(path)) {
            for frame in numbered.existing() {
                if frames.contains(&frame) {
                    context.declare_output(&numbered.at(frame), Role::Output)?;
                }
            }
        }
        Ok(outputs)
    }

    /// The outputs that hold all frames.
    pub fn animations(&self) -> impl Iterator<Item = &PathBuf> {
        self.animations.iter().map(|(path, _)| path)
    }

    /// Every output, by the name that the user gave it.
    pub fn as_named(&self) -> Vec<PathBuf> {
        self.numbered.iter().chain(self.animations()).cloned().collect()
    }

    /// Every file, by the name that it has on the disk.
    pub fn written(&self, frames: &RangeInclusive<u32>) -> Vec<PathBuf> {
        let numbered = self.numbered.iter().flat_map(|path| frames.clone().map(|frame| at_frame(path, frame)));
        numbered.chain(self.animations().cloned()).collect()
    }

    /// The written files for a closing line: `f_00.png to f_47.png and a.gif`.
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
        if fps > gif::MAX_FPS && self.animations.iter().any(|(_, format)| *format == AnimationFormat::Gif) {
            let most = gif::MAX_FPS;
            context.console.warn(&format!("a GIF plays at most {most} frames a second; lower --fps, or write a .png"));
        }
    }

    /// The frame store: the numbered files in which frames wait until an animated output can be joined from them.
    pub fn frame_store(&self) -> Option<PathBuf> {
        self.animations().next().map(|path| path.with_added_extension("frames").join("####.png"))
    }

    /// Makes the frame store's folder, and returns all files of a frame.
    pub fn prepare(&self, frame: u32, context: &Context) -> Result<Vec<PathBuf>> {
        if let Some(store) = self.frame_store() {
            make_folder_of(&store)?;
            context.declare_output(&at_frame(&store, frame), Role::Output)?;
        }
        Ok(self.paths(frame))
    }

    /// All files of a frame.
    pub fn paths(&self, frame: u32) -> Vec<PathBuf> {
        self.numbered.iter().chain(&self.frame_store()).map(|path| at_frame(path, frame)).collect()
    }

    /// Writes the animated files from numbered pictures.
    pub fn animate(&self, pictures: &Path, frames: &RangeInclusive<u32>, fps: f64, context: &Context) -> Result<()> {
        let count = frames.end() - frames.start() + 1;
        let first_size = OnceCell::new();
        let read_frame = |index: u32| {
            let path = at_frame(pictures, frames.start() + index);
            let refuse = |cause: &dyn Display| io::Error::other(format!("{}: {cause}", path.display()));
            let image = read_picture(&path).map_err(|error| refuse(&error))?;
            let size = [image.width(), image.height()];
            if *first_size.get_or_init(|| size) != size {
                return Err(refuse(&"this frame is not of the first frame's size"));
            }
            Ok(image)
        };

        for (path, format) in &self.animations {
            let _spinner = context.console.bar("joining the frames");
            files::write_atomically(path, |out| match format {
                AnimationFormat::Gif => gif::write(count, &read_frame, fps, out),
                AnimationFormat::Apng => {
                    let first = at_frame(pictures, *frames.start());
                    png::write_apng(count, &read_frame, fps, color_encoding_of(&first)?, out)
                }
            })?;
        }
        Ok(())
    }

    /// Writes the animated files from the frame store, and removes the store.
    pub fn finish(&self, frames: &RangeInclusive<u32>, fps: f64, context: &Context) -> Result<()> {
        let Some(store) = self.frame_store() else { return Ok(()) };
        self.animate(&store, frames, fps, context)?;
        for frame in frames.clone() {
            _ = std::fs::remove_file(at_frame(&store, frame));
        }
        _ = std::fs::remove_dir(files::folder_of(&store));
        Ok(())
    }
}

/// The file of one frame. A path without `#` stays as it is.
pub fn at_frame(path: &Path, frame: u32) -> PathBuf {
    NumberedPath::of(path).map_or(path.to_owned(), |numbered| numbered.at(frame))
}

/// Makes the folder that a file is to be written in.
pub fn make_folder_of(path: &Path) -> Result<()> {
    files::make_folder(files::folder_of(path))
}

/// Whether a frame holds colours, or data such as normals.
fn color_encoding_of(frame: &Path) -> io::Result<ColorEncoding> {
    match stamp::encoding_of(frame) {
        Some(encoding) if encoding.integrator.shows_normals() => Ok(ColorEncoding::Linear),
        None if files::has_extension(frame, "png") => png::encoding_of(frame),
        _ => Ok(ColorEncoding::Srgb),
    }
}

/// Reads a frame without the decoder's limit on memory, which would refuse large frames that have been rendered.
fn read_picture(path: &Path) -> image::ImageResult<image::DynamicImage> {
    let mut reader = image::ImageReader::open(path)?;
    reader.no_limits();
    reader.decode()
}
