//! Parallel loops. A *job* is a piece of work that is worth scheduling by itself, and an *item* is too small for that,
//! so items are grouped into jobs.
//!
//! The loops reach rayon through `dyn Fn`, once for each job, so that rayon's scheduler is compiled once and not for
//! every loop. Each job starts by checking whether the work was cancelled.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::workers::stop_if_cancelled;

/// The number of items that make one job.
const GRAIN_SIZE: usize = 4096;

/// Runs `work` on every job. Each thread starts on a run of neighbouring jobs, and steals when it has none left.
pub fn par_for_each<Job: Send>(jobs: impl IntoIterator<Item = Job>, work: impl Fn(Job) + Sync) {
    par_map(jobs, work);
}

/// Runs `work` on every job, and returns the results in the order of the jobs.
pub fn par_map<Job: Send, T: Send>(jobs: impl IntoIterator<Item = Job>, work: impl Fn(Job) -> T + Sync) -> Vec<T> {
    struct Slot<Job, T> {
        job: Option<Job>,
        result: Option<T>,
    }

    // No lock is ever contended. The locks only let a thread take its slot through a shared reference.
    let slots: Vec<_> = jobs.into_iter().map(|job| Mutex::new(Slot { job: Some(job), result: None })).collect();
    for_each_index(slots.len(), &|index| {
        let mut slot = slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        slot.result = slot.job.take().map(&work);
    });
    let finished = slots.into_iter().map(|slot| slot.into_inner().unwrap_or_else(PoisonError::into_inner));
    finished.map(|slot| slot.result.expect("each job ran")).collect()
}

fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(|index| {
        stop_if_cancelled();
        work(index);
    });
}

/// Calls `update` with every item and its index.
pub fn par_update<T: Send>(items: &mut [T], update: impl Fn(usize, &mut T) + Sync) {
    if items.len() <= GRAIN_SIZE {
        stop_if_cancelled();
        for (index, item) in items.iter_mut().enumerate() {
            update(index, item);
        }
        return;
    }

    let chunks: Vec<_> = items.chunks_mut(GRAIN_SIZE).map(Mutex::new).collect();
    for_each_index(chunks.len(), &|chunk| {
        let mut items = chunks[chunk].lock().unwrap_or_else(PoisonError::into_inner);
        for (offset, item) in items.iter_mut().enumerate() {
            update(chunk * GRAIN_SIZE + offset, item);
        }
    });
}

/// Appends `item(0)` to `item(count - 1)`.
#[allow(unsafe_code)]
pub fn par_extend<T: Send>(items: &mut Vec<T>, count: usize, item: impl Fn(usize) -> T + Sync) {
    items.reserve(count);
    par_update(&mut items.spare_capacity_mut()[..count], |index, slot| _ = slot.write(item(index)));
    // SAFETY: `par_update` has visited each of the `count` slots, or has panicked.
    unsafe { items.set_len(items.len() + count) };
}

/// Collects `item(0)` to `item(count - 1)`.
pub fn par_collect<T: Send>(count: usize, item: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut items = Vec::new();
    par_extend(&mut items, count, item);
    items
}

/// Appends a copy of `source`. Copying into new memory is mostly page faults, which threads can share.
pub fn par_append<T: Copy + Send + Sync>(items: &mut Vec<T>, source: &[T]) {
    par_extend(items, source.len(), |index| source[index]);
}

/// Divides the indices of `count` items into ranges, and returns the result of `work` for each range, in order.
pub fn par_ranges<T: Send>(count: usize, work: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    const RANGE_SIZE: usize = 4 * GRAIN_SIZE;
    par_map((0..count).step_by(RANGE_SIZE), |first| work(first..count.min(first + RANGE_SIZE)))
}

/// The lowest index below `count` that passes a test.
pub fn par_find(count: usize, test: impl Fn(usize) -> bool + Sync) -> Option<usize> {
    par_ranges(count, |mut range| range.find(|&index| test(index))).into_iter().flatten().next()
}

/// Runs `work` on every job. Each thread makes one `worker`, and takes the next job whenever it comes free.
///
/// This suits jobs such as tiles, which differ widely in cost and need working memory.
pub fn par_with_workers<Job, Worker>(
    jobs: impl Iterator<Item = Job> + Send,
    worker: impl Fn() -> Worker + Sync,
    work: impl Fn(&mut Worker, Job) + Sync,
) {
    let max_threads = jobs.size_hint().1.unwrap_or(usize::MAX);
    let jobs = Mutex::new(jobs);
    on_threads(max_threads, &|| {
        let mut worker = worker();
        while let Some(job) = jobs.lock().ok().and_then(|mut jobs| jobs.next()) {
            stop_if_cancelled();
            work(&mut worker, job);
        }
    });
}

/// Calls `run` once on each of up to `max_threads` threads, the calling thread among them.
fn on_threads(max_threads: usize, run: &(dyn Fn() + Sync)) {
    rayon::in_place_scope(|scope| {
        for _ in 1..max_threads.min(rayon::current_num_threads()) {
            scope.spawn(|_| run());
        }
        run();
    });
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn cancelled_workers_start_no_further_job_and_leave_others_alone() {
        let workers = crate::base::Workers::new().unwrap();
        let job = |_: &mut (), number: u64| {
            if number == 100 {
                workers.cancel();
            }
        };
        let endless = || par_with_workers(0_u64.., || (), job);
        assert_eq!(workers.run(endless), None);
        assert_eq!(workers.run(|| par_map(0..3, |_| unreachable!())), None::<Vec<()>>);
        assert_eq!(crate::base::Workers::new().unwrap().run(|| par_map(0..3, |n| n)), Some(vec![0, 1, 2]));
    }

    #[test]
    fn every_job_runs_once_and_results_keep_their_order() {
        for count in [0, 1, 7, GRAIN_SIZE, 3 * GRAIN_SIZE + 1] {
            let squares: Vec<usize> = (0..count).map(|n| n * n).collect();
            assert_eq!(par_map(0..count, |n| n * n), squares);

            assert_eq!(par_collect(count, |n| n * n), squares);
            assert_eq!(par_find(9 * count, |n| n >= 5 * count), (count > 0).then_some(5 * count));

            let mut items = vec![5];
            par_extend(&mut items, count, |n| n * n);
            par_update(&mut items[1..], |n, item| *item += 2 * n);
            par_for_each(&mut items[1..], |item| *item += 1);
            par_with_workers(items.iter_mut(), || 10, |step, item| *item += *step);
            // n² + 2n + 1 is (n + 1)².
            assert_eq!(items[0], 15);
            assert!(items[1..].iter().copied().eq((1..=count).map(|n| n * n + 10)));
        }
    }
}
