//! The weights of subdivision around one vertex, and the point and tangents that they converge to.
//!
//! One step of subdivision is a linear map from a vertex and its ring to the next level's. The map's largest eigenvalue
//! is 1, and the left eigenvector for it is the mask of the limit position. The next two give the tangents: they weigh
//! the ring by cos(2πi/n) and sin(2πi/n).
//!
//! M. Halstead, M. Kass and T. DeRose, *Efficient, Fair Interpolation using Catmull-Clark Surfaces*, 1993.

use std::f64::consts::{PI, TAU};

use glam::{DVec2, DVec3};

/// The weight β of each neighbour when Loop subdivision moves a smooth vertex: v' = (1 - nβ) v + β Σ eᵢ.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum LoopWeights {
    /// β = 3/16 for n = 3, and 3/(8n) otherwise. J. Warren, *Subdivision Methods for Geometric Design*, 1995.
    Warren,
    /// β = (5/8 - (3/8 + cos(2π/n)/4)²)/n. C. Loop, *Smooth Subdivision Surfaces Based on Triangles*, 1987.
    Original,
}

impl LoopWeights {
    #[inline]
    pub fn beta(self, valence: usize) -> f64 {
        let n = valence as f64;
        match (self, valence) {
            (_, 6) => 1.0 / 16.0,
            (_, 3) => 3.0 / 16.0,
            (Self::Warren, _) => 3.0 / (8.0 * n),
            (Self::Original, _) => (5.0 / 8.0 - (3.0 / 8.0 + (TAU / n).cos() / 4.0).powi(2)) / n,
        }
    }
}

/// A scheme that has a smooth limit.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum SmoothScheme {
    Loop(LoopWeights),
    CatmullClark,
}

/// The one-ring of a vertex: the points around it, counter-clockwise and relative to it.
#[derive(Clone, Debug, Default)]
pub struct Ring {
    /// The neighbours eᵢ.
    pub near: Vec<DVec3>,
    /// The far corner fᵢ of the quad between eᵢ and eᵢ₊₁. Triangles have none.
    pub far: Vec<DVec3>,
}

/// The limit surface at one vertex.
#[derive(Clone, Copy, Debug)]
pub struct LimitPoint {
    /// The limit position, relative to the vertex.
    pub offset: DVec3,
    /// Two tangents whose cross product points outward. Their lengths mean nothing.
    pub tangents: [DVec3; 2],
}

impl LimitPoint {
    pub fn normal(&self) -> DVec3 {
        self.tangents[0].cross(self.tangents[1]).normalize_or_zero()
    }
}

/// The factor by which a Catmull-Clark tangent weighs edges more than diagonals. θ is the angle of one face.
fn edge_emphasis(theta: f64) -> f64 {
    1.0 + theta.cos() + (theta / 2.0).cos() * (2.0 * (9.0 + theta.cos())).sqrt()
}

/// (cos iθ, sin iθ) for i = 0, 1, 2, …
fn turns(theta: f64) -> impl Iterator<Item = DVec2> + Clone {
    let step = DVec2::from_angle(theta);
    std::iter::successors(Some(DVec2::X), move |turn| Some(step.rotate(*turn)))
}

/// The weights of the diagonals, each of which is the sum of those of the two edges beside it.
fn sums_of_pairs(weights: impl Iterator<Item = f64> + Clone) -> impl Iterator<Item = f64> {
    weights.clone().zip(weights.skip(1)).map(|(before, after)| before + after)
}
fn weighted(points: &[DVec3], weights: impl Iterator<Item = f64>) -> DVec3 {
    points.iter().zip(weights).map(|(point, weight)| weight * *point).sum()
}

impl Ring {
    /// The limit of a smooth vertex with faces all around it.
    pub fn interior_limit(&self, rule: SmoothScheme) -> LimitPoint {
        let n = self.near.len() as f64;
        let near = self.near.iter().sum::<DVec3>();
        let far = self.far.iter().sum::<DVec3>();
        let offset = match rule {
            SmoothScheme::Loop(weights) => near / (n + 3.0 / (8.0 * weights.beta(self.near.len()))),
            SmoothScheme::CatmullClark => (4.0 * near + far) / (n * (n + 5.0)),
        };

        let emphasis = if rule == SmoothScheme::CatmullClark { edge_emphasis(TAU / n) } else { 1.0 };
        let turns = turns(TAU / n);
        let tangent = |axis: usize| {
            let wave = turns.clone().map(move |turn| turn[axis]);
            emphasis * weighted(&self.near, wave.clone()) + weighted(&self.far, sums_of_pairs(wave))
        };
        // Two faces back to back have no tangent plane.
        LimitPoint { offset, tangents: if n < 3.0 { [DVec3::ZERO; 2] } else { [tangent(0), tangent(1)] } }
    }

    /// The limit on one side of a boundary or crease, which runs through the first and the last neighbour.
    pub fn crease_limit(&self, rule: SmoothScheme) -> LimitPoint {
        let faces = self.near.len() - 1;
        let first = self.near[0];
        let last = self.near[faces];
        let theta = PI / faces as f64;
        let bend = first + last;
        let cotangent = (theta / 2.0).tan().recip();
        let sines = turns(theta).map(|turn| turn.y);
        let inner = weighted(&self.near[1..faces], sines.clone().skip(1));
        let across = match rule {
            _ if faces == 1 => bend,
            SmoothScheme::Loop(_) => bend * (theta.sin() - cotangent) / (1.0 + 2.0 * theta.cos()) + inner,
            SmoothScheme::CatmullClark => {
                let a = edge_emphasis(theta);
                bend * ((a + 4.0) * theta.sin() - 2.0 * (a + 2.0) * cotangent) / a
                    + a * inner
                    + weighted(&self.far, sums_of_pairs(sines))
            }
        };
        // The crease itself is a cubic B-spline, whose limit mask is (1, 4, 1) / 6.
        LimitPoint { offset: bend / 6.0, tangents: [first - last, across] }
    }

    /// The normal on one side of a corner vertex. The limit has no tangent plane there, so this is the mean of the
    /// faces' normals, weighted by area.
    pub fn corner_normal(&self) -> DVec3 {
        self.near.windows(2).map(|pair| pair[0].cross(pair[1])).sum::<DVec3>().normalize_or_zero()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const RULES: [SmoothScheme; 3] = [
        SmoothScheme::Loop(LoopWeights::Warren),
        SmoothScheme::Loop(LoopWeights::Original),
        SmoothScheme::CatmullClark,
    ];

    #[derive(Clone, Copy, PartialEq)]
    enum Vertex {
        Interior,
        Boundary,
    }

    /// A bumpy fan of `faces`, which goes all the way round an interior vertex, and half of it on a boundary.
    fn fan(rule: SmoothScheme, faces: usize, vertex: Vertex) -> Ring {
        let mut random = fastrand::Rng::with_seed(faces as u64);
        let theta = if vertex == Vertex::Interior { TAU } else { 0.9 * PI } / faces as f64;
        let mut at = |i: f64, radius: f64| {
            ((radius + 0.2 * random.f64()) * DVec2::from_angle(i * theta)).extend(0.4 * random.f64())
        };
        let neighbors = if vertex == Vertex::Interior { faces } else { faces + 1 };
        let quads = if rule == SmoothScheme::CatmullClark { faces } else { 0 };
        let near = (0..neighbors).map(|i| at(i as f64, 1.0)).collect();
        let far = (0..quads).map(|i| at(i as f64 + 0.5, 1.5)).collect();
        Ring { near, far }
    }

    /// One step by the schemes' definitions. It replaces the ring by the next level's, and returns how far the vertex
    /// moves.
    fn step(ring: &mut Ring, rule: SmoothScheme, vertex: Vertex) -> DVec3 {
        let near = &ring.near;
        let n = ring.near.len();
        let far: Vec<DVec3> =
            ring.far.iter().enumerate().map(|(i, far)| (near[i] + near[(i + 1) % n] + *far) / 4.0).collect();
        let edge_point = |i: usize| match rule {
            _ if vertex == Vertex::Boundary && (i == 0 || i == n - 1) => near[i] / 2.0,
            SmoothScheme::Loop(_) => (3.0 * near[i] + near[(i + 1) % n] + near[(i + n - 1) % n]) / 8.0,
            SmoothScheme::CatmullClark => (near[i] + far[i] + far[(i + n - 1) % n]) / 4.0,
        };
        let moved = match rule {
            _ if vertex == Vertex::Boundary => (near[0] + near[n - 1]) / 8.0,
            SmoothScheme::Loop(weights) => weights.beta(n) * near.iter().sum::<DVec3>(),
            SmoothScheme::CatmullClark => near.iter().chain(&far).sum::<DVec3>() / (n * n) as f64,
        };
        *ring = Ring {
            near: (0..n).map(|i| edge_point(i) - moved).collect(),
            far: far.iter().map(|far| *far - moved).collect(),
        };
        moved
    }

    fn assert_converges(rule: SmoothScheme, faces: usize, vertex: Vertex) {
        let mut ring = fan(rule, faces, vertex);
        let limit = if vertex == Vertex::Interior { ring.interior_limit(rule) } else { ring.crease_limit(rule) };
        // Measuring in the limit's own frame lets each direction be rescaled alone, so that none is lost to rounding.
        let frame = glam::DMat3::from_cols(limit.tangents[0], limit.tangents[1], limit.normal());
        let mut offset = DVec3::ZERO;
        let mut stretch = DVec3::ONE;
        for point in ring.near.iter_mut().chain(&mut ring.far) {
            *point = frame.inverse() * *point;
        }
        for _ in 0..150 {
            offset += stretch * step(&mut ring, rule, vertex);
            let size = ring.near.iter().fold(DVec3::ZERO, |size, point| size.max(point.abs()));
            let size = size.with_z(size.max_element());
            for point in ring.near.iter_mut().chain(&mut ring.far) {
                *point /= size;
            }
            stretch *= size;
        }
        assert!((frame * offset).distance(limit.offset) < 1e-12, "{rule:?}, {faces} faces");

        // The ring must have flattened into the tangent plane. With a single face, the tangent across shrinks too fast
        // to be followed.
        let normal = ring.near.windows(2).map(|pair| pair[0].cross(pair[1])).sum::<DVec3>() / stretch;
        let normal = (frame.inverse().transpose() * normal).normalize();
        assert!(faces == 1 || normal.distance(limit.normal()) < 1e-6, "{rule:?}, {faces} faces: {normal}");
    }
    #[test]
    fn interior_masks_are_the_limit_of_many_steps() {
        for rule in RULES {
            for faces in [3, 4, 5, 6, 7, 8, 12] {
                assert_converges(rule, faces, Vertex::Interior);
            }
        }
    }

    #[test]
    fn boundary_masks_are_the_limit_of_many_steps() {
        for rule in RULES {
            let most_faces = if rule == SmoothScheme::CatmullClark { 3 } else { 5 };
            for faces in 1..=most_faces {
                assert_converges(rule, faces, Vertex::Boundary);
            }
        }
    }

    #[test]
    fn the_boundary_tangent_has_the_worked_coefficients() {
        for (rule, faces, expected) in [(0, 2, 0.0), (0, 3, -0.433012702), (2, 2, -1.0), (2, 3, -3.254788245)] {
            let mut ring = Ring { near: vec![DVec3::ZERO; faces + 1], far: Vec::new() };
            ring.near[0] = DVec3::X;
            assert!((ring.crease_limit(RULES[rule]).tangents[1].x - expected).abs() < 1e-8);
        }
        assert!((edge_emphasis(PI / 2.0) - 4.0).abs() < 1e-8 && (edge_emphasis(PI / 3.0) - 5.274917218).abs() < 1e-8);
    }
}
