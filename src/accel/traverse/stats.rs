//! Counts the work of traversal, for benchmarks and for the view that shows each pixel's cost.

/// The work that one ray took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Visits {
    /// The number of nodes visited.
    pub nodes: u32,
    /// The number of leaves, shapes and instances visited.
    pub leaves: u32,
    /// The number of triangles tested.
    pub triangles: u32,
}

/// A counter of each ray's work. The implementation for `()` counts nothing, and compiles to nothing.
pub trait TraversalStats {
    fn add(&mut self, ray: u32, visits: Visits);
}

impl TraversalStats for () {
    #[inline(always)]
    fn add(&mut self, _: u32, _: Visits) {}
}

impl TraversalStats for [Visits] {
    #[inline(always)]
    fn add(&mut self, ray: u32, visits: Visits) {
        let total = &mut self[ray as usize];
        total.nodes += visits.nodes;
        total.leaves += visits.leaves;
        total.triangles += visits.triangles;
    }
}
