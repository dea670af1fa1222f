//! `halflight bench`, which measures how fast BVH builders build and how fast their trees trace.

use std::path::{Path, PathBuf};

use super::context::Context;
use super::flags::scene_flags;
use super::guard::Role;
use super::input::{Inputs, declare_files_of};
use super::parse;
use crate::accel::Query;
use crate::api::BenchOptions;
use crate::api::bench::{Builders, MOST_REPEAT, TableFormat, USUAL_REPEAT};
use crate::api::options::Scope;
use crate::api::options::lists::Levels;
use crate::base::{Result, bail};
use crate::io::files;
use crate::report::bench::RayFile;
use crate::report::bench::chart::{self, ChartFormat};
use crate::surface::Scheme;

/// Measure BVH builders: how long they take, and how fast their trees trace
#[derive(clap::Args)]
#[command(args = scene_flags(&[Scope::View, Scope::Normals]), after_help = "\
Examples:
  halflight bench bunny.obj --builders all
  halflight bench bunny.obj --bins 8,16,32 --leaf-size 2,8
  halflight bench bunny.obj room.glb --builders fast,sah --path-rays --table bvh.md --table bvh.tex
  halflight bench cage.obj --builders fast,sah --levels 2-6 --chart growth.png --csv growth.csv
  halflight bench scene.toml --thread-counts 1,2,4,8
  halflight bench model.ply --rays rays.bin --hits hits.bin --json

Times are medians. `halflight render --integrator cost` shows where in a picture the work lies.")]
pub struct Arguments {
    /// Measure these builders: median, fast, sah, sweep, best, or all [default: the scene's, which is sah]
    #[arg(long, visible_alias = "builder", value_name = "NAMES", value_delimiter = ',', value_parser = parse_builders)]
    builders: Vec<Builders>,
    /// Measure with each of these numbers of SAH bins along an axis, from 2 to 64 [default: 32]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    bins: Vec<u32>,
    /// Measure with each of these limits on the triangles or pairs of them in a leaf, from 1 to 8 [default: 8]
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    leaf_size: Vec<u32>,
    /// Time each build and each set of rays this often
    #[arg(long, value_name = "N", default_value_t = USUAL_REPEAT)]
    #[arg(value_parser = clap::value_parser!(u32).range(1..=i64::from(MOST_REPEAT)))]
    repeat: u32,
    /// Measure at each of these subdivision levels, such as 0-4; patches are tessellated first
    #[arg(long, value_name = "LIST")]
    levels: Option<Levels>,
    /// Subdivide by this scheme for --levels
    #[arg(long, value_name = "NAME", default_value = "loop", requires = "levels")]
    #[arg(value_parser = parse::choice::<Scheme>)]
    scheme: Scheme,
    /// Measure with each of these numbers of threads, such as 1,2,4
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse::threads)]
    thread_counts: Vec<usize>,
    /// Also trace the rays that the path tracer sends for one sample in each pixel
    #[arg(long, conflicts_with = "rays")]
    path_rays: bool,
    /// Trace the rays of this file in place of the camera's: 7 little-endian f32 each (origin, direction, t_max)
    #[arg(long, value_name = "FILE")]
    rays: Option<PathBuf>,
    /// Stop each ray of --rays at any hit, as a shadow ray does
    #[arg(long, requires = "rays")]
    any_hit: bool,
    /// Write the hits of --rays: an f32 t (infinite for a miss) and a u32 triangle number each
    #[arg(long, value_name = "FILE", requires = "rays")]
    hits: Option<PathBuf>,
    /// Write a short, rounded table as Markdown (.md) or LaTeX (.tex); repeat the flag for both
    #[arg(long, value_name = "FILE")]
    table: Vec<PathBuf>,
    /// Write the measurements as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the measurements as a .png or .svg chart
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    #[command(flatten)]
    inputs: Inputs,
}

fn parse_builders(name: &str) -> Result<Builders, String> {
    Builders::try_from(name.to_owned()).map_err(parse::on_one_line)
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let flags = &self.inputs.flags.0;
        let mut inputs = self.inputs.load(context)?;
        for (_, scene) in &mut inputs {
            declare_files_of(scene, context)?;
            flags.apply_in_steps(scene, |scene| declare_files_of(scene, context))?;
        }
        if self.hits.is_some() && inputs.len() > 1 {
            bail!("--hits is for one input");
        }
        let chart_format = self.chart.as_deref().map(chart_format_of).transpose()?;
        let tables = self.declare_files(context)?;

        let query = if self.any_hit { Query::Any } else { Query::Closest };
        let ray_file = self.rays.as_deref().map(|path| RayFile { path, query, hits: self.hits.as_deref() });
        let options = self.options();
        let benchmark = context.reporting("measuring", |loader, watcher| {
            options.measure(&inputs, flags.object(), ray_file, loader, watcher)
        })?;

        for (path, format) in tables {
            benchmark.save_as(path, format)?;
        }
        if let (Some(path), Some(format)) = (&self.chart, chart_format) {
            let title = Vec::from_iter(inputs.iter().map(|(name, _)| name.as_str())).join(", ");
            files::write_atomically(path, |out| chart::write(&title, &benchmark.builder_runs(), format, out))?;
        }
        context.console.result(&benchmark.to_json(), &benchmark.to_string())
    }

    /// Declares the files that the flags name, and returns the tables among them.
    fn declare_files(&self, context: &Context) -> Result<Vec<(&Path, TableFormat)>> {
        let mut tables = Vec::from_iter(self.csv.as_deref().map(|path| (path, TableFormat::Csv)));
        for path in &self.table {
            tables.push((path, TableFormat::of(path)?));
        }
        context.declare_inputs(&self.rays)?;
        let others = [(&self.hits, Role::Hits), (&self.chart, Role::Chart)];
        let others = others.into_iter().filter_map(|(path, role)| Some((path.as_deref()?, role)));
        for (path, role) in others.chain(tables.iter().map(|&(path, _)| (path, Role::Table))) {
            context.declare_output(path, role)?;
        }
        Ok(tables)
    }

    fn options(&self) -> BenchOptions {
        BenchOptions {
            builders: self.builders.clone(),
            bins: self.bins.clone(),
            leaf_size: self.leaf_size.clone(),
            levels: self.levels.clone(),
            scheme: Some(self.scheme),
            thread_counts: self.thread_counts.clone(),
            repeat: Some(self.repeat),
            path_rays: self.path_rays,
        }
    }
}

fn chart_format_of(path: &Path) -> Result<ChartFormat> {
    files::by_extension(path, &[("png", ChartFormat::Png), ("svg", ChartFormat::Svg)])
}
