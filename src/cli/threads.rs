//! Thread pools.

use crate::base::Error;

pub fn thread_pool(threads: Option<usize>) -> rayon::ThreadPoolBuilder {
    rayon::ThreadPoolBuilder::new().num_threads(threads.unwrap_or(0)).stack_size(8 << 20)
}

pub fn no_threads(error: rayon::ThreadPoolBuildError) -> Error {
    Error::new(format!("cannot start the threads: {error}")).help("ask for fewer with --threads")
}
