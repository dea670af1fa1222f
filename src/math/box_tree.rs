//! A small spatial index, which finds the boxes of a set that overlap a given box.

use std::ops::ControlFlow;

use super::Aabb;

/// A k-d tree without pointers: the middle entry of a range is the root of that range.
pub struct BoxTree<T> {
    entries: Vec<Entry<T>>,
}

struct Entry<T> {
    bounds: Aabb,
    item: T,
    /// The box around this entry and all entries below it.
    subtree_bounds: Aabb,
}

impl<T: Send> BoxTree<T> {
    pub fn new(items: impl IntoIterator<Item = (Aabb, T)>) -> Self {
        let entry = |(bounds, item)| Entry { bounds, item, subtree_bounds: bounds };
        let mut entries: Vec<_> = items.into_iter().map(entry).collect();
        arrange(&mut entries);
        Self { entries }
    }

    /// Calls `visit` for each box that overlaps `query`, until `visit` returns `Break`.
    pub fn visit_overlapping(&self, query: Aabb, mut visit: impl FnMut(Aabb, &T) -> ControlFlow<()>) {
        _ = descend(&self.entries, query, &mut visit);
    }
}

/// Orders the entries as a tree, by splitting at the median along the longest axis. Returns the box around the entries.
fn arrange<T: Send>(entries: &mut [Entry<T>]) -> Aabb {
    if entries.is_empty() {
        return Aabb::EMPTY;
    }
    let axis = Aabb::around(entries.iter().map(|entry| entry.bounds.center())).size().max_position();
    let (left, root, right) = entries.select_nth_unstable_by(entries.len() / 2, |first, second| {
        first.bounds.center()[axis].total_cmp(&second.bounds.center()[axis])
    });
    root.subtree_bounds = root.bounds.union(arrange(left)).union(arrange(right));
    root.subtree_bounds
}

fn descend<T>(
    entries: &[Entry<T>],
    query: Aabb,
    visit: &mut impl FnMut(Aabb, &T) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let middle = entries.len() / 2;
    let Some(root) = entries.get(middle) else { return ControlFlow::Continue(()) };
    if !root.subtree_bounds.overlaps(query) {
        return ControlFlow::Continue(());
    }
    if root.bounds.overlaps(query) {
        visit(root.bounds, &root.item)?;
    }
    descend(&entries[..middle], query, visit)?;
    descend(&entries[middle + 1..], query, visit)
}

#[cfg(test)]
mod tests {
    use glam::Vec3;

    use super::*;

    #[test]
    fn the_tree_finds_the_same_boxes_as_brute_force() {
        let mut random = fastrand::Rng::with_seed(1);
        let mut random_box = || {
            let min = Vec3::new(random.f32(), random.f32(), random.f32());
            Aabb { min, max: min + 0.3 * random.f32() }
        };
        let boxes: Vec<Aabb> = (0..200).map(|_| random_box()).collect();
        let tree = BoxTree::new(boxes.iter().copied().zip(0_usize..));
        for query in (0..50).map(|_| random_box()) {
            let mut found = Vec::new();
            tree.visit_overlapping(query, |_, &number| {
                found.push(number);
                ControlFlow::Continue(())
            });
            found.sort_unstable();
            let is_apart = |bounds: Aabb| bounds.min.cmpgt(query.max).any() || bounds.max.cmplt(query.min).any();
            assert_eq!(found, Vec::from_iter((0..200).filter(|&number| !is_apart(boxes[number]))));
        }
    }
}
