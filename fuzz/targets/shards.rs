//! Shards, or just their headers, through to the merged picture.
#![no_main]

use halflight::fuzzing;

libfuzzer_sys::fuzz_target!(init: std::fs::write("seed", fuzzing::shard_seed()).unwrap(), |bytes: &[u8]| {
    fuzzing::merge(bytes);
});
