//! Hash functions for seeds and for cache keys.

use std::fmt;

use xxhash_rust::xxh3::Xxh3;

/// SplitMix64's finaliser: each bit of the result depends on every bit of `value`.
#[inline(always)]
pub fn mix_bits(mut value: u64) -> u64 {
    value = (value ^ value >> 30).wrapping_add(0x9e37_79b9_7f4a_7c15).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}

/// A hash of a value's `Debug` output. It serves as a key for types that hold floats, and so cannot derive `Hash`.
pub fn debug_hash(value: &impl fmt::Debug) -> u128 {
    struct HashWriter(Xxh3);
    impl fmt::Write for HashWriter {
        fn write_str(&mut self, text: &str) -> fmt::Result {
            self.0.update(text.as_bytes());
            Ok(())
        }
    }
    let mut writer = HashWriter(Xxh3::new());
    _ = fmt::write(&mut writer, format_args!("{value:?}"));
    writer.0.digest128()
}
