//! One vector of eight floats, in a portable, an AVX2 and an AVX-512 version, chosen at run time.
//!
//! A kernel is written once, generic over [`Vector`] and `#[inline(always)]`. [`with_vector!`] picks the type, and
//! [`Vector::accelerated`] compiles what is inlined into it with that type's instructions.
#![allow(unsafe_code)]

pub mod memory;
pub mod portable;
mod real;
#[cfg(test)]
pub mod testing;
#[cfg(target_arch = "x86_64")]
pub mod x86;

use std::ops::{Add, BitAnd, BitOr, Div, Mul, Sub};
use std::sync::OnceLock;

pub use real::{Real, Row, Triple, Wide};

use crate::base::{Error, Result, printable, suggest};

pub const LANES: usize = 8;

/// A set of instructions, from the most common to the fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Level {
    Portable,
    Avx2,
    Avx512,
}

/// A [`Level`] that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Level);

const NAMES: [(&str, Level); 3] = [("portable", Level::Portable), ("avx2", Level::Avx2), ("avx512", Level::Avx512)];

impl Simd {
    /// The fastest level that the processor has and `HALFLIGHT_SIMD` allows.
    pub fn selected() -> Result<Self> {
        static SELECTED: OnceLock<Result<Simd>> = OnceLock::new();
        let select = || {
            let cap = std::env::var_os("HALFLIGHT_SIMD").unwrap_or_default().to_string_lossy().to_lowercase();
            match NAMES.iter().find(|(name, _)| *name == cap) {
                Some(&(_, level)) => Ok(Self(level.min(detect()))),
                None if cap.is_empty() => Ok(Self(detect())),
                None => Err(Error::new(format!("HALFLIGHT_SIMD is `{}`, which is no code path", printable(&cap)))
                    .help(suggest(&cap, NAMES.map(|(name, _)| name)))),
            }
        };
        SELECTED.get_or_init(select).clone()
    }

    /// Every level that the processor has.
    #[cfg(test)]
    pub fn available() -> impl Iterator<Item = Self> {
        NAMES.into_iter().map(|(_, level)| Self(level)).filter(|simd| simd.0 <= detect())
    }

    pub fn level(self) -> Level {
        self.0
    }

    pub fn name(self) -> &'static str {
        NAMES[self.0 as usize].0
    }
}

fn detect() -> Level {
    #[cfg(target_arch = "x86_64")]
    return x86::detect();
    #[cfg(not(target_arch = "x86_64"))]
    Level::Portable
}

/// Evaluates `$body` with `$V` naming the [`Vector`] type of a [`Simd`].
///
/// Nothing else may name the x86 types: that a `Simd` exists is the proof that their instructions do.
macro_rules! with_vector {
    ($simd:expr, $V:ident => $body:expr) => {
        match $crate::simd::Simd::level($simd) {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx512 => {
                type $V = $crate::simd::x86::Avx<true>;
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Level::Avx2 => {
                type $V = $crate::simd::x86::Avx<false>;
                $body
            }
            _ => {
                type $V = $crate::simd::portable::Portable;
                $body
            }
        }
    };
}
pub(crate) use with_vector;

/// [`with_vector!`] for one call of a kernel, which is compiled with that type's instructions.
macro_rules! accelerate {
    ($simd:expr, $V:ident => $kernel:expr) => {
        $crate::simd::with_vector!($simd, $V => <$V as $crate::simd::Vector>::accelerated(#[inline(always)] || $kernel))
    };
}
pub(crate) use accelerate;

/// Eight `f32` lanes. Comparisons give masks: all ones in the lanes where they hold, and zero elsewhere.
pub trait Vector:
    Copy
    + Send
    + Sync
    + Add<Output = Self>
    + Sub<Output = Self>
    + Mul<Output = Self>
    + Div<Output = Self>
    + BitAnd<Output = Self>
    + BitOr<Output = Self>
    + 'static
{
    /// Runs `kernel`, which must be an `#[inline(always)]` closure, with this type's instructions enabled.
    fn accelerated<R>(kernel: impl FnOnce() -> R) -> R;

    fn splat(value: f32) -> Self;
    fn from_array(lanes: [f32; LANES]) -> Self;
    fn to_array(self) -> [f32; LANES];

    /// `self · factor - offset`, rounded once where the processor can.
    fn mul_sub(self, factor: Self, offset: Self) -> Self;
    fn sqrt(self) -> Self;
    /// Either operand if one is NaN.
    fn min(self, other: Self) -> Self;
    /// Either operand if one is NaN.
    fn max(self, other: Self) -> Self;

    fn lt(self, other: Self) -> Self;
    fn le(self, other: Self) -> Self;
    fn eq(self, other: Self) -> Self;
    /// `yes` in the lanes of this mask, `no` in the others.
    fn select(self, yes: Self, no: Self) -> Self;
    /// A mask's lanes as the low eight bits.
    fn bits(self) -> u32;

    /// Rounds towards zero. Lanes beyond the range of an `i32` give any value.
    fn truncate(self) -> [u32; LANES];
    /// Lanes 4 to 7, then lanes 0 to 3.
    fn swap_halves(self) -> Self;
    /// The least lane, in every lane.
    fn min_across(self) -> Self;
    fn transpose(rows: [Self; LANES]) -> [Self; LANES];
    /// Each lane takes the one that the low three bits of its key name.
    fn permute(self, keys: Self) -> Self;
    /// Packs the lanes named by `bits` into the low lanes, in order. The other lanes hold any value.
    fn compress(self, bits: u32) -> Self;
    /// Packs the lanes of `mask` into the low lanes, the largest of these non-negative keys first, and `values` alike.
    /// The keys lose their low three bits, which break ties.
    fn sort_descending(self, mask: Self, values: Self) -> (Self, Self);

    #[inline(always)]
    fn from_bits(lanes: [u32; LANES]) -> Self {
        Self::from_array(bytemuck::cast(lanes))
    }

    #[inline(always)]
    fn to_bits(self) -> [u32; LANES] {
        bytemuck::cast(self.to_array())
    }

    /// The mask of the lanes named by `bits`.
    #[inline(always)]
    fn mask(bits: u32) -> Self {
        let mut lanes = [0; LANES];
        for (lane, mask) in lanes.iter_mut().enumerate() {
            *mask = if bits & 1 << lane == 0 { 0 } else { u32::MAX };
        }
        Self::from_bits(lanes)
    }

    #[inline(always)]
    fn abs(self) -> Self {
        self & Self::from_bits([0x7fff_ffff; LANES])
    }

    /// # Safety
    /// Eight floats must be readable at `source`, which need not be aligned.
    #[inline(always)]
    unsafe fn load(source: *const f32) -> Self {
        // SAFETY: the caller's promise.
        Self::from_array(unsafe { source.cast::<[f32; LANES]>().read() })
    }

    /// # Safety
    /// Eight floats must be writable at `target`, which need not be aligned.
    #[inline(always)]
    unsafe fn store(self, target: *mut f32) {
        // SAFETY: the caller's promise.
        unsafe { target.cast::<[f32; LANES]>().write(self.to_array()) }
    }
}

/// The numbers of the set bits, lowest first.
#[inline(always)]
pub fn lanes_of(mut bits: u32) -> impl Iterator<Item = usize> {
    std::iter::from_fn(move || {
        let lane = (bits != 0).then(|| bits.trailing_zeros() as usize);
        bits &= bits.wrapping_sub(1);
        lane
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn matches_scalar_definitions<V: Vector>() {
        let mut random = fastrand::Rng::with_seed(1);
        for bits in 0..256 {
            let a: [f32; LANES] = std::array::from_fn(|_| random.u8(..) as f32 / 4.0);
            let vector = V::from_array(a);
            let mask = V::mask(bits);
            let mut chosen: Vec<f32> = lanes_of(bits).map(|lane| a[lane]).collect();

            assert_eq!(mask.bits(), bits);
            assert_eq!(vector.compress(bits).to_array()[..chosen.len()], chosen);
            assert_eq!(vector.min_across().to_array(), [a.into_iter().fold(f32::MAX, f32::min); LANES]);
            assert_eq!(vector.truncate(), a.map(|lane| lane as u32));
            assert_eq!(vector.sqrt().to_array(), a.map(f32::sqrt));
            assert_eq!(
                vector.permute(V::from_bits([9, 0, 7, 7, 4, 3, 2, 13])).to_array(),
                [1, 0, 7, 7, 4, 3, 2, 5].map(|lane| a[lane])
            );
            assert_eq!(vector.swap_halves().to_array(), std::array::from_fn(|lane| a[lane ^ 4]));
            assert_eq!(vector.mul_sub(V::splat(2.0), V::splat(1.0)).to_array(), a.map(|lane| 2.0 * lane - 1.0));

            chosen.sort_by(|a, b| b.total_cmp(a));
            let (keys, values) = vector.sort_descending(mask, vector);
            assert_eq!(values.to_array()[..chosen.len()], chosen);
            assert!(keys.to_bits().iter().zip(&chosen).all(|(key, value)| key & !7 == value.to_bits()));
        }
        let rows = std::array::from_fn(|row| V::from_array(std::array::from_fn(|column| (8 * row + column) as f32)));
        for (column, lanes) in V::transpose(rows).into_iter().enumerate() {
            assert_eq!(lanes.to_array(), std::array::from_fn(|row| (8 * row + column) as f32));
        }
    }

    #[test]
    fn every_level_matches_the_scalar_definitions() {
        for simd in Simd::available() {
            with_vector!(simd, V => matches_scalar_definitions::<V>());
        }
    }
}
