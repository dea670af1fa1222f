//! Union-find, for anything that grows by joining: pieces, fans, seams.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use crate::base::{par_collect, par_for_each, par_ranges};
use crate::simd::memory::into_plain_numbers;

/// The numbers below some count, divided into sets. Each set is named by its lowest member.
///
/// Threads may join at once, without locks: a parent is always lower than its child, and only a root ever changes sets.
pub struct DisjointSets {
    parents: Vec<AtomicU32>,
}

/// Finished sets, numbered from 0 in the order of their lowest members.
pub struct Partition {
    /// The number of each member's set.
    pub set_of: Vec<u32>,
    /// The number of sets.
    pub count: usize,
}
impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self { parents: par_collect(count, |member| AtomicU32::new(member as u32)) }
    }

    fn parent(&self, member: u32) -> u32 {
        self.parents[member as usize].load(Relaxed)
    }

    /// The root of a member's set, which is its lowest member.
    pub fn find(&self, mut member: u32) -> u32 {
        loop {
            let parent = self.parent(member);
            let grandparent = self.parent(parent);
            if parent == grandparent {
                return parent;
            }
            // Pointing at the grandparent halves the path for the next search.
            self.parents[member as usize].store(grandparent, Relaxed);
            member = grandparent;
        }
    }

    /// Unites the sets of two members.
    pub fn join(&self, mut a: u32, mut b: u32) {
        loop {
            a = self.find(a);
            b = self.find(b);
            if a == b {
                return;
            }
            // The exchange fails if another thread has just given the higher root a parent.
            let higher = a.max(b);
            if self.parents[higher as usize].compare_exchange(higher, a.min(b), Relaxed, Relaxed).is_ok() {
                return;
            }
        }
    }

    /// Like [`Self::find`], but it halves no path, which could put an ancestor back where another thread has put the
    /// root.
    fn root(&self, mut member: u32) -> u32 {
        loop {
            let parent = self.parent(member);
            if parent == member {
                return member;
            }
            member = parent;
        }
    }

    /// Numbers the sets, on all threads and in the memory of the parents.
    pub fn into_partition(self) -> Partition {
        let store = |member: u32, value: u32| self.parents[member as usize].store(value, Relaxed);

        // Point every member straight at its root, and list the roots in each job's range.
        let jobs = par_ranges(self.parents.len(), |members| {
            let members = members.start as u32..members.end as u32;
            for member in members.clone() {
                store(member, self.root(member));
            }
            let roots: Vec<u32> = members.clone().filter(|&member| self.parent(member) == member).collect();
            (members, roots)
        });

        // Replace each root's entry by the number of its set.
        let mut count = 0;
        let numbered_roots = jobs.iter().map(|(_, roots)| {
            let first_number = count as u32;
            count += roots.len();
            roots.iter().zip(first_number..)
        });
        par_for_each(numbered_roots, |roots| {
            for (&root, number) in roots {
                store(root, number);
            }
        });

        // Every other member copies the number from its root.
        par_for_each(jobs, |(members, roots)| {
            let mut roots = roots.into_iter().peekable();
            for member in members {
                let is_root = roots.next_if_eq(&member).is_some();
                if !is_root {
                    store(member, self.parent(self.parent(member)));
                }
            }
        });
        Partition { set_of: into_plain_numbers(self.parents), count }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn threads_joining_in_any_order_find_the_residues() {
        let count = 100_000;
        let mut random = fastrand::Rng::with_seed(1);
        for modulus in [1, 7, 30_000, count] {
            let sets = DisjointSets::new(count as usize);
            let mut lower = Vec::from_iter(0..count - modulus);
            random.shuffle(&mut lower);
            par_collect(lower.len(), |index| sets.join(lower[index] + modulus, lower[index]));
            let partition = sets.into_partition();
            assert_eq!(partition.count, modulus as usize);
            assert!(partition.set_of.into_iter().eq((0..count).map(|member| member % modulus)));
        }
    }
}
