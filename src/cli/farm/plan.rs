//! The work that a scheduler is given: tasks that render, and one that joins what they made.

use std::ops::RangeInclusive;

use crate::render::Shard;

/// What the jobs are to do. All paths are absolute.
pub struct Plan {
    pub program: String,
    pub input: String,
    /// Each as `key=value`.
    pub changes: Vec<String>,
    pub threads: Option<usize>,
    /// Of each picture.
    pub shards: u32,
    /// With the frames in a second. `None` for a still.
    pub frames: Option<(RangeInclusive<u32>, f64)>,
    /// For this picture or animation alone.
    pub folder: String,
    /// Those that the tasks write themselves, which are numbered frames without shards.
    pub direct_outputs: Vec<String>,
    pub merged_outputs: Vec<String>,
}

/// A part of an argument, which each scheduler spells in its own way.
#[derive(Clone)]
pub enum Part {
    Text(String),
    Input,
    Folder,
    Setting(usize),
    DirectOutput(usize),
    MergedOutput(usize),
    Frame,
    Shard,
}

pub type Argument = Vec<Part>;

fn text(text: impl Into<String>) -> Part {
    Part::Text(text.into())
}

impl Plan {
    /// Whether each task renders a whole frame.
    pub fn is_direct(&self) -> bool {
        self.frames.is_some() && self.shards == 1
    }

    /// A task's number stays the same whatever range its frame is asked for in.
    pub fn tasks(&self) -> impl Iterator<Item = u64> + use<> {
        let frames = self.frames.as_ref().map_or(0..=0, |own| own.0.clone());
        let shards = u64::from(self.shards);
        u64::from(*frames.start()) * shards..(u64::from(*frames.end()) + 1) * shards
    }

    /// The files that a task writes.
    fn files(&self) -> Vec<Argument> {
        if self.is_direct() {
            let stored = (!self.merged_outputs.is_empty()).then(|| vec![Part::Folder, text("/####.png")]);
            return (0..self.direct_outputs.len()).map(|own| vec![Part::DirectOutput(own)]).chain(stored).collect();
        }
        let name = Shard { index: 0, count: self.shards }.file_name("/part");
        let (before, after) = name.split_once('0').expect("the index is the first digit");
        let of_frame = self.frames.iter().flat_map(|_| [text("/"), Part::Frame]);
        vec![[Part::Folder].into_iter().chain(of_frame).chain([text(before), Part::Shard, text(after)]).collect()]
    }

    /// The same as paths, which may still be numbered.
    pub fn paths(&self, frame: u32, shard: u32) -> Vec<String> {
        let spell = |part: &Part| match part {
            Part::Frame => frame.to_string(),
            Part::Shard => shard.to_string(),
            _ => self.text_of(part).to_owned(),
        };
        self.files().iter().map(|file| file.iter().map(spell).collect()).collect()
    }

    /// Of a part that is the same for all tasks.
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

    /// After the program. Whoever uses them adds `--threads` if the plan has none.
    pub fn render_arguments(&self, scheduler: &str) -> Vec<Argument> {
        let mut arguments = vec![vec![text("render")], vec![Part::Input]];
        arguments.extend((0..self.changes.len()).map(|own| vec![text("--set="), Part::Setting(own)]));
        arguments.extend(self.frames.iter().map(|_| vec![text("--frame="), Part::Frame]));
        arguments.extend(
            (!self.is_direct()).then(|| vec![text("--shard="), Part::Shard, text(format!("/{}", self.shards))]),
        );
        arguments.extend([vec![text("--resume")], vec![text(format!("--task={scheduler}"))]]);
        arguments.extend(self.threads.map(|threads| vec![text(format!("--threads={threads}"))]));
        arguments.extend(self.files().into_iter().map(|file| [vec![text("--output=")], file].concat()));
        arguments
    }

    /// `None` if the tasks leave nothing to join.
    pub fn merge_arguments(&self) -> Option<Vec<Argument>> {
        let mut arguments = vec![vec![text("merge")], vec![Part::Folder]];
        if let Some((frames, fps)) = &self.frames {
            arguments[1].push(text(if self.is_direct() { "/####.png" } else { "/#" }));
            arguments.extend(
                [format!("--frames={}-{}", frames.start(), frames.end()), format!("--fps={fps}")]
                    .map(|own| vec![text(own)]),
            );
        }
        arguments.extend((0..self.merged_outputs.len()).map(|own| vec![text("--output="), Part::MergedOutput(own)]));
        (!self.merged_outputs.is_empty()).then_some(arguments)
    }
}
