//! Finding equal keys among many, on all threads: a hash table without locks, in which the first of equals wins.

use std::hash::{BuildHasher, Hash};
use std::sync::atomic::Ordering::Relaxed;

use rustc_hash::FxBuildHasher;

use crate::base::{par_collect, par_for_each, par_ranges, par_update};
use crate::math::mix_bits;
use crate::simd::memory::{large_atomics, prefetch};

/// So many items make one job.
const CHUNK: usize = 1 << 14;

/// Numbers the distinct keys in the order in which they first come. Returns each item's number and each number's first
/// item, or `None` if all differ.
pub fn number_equals<Key: Eq + Hash>(count: usize, key: impl Fn(usize) -> Key + Sync) -> Option<(Vec<u32>, Vec<u32>)> {
    // Open addressing. A slot holds one more than the first item so far with its key, or 0.
    let table = large_atomics((count + count / 2 + 1).min(u32::MAX as usize));
    let home = |item: usize| ((mix_bits(FxBuildHasher.hash_one(key(item))) >> 32) * table.len() as u64) >> 32;
    let mut slots = par_collect(count, |item| home(item) as u32);
    par_for_each(slots.chunks_mut(CHUNK).zip((0..).step_by(CHUNK)), |(slots, first): (_, usize)| {
        for place in 0..slots.len() {
            // An atomic exchange waits for its memory, and lets no other load pass meanwhile.
            prefetch(&table[slots[(place + 16).min(slots.len() - 1)] as usize]);
            let own = key(first + place);
            let entry = (first + place) as u32 + 1;
            let slot = &mut slots[place];
            while let Err(other) = table[*slot as usize].compare_exchange(0, entry, Relaxed, Relaxed) {
                if key(other as usize - 1) == own {
                    table[*slot as usize].fetch_min(entry, Relaxed);
                    break;
                }
                *slot = if *slot as usize + 1 == table.len() { 0 } else { *slot + 1 };
            }
        }
    });
    let is_first = |&item: &u32| table[slots[item as usize] as usize].load(Relaxed) == item + 1;
    let firsts = par_ranges(count, |items| Vec::from_iter(items.map(|item| item as u32).filter(is_first)));
    if firsts.iter().map(Vec::len).sum::<usize>() == count {
        return None;
    }
    let firsts = firsts.concat();
    par_for_each(firsts.chunks(CHUNK).zip((0..).step_by(CHUNK)), |(items, first): (_, u32)| {
        items
            .iter()
            .zip(first..)
            .for_each(|(&item, number)| table[slots[item as usize] as usize].store(number, Relaxed))
    });
    par_update(&mut slots, |_, slot| *slot = table[*slot as usize].load(Relaxed));
    Some((slots, firsts))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::mesh::deduplicate;

    #[test]
    fn numbers_are_those_of_a_hash_map_filled_in_order() {
        let mut random = fastrand::Rng::with_seed(1);
        for kinds in [1, 100, 60_000] {
            let keys = Vec::from_iter((0..100_000).map(|_| random.u32(..kinds)));
            let (firsts, numbers) = deduplicate(keys.iter().zip(0..));
            assert!(number_equals(keys.len(), |item| keys[item]) == Some((numbers, firsts)));
        }
        assert!([0, 1, 50_000].into_iter().all(|count| number_equals(count, |item| item).is_none()));
    }
}
