//! Hashing integers into pseudo-random bits.

/// SplitMix64's finaliser: each bit of the result depends on every bit of `value`.
#[inline(always)]
pub fn mix_bits(mut value: u64) -> u64 {
    value = (value ^ value >> 30).wrapping_add(0x9e37_79b9_7f4a_7c15).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    value = (value ^ value >> 27).wrapping_mul(0x94d0_49bb_1331_11eb);
    value ^ value >> 31
}
