//! Tables of directional albedos, and the quadrature that fills them.

use glam::{Vec2, Vec3};

use crate::simd::portable::Portable;
use crate::simd::{LANES, Real, Wide};

/// Pairs of values at the nodes of a grid over the unit cube, with multilinear interpolation.
pub struct Table<const D: usize> {
    /// The number of nodes along each axis.
    nodes: [usize; D],
    /// The values, with the first axis running fastest.
    values: Vec<Vec2>,
}

impl<const D: usize> Table<D> {
    pub fn new(nodes: [usize; D], value: impl Fn([f32; D]) -> Vec2) -> Self {
        let coordinates = |mut index: usize| {
            nodes.map(|count| {
                let node = index % count;
                index /= count;
                node as f32 / (count - 1) as f32
            })
        };
        Self { nodes, values: (0..nodes.iter().product()).map(|index| value(coordinates(index))).collect() }
    }

    #[inline(always)]
    pub fn at(&self, coordinates: [f32; D]) -> Vec2 {
        // Find the cell's first node, and how far into the cell the point lies along each axis.
        let mut first = 0;
        let mut strides = [0; D];
        let mut fractions = [0.0; D];
        let mut stride = 1;
        for axis in 0..D {
            let clamped = Real::min(Real::max(coordinates[axis], 0.0), 0.99999);
            let in_nodes = clamped * (self.nodes[axis] - 1) as i32 as f32;
            let node = in_nodes as i32;
            strides[axis] = stride;
            fractions[axis] = in_nodes - node as f32;
            first += node as usize * stride;
            stride *= self.nodes[axis];
        }

        // Bit i of a corner's number says whether it is on the cell's upper side along axis i.
        let mut sum = Vec2::ZERO;
        for corner in 0..1 << D {
            let mut index = first;
            let mut weight = 1.0;
            for axis in 0..D {
                let is_upper = corner >> axis & 1 == 1;
                index += usize::from(is_upper) * strides[axis];
                weight *= if is_upper { fractions[axis] } else { 1.0 - fractions[axis] };
            }
            sum += weight * self.values[index];
        }
        sum
    }
}

/// Eight numbers, with the instructions that every processor has, so that all processors get the same tables.
pub type Eight = Wide<Portable>;

/// The integrals of two functions over the unit square, by a Fibonacci lattice.
///
/// The substitution u = 1 - x² makes the points denser towards u = 1. The steep facets are sampled there, which are few
/// but lose the most light. Its Jacobian is 2x.
pub fn integrate_over_square(functions: impl Fn([Eight; 2]) -> [Eight; 2]) -> Vec2 {
    const POINTS: usize = 256;
    /// The fractional part of the golden ratio, in 32 bits.
    const GOLDEN: u32 = 0x9e37_79b9;
    let mut sums = [Eight::splat(0.0); 2];
    for first_point in (0..POINTS as u32).step_by(LANES) {
        let points: [u32; LANES] = std::array::from_fn(|lane| first_point + lane as u32);
        let x = Eight::new(points.map(|point| (point as f32 + 0.5) / POINTS as f32));
        let v = Eight::new(points.map(|point| (point.wrapping_mul(GOLDEN) >> 8) as f32 / (1 << 24) as f32));
        let values = functions([x.squared().complement(), v]);
        sums = [sums[0] + values[0] * x, sums[1] + values[1] * x];
    }
    Vec2::from(sums.map(|sum| sum.lanes().iter().sum::<f32>())) * 2.0 / POINTS as f32
}

/// The viewer's direction at a node. Nodes are spaced by √cos θ, since albedos change fastest near grazing angles.
pub fn direction_at(root_of_cosine: f32, azimuth: f32) -> Vec3 {
    let cosine = (root_of_cosine * root_of_cosine).max(1e-4);
    let Vec2 { x, y } = Vec2::from_angle(azimuth) * (1.0 - cosine * cosine).sqrt();
    Vec3::new(x, y, cosine)
}
