//! `halflight bench`.

use std::path::PathBuf;

use serde_json::json;

use super::console::{Console, begin_step};
use super::context::Context;
use super::flags::ViewFlags;
use super::guard::Role;
use super::input::{Input, change};
use super::parse;
use super::parse::Levels;
use super::threads::{no_threads, thread_pool};
use crate::accel::{BuildOptions, Builder, Hit, Primitive, Query};
use crate::base::units::counted;
use crate::base::{Result, limits};
use crate::compile::{CompiledScene, Compiler};
use crate::io::{files, rays};
use crate::report::bench::chart::{self, ChartFormat};
use crate::report::bench::{GRIDS, RaySet, Run, find_payoffs, measure_builders, tables};
use crate::scene::Level;
use crate::surface::Scheme;
use crate::world::Geometry;

/// Builders are measured together as long as their trees hold no more than this between them.
const MAX_TRIANGLES_HELD: usize = 10_000_000;

/// Measure BVH builders: how long they take, and how fast their trees trace
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  halflight bench bunny.obj --builders all
  halflight bench bunny.obj --builders sah --bins 8 --leaf-size 4
  halflight bench cage.obj --builders fast,sah --levels 2-6 --chart growth.png --csv growth.csv
  halflight bench scene.toml --thread-counts 1,2,4,8
  halflight bench model.ply --rays rays.bin --hits hits.bin --json

Times are medians. `halflight render --integrator cost` shows where in a picture the work lies.")]
pub struct Arguments {
    /// median, fast, sah, sweep, best, or all [default: the scene's, which is sah]
    #[arg(long, visible_alias = "builder", value_name = "NAMES", value_delimiter = ',', value_parser = builders)]
    builders: Vec<Vec<Builder>>,
    /// The most bins along an axis, from 2 to 64 [default: 32]
    #[arg(long, value_name = "N")]
    bins: Option<u32>,
    /// The most triangles or pairs of them in a leaf, from 1 to 8 [default: 8]
    #[arg(long, value_name = "N")]
    leaf_size: Option<u32>,
    /// How often each thing is timed
    #[arg(long, value_name = "N", default_value_t = 5, value_parser = clap::value_parser!(u32).range(1..=10_000))]
    repeat: u32,
    /// Measure at each of these subdivision levels, such as 0-4; patches are tessellated first
    #[arg(long, value_name = "LIST", value_parser = parse::levels)]
    levels: Option<Levels>,
    /// The scheme for --levels
    #[arg(long, value_name = "NAME", default_value = "loop", requires = "levels")]
    #[arg(value_parser = parse::choice::<Scheme>)]
    scheme: Scheme,
    /// Measure with each of these numbers of threads, such as 1,2,4
    #[arg(long, value_name = "LIST", value_delimiter = ',', value_parser = parse::threads)]
    thread_counts: Vec<usize>,
    /// Trace these rays in place of the camera's: 7 little-endian f32 each (origin, direction, t_max)
    #[arg(long, value_name = "FILE")]
    rays: Option<PathBuf>,
    /// Stop each of those rays at any hit, as a shadow ray does
    #[arg(long, requires = "rays")]
    any_hit: bool,
    /// Write their hits: an f32 t (infinite for a miss) and a u32 triangle number each
    #[arg(long, value_name = "FILE", requires = "rays")]
    hits: Option<PathBuf>,
    /// Write the measurements as CSV
    #[arg(long, value_name = "FILE")]
    csv: Option<PathBuf>,
    /// Draw them as a .png or .svg chart
    #[arg(long, value_name = "FILE")]
    chart: Option<PathBuf>,
    #[command(flatten)]
    input: Input,
    #[command(flatten)]
    view: ViewFlags,
}

fn builders(name: &str) -> Result<Vec<Builder>, String> {
    if name.eq_ignore_ascii_case("all") {
        Ok(Builder::ALL.to_vec())
    } else {
        parse::choice(name).map(|builder| vec![builder])
    }
}

impl Arguments {
    pub fn run(self, context: &Context) -> Result<()> {
        let console = &context.console;
        let own = [
            change("render", "integrator", Some("normal")),
            change("render", "bins", self.bins),
            change("render", "leaf_size", self.leaf_size),
        ];
        let mut scene = self.input.scene(context, self.view.changes().into_iter().chain(own))?;
        if scene.bare_model().is_some() {
            scene.put(&["objects", "0", "loose"], false)?;
        }
        let formats = [("png", ChartFormat::Png), ("svg", ChartFormat::Svg)];
        let chart = self
            .chart
            .as_ref()
            .map(|path| files::by_extension(path, &formats).map(|format| (path, format)))
            .transpose()?;
        context.inputs(&self.rays)?;
        for (path, role) in [(&self.hits, Role::Hits), (&self.csv, Role::Table), (&self.chart, Role::Chart)] {
            path.iter().try_for_each(|path| context.output(path, role))?;
        }
        let [width, height] = scene.describe()?.render.size();
        limits::check("pixels", u128::from(width) * u128::from(height), u64::MAX, 160)?;

        // The finest level goes first, so that one too fine is refused at once.
        let mut levels: Vec<Option<Level>> =
            self.levels.as_ref().map_or(vec![None], |levels| levels.0.iter().copied().map(Some).collect());
        levels.sort_unstable();
        levels.reverse();
        let mut compiler = if levels.len() > 1 { Compiler::keeping_models() } else { Compiler::default() };
        let mut runs = Vec::new();
        for level in levels {
            let mut refined = scene.clone();
            if let Some(level) = level {
                let object = scene.pick_object(self.input.object.as_deref())?;
                refined = scene.with_subdivision(object, self.scheme, level, false)?;
            }
            // Builders are measured on plain triangles. Where `render` would make grids, those go beside them.
            let rendered = context.loading(|loader| compiler.compile(&refined, loader))?;
            let plain = rendered.world.geometry.meshes.iter().any(|mesh| mesh.grids().is_some()).then(|| {
                let plain = Compiler::default().with_plain_triangles().compile(&refined, &mut Default::default());
                plain.inspect_err(|error| {
                    console.warn(&format!(
                        "to measure the builders too, subdivide less; as plain triangles, {}",
                        error.cause()
                    ))
                })
            });
            let own = match plain.and_then(Result::ok) {
                Some(plain) => self.measure(&plain, Some(&rendered.world.geometry), level, console),
                None => self.measure(&rendered, None, level, console),
            };
            runs.splice(0..0, own?.into_iter().map(|run| Run { level, ..run }));
        }
        let text = tables::text(&runs);
        let (grids, runs): (Vec<Run>, Vec<Run>) = runs.into_iter().partition(|run| run.name == GRIDS);
        let last = &runs[runs.len() - 1];
        let simd = crate::simd::Simd::selected()?.name();
        let title = format!(
            "{}: {}, {}, {simd}",
            self.input.name(),
            counted(last.triangles, "triangle"),
            counted(last.threads, "thread")
        );
        if let Some(path) = &self.csv {
            files::write_atomically(path, |out| tables::csv(&self.input.name(), &runs, out))?;
        }
        if let Some((path, format)) = chart {
            files::write_atomically(path, |out| chart::write(&self.input.name(), &runs, format, out))?;
        }
        let json = json!({ "triangles": last.triangles, "simd": simd, "threads": last.threads, "builders": runs, "grids": grids });
        console.result(&json, &format!("{title}\n\n{text}"))
    }

    /// Every builder with every number of threads.
    fn measure(
        &self,
        scene: &CompiledScene,
        grids: Option<&Geometry>,
        level: Option<Level>,
        console: &Console,
    ) -> Result<Vec<Run>> {
        let read_rays = |path: &PathBuf| {
            files::read(path).and_then(|bytes| rays::read(&bytes)).map_err(|error| error.in_file(path))
        };
        let given = self.rays.as_ref().map(read_rays).transpose()?;
        let geometry = &scene.world.geometry;
        let sets = match given {
            Some(mut rays) => {
                rays.iter_mut().for_each(|ray| *ray = geometry.to_local(*ray));
                RaySet::spread_in_time(&mut rays, &geometry.bvh);
                vec![RaySet { name: "file", query: if self.any_hit { Query::Any } else { Query::Closest }, rays }]
            }
            None => RaySet::of_camera(scene),
        };
        let options = scene.settings.build_options();
        let builders = if self.builders.is_empty() { vec![options.builder] } else { self.builders.concat() };
        let pools =
            self.thread_counts.iter().map(|&threads| thread_pool(Some(threads)).build().map(Some).map_err(no_threads));
        let pools = if self.thread_counts.is_empty() { vec![None] } else { pools.collect::<Result<_>>()? };

        let builds: Vec<BuildOptions> = builders.iter().map(|&builder| BuildOptions { builder, ..options }).collect();
        if self.bins.is_some() && !builders.iter().any(|builder| builder.uses_bins()) {
            console.warn("--bins has no effect, since these builders use no bins");
        }
        let triangles = geometry.stored_triangles();
        let hungriest = builders.iter().map(|builder| builder.bytes_per_triangle()).max().unwrap_or(0);
        let indexed = geometry.meshes.iter().filter_map(|mesh| mesh.indexed()).map(|mesh| mesh.faces.len() as u128);
        limits::check("triangles", indexed.sum(), limits::TRIANGLES, hungriest)?;

        let mut runs = Vec::new();
        let mut hits = Vec::new();
        let bar = console.bar(level.map_or("measuring".to_owned(), |level| format!("level {level}")));
        let steps = (builds.len() + grids.iter().len()) * pools.len() * self.repeat as usize * (1 + sets.len());
        let begin = |step: &str| begin_step(&bar, step, steps);
        for pool in &pools {
            let first = runs.len() + grids.iter().len();
            let mut grids = grids;
            for builds in builds.chunks((MAX_TRIANGLES_HELD / triangles.max(1)).max(1)) {
                let grids = grids.take();
                let mut measure = || measure_builders(geometry, grids, builds, &sets, self.repeat, &mut hits, &begin);
                runs.extend(match pool {
                    Some(pool) => pool.install(measure),
                    None => measure(),
                });
            }
            find_payoffs(&mut runs[first..]);
        }
        if let Some(path) = &self.hits {
            let entry = |hit: &Hit| match hit.primitive() {
                Some(Primitive::Triangle { number, .. }) => (hit.t, geometry.number_in_file(number)),
                _ => (hit.t, u32::MAX),
            };
            files::write_atomically(path, |out| rays::write_hits(hits.iter().map(entry), out))?;
        }
        Ok(runs)
    }
}
