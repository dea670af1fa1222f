//! Hashing.

use std::fmt;

use xxhash_rust::xxh3::Xxh3;

/// SplitMix64's finaliser: each bit of the result depends on every bit of `value`.
#[inline(always)]
pub fn mix_bits(mut value: u64) -> u64 {
    value = (value ^ value >> 30).wrapping_add(0x9e37_79b9_7f4a_7c15).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

/// A hash of all that a value's `Debug` shows, which serves as a key for types with floats in them.
pub fn debug_hash(value: &impl fmt::Debug) -> u128 {
    struct Hashing(Xxh3);
    impl fmt::Write for Hashing {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.update(text.as_bytes());
            Ok(())
        }
    }
    let mut hashing = Hashing(Xxh3::new());
    _ = fmt::write(&mut hashing, format_args!("{value:?}"));
    hashing.0.digest128()
}
