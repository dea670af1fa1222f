//! Benchmarks of the BVH builders.

use std::fmt;
use std::io::Write;
use std::path::Path;

use serde::Deserialize;
use serde_json::{Value, json};

use super::options::SceneOptions;
use super::options::lists::Levels;
use super::options::parse;
use super::progress::Progress;
use crate::accel::Builder;
use crate::base::units::counted;
use crate::base::{Result, Warnings, bail, limits};
use crate::io::{Loader, files};
use crate::report::Watcher;
use crate::report::bench::{GRIDS, RayFile, Run, Sweep, tables};
use crate::report::table::Markup;
use crate::scene::Scene;
use crate::simd::Simd;
use crate::surface::Scheme;

pub const USUAL_REPEAT: u32 = 5;
pub const MOST_REPEAT: u32 = 10_000;

/// What a [`Benchmark`] measures.
///
/// It is deserialised from a map whose keys are the flags of `halflight bench`, with `_` for `-`. The values of
/// `builders`, `bins`, `leaf_size` and `thread_counts` are lists.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct BenchOptions {
    pub(crate) builders: Vec<Builders>,
    pub(crate) bins: Vec<u32>,
    pub(crate) leaf_size: Vec<u32>,
    pub(crate) levels: Option<Levels>,
    pub(crate) scheme: Option<Scheme>,
    pub(crate) thread_counts: Vec<usize>,
    pub(crate) repeat: Option<u32>,
    pub(crate) path_rays: bool,
}

/// One builder, or all of them.
#[derive(Clone, Debug, Deserialize)]
#[serde(try_from = "String")]
pub struct Builders(Vec<Builder>);

impl TryFrom<String> for Builders {
    type Error = crate::base::Error;

    fn try_from(name: String) -> Result<Self> {
        Ok(Self(if name.trim().eq_ignore_ascii_case("all") {
            Builder::ALL.to_vec()
        } else {
            vec![parse::choice(&name)?]
        }))
    }
}

/// The times and sizes of BVH builders on some scenes, as `halflight bench` measures them. It displays as text tables.
#[derive(Clone, Debug)]
pub struct Benchmark {
    runs: Vec<Run>,
    simd: Simd,
}

/// The formats that a benchmark's table is written in.
#[derive(Clone, Copy)]
pub enum TableFormat {
    Short(Markup),
    Csv,
}

impl TableFormat {
    pub fn of(path: &Path) -> Result<Self> {
        files::by_extension(
            path,
            &[("md", Self::Short(Markup::Markdown)), ("tex", Self::Short(Markup::Latex)), ("csv", Self::Csv)],
        )
    }
}

impl BenchOptions {
    /// Refuses the values that a scene would refuse, and those that cannot be measured.
    fn check(&self) -> Result<()> {
        for (key, values) in [("bins", &self.bins), ("leaf_size", &self.leaf_size)] {
            for &value in values {
                let mut scene = Scene::new();
                scene.put(&["render", key], value)?;
                scene.describe()?;
            }
        }
        if self.repeat.is_some_and(|repeat| !(1..=MOST_REPEAT).contains(&repeat)) {
            bail!("`--repeat` must be from 1 to {MOST_REPEAT}");
        }
        if self.thread_counts.iter().any(|threads| !(1..=limits::THREADS).contains(threads)) {
            bail!("the number of threads must be from 1 to {}", limits::THREADS);
        }
        Ok(())
    }

    /// Measures named scenes, to which the options have been applied.
    pub(crate) fn measure(
        &self,
        inputs: &[(String, Scene)],
        object: Option<&str>,
        ray_file: Option<RayFile<'_>>,
        loader: &mut Loader,
        watcher: Watcher<'_>,
    ) -> Result<Benchmark> {
        self.check()?;
        if inputs.is_empty() {
            bail!("there is nothing to measure");
        }
        let sweep = Sweep {
            builders: &Vec::from_iter(self.builders.iter().flat_map(|builders| builders.0.clone())),
            bins: &self.bins,
            leaf_sizes: &self.leaf_size,
            levels: self.levels.as_ref().map_or(&[], |levels| &levels.0),
            scheme: self.scheme.unwrap_or(Scheme::Loop),
            thread_counts: &self.thread_counts,
            repeat: self.repeat.unwrap_or(USUAL_REPEAT),
            has_path_rays: self.path_rays,
            ray_file,
        };
        let mut runs = Vec::new();
        for (name, scene) in inputs {
            runs.extend(sweep.measure(name, scene, object, loader, watcher)?);
        }
        Ok(Benchmark { runs, simd: Simd::selected()? })
    }
}

impl Benchmark {
    /// Measures some inputs, each of which comes with its name. The `options` apply to all of them. Cancelling the
    /// `progress` gives an error.
    pub fn new(
        inputs: &[(String, Scene)],
        options: &SceneOptions,
        bench: &BenchOptions,
        progress: &Progress,
        warnings: &mut Warnings,
    ) -> Result<Self> {
        let mut inputs = inputs.to_vec();
        inputs.iter_mut().try_for_each(|(_, scene)| options.apply(scene))?;
        progress.watching(|watcher| {
            Loader::with(warnings, |loader| bench.measure(&inputs, options.object(), None, loader, watcher))
        })
    }

    /// A short table with rounded figures, as Markdown.
    pub fn markdown(&self) -> String {
        tables::short(&self.runs, Markup::Markdown)
    }

    /// Writes the short table as Markdown (`.md`) or LaTeX (`.tex`), or all figures as CSV, by the file's extension.
    pub fn save(&self, path: impl AsRef<Path>) -> Result<()> {
        self.save_as(path.as_ref(), TableFormat::of(path.as_ref())?)
    }

    pub(crate) fn save_as(&self, path: &Path, format: TableFormat) -> Result<()> {
        files::write_atomically(path, |out| match format {
            TableFormat::Short(markup) => out.write_all(tables::short(&self.runs, markup).as_bytes()),
            TableFormat::Csv => tables::csv(&self.builder_runs(), out),
        })
    }

    /// All figures, as the JSON of `halflight bench`.
    pub fn json(&self) -> String {
        self.to_json().to_string()
    }

    pub(crate) fn to_json(&self) -> Value {
        let Run { triangles, threads, .. } = self.last_run();
        let grids = Vec::from_iter(self.runs.iter().filter(|run| run.name == GRIDS));
        json!({ "triangles": triangles, "simd": self.simd.name(), "threads": threads, "builders": self.builder_runs(), "grids": grids })
    }

    /// The runs on plain triangles.
    pub(crate) fn builder_runs(&self) -> Vec<Run> {
        self.runs.iter().filter(|run| run.name != GRIDS).cloned().collect()
    }

    fn last_run(&self) -> &Run {
        self.runs.last().expect("at least one builder is measured")
    }
}

impl fmt::Display for Benchmark {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Run { input, triangles, threads, .. } = self.last_run();
        if self.runs.iter().all(|run| run.input == *input) {
            write!(f, "{input}: {}, ", counted(*triangles, "triangle"))?;
        }
        write!(f, "{}, {}\n\n{}", counted(*threads, "thread"), self.simd.name(), tables::text(&self.runs))
    }
}
