//! Measuring one scene with each combination of a level, a builder, its options and a number of threads.

use std::path::Path;

use super::measure::{Run, find_payoffs, measure_builders};
use super::rays::RaySet;
use super::room::view_from_inside;
use crate::accel::{BuildOptions, Builder, Hit, Primitive, Query};
use crate::base::{Result, bail, limits, new_pool};
use crate::compile::{CameraSource, CompiledScene, Compiler};
use crate::io::rays::{self, HitRecord};
use crate::io::{Loader, files};
use crate::report::Watcher;
use crate::scene::description::Studio;
use crate::scene::{Level, Scene};
use crate::surface::{Scheme, SubdividedPoints};
use crate::world::Geometry;

/// Builders are measured together as long as their trees hold no more than this many triangles between them.
const MAX_TRIANGLES_HELD: usize = 10_000_000;
/// The memory for the five rays of a pixel with their hits, and for the most rays that a path trace may add.
const RAY_BYTES_PER_PIXEL: u32 = 160;
const PATH_RAY_BYTES_PER_PIXEL: u32 = 1400;
/// The keys by which a user has said where a framing camera stands.
const AIMING_KEYS: [&str; 5] = ["camera.from", "camera.azimuth", "camera.elevation", "camera.look_at", "camera.zoom"];

/// What is measured. An empty list stands for the scene's own value.
pub struct Sweep<'a> {
    pub builders: &'a [Builder],
    pub bins: &'a [u32],
    pub leaf_sizes: &'a [u32],
    pub levels: &'a [Level],
    pub scheme: Scheme,
    pub thread_counts: &'a [usize],
    pub repeat: u32,
    /// Whether the rays of a path trace are traced too.
    pub has_path_rays: bool,
    /// The rays to trace in place of the camera's.
    pub ray_file: Option<RayFile<'a>>,
}

#[derive(Clone, Copy)]
pub struct RayFile<'a> {
    pub path: &'a Path,
    pub query: Query,
    /// The file that the hits are written to.
    pub hits: Option<&'a Path>,
}

impl Sweep<'_> {
    /// Measures an input at each level, or else as it is. The runs of the coarsest level come first.
    pub fn measure(
        &self,
        name: &str,
        scene: &Scene,
        object: Option<&str>,
        loader: &mut Loader,
        watcher: Watcher<'_>,
    ) -> Result<Vec<Run>> {
        let mut scene = scene.clone();
        // Nothing is shaded, and this integrator loads no textures.
        scene.put(&["render", "integrator"], "normal")?;
        if scene.bare_model().is_some() {
            scene.put(&["objects", "0", "loose"], false)?;
        }
        let [width, height] = scene.describe()?.render.size();
        let bytes = RAY_BYTES_PER_PIXEL + if self.has_path_rays { PATH_RAY_BYTES_PER_PIXEL } else { 0 };
        limits::check("pixels", u128::from(width) * u128::from(height), u64::MAX, bytes)?;

        let mut compiler = if self.levels.len() > 1 { Compiler::keeping_models() } else { Compiler::default() };
        let mut levels = Vec::from_iter(self.levels.iter().copied().map(Some));
        if levels.is_empty() {
            levels.push(None);
        }
        // The finest level is measured first, so that one that is too fine is refused at once.
        levels.sort_unstable();
        let mut runs = Vec::new();
        for &level in levels.iter().rev() {
            let refined = match level {
                Some(level) => {
                    scene.with_subdivision(scene.pick_object(object)?, self.scheme, level, SubdividedPoints::AtLevel)?
                }
                None => scene.clone(),
            };
            let measured = Measuring { sweep: self, name, scene: &refined, loader, watcher }.run(&mut compiler)?;
            runs.splice(0..0, measured.into_iter().map(|run| Run { input: name.to_owned(), level, ..run }));
        }
        Ok(runs)
    }
}

/// The work on one input at one level.
struct Measuring<'a> {
    sweep: &'a Sweep<'a>,
    name: &'a str,
    scene: &'a Scene,
    loader: &'a mut Loader,
    watcher: Watcher<'a>,
}

impl Measuring<'_> {
    /// Measures the builders on plain triangles. Where `render` would store grids, those are measured as well.
    fn run(&mut self, compiler: &mut Compiler) -> Result<Vec<Run>> {
        let as_rendered = compiler.compile(self.scene, self.loader)?;
        if as_rendered.world.geometry.meshes.iter().all(|mesh| mesh.grids().is_none()) {
            return self.measure(as_rendered, None, compiler);
        }
        let mut plain_compiler = Compiler::default().with_plain_triangles();
        match plain_compiler.compile(self.scene, &mut Loader::default()) {
            Ok(plain) => self.measure(plain, Some(&as_rendered.world.geometry), &mut plain_compiler),
            Err(error) => {
                let cause = error.cause();
                self.loader
                    .warnings
                    .push(format!("to measure the builders too, subdivide less; as plain triangles, {cause}"));
                self.measure(as_rendered, None, compiler)
            }
        }
    }

    /// Measures every build with every number of threads. `compiler` is the one that has compiled the scene.
    fn measure(
        &mut self,
        mut compiled: CompiledScene,
        grids: Option<&Geometry>,
        compiler: &mut Compiler,
    ) -> Result<Vec<Run>> {
        let Sweep { thread_counts, repeat, ray_file, .. } = *self.sweep;
        let builds = self.builds(&compiled)?;
        let ray_sets = self.ray_sets(&mut compiled, compiler)?;
        let geometry = &compiled.world.geometry;
        let builds_at_once = (MAX_TRIANGLES_HELD / geometry.stored_triangles().max(1)).max(1);
        let mut pools = thread_counts.iter().map(|&threads| new_pool(threads).map(Some)).collect::<Result<Vec<_>>>()?;
        if pools.is_empty() {
            pools.push(None);
        }

        let grid_runs = usize::from(grids.is_some());
        let steps = (builds.len() + grid_runs) * pools.len() * repeat as usize * (1 + ray_sets.len());
        let Self { name, watcher, .. } = *self;
        let begin = |step: &str| (watcher.begin_step)(&format!("{name}: {step}"), steps);

        let mut runs = Vec::new();
        let mut hits = Vec::new();
        for pool in &pools {
            let first_builder_run = runs.len() + grid_runs;
            for (batch, builds) in builds.chunks(builds_at_once).enumerate() {
                if (watcher.should_stop)() {
                    bail!("the benchmark was cancelled");
                }
                let grids = if batch == 0 { grids } else { None };
                let mut measure_batch =
                    || measure_builders(geometry, grids, builds, &ray_sets, repeat, &mut hits, &begin);
                runs.extend(match pool {
                    Some(pool) => pool.install(measure_batch),
                    None => measure_batch(),
                });
            }
            find_payoffs(&mut runs[first_builder_run..]);
        }
        if let Some(path) = ray_file.and_then(|file| file.hits) {
            write_hits(path, &hits, geometry)?;
        }
        Ok(runs)
    }

    /// The rays of the file, or else those that a render of the scene would trace.
    fn ray_sets(&mut self, compiled: &mut CompiledScene, compiler: &mut Compiler) -> Result<Vec<RaySet>> {
        if let Some(RayFile { path, query, .. }) = self.sweep.ray_file {
            let geometry = &compiled.world.geometry;
            let mut rays =
                files::read(path).and_then(|bytes| rays::read(&bytes)).map_err(|error| error.in_file(path))?;
            for ray in &mut rays {
                *ray = geometry.to_local(*ray);
            }
            RaySet::spread_in_time(&mut rays, &geometry.bvh);
            return Ok(vec![RaySet { name: "file", query, rays }]);
        }

        let is_aimed = AIMING_KEYS.iter().any(|key| self.scene.is_given(key));
        if compiled.facts.camera_source == CameraSource::Framing
            && !is_aimed
            && let Some(view) = view_from_inside(compiled)
        {
            compiled.view = view;
            self.loader.warnings.push(format!(
                "{} has no camera and looks like a room, so it is measured from inside; `--camera` or `--from` chooses another view",
                self.name
            ));
        }
        let mut sets = RaySet::of_camera(compiled);
        if sets.len() == 1 {
            self.loader.warnings.push(format!("no camera ray hits {}, so only misses are measured", self.name));
        }
        if self.sweep.has_path_rays {
            sets.extend(RaySet::of_path_trace(&self.lit(compiled, compiler)?));
        }
        Ok(sets)
    }

    /// The scene for the path tracer, with the same geometry and view. One without a light gets the studio's.
    fn lit(&mut self, compiled: &CompiledScene, compiler: &mut Compiler) -> Result<CompiledScene> {
        let mut scene = self.scene.clone();
        scene.put(&["render", "integrator"], "path")?;
        // The floor is not in the tree that is measured.
        scene.put(&["render", "shadow"], false)?;
        let mut silent = Loader::default();
        let lit = compiler.compile_seen_from(&scene, compiled.view, &mut silent)?;
        if lit.world.has_light() || lit.settings.studio != Studio::Off {
            return Ok(lit);
        }
        scene.put(&["render", "studio"], "softbox")?;
        compiler.compile_seen_from(&scene, compiled.view, &mut silent)
    }

    /// The options of each build to measure. This refuses a scene on which a builder would run out of memory.
    fn builds(&mut self, compiled: &CompiledScene) -> Result<Vec<BuildOptions>> {
        let Sweep { builders, bins, leaf_sizes, .. } = *self.sweep;
        let own = compiled.settings.build_options();
        let builders = if builders.is_empty() { &[own.builder] } else { builders };
        if !bins.is_empty() && !builders.iter().any(|builder| builder.uses_bins()) {
            self.loader.warnings.push("--bins has no effect, since these builders use no bins");
        }
        let most_bytes = builders.iter().map(|builder| builder.bytes_per_triangle()).max().unwrap_or(0);
        let indexed_meshes = compiled.world.geometry.meshes.iter().filter_map(|mesh| mesh.indexed());
        limits::check(
            "triangles",
            indexed_meshes.map(|mesh| mesh.faces.len() as u128).sum(),
            limits::TRIANGLES,
            most_bytes,
        )?;

        let or_own = |given: &[u32], own: usize| {
            if given.is_empty() { vec![own] } else { given.iter().map(|&value| value as usize).collect() }
        };
        let mut builds = Vec::new();
        for &builder in builders {
            for bins in or_own(if builder.uses_bins() { bins } else { &[] }, own.bins) {
                builds.extend(or_own(leaf_sizes, own.leaf_size).into_iter().map(|leaf_size| BuildOptions {
                    builder,
                    bins,
                    leaf_size,
                }));
            }
        }
        Ok(builds)
    }
}

/// Writes each hit's distance and the number that its triangle has in the model's file.
fn write_hits(path: &Path, hits: &[Hit], geometry: &Geometry) -> Result<()> {
    let record = |hit: &Hit| match hit.primitive() {
        Some(Primitive::Triangle { number, .. }) => HitRecord { t: hit.t, triangle: geometry.number_in_file(number) },
        _ => HitRecord { t: hit.t, triangle: u32::MAX },
    };
    files::write_atomically(path, |out| rays::write_hits(hits.iter().map(record), out))
}
