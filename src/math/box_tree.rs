//! A small spatial index, which finds the boxes of a set that overlap a given box.

use std::ops::ControlFlow;

use super::Aabb;

/// A k-d tree without pointers: the middle entry of a range is the root of that range.
pub struct BoxTree<T> {
    entries: Vec<Entry<T>>,
}

impl<T> Default for BoxTree<T> {
    fn default() -> Self {
        Self { entries: Vec::new() }
    }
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
    pub fn visit_overlapping(&self, query: Aabb, visit: impl FnMut(Aabb, &T) -> ControlFlow<()>) {
        self.visit_where(|bounds| bounds.overlaps(query), visit);
    }

    /// The same for each box that passes a `test`. A box around one that passes must pass too.
    pub fn visit_where<'t>(
        &'t self,
        test: impl Fn(Aabb) -> bool,
        mut visit: impl FnMut(Aabb, &'t T) -> ControlFlow<()>,
    ) {
        _ = descend(&self.entries, &test, &mut visit);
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

fn descend<'t, T>(
    entries: &'t [Entry<T>],
    test: &impl Fn(Aabb) -> bool,
    visit: &mut impl FnMut(Aabb, &'t T) -> ControlFlow<()>,
) -> ControlFlow<()> {
    let middle = entries.len() / 2;
    let Some(root) = entries.get(middle) else { return ControlFlow::Continue(()) };
    if entries.len() > 1 && !test(root.subtree_bounds) {
        return ControlFlow::Continue(());
    }
    if test(root.bounds) {
        visit(root.bounds, &root.item)?;
    }
    descend(&entries[..middle], test, visit)?;
    descend(&entries[middle + 1..], test, visit)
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
