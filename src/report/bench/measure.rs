//! Measuring BVH builders, with the very code that `render` builds and traces with.

use std::time::Instant;

use serde::Serialize;

use super::rays::RaySet;
use crate::accel::{BuildOptions, Bvh, Hit, Statistics, Tracer, Visits};
use crate::base::units::milliseconds;
use crate::scene::Level;
use crate::world::Geometry;

/// The work of a ray is counted on about this many of each set.
const MAX_COUNTED: usize = 50_000;

pub const GRIDS: &str = "grids";

/// One builder on one mesh with one number of threads.
#[derive(Clone, Debug, Serialize)]
pub struct Run {
    pub name: &'static str,
    pub level: Option<Level>,
    pub threads: usize,
    pub triangles: usize,
    /// The median, the least and the greatest over the repeats.
    pub build_ms: f64,
    pub build_ms_min: f64,
    pub build_ms_max: f64,
    pub mtriangles_per_s: f64,
    #[serde(flatten)]
    pub tree: Statistics,
    pub rays: Vec<Tracing>,
    /// From how many rays on it is ahead of every builder that builds sooner. `None` if it never is, or if
    /// the noise hides that.
    pub pays_off_after_rays: Option<f64>,
    /// Whether the spreads of its times and a quicker builder's overlap.
    #[serde(skip)]
    pub is_within_noise: bool,
}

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

/// One thing's times over the repeats, in milliseconds.
#[derive(Clone, Default)]
struct Times(Vec<f64>);

impl Times {
    fn take<T>(&mut self, work: impl FnOnce() -> T) -> T {
        let start = Instant::now();
        let result = work();
        self.0.push(milliseconds(start.elapsed()).max(1e-6));
        result
    }

    /// The least, the median and the greatest.
    fn spread(mut self) -> [f64; 3] {
        self.0.sort_unstable_by(f64::total_cmp);
        let last = self.0.len() - 1;
        [self.0[0], self.0[last / 2].midpoint(self.0[last.div_ceil(2)]), self.0[last]]
    }
}

/// Measures several builders. They take turns at tracing, so that a busy spell of the machine slows them all alike.
///
/// The same surfaces as `grids` may go first, in a run of that name. `hits` is left with the last builder's results for the last set. `begin` hears of each timed step before it
/// starts, of which each builder has `repeat` for building and as many for each set.
pub fn measure_builders(
    geometry: &Geometry,
    grids: Option<&Geometry>,
    builds: &[BuildOptions],
    sets: &[RaySet],
    repeat: u32,
    hits: &mut Vec<Hit>,
    begin: &(dyn Fn(&str) + Sync),
) -> Vec<Run> {
    let subjects =
        grids.map(|grids| (grids, &builds[0])).into_iter().chain(builds.iter().map(|options| (geometry, options)));
    let (trees, mut runs): (Vec<Bvh>, Vec<Run>) =
        subjects.map(|(geometry, options)| Run::build(geometry, options, repeat, begin)).unzip();
    runs.iter_mut().zip(grids).for_each(|(run, _)| run.name = GRIDS);
    for set in sets {
        hits.resize(set.rays.len(), Hit::MISS);
        let mut times = vec![Times::default(); trees.len()];
        for _ in 0..repeat {
            for (bvh, times) in trees.iter().zip(&mut times) {
                begin(&format!("tracing {} rays", set.name));
                times.take(|| bvh.trace_in_parallel(set.query, &set.rays, hits));
            }
        }
        for ((run, bvh), times) in runs.iter_mut().zip(&trees).zip(times) {
            run.rays.push(Tracing::new(bvh, set, times));
        }
    }
    runs
}

impl Run {
    /// A builder's tree, and its run without any rays yet.
    fn build(geometry: &Geometry, options: &BuildOptions, repeat: u32, begin: &dyn Fn(&str)) -> (Bvh, Self) {
        let mut times = Times::default();
        let mut build = || {
            begin(&format!("building with {}", options.builder.name()));
            let input = geometry.bvh_input();
            times.take(|| Bvh::build(input, options, geometry.bvh.simd()))
        };
        (1..repeat).for_each(|_| drop(build()));
        let bvh = build();
        let triangles = geometry.stored_triangles();
        let [build_ms_min, build_ms, build_ms_max] = times.spread();
        let run = Self {
            name: options.builder.name(),
            level: None,
            threads: rayon::current_num_threads(),
            triangles,
            build_ms,
            build_ms_min,
            build_ms_max,
            mtriangles_per_s: triangles as f64 / build_ms / 1e3,
            tree: bvh.statistics(),
            rays: Vec::new(),
            pays_off_after_rays: None,
            is_within_noise: false,
        };
        (bvh, run)
    }

    /// With each kind of ray equally often.
    pub fn milliseconds_per_ray(&self) -> f64 {
        self.time_at(|tracing| tracing.mrays_per_s)
    }

    fn time_at(&self, speed: fn(&Tracing) -> f64) -> f64 {
        self.rays.iter().map(|tracing| 1e-3 / speed(tracing)).sum::<f64>() / self.rays.len() as f64
    }
}

impl Tracing {
    fn new(bvh: &Bvh, set: &RaySet, times: Times) -> Self {
        let counted: Vec<_> = set.rays.iter().copied().step_by((set.rays.len() / MAX_COUNTED) | 1).collect();
        let mut visits = vec![Visits::default(); counted.len()];
        Tracer::new(bvh).trace_counting(set.query, &counted, &mut vec![Hit::MISS; counted.len()], &mut visits);
        let mean = |part: fn(&Visits) -> u32| {
            visits.iter().map(|visits| f64::from(part(visits))).sum::<f64>() / visits.len() as f64
        };
        let [mrays_per_s_max, mrays_per_s, mrays_per_s_min] =
            times.spread().map(|time| set.rays.len() as f64 / time / 1e3);
        Self {
            name: set.name,
            count: set.rays.len(),
            mrays_per_s,
            mrays_per_s_min,
            mrays_per_s_max,
            nodes_per_ray: mean(|visits| visits.nodes),
            triangles_per_ray: mean(|visits| visits.triangles),
        }
    }
}

/// A slower build pays off at (the extra time to build) / (the time saved on each ray).
pub fn find_payoffs(builds: &mut [Run]) {
    let spread = |run: &Run| [run.time_at(|own| own.mrays_per_s_max), run.time_at(|own| own.mrays_per_s_min)];
    let costs = Vec::from_iter(builds.iter().map(|run| (run.build_ms, run.milliseconds_per_ray(), spread(run))));
    for (run, &(build, per_ray, [least, most])) in builds.iter_mut().zip(&costs) {
        let quicker = || costs.iter().filter(|other| other.0 < build);
        let overtakes = |latest: f64, &(other_build, other_per_ray, [other_least, _]): &(f64, f64, [f64; 2])| {
            (other_least > most).then(|| latest.max((build - other_build) / (other_per_ray - per_ray)))
        };
        run.pays_off_after_rays = quicker().try_fold(0.0, overtakes);
        run.is_within_noise = run.pays_off_after_rays.is_none() && quicker().all(|other| other.2[1] >= least);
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
        let build_ms_min = build_ms;
        let build_ms_max = build_ms;
        let tree = Statistics::default();
        Self {
            name: "sah",
            level: None,
            threads: 1,
            triangles: 1,
            build_ms,
            build_ms_min,
            build_ms_max,
            mtriangles_per_s: 1.0,
            tree,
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
        assert_eq!(Times(vec![9.0, 1.0, 2.0]).spread(), [1.0, 2.0, 9.0]);
        assert_eq!(Times(vec![9.0, 1.0, 4.0, 2.0]).spread(), [1.0, 3.0, 9.0]);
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
