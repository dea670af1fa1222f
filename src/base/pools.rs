//! The thread pools that commands and benchmarks work on.

use rayon::{ThreadPool, ThreadPoolBuildError, ThreadPoolBuilder};

use super::error::{Error, Result};

const STACK_BYTES: usize = 8 << 20;

/// Starts the global pool, which includes the current thread. Without a number, it has a thread for each core.
pub fn start_global_pool(threads: Option<usize>) -> Result<()> {
    builder(threads.unwrap_or(0)).use_current_thread().build_global().map_err(explain)
}

pub fn new_pool(threads: usize) -> Result<ThreadPool> {
    builder(threads).build().map_err(explain)
}

fn builder(threads: usize) -> ThreadPoolBuilder {
    ThreadPoolBuilder::new().num_threads(threads).stack_size(STACK_BYTES)
}

fn explain(error: ThreadPoolBuildError) -> Error {
    Error::new(format!("cannot start the threads: {error}")).help("ask for fewer with --threads")
}
