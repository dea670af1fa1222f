//! A tile's positions, normals and attributes in few bits.

use bytemuck::{Pod, Zeroable};
use glam::{IVec2, Vec2, Vec2Swizzles, Vec3, Vec3A, Vec3Swizzles, Vec4};

use super::domain::Domain;
use super::layout::GridLayout;
use crate::math::Aabb;
use crate::simd::{Real, Triple};

/// Adding 2²³ to a float that is not negative rounds it to a whole number, and leaves that number in its low bits.
const ROUND_UNSIGNED: f32 = 8_388_608.0;
/// Adding 1.5 × 2²³ does so for a float of either sign.
const ROUND_SIGNED: f32 = 12_582_912.0;
/// The points that a tile's 16-bit offsets can stand for.
#[derive(Clone, Copy, Debug, Default)]
pub struct Lattice {
    /// The point that offsets count from. Each coordinate is a multiple of the step.
    pub anchor: Vec3,
    /// The spacing of the points. It is a power of two, and no finer than an `f32` is anywhere in the tile.
    pub step: f32,
}

impl Lattice {
    /// The finest step with which offsets reach all over a box, and a `margin` beyond it.
    pub fn step_for(bounds: Aabb, margin: f32) -> f32 {
        let by_size = (bounds.size().max_element() + 2.0 * margin) / 65_000.0;
        let least = by_size.max((bounds.max_abs() + margin) / 16_000_000.0).max(1e-30);
        // Carrying out of the mantissa rounds up to a power of two.
        f32::from_bits((least.to_bits() + 0x7f_ffff) & !0x7f_ffff)
    }

    pub fn new(bounds: Aabb, step: f32) -> Self {
        Self { anchor: (bounds.min / step).floor() * step, step }
    }

    #[inline]
    pub fn encode(self, point: Vec3A) -> [u16; 3] {
        let rounded = (point - Vec3A::from(self.anchor)) * self.step.recip() + ROUND_UNSIGNED;
        rounded.to_array().map(|float| float.to_bits() as u16)
    }

    #[inline(always)]
    pub fn decode(self, [x, y, z]: [u16; 3]) -> Vec3A {
        Vec3A::new(x.into(), y.into(), z.into()) * self.step + Vec3A::from(self.anchor)
    }

    /// The box around all points of the lattice.
    pub fn bounds(self) -> Aabb {
        Aabb { min: self.anchor, max: self.anchor + 65_536.0 * self.step }
    }
}

/// A unit vector as a point of an unfolded octahedron (Q. Meyer and others, 2010), or zero.
#[derive(Clone, Copy, PartialEq, Eq, Pod, Zeroable)]
#[repr(C)]
pub struct Octahedral([i16; 2]);

impl Octahedral {
    const ZERO: Self = Self([i16::MIN; 2]);

    /// Encodes the direction of a vector of any length.
    #[inline]
    pub fn new(vector: Vec3A) -> Self {
        let point = vector.xy() / vector.abs().element_sum();
        let folded = if vector.z < 0.0 { (1.0 - point.yx().abs()).copysign(point) } else { point };
        let rounded = (folded * 32_767.0 + ROUND_SIGNED).to_array().map(|float| float.to_bits() as i16);
        if point.is_finite() { Self(rounded) } else { Self::ZERO }
    }

    #[inline(always)]
    pub fn decode(self) -> Vec3A {
        let Triple { x, y, z } = Self::unfolded(self.folded());
        Vec3A::new(x, y, z)
    }

    /// The two stored coordinates as floats.
    #[inline(always)]
    pub fn folded(self) -> [f32; 2] {
        [self.0[0].into(), self.0[1].into()]
    }

    /// Decodes [`Self::folded`] coordinates into one unit vector, or into eight at once.
    #[inline(always)]
    pub fn unfolded<R: Real>([x, y]: [R; 2]) -> Triple<R> {
        let z = -(x.abs() + y.abs()) + 32_767.0;
        let excess = (-z).max(R::splat(0.0));
        let unit = Triple::new(x - excess * x.sign(), y - excess * y.sign(), z).normalized();
        Triple::select(x.lt(R::splat(-32_767.5)), Triple::splat(R::splat(0.0)), unit)
    }
}

/// One component of an attribute over a tile: bilinear between its corners, plus 8-bit steps at each vertex.
#[derive(Clone, Copy, Pod, Zeroable)]
#[repr(C)]
pub struct AttributeFit {
    /// The coefficients of 1, the column, the row, and the product of column and row.
    bilinear: [f32; 4],
    /// The value of one unit of a residual.
    step: f32,
}

impl AttributeFit {
    /// Fits the `value` at each vertex of a tile, and gives `keep` each vertex's number and residual.
    pub fn new(layout: &GridLayout, value: impl Fn(usize) -> f32, mut keep: impl FnMut(usize, i8)) -> Self {
        let corners = layout.domain.corner_count();
        let rate = layout.rate as f32;
        let [a, b, c, d] = [0, 1, 2, corners - 1]
            .map(|corner| value(layout.vertex(layout.domain.corner(corner) * layout.rate as i32).into()));
        let twist = if layout.domain == Domain::Quad { (a - b) + (c - d) } else { 0.0 };
        let flat = Self { bilinear: [a, (b - a) / rate, (d - a) / rate, twist / (rate * rate)], step: 0.0 };
        let residuals =
            || layout.points.iter().enumerate().map(|(vertex, &point)| value(vertex) - flat.decode(point, 0));
        let largest =
            residuals().fold(1e-30, |most: f32, residual| if residual.abs() > most { residual.abs() } else { most });
        let step = largest / 127.0;
        for (vertex, residual) in residuals().enumerate() {
            keep(vertex, (residual / step + ROUND_SIGNED).to_bits() as i8);
        }
        Self { step, ..flat }
    }

    #[inline(always)]
    pub fn decode(self, point: IVec2, residual: i8) -> f32 {
        let Vec2 { x, y } = point.as_vec2();
        let [first, along, across, twist] = self.bilinear;
        first + Vec4::new(along, across, twist, self.step).dot(Vec4::new(x, y, x * y, residual.into()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_normal_is_kept_to_a_hundredth_of_a_degree_and_zero_stays_zero() {
        let mut random = fastrand::Rng::with_seed(1);
        let randoms = std::iter::repeat_with(|| Vec3A::from([(); 3].map(|()| random.f32() - 0.5))).take(1000);
        for normal in Vec3A::AXES.into_iter().flat_map(|axis| [axis, -axis]).chain(randoms) {
            assert!(Octahedral::new(normal).decode().distance(normal.normalize()) < 0.01_f32.to_radians(), "{normal}");
        }
        assert_eq!(Octahedral::new(Vec3A::ZERO).decode(), Vec3A::ZERO);
    }

    #[test]
    fn a_point_of_a_coarser_lattice_is_kept_exactly() {
        let mut random = fastrand::Rng::with_seed(2);
        for _ in 0..1000 {
            let [center, size] = [(); 2].map(|()| 1e6_f32.powf(2.0 * random.f32() - 1.0));
            let points = [(); 2].map(|()| Vec3::from([(); 3].map(|()| size * (random.f32() - 0.5) - center)));
            let coarser = Lattice::step_for(Aabb::around(points), 0.0) * (1 << random.u32(1..12)) as f32;
            let step = Lattice::step_for(Aabb::around(points), coarser);
            let rounded = points.map(|point| (point / coarser).round() * coarser);
            let lattice = Lattice::new(Aabb::around(rounded), step);
            assert!(rounded.iter().all(|&point| lattice.decode(lattice.encode(point.into())) == point.into()));
        }
    }
}
