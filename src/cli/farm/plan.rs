//! The work that a scheduler is given: many tasks that render, and one job that merges their files.

use std::ops::Range;
use std::path::{Path, PathBuf};

use crate::cli::frames::{Series, at_frame};
use crate::render::Shard;

/// The frames that wait in a farm's folder to be joined into an animated file.
const WAITING_FRAMES: &str = "/####.png";

/// A description of the jobs that is the same for every scheduler. All paths are absolute.
pub struct Plan {
    /// The halflight program that the jobs run.
    pub program: String,
    /// The scene file or the bare model.
    pub input: String,
    /// The changes to the scene, each as `key=value`, or as a `key` that is taken away.
    pub changes: Vec<String>,
    pub threads: Option<usize>,
    /// The number of shards in each picture.
    pub shards: u32,
    /// `None` for a still.
    pub series: Option<Series>,
    /// The folder for the shards, scripts and logs of this picture or animation.
    pub folder: String,
    /// The numbered frames that the tasks write themselves, which they do if frames have no shards.
    pub direct_outputs: Vec<String>,
    /// The files that the merge writes.
    pub merged_outputs: Vec<String>,
}

/// A part of a command's argument. Each scheduler spells the parts in its own way.
#[derive(Clone)]
pub enum Part {
    Text(String),
    Input,
    Folder,
    /// An entry of [`Plan::changes`].
    Setting(usize),
    /// An entry of [`Plan::direct_outputs`].
    DirectOutput(usize),
    /// An entry of [`Plan::merged_outputs`].
    MergedOutput(usize),
    /// The number of the task's frame.
    Frame,
    /// The index of the task's shard.
    Shard,
}

/// An argument of a command, as the parts that are written one after another.
pub type Argument = Vec<Part>;

fn text(text: impl Into<String>) -> Part {
    Part::Text(text.into())
}

impl Plan {
    /// Whether each task renders a whole frame straight to its files.
    pub fn is_direct(&self) -> bool {
        self.series.is_some() && self.shards == 1
    }

    /// The numbers of all tasks. A task's number is `frame × shards + shard`, whatever range of frames is asked for.
    pub fn tasks(&self) -> Range<u64> {
        let frames = self.series.as_ref().map_or(0..=0, |series| series.numbers.clone());
        let shards = u64::from(self.shards);
        u64::from(*frames.start()) * shards..(u64::from(*frames.end()) + 1) * shards
    }

    /// The frame that a task renders, or `None` for a still.
    pub fn frame_of(&self, task: u64) -> Option<u32> {
        self.series.is_some().then_some((task / u64::from(self.shards)) as u32)
    }

    /// The shard that a task renders.
    pub fn shard_of(&self, task: u64) -> Shard {
        Shard { index: (task % u64::from(self.shards)) as u32, count: self.shards }
    }

    /// The paths of the files that a task writes.
    pub fn paths(&self, task: u64) -> Vec<PathBuf> {
        let frame = self.frame_of(task).unwrap_or(0);
        let spell = |part: &Part| match part {
            Part::Frame => frame.to_string(),
            Part::Shard => self.shard_of(task).index.to_string(),
            _ => self.text_of(part).to_owned(),
        };
        let path_of = |file: &Argument| at_frame(Path::new(&file.iter().map(spell).collect::<String>()), frame);
        self.files().iter().map(path_of).collect()
    }

    /// The text of a part that is the same for all tasks. The frame and the shard have none.
    pub fn text_of<'a>(&'a self, part: &'a Part) -> &'a str {
        match *part {
            Part::Text(ref text) => text,
            Part::Input => &self.input,
            Part::Folder => &self.folder,
            Part::Setting(number) => &self.changes[number],
            Part::DirectOutput(number) => &self.direct_outputs[number],
            Part::MergedOutput(number) => &self.merged_outputs[number],
            Part::Frame | Part::Shard => "",
        }
    }

    /// The arguments of a render task. If the plan has no `threads`, the scheduler may add `--threads`.
    pub fn render_arguments(&self, scheduler: &str) -> Vec<Argument> {
        let mut arguments = vec![vec![text("render")], vec![Part::Input]];
        for (number, change) in self.changes.iter().enumerate() {
            let flag = if change.contains('=') { "--set=" } else { "--unset=" };
            arguments.push(vec![text(flag), Part::Setting(number)]);
        }
        if let Some(series) = &self.series {
            arguments.push(vec![text(format!("--{}=", series.kind.noun())), Part::Frame]);
        }
        if !self.is_direct() {
            arguments.push(vec![text("--shard="), Part::Shard, text(format!("/{}", self.shards))]);
        }
        arguments.push(vec![text("--resume")]);
        arguments.push(vec![text(format!("--task={scheduler}"))]);
        if let Some(threads) = self.threads {
            arguments.push(vec![text(format!("--threads={threads}"))]);
        }
        for file in self.files() {
            arguments.push([vec![text("--output=")], file].concat());
        }
        arguments
    }

    /// The arguments of the merge, or `None` if the tasks leave nothing to merge.
    pub fn merge_arguments(&self) -> Option<Vec<Argument>> {
        if self.merged_outputs.is_empty() {
            return None;
        }
        let mut arguments = vec![vec![text("merge")]];
        if let Some(Series { numbers: frames, fps, .. }) = &self.series {
            let frames_pattern = if self.is_direct() { WAITING_FRAMES } else { "/#" };
            arguments.push(vec![Part::Folder, text(frames_pattern)]);
            arguments.push(vec![text(format!("--frames={}-{}", frames.start(), frames.end()))]);
            arguments.push(vec![text(format!("--fps={fps}"))]);
        } else {
            arguments.push(vec![Part::Folder]);
        }
        for number in 0..self.merged_outputs.len() {
            arguments.push(vec![text("--output="), Part::MergedOutput(number)]);
        }
        Some(arguments)
    }

    /// The files that each task writes.
    fn files(&self) -> Vec<Argument> {
        if !self.is_direct() {
            return vec![self.shard_file()];
        }
        let mut files: Vec<Argument> =
            (0..self.direct_outputs.len()).map(|number| vec![Part::DirectOutput(number)]).collect();
        if !self.merged_outputs.is_empty() {
            files.push(vec![Part::Folder, text(WAITING_FRAMES)]);
        }
        files
    }

    /// The file of a task's shard. Each frame has a folder for its shards.
    fn shard_file(&self) -> Argument {
        let mut file = vec![Part::Folder];
        if self.series.is_some() {
            file.extend([text("/"), Part::Frame]);
        }
        let first_name = Shard { index: 0, count: self.shards }.file_name("/part");
        let (before_index, after_index) = first_name.split_once('0').expect("the index is the first digit");
        file.extend([text(before_index), Part::Shard, text(after_index)]);
        file
    }
}
