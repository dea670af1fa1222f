//! Finding equal keys among many, on all threads: a hash table without locks, in which the first of equals wins.

use std::hash::{BuildHasher, Hash};
use std::sync::atomic::{AtomicU32, Ordering::Relaxed};

use rustc_hash::FxBuildHasher;

use crate::base::{par_collect, par_for_each, par_ranges, par_update};
use crate::math::mix_bits;
use crate::simd::memory::{large_atomics, prefetch};

const ITEMS_PER_JOB: usize = 1 << 14;
/// The number of items by which prefetching runs ahead of inserting.
const PREFETCH_DISTANCE: usize = 16;

/// The distinct keys among some items, numbered in the order in which they first come.
#[derive(Debug, PartialEq)]
pub struct DistinctKeys {
    /// For each item, the number of its key.
    pub of_item: Vec<u32>,
    /// For each key, the first item that has it.
    pub first_items: Vec<u32>,
}

/// Finds which of `count` items have equal keys. Returns `None` if all keys differ.
pub fn number_equals<Key: Eq + Hash>(count: usize, key: impl Fn(usize) -> Key + Sync) -> Option<DistinctKeys> {
    // The table uses open addressing. A slot holds 0, or one more than the lowest item so far that has the slot's key.
    let table = large_atomics((count + count / 2 + 1).min(u32::MAX as usize));
    let home_slot = |item: usize| ((mix_bits(FxBuildHasher.hash_one(key(item))) >> 32) * table.len() as u64) >> 32;
    let mut slots = par_collect(count, |item| home_slot(item) as u32);
    par_for_each(slots.chunks_mut(ITEMS_PER_JOB).enumerate(), |(job, slots)| {
        for offset in 0..slots.len() {
            // An atomic exchange waits for its memory, and lets no other load pass meanwhile.
            prefetch(&table[slots[(offset + PREFETCH_DISTANCE).min(slots.len() - 1)] as usize]);
            insert(&table, job * ITEMS_PER_JOB + offset, &mut slots[offset], &key);
        }
    });

    let is_first = |&item: &u32| table[slots[item as usize] as usize].load(Relaxed) == item + 1;
    let firsts_by_range = par_ranges(count, |items| Vec::from_iter(items.map(|item| item as u32).filter(is_first)));
    if firsts_by_range.iter().map(Vec::len).sum::<usize>() == count {
        return None;
    }
    let first_items = firsts_by_range.concat();

    // The table now takes each key's number, for all items with that key to read.
    par_ranges(first_items.len(), |numbers| {
        for number in numbers {
            table[slots[first_items[number] as usize] as usize].store(number as u32, Relaxed);
        }
    });
    par_update(&mut slots, |_, slot| *slot = table[*slot as usize].load(Relaxed));
    Some(DistinctKeys { of_item: slots, first_items })
}

/// Moves `slot` on, by linear probing, to the slot that is free or has the item's key, and enters the item there.
#[inline]
fn insert<Key: Eq>(table: &[AtomicU32], item: usize, slot: &mut u32, key: &impl Fn(usize) -> Key) {
    let item_key = key(item);
    let entry = item as u32 + 1;
    while let Err(occupant) = table[*slot as usize].compare_exchange(0, entry, Relaxed, Relaxed) {
        if key(occupant as usize - 1) == item_key {
            table[*slot as usize].fetch_min(entry, Relaxed);
            return;
        }
        *slot = if *slot as usize + 1 == table.len() { 0 } else { *slot + 1 };
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::{Indexed, deduplicate};

    #[test]
    fn numbers_are_those_of_a_hash_map_filled_in_order() {
        let mut random = fastrand::Rng::with_seed(1);
        for kinds in [1, 100, 60_000] {
            let keys = Vec::from_iter((0..100_000).map(|_| random.u32(..kinds)));
            let Indexed { values: first_items, indices: of_item } = deduplicate(keys.iter().zip(0..));
            assert!(number_equals(keys.len(), |item| keys[item]) == Some(DistinctKeys { of_item, first_items }));
        }
        assert!([0, 1, 50_000].into_iter().all(|count| number_equals(count, |item| item).is_none()));
    }
}
