//! Counting the work of traversal.

/// The work that one ray took.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Visits {
    pub nodes: u32,
    /// Leaves, shapes and instances.
    pub leaves: u32,
    pub triangles: u32,
}

/// Where traversal counts its work. `()` counts nothing, and compiles to nothing.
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
