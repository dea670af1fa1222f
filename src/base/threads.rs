//! Loops on all threads.
//!
//! They reach rayon through `dyn Fn`, once for each job, so that its scheduler is compiled once and not for every loop.

use std::ops::Range;
use std::sync::{Mutex, PoisonError};

use rayon::prelude::*;

use super::workers::stop_if_cancelled;

/// So many small items make one job.
const GRAIN_SIZE: usize = 4096;

/// Runs `work` on every job. Each thread starts on a run of neighbouring jobs, and steals when it has none left.
pub fn par_for_each<Job: Send>(jobs: impl IntoIterator<Item = Job>, work: impl Fn(Job) + Sync) {
    let jobs: Vec<_> = jobs.into_iter().map(|job| Mutex::new(Some(job))).collect();
    for_each_index(jobs.len(), &|index| {
        let job = jobs[index].lock().unwrap_or_else(PoisonError::into_inner).take();
        work(job.expect("each index comes once"));
    });
}

fn for_each_index(count: usize, work: &(dyn Fn(usize) + Sync)) {
    (0..count).into_par_iter().for_each(|index| {
        stop_if_cancelled();
        work(index);
    });
}

/// The result of each job, in their order.
pub fn par_map<Job: Send, T: Send>(jobs: impl IntoIterator<Item = Job>, work: impl Fn(Job) -> T + Sync) -> Vec<T> {
    let mut slots: Vec<_> = jobs.into_iter().map(|job| Mutex::new((Some(job), None))).collect();
    for_each_index(slots.len(), &|index| {
        let (job, result) = &mut *slots[index].lock().unwrap_or_else(PoisonError::into_inner);
        *result = job.take().map(&work);
    });
    slots.iter_mut().map(|slot| slot.get_mut().ok().and_then(|slot| slot.1.take()).expect("each job ran")).collect()
}

/// Visits many small items, each with its index.
pub fn par_update<T: Send>(items: &mut [T], update: impl Fn(usize, &mut T) + Sync) {
    let count = items.len().div_ceil(GRAIN_SIZE);
    if count < 2 {
        stop_if_cancelled();
        return items.iter_mut().enumerate().for_each(|(index, item)| update(index, item));
    }
    let chunks: Vec<_> = items.chunks_mut(GRAIN_SIZE).map(Mutex::new).collect();
    for_each_index(count, &|chunk| {
        let mut items = chunks[chunk].lock().unwrap_or_else(PoisonError::into_inner);
        for (offset, item) in items.iter_mut().enumerate() {
            update(chunk * GRAIN_SIZE + offset, item);
        }
    });
}

/// Appends `count` small items, each made from its number.
#[allow(unsafe_code)]
pub fn par_extend<T: Send>(items: &mut Vec<T>, count: usize, item: impl Fn(usize) -> T + Sync) {
    items.reserve(count);
    par_update(&mut items.spare_capacity_mut()[..count], |index, slot| _ = slot.write(item(index)));
    // SAFETY: `par_update` has visited each of the `count` slots, or has panicked.
    unsafe { items.set_len(items.len() + count) };
}

/// `count` small items, each made from its number.
pub fn par_collect<T: Send>(count: usize, item: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let mut items = Vec::new();
    par_extend(&mut items, count, item);
    items
}

/// Copying into new memory is mostly page faults, which threads can share.
pub fn par_append<T: Copy + Send + Sync>(items: &mut Vec<T>, others: &[T]) {
    par_extend(items, others.len(), |index| others[index]);
}

/// What `work` gives for each of some ranges that cover `count` small items, in their order.
pub fn par_ranges<T: Send>(count: usize, work: impl Fn(Range<usize>) -> T + Sync) -> Vec<T> {
    const SIZE: usize = 4 * GRAIN_SIZE;
    par_map((0..count).step_by(SIZE), |first| work(first..count.min(first + SIZE)))
}

/// The first of `count` small items that passes a test.
pub fn par_find(count: usize, test: impl Fn(usize) -> bool + Sync) -> Option<usize> {
    par_ranges(count, |mut range| range.find(|&index| test(index))).into_iter().flatten().next()
}

/// Runs `work` on every job. Each thread makes one `worker`, and takes the next job whenever it comes free.
///
/// This suits jobs such as tiles, which differ widely in cost and need working memory.
pub fn share_out<Job, Worker>(
    jobs: impl Iterator<Item = Job> + Send,
    worker: impl Fn() -> Worker + Sync,
    work: impl Fn(&mut Worker, Job) + Sync,
) {
    let most = jobs.size_hint().1.unwrap_or(usize::MAX);
    let jobs = Mutex::new(jobs);
    on_threads(most, &|| {
        let mut worker = worker();
        while let Some(job) = jobs.lock().ok().and_then(|mut jobs| jobs.next()) {
            stop_if_cancelled();
            work(&mut worker, job);
        }
    });
}

fn on_threads(most: usize, run: &(dyn Fn() + Sync)) {
    rayon::in_place_scope(|scope| {
        for _ in 1..most.min(rayon::current_num_threads()) {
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
        let endless = || share_out(0_u64.., || (), job);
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
            share_out(items.iter_mut(), || 10, |step, item| *item += *step);
            assert!(items[0] == 15 && items[1..].iter().copied().eq((1..=count).map(|n| n * n + 10)));
        }
    }
}
