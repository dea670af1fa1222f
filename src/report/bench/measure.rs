//! Measuring BVH builders, with the very code that `render` builds and traces with.

use std::time::Instant;

use serde::Serialize;

use super::rays::RaySet;
use crate::accel::{BuildOptions, Bvh, Hit, Statistics, Tracer, Visits};
use crate::base::units::milliseconds;
use crate::scene::Level;
use crate::world::Geometry;

/// The nodes and triangles that a ray visits are counted on about this many rays of each set.
const MAX_COUNTED_RAYS: usize = 50_000;

/// The name of the run that measures grids, in place of a builder's name.
pub const GRIDS: &str = "grids";

/// The measurements of one builder on one mesh with one number of threads. The fields are those of the JSON.
#[derive(Clone, Debug, Serialize)]
pub struct Run {
    /// The name of the scene or model.
    pub input: String,
    pub name: &'static str,
    pub level: Option<Level>,
    pub threads: usize,
    pub triangles: usize,
    /// The median over the repeats.
    pub build_ms: f64,
    pub build_ms_min: f64,
    pub build_ms_max: f64,
    pub mtriangles_per_s: f64,
    #[serde(flatten)]
    pub tree: Statistics,
    pub rays: Vec<Tracing>,
    /// The number of rays from which this builder is ahead of every one that builds sooner. `None` if it never is, or
    /// if noise in the times hides that.
    pub pays_off_after_rays: Option<f64>,
    /// `None` for a builder that uses no bins.
    pub bins: Option<usize>,
    pub leaf_size: usize,
    /// Whether the payoff is unknown because this run's times for tracing overlap those of a quicker builder.
    #[serde(skip)]
    pub is_within_noise: bool,
}

/// The measurements of one set of rays in one tree.
#[derive(Clone, Debug, Serialize)]
pub struct Tracing {
    pub name: &'static str,
    pub count: usize,
    /// The median over the repeats.
    pub mrays_per_s: f64,
    pub nodes_per_ray: f64,
    pub triangles_per_ray: f64,
    pub mrays_per_s_min: f64,
    pub mrays_per_s_max: f64,
}

/// The times that the repeats of one step took, in milliseconds.
#[derive(Clone, Default)]
struct Times(Vec<f64>);

/// A summary of several times, in milliseconds.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Spread {
    least: f64,
    median: f64,
    most: f64,
}

impl Times {
    /// Runs `work` and records how long it took.
    fn record<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.0.push(milliseconds(start.elapsed()).max(1e-6));
        result
    }

    fn spread(self) -> Spread {
        let Self(mut times) = self;
        times.sort_unstable_by(f64::total_cmp);
        let last = times.len() - 1;
        Spread { least: times[0], median: times[last / 2].midpoint(times[last.div_ceil(2)]), most: times[last] }
    }
}

/// A tree, and the measurements that have been made of it so far.
struct Contestant {
    bvh: Bvh,
    run: Run,
}

/// Measures several builders. They take turns at tracing, so that a busy spell of the machine slows them all alike.
///
/// If the same surfaces are also given as `grids`, a run named [`GRIDS`] comes first. `hits` is left with the last
/// builder's results for the last set. `begin_step` is called before each timed step, of which each run has `repeat`
/// for building and as many for each set.
pub fn measure_builders(
    geometry: &Geometry,
    grids: Option<&Geometry>,
    builds: &[BuildOptions],
    sets: &[RaySet],
    repeat: u32,
    hits: &mut Vec<Hit>,
    begin_step: &(dyn Fn(&str) + Sync),
) -> Vec<Run> {
    let mut contestants = Vec::new();
    if let Some(grids) = grids {
        let mut contestant = Contestant::build(grids, &builds[0], repeat, begin_step);
        contestant.run.name = GRIDS;
        contestants.push(contestant);
    }
    for options in builds {
        contestants.push(Contestant::build(geometry, options, repeat, begin_step));
    }

    for set in sets {
        hits.resize(set.rays.len(), Hit::MISS);
        let mut times = vec![Times::default(); contestants.len()];
        for _ in 0..repeat {
            for (contestant, times) in contestants.iter().zip(&mut times) {
                begin_step(&format!("tracing {} rays", set.name));
                times.record(|| contestant.bvh.trace_in_parallel(set.query, &set.rays, hits));
            }
        }
        for (contestant, times) in contestants.iter_mut().zip(times) {
            contestant.run.rays.push(Tracing::new(&contestant.bvh, set, times.spread()));
        }
    }
    contestants.into_iter().map(|contestant| contestant.run).collect()
}

impl Contestant {
    /// Times `repeat` builds, and keeps the last tree.
    fn build(geometry: &Geometry, options: &BuildOptions, repeat: u32, begin_step: &dyn Fn(&str)) -> Self {
        let mut times = Times::default();
        let mut build = || {
            begin_step(&format!("building with {}", options.builder.name()));
            let input = geometry.bvh_input();
            times.record(|| Bvh::build(input, options, geometry.bvh.simd()))
        };
        for _ in 1..repeat {
            build();
        }
        let bvh = build();

        let triangles = geometry.stored_triangles();
        let time = times.spread();
        let run = Run {
            input: String::new(),
            name: options.builder.name(),
            bins: options.builder.uses_bins().then_some(options.bins),
            leaf_size: options.leaf_size,
            level: None,
            threads: rayon::current_num_threads(),
            triangles,
            build_ms: time.median,
            build_ms_min: time.least,
            build_ms_max: time.most,
            mtriangles_per_s: triangles as f64 / time.median / 1e3,
            tree: bvh.statistics(),
            rays: Vec::new(),
            pays_off_after_rays: None,
            is_within_noise: false,
        };
        Self { bvh, run }
    }
}

impl Run {
    /// The median time for one ray, if each kind of ray is traced equally often.
    pub fn milliseconds_per_ray(&self) -> f64 {
        self.time_per_ray().median
    }

    fn time_per_ray(&self) -> Spread {
        let mean_time = |speed: fn(&Tracing) -> f64| {
            self.rays.iter().map(|tracing| 1e-3 / speed(tracing)).sum::<f64>() / self.rays.len() as f64
        };
        Spread {
            least: mean_time(|tracing| tracing.mrays_per_s_max),
            median: mean_time(|tracing| tracing.mrays_per_s),
            most: mean_time(|tracing| tracing.mrays_per_s_min),
        }
    }
}

impl Tracing {
    fn new(bvh: &Bvh, set: &RaySet, time: Spread) -> Self {
        // An odd stride does not keep to the same pixels of every tile.
        let stride = (set.rays.len() / MAX_COUNTED_RAYS) | 1;
        let counted: Vec<_> = set.rays.iter().copied().step_by(stride).collect();
        let mut visits = vec![Visits::default(); counted.len()];
        Tracer::new(bvh).trace_counting(set.query, &counted, &mut vec![Hit::MISS; counted.len()], &mut visits);

        let mean = |count: fn(&Visits) -> u32| {
            visits.iter().map(|visits| f64::from(count(visits))).sum::<f64>() / visits.len() as f64
        };
        let mrays_per_s = |milliseconds: f64| set.rays.len() as f64 / milliseconds / 1e3;
        Self {
            name: set.name,
            count: set.rays.len(),
            mrays_per_s: mrays_per_s(time.median),
            mrays_per_s_min: mrays_per_s(time.most),
            mrays_per_s_max: mrays_per_s(time.least),
            nodes_per_ray: mean(|visits| visits.nodes),
            triangles_per_ray: mean(|visits| visits.triangles),
        }
    }
}

/// Finds for each run the number of rays from which it has overtaken all runs that build sooner.
///
/// A slower build overtakes a quicker one after (the extra time to build) / (the time saved on each ray) rays.
pub fn find_payoffs(runs: &mut [Run]) {
    for index in 0..runs.len() {
        let build_ms = runs[index].build_ms;
        let per_ray = runs[index].time_per_ray();

        let mut payoff: f64 = 0.0;
        let mut overtakes_all = true;
        let mut is_clearly_behind = false;
        for rival in runs.iter().filter(|rival| rival.build_ms < build_ms) {
            let rival_per_ray = rival.time_per_ray();
            if per_ray.most < rival_per_ray.least {
                payoff = payoff.max((build_ms - rival.build_ms) / (rival_per_ray.median - per_ray.median));
            } else {
                overtakes_all = false;
                is_clearly_behind |= rival_per_ray.most < per_ray.least;
            }
        }

        runs[index].pays_off_after_rays = overtakes_all.then_some(payoff);
        runs[index].is_within_noise = !overtakes_all && !is_clearly_behind;
    }
}

#[cfg(test)]
impl Run {
    pub fn example(build_ms: f64, mrays_per_s: f64) -> Self {
        let rays = vec![Tracing {
            name: "camera",
            count: 1,
            mrays_per_s,
            nodes_per_ray: 1.0,
            triangles_per_ray: 1.0,
            mrays_per_s_min: 0.99 * mrays_per_s,
            mrays_per_s_max: 1.01 * mrays_per_s,
        }];
        Self {
            input: "a.obj".to_owned(),
            name: "sah",
            bins: Some(32),
            leaf_size: 8,
            level: None,
            threads: 1,
            triangles: 1,
            build_ms,
            build_ms_min: build_ms,
            build_ms_max: build_ms,
            mtriangles_per_s: 1.0,
            tree: Statistics::default(),
            rays,
            pays_off_after_rays: None,
            is_within_noise: false,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_median_of_an_even_number_lies_between_the_middle_two() {
        assert_eq!(Times(vec![9.0, 1.0, 2.0]).spread(), Spread { least: 1.0, median: 2.0, most: 9.0 });
        assert_eq!(Times(vec![9.0, 1.0, 4.0, 2.0]).spread(), Spread { least: 1.0, median: 3.0, most: 9.0 });
    }

    #[test]
    fn a_slower_build_pays_off_once_it_has_passed_every_quicker_one() {
        // 1, 0.5, 1 and 0.25 microseconds a ray.
        let mut runs =
            [Run::example(10.0, 1.0), Run::example(20.0, 2.0), Run::example(30.0, 1.0), Run::example(120.0, 4.0)];
        find_payoffs(&mut runs);
        assert_eq!(runs.map(|run| run.pays_off_after_rays.map(f64::round)), [Some(0.0), Some(20e3), None, Some(400e3)]);
    }

    #[test]
    fn a_gain_within_the_spread_is_no_break_even() {
        let mut runs = [Run::example(10.0, 1.0), Run::example(20.0, 1.01), Run::example(30.0, 0.9)];
        find_payoffs(&mut runs);
        assert_eq!(
            runs.map(|run| (run.pays_off_after_rays, run.is_within_noise)),
            [(Some(0.0), false), (None, true), (None, false)]
        );
    }
}
