//! Triangulating a simple polygon in O(n log n), by a plane sweep that cuts it into monotone pieces.
//!
//! A line sweeps upward. Between the edges that it crosses lie regions of the polygon, and each region triangulates
//! what it can at every vertex, keeping only a reflex chain.
//!
//! M. Garey, D. Johnson, F. Preparata and R. Tarjan, *Triangulating a simple polygon*, 1978.

use std::cmp::Ordering;
use std::collections::BTreeMap;

use glam::DVec2;

/// The triangles of a counter-clockwise outline, or `None` if they do not tile it, as when it crosses itself.
pub fn triangulate(outline: &[DVec2]) -> Option<Vec<[usize; 3]>> {
    let points = inset(outline);
    let mut order: Vec<usize> = (0..points.len()).collect();
    order.sort_unstable_by(|&a, &b| sweep_order(points[a], points[b]));
    let mut sweep = Sweep { mesher: Mesher { points: &points, triangles: Vec::new() }, regions: BTreeMap::new() };
    for vertex in order {
        sweep.visit(vertex)?;
    }
    let triangles = sweep.mesher.triangles;

    // Triangles that overlap, or lie outside the polygon, have more area in total than the polygon has.
    let area = |[a, b, c]: [usize; 3]| (outline[b] - outline[a]).perp_dot(outline[c] - outline[a]);
    let polygon_area: f64 = (2..outline.len()).map(|corner| area([0, corner - 1, corner])).sum();
    let covered_area: f64 = triangles.iter().map(|&triangle| area(triangle).abs()).sum();
    let is_tiled = triangles.len() + 2 == outline.len() && covered_area <= polygon_area * (1.0 + 1e-6);
    is_tiled.then_some(triangles)
}

/// Moves each corner inward by far less than an `f32` resolves, which parts the two sides of a keyhole's slit.
fn inset(outline: &[DVec2]) -> Vec<DVec2> {
    let count = outline.len();
    let distance = 1e-11 * outline.iter().fold(0.0, |size, point| point.abs().max_element().max(size));
    let inward = |from: usize| (outline[(from + 1) % count] - outline[from % count]).normalize_or_zero().perp();
    (0..count).map(|corner| outline[corner] + distance * (inward(corner + count - 1) + inward(corner))).collect()
}

/// The order in which the sweep line meets points: upward, and from left to right at one height.
fn sweep_order(a: DVec2, b: DVec2) -> Ordering {
    a.y.total_cmp(&b.y).then(a.x.total_cmp(&b.x))
}

/// An edge from its lower end to its upper one. Those that cross the sweep line are ordered from left to right.
#[derive(Clone, Copy, PartialEq)]
struct Edge([DVec2; 2]);

impl Ord for Edge {
    fn cmp(&self, other: &Self) -> Ordering {
        // The edge that starts later is compared with the line of the other.
        let side = |Self([low, high]): &Self, Self(ends): &Self| {
            let [start, end] = ends.map(|point| (*high - *low).perp_dot(point - *low));
            let leftward = if start == 0.0 { end } else { start };
            leftward.partial_cmp(&0.0).unwrap_or(Ordering::Equal)
        };
        if sweep_order(self.0[0], other.0[0]).is_le() { side(self, other) } else { side(other, self).reverse() }
    }
}

impl PartialOrd for Edge {
    fn partial_cmp(&self, other: &Self) -> Option<Ordering> {
        Some(self.cmp(other))
    }
}

impl Eq for Edge {}

#[derive(Clone, Copy, PartialEq)]
enum Side {
    Left,
    Right,
}

/// The part of a monotone piece that has no triangles yet: a reflex chain. All its vertices but the first are on one
/// `side` of the piece.
struct Chain {
    stack: Vec<usize>,
    side: Side,
}

impl Chain {
    fn new(vertex: usize) -> Self {
        Self { stack: vec![vertex], side: Side::Left }
    }
}

/// The polygon between two neighbouring edges. After a merge vertex it is two pieces, until the next vertex joins them.
struct Region {
    left: Chain,
    right: Option<Chain>,
}

impl From<Chain> for Region {
    fn from(left: Chain) -> Self {
        Self { left, right: None }
    }
}

/// The operations on chains, and the triangles that they have made so far.
struct Mesher<'a> {
    points: &'a [DVec2],
    triangles: Vec<[usize; 3]>,
}

impl Mesher<'_> {
    fn emit(&mut self, mut triangle: [usize; 3]) {
        // In the polygon's order, three corners are wound as it is.
        triangle.sort_unstable();
        self.triangles.push(triangle);
    }

    /// Joins a vertex to every edge of a chain.
    fn close(&mut self, chain: &Chain, vertex: usize) {
        for pair in chain.stack.windows(2) {
            self.emit([pair[0], pair[1], vertex]);
        }
    }

    /// Adds a vertex to a chain, and cuts off every triangle that the vertex can see.
    fn extend(&mut self, mut chain: Chain, vertex: usize, side: Side) -> Chain {
        if side != chain.side {
            self.close(&chain, vertex);
            chain.stack.drain(..chain.stack.len() - 1);
        }
        while let [.., a, b] = chain.stack[..] {
            let turn = (self.points[b] - self.points[a]).perp_dot(self.points[vertex] - self.points[b]);
            let is_reflex = if side == Side::Left { turn >= 0.0 } else { turn <= 0.0 };
            if is_reflex {
                break;
            }
            self.emit([a, b, vertex]);
            chain.stack.pop();
        }
        chain.stack.push(vertex);
        Chain { side, ..chain }
    }

    /// Takes a region past a vertex on its border, which ends the piece on that side if there are two.
    fn pass(&mut self, Region { left, right }: Region, vertex: usize, side: Side) -> Chain {
        let Some(right) = right else { return self.extend(left, vertex, side) };
        let (ending, going_on) = if side == Side::Left { (left, right) } else { (right, left) };
        self.close(&ending, vertex);
        self.extend(going_on, vertex, side)
    }

    /// Divides a region at a vertex inside it, by a diagonal to the last vertex below.
    fn split(&mut self, Region { left, right }: Region, vertex: usize) -> [Chain; 2] {
        let new = Chain::new(left.stack[left.stack.len() - 1]);
        let (left, right) = match (right, left.side) {
            (Some(right), _) => (left, right),
            (None, Side::Left) => (new, left),
            (None, Side::Right) => (left, new),
        };
        [self.extend(left, vertex, Side::Right), self.extend(right, vertex, Side::Left)]
    }
}

struct Sweep<'a> {
    mesher: Mesher<'a>,
    /// The regions that the sweep line crosses, by their left edges.
    regions: BTreeMap<Edge, Region>,
}

impl Sweep<'_> {
    /// Removes and returns the region whose left edge is nearest on the left of a point.
    fn take_left_of(&mut self, point: DVec2) -> Option<(Edge, Region)> {
        let edge = *self.regions.range(..Edge([point; 2])).next_back()?.0;
        self.regions.remove_entry(&edge)
    }

    /// Moves the sweep line past a vertex. Returns `None` if the regions show that the polygon is not simple.
    fn visit(&mut self, vertex: usize) -> Option<()> {
        let points = self.mesher.points;
        let [prev, point, next] = [points.len() - 1, 0, 1].map(|step| points[(vertex + step) % points.len()]);
        let is_convex = (point - prev).perp_dot(next - point) > 0.0;
        // The outline runs downward along a region's left edge.
        let starting = Edge([point, prev]);
        let ending = Edge([next, point]);
        let is_above = |neighbor: DVec2| sweep_order(neighbor, point).is_gt();
        let (edge, region) = match [is_above(prev), is_above(next)] {
            // A start vertex opens a region.
            [true, true] if is_convex => (starting, Chain::new(vertex).into()),
            // A split vertex divides the region that it lies in.
            [true, true] => {
                let (edge, region) = self.take_left_of(point)?;
                let [left, right] = self.mesher.split(region, vertex);
                self.regions.insert(edge, left.into());
                (starting, right.into())
            }
            // A regular vertex continues a region's left border, or its right one.
            [true, false] => (starting, self.mesher.pass(self.regions.remove(&ending)?, vertex, Side::Left).into()),
            [false, true] => {
                let (edge, region) = self.take_left_of(point)?;
                (edge, self.mesher.pass(region, vertex, Side::Right).into())
            }
            // An end vertex closes a region.
            [false, false] if is_convex => {
                let Region { left, right } = self.regions.remove(&ending)?;
                for chain in right.iter().chain([&left]) {
                    self.mesher.close(chain, vertex);
                }
                return Some(());
            }
            // A merge vertex joins the regions on its two sides.
            [false, false] => {
                let right = self.mesher.pass(self.regions.remove(&ending)?, vertex, Side::Left);
                let (edge, left) = self.take_left_of(point)?;
                (edge, Region { left: self.mesher.pass(left, vertex, Side::Right), right: Some(right) })
            }
        };
        self.regions.insert(edge, region).is_none().then_some(())
    }
}

#[cfg(test)]
mod tests {
    use std::f64::consts::TAU;

    use super::*;

    fn assert_tiled(outline: &[DVec2]) {
        for turn in [DVec2::X, DVec2::Y, DVec2::NEG_X, DVec2::from_angle(0.3)] {
            let outline: Vec<DVec2> = outline.iter().map(|&point| turn.rotate(point)).collect();
            let shoelace: f64 = (0..outline.len()).map(|i| outline[i].perp_dot(outline[(i + 1) % outline.len()])).sum();
            let area = |&[a, b, c]: &[usize; 3]| (outline[b] - outline[a]).perp_dot(outline[c] - outline[a]).max(0.0);
            assert!((triangulate(&outline).unwrap().iter().map(area).sum::<f64>() / shoelace - 1.0).abs() < 1e-9);
        }
    }

    #[test]
    fn stars_combs_spirals_and_keyholes_are_tiled() {
        let mut random = fastrand::Rng::with_seed(1);
        for count in (4..200).chain([30_000]) {
            let corner = |i: u32| (0.1 + random.f64()) * DVec2::from_angle(TAU * f64::from(i) / f64::from(count));
            assert_tiled(&(0..count).map(corner).collect::<Vec<_>>());
        }
        let point = |[x, y]: [i32; 2]| DVec2::new(x.into(), y.into());
        let teeth = (0..500).rev().flat_map(|i| [[2 * i + 1, 1], [2 * i + 1, 9], [2 * i, 9], [2 * i, 1]]);
        assert_tiled(&[[0, 0], [500, 0], [999, 0]].into_iter().chain(teeth).map(point).collect::<Vec<_>>());
        let coil =
            |step: u32, radius: f64| (radius + 0.01 * f64::from(step)) * DVec2::from_angle(0.05 * f64::from(step));
        let inner = (0..3000).rev().map(|step| coil(step, 1.0));
        assert_tiled(&(0..3000).map(|step| coil(step, 1.5)).chain(inner).collect::<Vec<_>>());
        assert_tiled(&[[0, 0], [4, 0], [4, 4], [0, 4], [0, 0], [1, 1], [1, 3], [3, 3], [3, 1], [1, 1]].map(point));
    }

    #[test]
    fn a_polygon_that_crosses_itself_is_declined() {
        let mut random = fastrand::Rng::with_seed(2);
        for count in 20..200 {
            let scribble: Vec<_> = (0..count).map(|_| DVec2::new(random.f64(), random.f64())).collect();
            assert!(triangulate(&scribble).is_none());
        }
    }
}
