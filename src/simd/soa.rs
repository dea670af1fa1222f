//! Converts between an array of structures (AoS) and a structure of arrays (SoA).
//!
//! A struct declared by [`soa!`] is stored as `Name<f32>`, one ray's worth in a cache line or two, and computed on as
//! `Name<Wide<V>>`, eight rays at once. The two are each other's transpose.

use std::mem::MaybeUninit;

use super::real::{Triple, Wide};
use super::{LANES, Vector};

/// A type that consists of floats alone, and so can be transposed.
///
/// # Safety
/// The type must be laid out as `[f32; N]` with any values allowed, and its `Wide<V>` as `[V; N]`.
pub unsafe trait Soa: Copy {
    type Wide<V: Vector>: Copy;
}

// SAFETY: `Wide` is transparent.
unsafe impl Soa for f32 {
    type Wide<V: Vector> = Wide<V>;
}

// SAFETY: `Triple` is `repr(C)`, with three fields of one type.
unsafe impl Soa for Triple<f32> {
    type Wide<V: Vector> = Triple<Wide<V>>;
}

/// Declares a struct over `R` that is [`Soa`]. Its fields are `R`, `Triple<R>`, or other such structs.
macro_rules! soa {
    ($(#[$meta:meta])* $vis:vis struct $name:ident<R> {
        $($(#[$field_meta:meta])* $field_vis:vis $field:ident: $type:ty,)*
    }) => {
        $(#[$meta])*
        #[derive(Clone, Copy, Debug, bytemuck::Zeroable)]
        #[repr(C)]
        $vis struct $name<R> {
            $($(#[$field_meta])* $field_vis $field: $type,)*
        }

        #[allow(unsafe_code)]
        // SAFETY: the struct is `repr(C)`, and the function below compiles only if each field is `Soa` and widens with
        // it.
        unsafe impl $crate::simd::Soa for $name<f32> {
            type Wide<V: $crate::simd::Vector> = $name<$crate::simd::Wide<V>>;
        }

        const _: () = {
            type R = f32;
            #[allow(dead_code)]
            fn fields_widen<V: $crate::simd::Vector>(wide: $name<$crate::simd::Wide<V>>) {
                $(let _: <$type as $crate::simd::Soa>::Wide<V> = wide.$field;)*
            }
        };
    };
}
pub(crate) use soa;

/// Covers the floats of a `T` with rows of eight, and calls `visit` with the offset of each row. The last row may
/// overlap the one before.
#[inline(always)]
fn for_each_row<T: Soa>(mut visit: impl FnMut(usize)) {
    const { assert!(LANES <= size_of::<T>() / 4 && size_of::<T>() / 4 <= 4 * LANES) };
    let last = size_of::<T>() / 4 - LANES;
    // The loop is written out, since the fields stay in registers only if every offset is a constant.
    macro_rules! rows {
        ($($row:literal)*) => {$(
            if $row * LANES < last {
                visit($row * LANES);
            }
        )*};
    }
    rows!(0 1 2);
    visit(last);
}

/// Transposes eight items into one wide item. `item` returns the item for a lane.
#[inline(always)]
pub fn to_soa<'a, V: Vector, T: Soa + 'a>(item: impl Fn(usize) -> &'a T) -> T::Wide<V> {
    let mut wide = MaybeUninit::<T::Wide<V>>::uninit();
    for_each_row::<T>(
        #[inline(always)]
        |first| {
            let mut rows = [V::splat(0.0); LANES];
            for (lane, row) in rows.iter_mut().enumerate() {
                // SAFETY: a `T` has eight floats from `first`.
                *row = unsafe { V::load(std::ptr::from_ref(item(lane)).cast::<f32>().add(first)) };
            }
            // SAFETY: its wide form has eight vectors from `first`.
            unsafe { wide.as_mut_ptr().cast::<V>().add(first).cast::<[V; LANES]>().write(V::transpose(rows)) };
        },
    );
    // SAFETY: the rows cover the whole of the wide item.
    unsafe { wide.assume_init() }
}

/// Transposes a wide item back into eight items.
#[inline(always)]
pub fn to_aos<V: Vector, T: Soa>(wide: &T::Wide<V>) -> [T; LANES] {
    let mut items = MaybeUninit::<[T; LANES]>::uninit();
    for_each_row::<T>(
        #[inline(always)]
        |first| {
            // SAFETY: the wide form has eight vectors from `first`.
            let columns = unsafe { std::ptr::from_ref(wide).cast::<V>().add(first).cast::<[V; LANES]>().read() };
            for (lane, row) in V::transpose(columns).into_iter().enumerate() {
                // SAFETY: each of the eight items has eight floats from `first`.
                unsafe { row.store(items.as_mut_ptr().cast::<T>().add(lane).cast::<f32>().add(first)) };
            }
        },
    );
    // SAFETY: the rows cover the whole of each item.
    unsafe { items.assume_init() }
}

/// Pads one to eight items to eight, by repeating the last.
#[inline(always)]
pub fn pad_to_lanes<T>(items: &[T]) -> [&T; LANES] {
    let mut lanes = [&items[0]; LANES];
    for (lane, item) in lanes.iter_mut().enumerate() {
        *item = &items[lane.min(items.len() - 1)];
    }
    lanes
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::simd::{Simd, with_vector};

    soa! {
        struct Ten<R> {
            first: Triple<R>,
            second: Triple<R>,
            lone: R,
            last: Triple<R>,
        }
    }

    #[test]
    fn each_field_of_each_item_finds_its_lane_and_its_way_back() {
        let triple = |x: f32| Triple::new(x, x + 1.0, x + 2.0);
        let item = |n: f32| Ten { first: triple(n), second: triple(n + 3.0), lone: n + 6.0, last: triple(n + 7.0) };
        let items: [_; LANES] = std::array::from_fn(|lane| item(10.0 * lane as f32));
        for simd in Simd::available() {
            with_vector!(simd, V => {
                let wide = to_soa::<V, _>(|lane| &items[lane]);
                assert_eq!(wide.lone.lanes(), items.map(|item| item.lone));
                assert_eq!(wide.last.z.lanes(), items.map(|item| item.last.z));
                assert_eq!(format!("{:?}", to_aos::<V, Ten<f32>>(&wide)), format!("{items:?}"));
            });
        }
    }
}
