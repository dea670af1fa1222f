//! `halflight bench`, which measures how fast BVH builders build and how fast their trees trace.

use std::path::{Path, PathBuf};

use rayon::ThreadPool;
use serde_json::json;

use super::console::{Console, begin_step};
use super::context::Context;
use super::flags::scene_flags;
use super::guard::Role;
use super::input::Input;
use super::parse::{self, Levels};
use super::threads;
use crate::accel::{BuildOptions, Builder, Hit, Primitive, Query};
use crate::api::options::Scope;
use crate::base::units::counted;
use crate::base::{Result, limits};
use crate::compile::{CompiledScene, Compiler};
use crate::io::rays::{self, HitRecord};
use crate::io::{Loader, files};
use crate::report::bench::chart::{self, ChartFormat};
use crate::report::bench::{GRIDS, RaySet, Run, find_payoffs, measure_builders, tables};
use crate::scene::{Level, Scene};
use crate::simd::Simd;
use crate::surface::{Scheme, SubdividedPoints};
use crate::world::Geometry;

/// Builders are measured together as long as their trees hold no more than this many triangles between them.
const MAX_TRIANGLES_HELD: usize = 10_000_000;

/// The memory for the five rays of a pixel, with their hits.
const RAY_BYTES_PER_PIXEL: u32 = 160;

/// Measure BVH builders: how long they take, and how fast their trees trace
#[derive(clap::Args)]
#[command(args = scene_flags(&[Scope::View, Scope::Normals]), after_help = "\
Examples:
  halflight bench bunny.obj --builders all
  halflight bench bunny.obj --builders sah --bins 8 --leaf-size 4
  halflight bench cage.obj --builders fast,sah --levels 2-6 --chart growth.png --csv growth.csv
  halflight bench scene.toml --thread-counts 1,2,4,8
  halflight bench model.ply --rays rays.bin --hits hits.bin --json

Times are medians. `halflight render --integrator cost` shows where in a picture the work lies.")]
pub struct Arguments {
    /// Measure these builders: median, fast, sah, sweep, best, or all [default: the scene's, which is sah]
    #[arg(long, visible_alias = "builder", value_name = "NAMES", value_delimiter = ',', value_parser = parse_builders)]
    builders: Vec<Vec<Builder>>,
    /// Use at most this many SAH bins along an axis, from 2 to 64 [default: 32]
    #[arg(long, value_name = "N")]
    bins: Option<u32>,
    /// Put at most this many triangles or pairs of them in a leaf, from 1 to 8 [default: 8]
    #[arg(long, value_name = "N")]
    leaf_size: Option<u32>,
    /// Time each build and each set of rays this often
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    repeat: u32,
    /// Measure at each of these subdivision levels, such as 0-4; patches are tessellated first
    #[arg(long, value_name = "LIST", value_parser = parse::levels)]
    levels: Option<Levels>,
    /// Subdivide by this scheme for --levels
    #[arg(long, value_name = "NAME", default_value = "loop", requires = "levels")]
    #[arg(value_parser = parse::choice::<Scheme>)]
    scheme: Scheme,
    /// Measure with each of these numbers of threads, such as 1,2,4
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse::threads)]
    thread_counts: Vec<usize>,
    /// Trace the rays of this file in place of the camera's: 7 little-endian f32 each (origin, direction, t_max)
    #[arg(long, value_name = "FILE")]
    rays: Option<PathBuf>,
    /// Stop each ray of --rays at any hit, as a shadow ray does
    #[arg(long, requires = "rays")]
    any_hit: bool,
    /// Write the hits of --rays: an f32 t (infinite for a miss) and a u32 triangle number each
    #[arg(long, value_name = "FILE", requires = "rays")]
    hits: Option<PathBuf>,
    /// Write the measurements as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw the measurements as a .png or .svg chart
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
}

fn parse_builders(name: &str) -> Result<Vec<Builder>, String> {
    if name.eq_ignore_ascii_case("all") { Ok(Builder::ALL.to_vec()) } else { Ok(vec![parse::choice(name)?]) }
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let scene = self.scene(context)?;
        let chart_format = self.chart.as_deref().map(chart_format_of).transpose()?;
        context.declare_inputs(&self.rays)?;
        for (path, role) in [(&self.hits, Role::Hits), (&self.csv, Role::Table), (&self.chart, Role::Chart)] {
            if let Some(path) = path {
                context.declare_output(path, role)?;
            }
        }
        let [width, height] = scene.describe()?.render.size();
        limits::check("pixels", u128::from(width) * u128::from(height), u64::MAX, RAY_BYTES_PER_PIXEL)?;

        let runs = self.measure_levels(&scene, context)?;
        let text = tables::text(&runs);
        let (grid_runs, runs): (Vec<Run>, Vec<Run>) = runs.into_iter().partition(|run| run.name == GRIDS);

        let name = self.input.name();
        if let Some(path) = &self.csv {
            files::write_atomically(path, |out| tables::csv(&name, &runs, out))?;
        }
        if let (Some(path), Some(format)) = (&self.chart, chart_format) {
            files::write_atomically(path, |out| chart::write(&name, &runs, format, out))?;
        }

        let &Run { triangles, threads, .. } = runs.last().expect("at least one builder is measured");
        let simd = Simd::selected()?.name();
        let title = format!("{name}: {}, {}, {simd}", counted(triangles, "triangle"), counted(threads, "thread"));
        let json =
            json!({ "triangles": triangles, "simd": simd, "threads": threads, "builders": runs, "grids": grid_runs });
        context.console.result(&json, &format!("{title}\n\n{text}"))
    }

    fn scene(&self, context: &Context) -> Result<Scene> {
        let mut scene = self.input.scene(context)?;
        // Nothing is shaded, and this integrator loads no textures.
        scene.put(&["render", "integrator"], "normal")?;
        if let Some(bins) = self.bins {
            scene.put(&["render", "bins"], bins)?;
        }
        if let Some(leaf_size) = self.leaf_size {
            scene.put(&["render", "leaf_size"], leaf_size)?;
        }
        if scene.bare_model().is_some() {
            scene.put(&["objects", "0", "loose"], false)?;
        }
        Ok(scene)
    }

    /// Measures the scene at each of `--levels`, or else as it is. The runs of the coarsest level come first.
    fn measure_levels(&self, scene: &Scene, context: &Context) -> Result<Vec<Run>> {
        let Some(Levels(mut levels)) = self.levels.clone() else {
            return self.measure_scene(scene, None, &mut Compiler::default(), context);
        };
        let object = scene.pick_object(self.input.object())?;
        let mut compiler = if levels.len() > 1 { Compiler::keeping_models() } else { Compiler::default() };

        // The finest level is measured first, so that one that is too fine is refused at once.
        levels.sort_unstable();
        let mut runs = Vec::new();
        for &level in levels.iter().rev() {
            let refined = scene.with_subdivision(object, self.scheme, level, SubdividedPoints::AtLevel)?;
            runs.splice(0..0, self.measure_scene(&refined, Some(level), &mut compiler, context)?);
        }
        Ok(runs)
    }

    /// Measures the builders on plain triangles. Where `render` would store grids, those are measured as well.
    fn measure_scene(
        &self,
        scene: &Scene,
        level: Option<Level>,
        compiler: &mut Compiler,
        context: &Context,
    ) -> Result<Vec<Run>> {
        let console = &context.console;
        let as_rendered = context.loading(|loader| compiler.compile(scene, loader))?;
        let geometry = &as_rendered.world.geometry;
        if geometry.meshes.iter().all(|mesh| mesh.grids().is_none()) {
            return self.measure(&as_rendered, None, level, console);
        }

        match Compiler::default().with_plain_triangles().compile(scene, &mut Loader::default()) {
            Ok(plain) => self.measure(&plain, Some(geometry), level, console),
            Err(error) => {
                let cause = error.cause();
                console.warn(&format!("to measure the builders too, subdivide less; as plain triangles, {cause}"));
                self.measure(&as_rendered, None, level, console)
            }
        }
    }

    /// Measures every builder with every number of threads.
    fn measure(
        &self,
        scene: &CompiledScene,
        grids: Option<&Geometry>,
        level: Option<Level>,
        console: &Console,
    ) -> Result<Vec<Run>> {
        let geometry = &scene.world.geometry;
        let ray_sets = self.ray_sets(scene)?;
        let builds = self.builds(scene, console)?;
        let pools = self.thread_pools()?;
        let builds_at_once = (MAX_TRIANGLES_HELD / geometry.stored_triangles().max(1)).max(1);

        let grid_runs = usize::from(grids.is_some());
        let steps = (builds.len() + grid_runs) * pools.len() * self.repeat as usize * (1 + ray_sets.len());
        let bar = console.bar(level.map_or("measuring".to_owned(), |level| format!("level {level}")));
        let begin = |step: &str| begin_step(&bar, step, steps);

        let mut runs = Vec::new();
        let mut hits = Vec::new();
        for pool in &pools {
            let first_builder_run = runs.len() + grid_runs;
            for (batch, builds) in builds.chunks(builds_at_once).enumerate() {
                let grids = if batch == 0 { grids } else { None };
                let mut measure_batch =
                    || measure_builders(geometry, grids, builds, &ray_sets, self.repeat, &mut hits, &begin);
                runs.extend(match pool {
                    Some(pool) => pool.install(measure_batch),
                    None => measure_batch(),
                });
            }
            find_payoffs(&mut runs[first_builder_run..]);
        }
        for run in &mut runs {
            run.level = level;
        }

        if let Some(path) = &self.hits {
            write_hits(path, &hits, geometry)?;
        }
        Ok(runs)
    }

    /// The rays of `--rays`, or else those that a render of the scene would trace.
    fn ray_sets(&self, scene: &CompiledScene) -> Result<Vec<RaySet>> {
        let Some(path) = &self.rays else { return Ok(RaySet::of_camera(scene)) };
        let geometry = &scene.world.geometry;
        let mut rays = files::read(path).and_then(|bytes| rays::read(&bytes)).map_err(|error| error.in_file(path))?;
        for ray in &mut rays {
            *ray = geometry.to_local(*ray);
        }
        RaySet::spread_in_time(&mut rays, &geometry.bvh);
        let query = if self.any_hit { Query::Any } else { Query::Closest };
        Ok(vec![RaySet { name: "file", query, rays }])
    }

    /// The options of each build to measure. This refuses a scene on which a builder would run out of memory.
    fn builds(&self, scene: &CompiledScene, console: &Console) -> Result<Vec<BuildOptions>> {
        let options = scene.settings.build_options();
        let builders = if self.builders.is_empty() { vec![options.builder] } else { self.builders.concat() };
        if self.bins.is_some() && !builders.iter().any(|builder| builder.uses_bins()) {
            console.warn("--bins has no effect, since these builders use no bins");
        }

        let most_bytes = builders.iter().map(|builder| builder.bytes_per_triangle()).max().unwrap_or(0);
        let indexed_meshes = scene.world.geometry.meshes.iter().filter_map(|mesh| mesh.indexed());
        let triangles = indexed_meshes.map(|mesh| mesh.faces.len() as u128).sum();
        limits::check("triangles", triangles, limits::TRIANGLES, most_bytes)?;
        Ok(builders.into_iter().map(|builder| BuildOptions { builder, ..options }).collect())
    }

    /// A pool for each of `--thread-counts`. Without that flag there is one `None`, which stands for the global pool.
    fn thread_pools(&self) -> Result<Vec<Option<ThreadPool>>> {
        if self.thread_counts.is_empty() {
            return Ok(vec![None]);
        }
        self.thread_counts.iter().map(|&threads| threads::new_pool(threads).map(Some)).collect()
    }
}

fn chart_format_of(path: &Path) -> Result<ChartFormat> {
    files::by_extension(path, &[("png", ChartFormat::Png), ("svg", ChartFormat::Svg)])
}

/// Writes each hit's distance and the number that its triangle has in the model's file.
fn write_hits(path: &Path, hits: &[Hit], geometry: &Geometry) -> Result<()> {
    let record = |hit: &Hit| match hit.primitive() {
        Some(Primitive::Triangle { number, .. }) => HitRecord { t: hit.t, triangle: geometry.number_in_file(number) },
        _ => HitRecord { t: hit.t, triangle: u32::MAX },
    };
    files::write_atomically(path, |out| rays::write_hits(hits.iter().map(record), out))
}
