//! Union-find, for anything that grows by joining: pieces, fans, seams.

use std::sync::atomic::AtomicU32;
use std::sync::atomic::Ordering::Relaxed;

use crate::base::{par_collect, par_for_each, par_ranges};
use crate::simd::memory::settled;

/// The numbers below some count, divided into sets. Each set is named by its lowest member.
///
/// Threads may join at once, without locks: a parent is always lower than its child, and only a root ever changes sets.
pub struct DisjointSets {
    parents: Vec<AtomicU32>,
}

impl DisjointSets {
    pub fn new(count: usize) -> Self {
        Self { parents: par_collect(count, |member| AtomicU32::new(member as u32)) }
    }

    fn parent(&self, member: u32) -> u32 {
        self.parents[member as usize].load(Relaxed)
    }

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

    pub fn join(&self, mut a: u32, mut b: u32) {
        loop {
            (a, b) = (self.find(a), self.find(b));
            if a == b || self.parents[a.max(b) as usize].compare_exchange(a.max(b), a.min(b), Relaxed, Relaxed).is_ok()
            {
                return;
            }
        }
    }

    /// For each member its set's number, counted in the order of the sets' lowest members, and the number of sets.
    pub fn numbered(self) -> (Vec<u32>, usize) {
        let set = |member: u32, value: u32| self.parents[member as usize].store(value, Relaxed);
        // No path is halved here, which could put an ancestor back in the place of a root.
        let root = |member: u32| {
            std::iter::successors(Some(member), |&own| Some(self.parent(own)).filter(|&parent| parent != own)).last()
        };
        let parts = par_ranges(self.parents.len(), |members| {
            let members = members.start as u32..members.end as u32;
            members.clone().for_each(|member| set(member, root(member).unwrap_or(member)));
            (Vec::from_iter(members.clone().filter(|&member| self.parent(member) == member)), members)
        });
        let mut count = 0;
        let firsts = Vec::from_iter(parts.iter().map(|(roots, _)| {
            count += roots.len();
            (count - roots.len()) as u32
        }));
        par_for_each(parts.iter().zip(firsts), |((roots, _), first)| {
            roots.iter().zip(first..).for_each(|(&root, number)| set(root, number))
        });
        par_for_each(parts, |(roots, members)| {
            let mut roots = roots.into_iter().peekable();
            members
                .filter(|member| roots.next_if_eq(member).is_none())
                .for_each(|member| set(member, self.parent(self.parent(member))));
        });
        (settled(self.parents), count)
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
            par_collect(lower.len(), |own| sets.join(lower[own] + modulus, lower[own]));
            assert!(sets.numbered() == ((0..count).map(|member| member % modulus).collect(), modulus as usize));
        }
    }
}
