//! Sharing uneven work among threads.

use std::sync::Mutex;

/// Runs `work` on every job. Each thread makes one `worker`, and takes the next job whenever it comes free.
///
/// Jobs such as tiles differ widely in cost, and rayon's own splitting would make a new worker for each stolen range.
pub fn share_out<Job, Worker>(
    jobs: impl Iterator<Item = Job> + Send,
    worker: impl Fn() -> Worker + Sync,
    work: impl Fn(&mut Worker, Job) + Sync,
) {
    let is_single = jobs.size_hint().1.is_some_and(|most| most <= 1);
    let jobs = Mutex::new(jobs);
    let run = || {
        let mut worker = worker();
        while let Some(job) = jobs.lock().ok().and_then(|mut jobs| jobs.next()) {
            work(&mut worker, job);
        }
    };
    rayon::in_place_scope(|scope| {
        for _ in 1..if is_single { 1 } else { rayon::current_num_threads() } {
            scope.spawn(|_| run());
        }
        run();
    });
}
