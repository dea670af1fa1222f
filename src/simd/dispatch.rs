//! Choosing the instruction set at run time.

use std::sync::OnceLock;

use crate::base::{Error, Result, printable, suggest};

/// An instruction set. The variants go from the slowest to the fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Isa {
    Portable,
    Neon,
    Avx2,
    Avx512,
}

/// An instruction set that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Isa);

/// The values of `HALFLIGHT_SIMD`, in the order of [`Isa`].
const NAMES: [(&str, Isa); 4] =
    [("portable", Isa::Portable), ("neon", Isa::Neon), ("avx2", Isa::Avx2), ("avx512", Isa::Avx512)];

impl Simd {
    /// The fastest instruction set that the processor has and `HALFLIGHT_SIMD` allows.
    pub fn selected() -> Result<Self> {
        static SELECTED: OnceLock<Result<Simd>> = OnceLock::new();
        SELECTED.get_or_init(Self::from_environment).clone()
    }

    fn from_environment() -> Result<Self> {
        let setting = std::env::var_os("HALFLIGHT_SIMD").unwrap_or_default().to_string_lossy().to_lowercase();
        if setting.is_empty() {
            return Ok(Self(detect()));
        }
        let Some(&(_, fastest_allowed)) = NAMES.iter().find(|(name, _)| *name == setting) else {
            let cause = format!("HALFLIGHT_SIMD is `{}`, which is not a known instruction set", printable(&setting));
            return Err(Error::new(cause).help(suggest(&setting, NAMES.map(|(name, _)| name))));
        };
        let allowed = Self::available().filter(|simd| simd.isa() <= fastest_allowed);
        Ok(allowed.last().unwrap_or(Self(Isa::Portable)))
    }

    /// Every instruction set that the processor has.
    pub fn available() -> impl Iterator<Item = Self> {
        let is_supported = |isa: Isa| if isa == Isa::Neon { detect() == isa } else { isa <= detect() };
        NAMES.into_iter().map(|(_, isa)| Self(isa)).filter(move |simd| is_supported(simd.0))
    }

    pub fn isa(self) -> Isa {
        self.0
    }

    pub fn name(self) -> &'static str {
        NAMES[self.0 as usize].0
    }
}

/// The fastest instruction set that the processor has.
#[cfg(not(target_arch = "x86_64"))]
fn detect() -> Isa {
    if cfg!(all(target_arch = "aarch64", target_endian = "little")) { Isa::Neon } else { Isa::Portable }
}

/// The fastest instruction set that the processor has.
#[cfg(target_arch = "x86_64")]
fn detect() -> Isa {
    let avx2 = is_x86_feature_detected!("avx2")
        && is_x86_feature_detected!("fma")
        && is_x86_feature_detected!("bmi1")
        && is_x86_feature_detected!("bmi2")
        && is_x86_feature_detected!("lzcnt")
        && is_x86_feature_detected!("popcnt");
    let avx512 = is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("avx512vl")
        && is_x86_feature_detected!("avx512dq")
        && is_x86_feature_detected!("avx512bw");
    match (avx2, avx512) {
        (true, true) => Isa::Avx512,
        (true, false) => Isa::Avx2,
        (false, _) => Isa::Portable,
    }
}

/// Evaluates `$body` with `$V` naming the `Vector` type of a [`Simd`].
///
/// Nothing else may name the x86 types: that a `Simd` exists is the proof that their instructions do.
macro_rules! with_vector {
    ($simd:expr, $V:ident => $body:expr) => {
        match $crate::simd::Simd::isa($simd) {
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx512 => {
                type $V = $crate::simd::x86::Avx<true>;
                $body
            }
            #[cfg(target_arch = "x86_64")]
            $crate::simd::Isa::Avx2 => {
                type $V = $crate::simd::x86::Avx<false>;
                $body
            }
            #[cfg(target_arch = "aarch64")]
            $crate::simd::Isa::Neon => {
                type $V = $crate::simd::neon::Neon;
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

/// Runs one kernel like [`with_vector!`], and compiles the kernel with the chosen type's instructions.
macro_rules! accelerate {
    ($simd:expr, $V:ident => $kernel:expr) => {
        $crate::simd::with_vector!($simd, $V => <$V as $crate::simd::Vector>::accelerated(#[inline(always)] || $kernel))
    };
}
pub(crate) use accelerate;
