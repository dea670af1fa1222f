//! What the tests of several layers share.

use proptest::test_runner::{Config, RngSeed};

/// Settings under which a property test tries the same `cases` in every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Copies of a file with bytes cut, flipped, repeated, or replaced by awkward words. They are the same in every run.
pub fn damaged(sound: &[u8], count: usize) -> impl Iterator<Item = Vec<u8>> {
    const WORDS: [&[u8]; 10] = [
        b"-1",
        b"0",
        b"4294967295",
        b"99999999999999999999",
        b"1e38",
        b"nan",
        b"\\\n",
        b"\xff\xff\xff\x7f",
        b"\n",
        b"\xc3\xa9",
    ];
    let mut random = fastrand::Rng::with_seed(sound.len() as u64);
    (0..count).map(move |_| {
        let mut bytes = sound.to_vec();
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..=bytes.len());
            let end = (start + random.usize(1..12)).min(bytes.len());
            match random.u8(..8) {
                0 => bytes.truncate(start),
                1 => drop(bytes.drain(start..end)),
                2 => drop(bytes.splice(start..start, bytes[start..end].repeat(random.usize(1..5)))),
                3..=5 => bytes.get_mut(start).into_iter().for_each(|byte| *byte ^= 1 << random.u8(..8)),
                _ => drop(bytes.splice(start..end.min(start + 1), WORDS[random.usize(..WORDS.len())].iter().copied())),
            }
        }
        bytes
    })
}
