//! Checkpoints, through to the finished picture.
#![no_main]

use halflight::fuzzing;

libfuzzer_sys::fuzz_target!(init: std::fs::write("seed", fuzzing::checkpoint_seed()).unwrap(), |bytes: &[u8]| {
    fuzzing::resume(bytes);
});
