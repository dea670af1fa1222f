//! Measuring BVH builders, with the very code that `render` builds and traces with.

pub mod chart;
mod rays;
pub mod tables;

use std::time::Instant;

use serde::Serialize;

pub use rays::RaySet;

use crate::bvh::{BuildOptions, Bvh, Hit, Statistics, Tracer, Visits};
use crate::scene::World;
use crate::units::milliseconds;

/// The work of a ray is counted on about this many of each set.
const MOST_COUNTED: usize = 50_000;

/// One builder on one mesh with one number of threads.
#[derive(Clone, Debug, Serialize)]
pub struct Run {
    pub name: &'static str,
    pub level: Option<u32>,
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
    /// From how many rays on it is ahead of every builder that builds sooner. `None` if it never is.
    pub pays_off_after_rays: Option<f64>,
}

#[derive(Clone, Debug, Serialize)]
pub struct Tracing {
    pub name: &'static str,
    pub count: usize,
    pub mrays_per_s: f64,
    pub nodes_per_ray: f64,
    pub triangles_per_ray: f64,
}

/// The times of `repeat` runs in milliseconds, in order.
fn times(repeat: u32, mut timed: impl FnMut() -> Instant) -> Vec<f64> {
    let mut times: Vec<f64> = (0..repeat).map(|_| milliseconds(timed().elapsed()).max(1e-6)).collect();
    times.sort_by(f64::total_cmp);
    times
}

fn median(sorted: &[f64]) -> f64 {
    sorted[sorted.len() / 2].midpoint(sorted[(sorted.len() - 1) / 2])
}

impl Run {
    /// Leaves the builder's BVH in the world, and the last set's results in `hits`.
    pub fn measure(
        world: &mut World,
        options: &BuildOptions,
        sets: &[RaySet],
        repeat: u32,
        hits: &mut Vec<Hit>,
    ) -> Self {
        let mut built = None;
        let builds = times(repeat, || {
            built = None;
            let (contents, start) = (world.contents(), Instant::now());
            built = Some(Bvh::build(contents, options, world.bvh.simd()));
            start
        });
        built.into_iter().for_each(|bvh| world.bvh = bvh);
        let [triangles, _] = world.triangles();
        Self {
            name: options.builder.name(),
            level: None,
            threads: rayon::current_num_threads(),
            triangles,
            build_ms: median(&builds),
            build_ms_min: builds[0],
            build_ms_max: builds[builds.len() - 1],
            mtriangles_per_s: triangles as f64 / median(&builds) / 1e3,
            tree: world.bvh.statistics(),
            rays: sets.iter().map(|set| Tracing::measure(&world.bvh, set, repeat, hits)).collect(),
            pays_off_after_rays: None,
        }
    }

    /// With each kind of ray equally often.
    pub fn milliseconds_per_ray(&self) -> f64 {
        self.rays.iter().map(|tracing| 1e-3 / tracing.mrays_per_s).sum::<f64>() / self.rays.len() as f64
    }
}

impl Tracing {
    fn measure(bvh: &Bvh, set: &RaySet, repeat: u32, hits: &mut Vec<Hit>) -> Self {
        let counted: Vec<_> = set.rays.iter().copied().step_by((set.rays.len() / MOST_COUNTED) | 1).collect();
        let mut visits = vec![Visits::default(); counted.len()];
        Tracer::new(bvh).trace_counting(set.query, &counted, &mut vec![Hit::MISS; counted.len()], &mut visits);
        let mean = |part: fn(&Visits) -> u32| {
            visits.iter().map(|visits| f64::from(part(visits))).sum::<f64>() / visits.len() as f64
        };

        hits.resize(set.rays.len(), Hit::MISS);
        let traces = times(repeat, || {
            let start = Instant::now();
            bvh.trace_in_parallel(set.query, &set.rays, hits);
            start
        });
        let (count, mrays_per_s) = (set.rays.len(), set.rays.len() as f64 / median(&traces) / 1e3);
        Self {
            name: set.name,
            count,
            mrays_per_s,
            nodes_per_ray: mean(|visits| visits.nodes),
            triangles_per_ray: mean(|visits| visits.triangles),
        }
    }
}

/// A slower build pays off at (the extra time to build) / (the time saved on each ray).
pub fn find_payoffs(rivals: &mut [Run]) {
    let costs: Vec<(f64, f64)> = rivals.iter().map(|run| (run.build_ms, run.milliseconds_per_ray())).collect();
    for (run, &(build, per_ray)) in rivals.iter_mut().zip(&costs) {
        let overtakes = |latest: f64, &(other_build, other_per_ray): &(f64, f64)| {
            (other_per_ray > per_ray).then(|| latest.max((build - other_build) / (other_per_ray - per_ray)))
        };
        run.pays_off_after_rays = costs.iter().filter(|other| other.0 < build).try_fold(0.0, overtakes);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    pub fn run(build_ms: f64, mrays_per_s: f64) -> Run {
        let rays = vec![Tracing { name: "camera", count: 1, mrays_per_s, nodes_per_ray: 1.0, triangles_per_ray: 1.0 }];
        let (build_ms_min, build_ms_max, tree) = (build_ms, build_ms, Statistics::default());
        Run {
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
        }
    }

    #[test]
    fn a_slower_build_pays_off_once_it_has_passed_every_quicker_one() {
        // 1, 0.5, 1 and 0.25 microseconds a ray.
        let mut runs = [run(10.0, 1.0), run(20.0, 2.0), run(30.0, 1.0), run(120.0, 4.0)];
        find_payoffs(&mut runs);
        assert_eq!(runs.map(|run| run.pays_off_after_rays.map(f64::round)), [Some(0.0), Some(20e3), None, Some(400e3)]);
    }
}
