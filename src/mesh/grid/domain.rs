//! The two shapes of a face's parameters, and how subdivision cuts them in four.

use glam::{DAffine2, DVec2, IVec2};

/// The region of (u, v) that a face covers.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Domain {
    /// The half of the unit square where u + v ≤ 1.
    Triangle,
    /// The unit square.
    Quad,
}

impl Domain {
    /// The number of corners.
    #[inline]
    pub fn corner_count(self) -> usize {
        3 + self as usize
    }

    /// A corner's (u, v). Corners count counter-clockwise from (0, 0), and the count wraps round.
    #[inline]
    pub fn corner(self, corner: usize) -> IVec2 {
        match (corner % self.corner_count(), self) {
            (0, _) => IVec2::ZERO,
            (1, _) => IVec2::X,
            (2, Self::Quad) => IVec2::ONE,
            _ => IVec2::Y,
        }
    }

    /// The map from a child's parameters to its parent's. Each corner keeps a child that starts there, and a triangle's
    /// fourth child lies in the middle.
    pub fn child(self, child: usize) -> DAffine2 {
        let middle = |side: usize| (self.corner(side) + self.corner(side + 1)).as_dvec2() / 2.0;
        let [origin, next, previous] = if child < self.corner_count() {
            [self.corner(child).as_dvec2(), middle(child), middle(child + self.corner_count() - 1)]
        } else {
            [0, 1, 2].map(middle)
        };
        DAffine2::from_cols(next - origin, previous - origin, origin)
    }

    /// Given the step from a vertex of a regular grid to one neighbour, the step to the next neighbour
    /// counter-clockwise.
    #[inline]
    pub fn turned(self, IVec2 { x, y }: IVec2) -> IVec2 {
        IVec2::new(-y, if self == Self::Triangle { x + y } else { x })
    }

    /// The weight of each corner at a point, linear or bilinear.
    #[inline]
    pub fn weights(self, DVec2 { x: u, y: v }: DVec2) -> [f64; 4] {
        match self {
            Self::Triangle => [1.0 - u - v, u, v, 0.0],
            Self::Quad => [(1.0 - u) * (1.0 - v), u * (1.0 - v), u * v, (1.0 - u) * v],
        }
    }
}
