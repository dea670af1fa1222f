//! Axis-aligned bounding boxes.

use glam::{DAffine3, DMat3, DVec3, Vec3, Vec3A};

/// The points between `min` and `max`, faces included.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Aabb {
    pub min: Vec3,
    pub max: Vec3,
}

impl Default for Aabb {
    fn default() -> Self {
        Self::EMPTY
    }
}

impl Aabb {
    /// The box that holds no point. A union with this box leaves any box unchanged.
    pub const EMPTY: Self = Self { min: Vec3::INFINITY, max: Vec3::NEG_INFINITY };

    pub const UNIT: Self = Self { min: Vec3::ZERO, max: Vec3::ONE };

    /// The smallest box that holds the points.
    pub fn around(points: impl IntoIterator<Item = Vec3>) -> Self {
        points.into_iter().fold(Self::EMPTY, Self::including)
    }

    /// An `f32` box that holds `center ± half_size`, rounded outwards.
    pub fn enclosing(center: DVec3, half_size: DVec3) -> Self {
        Self {
            min: (center - half_size).as_vec3().map(f32::next_down),
            max: (center + half_size).as_vec3().map(f32::next_up),
        }
    }

    /// The smallest box that holds this box and a point.
    pub fn including(self, point: Vec3) -> Self {
        Self { min: self.min.min(point), max: self.max.max(point) }
    }

    pub fn union(self, other: Self) -> Self {
        Self { min: self.min.min(other.min), max: self.max.max(other.max) }
    }

    pub fn intersection(self, other: Self) -> Self {
        Self { min: self.min.max(other.min), max: self.max.min(other.max) }
    }

    #[inline]
    pub fn overlaps(self, other: Self) -> bool {
        !self.intersection(other).is_empty()
    }

    /// The part of a `stretch` of t in which the points `origin + t · direction` lie in the box, if there is one.
    #[inline(always)]
    pub fn clip(self, origin: Vec3A, direction: Vec3A, [start, end]: [f32; 2]) -> Option<[f32; 2]> {
        // A finite slope keeps a ray that lies in a face's plane from giving 0 · ∞.
        let slope = direction.recip().clamp(Vec3A::splat(-1e30), Vec3A::splat(1e30));
        let to_min = (Vec3A::from(self.min) - origin) * slope;
        let to_max = (Vec3A::from(self.max) - origin) * slope;
        let start = start.max(to_min.min(to_max).max_element());
        let end = end.min(to_min.max(to_max).min_element());
        (start < end).then_some([start, end])
    }

    /// This box, grown by `margin` on every side.
    #[inline]
    pub fn padded(self, margin: f32) -> Self {
        Self { min: self.min - margin, max: self.max + margin }
    }

    pub fn is_empty(self) -> bool {
        self.min.cmpgt(self.max).any()
    }

    pub fn center(self) -> Vec3 {
        (self.min + self.max) / 2.0
    }

    /// The box's extent along each axis, which is zero for an empty box.
    pub fn size(self) -> Vec3 {
        (self.max - self.min).max(Vec3::ZERO)
    }

    /// The largest absolute value of any coordinate in the box.
    pub fn max_abs(self) -> f32 {
        self.min.abs().max(self.max.abs()).max_element()
    }

    /// Half the surface area, to which the probability of a random ray meeting the box is proportional.
    pub fn half_area(self) -> f32 {
        let size = self.size();
        size.x * size.y + size.y * size.z + size.z * size.x
    }

    /// The eight corners. Bit i of a corner's index tells whether the corner is at the high end of axis i.
    pub fn corners(self) -> [Vec3; 8] {
        let pick = |corner: usize, axis: usize| if corner >> axis & 1 == 0 { self.min[axis] } else { self.max[axis] };
        std::array::from_fn(|corner| Vec3::new(pick(corner, 0), pick(corner, 1), pick(corner, 2)))
    }

    /// A box around the image of this box under a map. The centre is mapped as a point, and the half size by the
    /// absolute values of the matrix.
    pub fn transformed(self, map: &DAffine3) -> Self {
        if self.is_empty() {
            return self;
        }
        let min = self.min.as_dvec3();
        let max = self.max.as_dvec3();
        Self::enclosing(map.transform_point3((min + max) / 2.0), DMat3::abs(&map.matrix3) * ((max - min) / 2.0))
    }
}
