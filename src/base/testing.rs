//! Helpers that the tests of several layers share.

use proptest::test_runner::{Config, RngSeed};

/// Settings under which a property test tries the same `cases` in every run.
pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// Words that parsers tend to mishandle: extreme numbers, line breaks and bytes outside ASCII.
const AWKWARD_WORDS: [&[u8]; 10] = [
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

/// Copies of a sound file, each damaged in one to three places. The copies are the same in every run.
pub fn damaged(sound: &[u8], count: usize) -> impl Iterator<Item = Vec<u8>> {
    let mut random = fastrand::Rng::with_seed(sound.len() as u64);
    (0..count).map(move |_| {
        let mut bytes = sound.to_vec();
        for _ in 0..random.usize(1..4) {
            damage_once(&mut bytes, &mut random);
        }
        bytes
    })
}

/// Cuts the file short, removes or repeats a few bytes, flips a bit, or replaces a byte by an awkward word.
fn damage_once(bytes: &mut Vec<u8>, random: &mut fastrand::Rng) {
    let start = random.usize(..=bytes.len());
    let end = (start + random.usize(1..12)).min(bytes.len());
    match random.u8(..8) {
        0 => bytes.truncate(start),
        1 => {
            bytes.drain(start..end);
        }
        2 => {
            let repeats = bytes[start..end].repeat(random.usize(1..5));
            bytes.splice(start..start, repeats);
        }
        3..=5 => {
            if let Some(byte) = bytes.get_mut(start) {
                *byte ^= 1 << random.u8(..8);
            }
        }
        _ => {
            let word = AWKWARD_WORDS[random.usize(..AWKWARD_WORDS.len())];
            bytes.splice(start..end.min(start + 1), word.iter().copied());
        }
    }
}
