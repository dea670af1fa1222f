//! Forward automatic differentiation: numbers that carry their derivatives, so that a polynomial is written only once.
//!
//! A point of a triangle has the barycentric coordinates b₀, b₁ and b₂. Derivatives are in b₁ and b₂, with b₀ = 1 - b₁
//! - b₂.

use std::ops::{Add, Mul};

use glam::DVec3;

/// A value, then its derivatives in b₁ and b₂.
#[derive(Clone, Copy, Debug)]
pub struct Jet(DVec3);

impl Jet {
    /// The three barycentric coordinates as jets.
    pub fn barycentrics(weights: DVec3) -> [Self; 3] {
        [[weights.x, -1.0, -1.0], [weights.y, 1.0, 0.0], [weights.z, 0.0, 1.0]].map(|jet| Self(jet.into()))
    }
}

impl Add for Jet {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self(self.0 + other.0)
    }
}

impl Mul for Jet {
    type Output = Self;

    /// The product rule: (fg)' = f'g + g'f.
    fn mul(self, other: Self) -> Self {
        Self((self.0 * other.0.x + other.0 * self.0.x).with_x(self.0.x * other.0.x))
    }
}

impl Mul<Jet> for f64 {
    type Output = Jet;

    fn mul(self, jet: Jet) -> Jet {
        Jet(self * jet.0)
    }
}

/// A position with its derivatives in b₁ and b₂.
#[derive(Clone, Copy, Debug, Default)]
pub struct SurfaceJet {
    pub position: DVec3,
    pub derivatives: [DVec3; 2],
}

impl SurfaceJet {
    pub fn normal(&self) -> DVec3 {
        self.derivatives[0].cross(self.derivatives[1]).normalize_or_zero()
    }

    /// Adds a control point, times its weight.
    pub(super) fn add(&mut self, Jet(weight): Jet, point: DVec3) {
        self.position += weight.x * point;
        self.derivatives[0] += weight.y * point;
        self.derivatives[1] += weight.z * point;
    }
}
