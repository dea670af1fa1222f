//! Choosing the instruction set at run time.

use std::sync::OnceLock;

use crate::base::{Error, Result, printable, suggest};

/// A set of instructions, from the slowest to the fastest.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Isa {
    Portable,
    Neon,
    Avx2,
    Avx512,
}

/// A [`Isa`] that this processor is known to have.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Simd(Isa);

const NAMES: [(&str, Isa); 4] =
    [("portable", Isa::Portable), ("neon", Isa::Neon), ("avx2", Isa::Avx2), ("avx512", Isa::Avx512)];

impl Simd {
    /// The fastest instruction set that the processor has and `HALFLIGHT_SIMD` allows.
    pub fn selected() -> Result<Self> {
        static SELECTED: OnceLock<Result<Simd>> = OnceLock::new();
        let select = || {
            let cap = std::env::var_os("HALFLIGHT_SIMD").unwrap_or_default().to_string_lossy().to_lowercase();
            match NAMES.iter().find(|(name, _)| *name == cap) {
                Some(&(_, isa)) => {
                    Ok(Self::available().filter(|own| own.0 <= isa).last().unwrap_or(Self(Isa::Portable)))
                }
                None if cap.is_empty() => Ok(Self(detect())),
                None => Err(Error::new(format!("HALFLIGHT_SIMD is `{}`, which is no code path", printable(&cap)))
                    .help(suggest(&cap, NAMES.map(|(name, _)| name)))),
            }
        };
        SELECTED.get_or_init(select).clone()
    }

    /// Every instruction set that the processor has.
    pub fn available() -> impl Iterator<Item = Self> {
        let is_there = |isa: Isa| if isa == Isa::Neon { detect() == isa } else { isa <= detect() };
        NAMES.into_iter().map(|(_, isa)| Self(isa)).filter(move |simd| is_there(simd.0))
    }

    pub fn isa(self) -> Isa {
        self.0
    }

    pub fn name(self) -> &'static str {
        NAMES[self.0 as usize].0
    }
}

#[cfg(not(target_arch = "x86_64"))]
fn detect() -> Isa {
    if cfg!(all(target_arch = "aarch64", target_endian = "little")) { Isa::Neon } else { Isa::Portable }
}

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

/// [`with_vector!`] for one call of a kernel, which is compiled with that type's instructions.
macro_rules! accelerate {
    ($simd:expr, $V:ident => $kernel:expr) => {
        $crate::simd::with_vector!($simd, $V => <$V as $crate::simd::Vector>::accelerated(#[inline(always)] || $kernel))
    };
}
pub(crate) use accelerate;

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{LANES, Lanes, Vector, lanes_of};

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
        assert_eq!(V::from_bytes(&[0, 1, 2, 3, 4, 5, 6, 255]).to_array(), [0., 1., 2., 3., 4., 5., 6., 255.]);
        let nan = V::splat(f32::NAN);
        let one = V::splat(1.0);
        assert_eq!([nan.min(one).to_array(), nan.max(one).to_array()], [[1.0; LANES]; 2]);
        let words = [[1; LANES], [2; LANES], [u16::MAX; LANES]];
        assert_eq!(V::from_words_in_turn(words.each_ref()).to_array(), [1., 2., 65535., 1., 2., 65535., 1., 2.]);
        let rows = std::array::from_fn(|row| V::from_array(std::array::from_fn(|column| (8 * row + column) as f32)));
        for (column, lanes) in V::transpose(rows).into_iter().enumerate() {
            assert_eq!(lanes.to_array(), std::array::from_fn(|row| (8 * row + column) as f32));
        }
    }

    fn lanes_match_scalar_definitions<L: Lanes>() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..200 {
            let rows: [[f32; LANES]; 16] = [(); 16].map(|()| [(); LANES].map(|()| f32::from(random.i8(-4..9)) / 4.0));
            let columns = L::columns(&rows);
            let bits = random.u32(..1 << L::COUNT);
            let [a, b, c, mut slot, ..] = columns;
            L::mask(bits).assign(&mut slot, a);
            for (lane, row @ [x, y, z, w, ..]) in rows.into_iter().enumerate().take(L::COUNT) {
                assert_eq!(columns.map(|column| column.lane(lane)), row);
                let found = [a + b, a - b, a * b, a.mul_add(b, c), a.mul_sub(b, c), a.min(b), a.max(b), a.abs(), slot];
                let chosen = if bits >> lane & 1 == 1 { x } else { w };
                assert_eq!(
                    found.map(|own| own.lane(lane)),
                    [x + y, x - y, x * y, x * y + z, x * y - z, x.min(y), x.max(y), x.abs(), chosen]
                );
                assert_eq!(
                    [a.int_min(b.abs()).lane(lane), a.int_max(b.abs()).lane(lane)],
                    [x.min(y.abs()), x.max(y.abs())]
                );
                let masks = [a.lt(b), a.le(b), a.eq(b), a.lt(b) & a.lt(c), a.lt(b) | a.lt(c)];
                assert_eq!(
                    masks.map(|mask| mask.bits() >> lane & 1 == 1),
                    [x < y, x <= y, x == y, x < y && x < z, x < y || x < z]
                );
                assert_eq!(
                    a.min_across().lane(lane),
                    rows[..L::COUNT].iter().fold(f32::MAX, |least, row| least.min(row[0]))
                );
            }
        }
    }

    #[test]
    fn every_instruction_set_matches_the_scalar_definitions() {
        for simd in Simd::available() {
            with_vector!(simd, V => matches_scalar_definitions::<V>());
            with_vector!(simd, V => lanes_match_scalar_definitions::<<V as Vector>::Widest>());
        }
    }
}
