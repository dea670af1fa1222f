//! Quadrics: surfaces of degree two, clipped to a box.

use glam::{DMat3, DVec3};

use crate::math::Aabb;

/// The points of a box where f(p) = p·Mp + l·p + c is zero. The front is the side where f is positive.
#[derive(Clone, Debug, PartialEq)]
pub struct Quadric {
    /// The matrix M, which is symmetric.
    quadratic: DMat3,
    /// The vector l.
    linear: DVec3,
    constant: f64,
    pub clip: Aabb,
}

impl Quadric {
    /// The surface Ax² + By² + Cz² + Dxy + Exz + Fyz + Gx + Hy + Iz + J = 0, from the coefficients `[A, B, …, J]`.
    pub fn new(coefficients: [f64; 10], clip: Aabb) -> Self {
        let [xx, yy, zz, xy, xz, yz, x, y, z, constant] = coefficients;
        let [xy, xz, yz] = [xy / 2.0, xz / 2.0, yz / 2.0];
        let quadratic = DMat3::from_cols_array(&[xx, xy, xz, xy, yy, yz, xz, yz, zz]);
        Self { quadratic, linear: DVec3::new(x, y, z), constant, clip }
    }

    /// The surface x² + z² = a + by + cy² between y = 0 and y = 1, where the radius must not exceed 1.
    pub fn of_revolution([a, b, c]: [f64; 3]) -> Self {
        // Only the ends clip: the sides of the box stand clear of the surface.
        let clip = Aabb { min: [-1.0001, 0.0, -1.0001].into(), max: [1.0001, 1.0, 1.0001].into() };
        Self::new([1.0, -c, 1.0, 0.0, 0.0, 0.0, 0.0, -b, 0.0, -a], clip)
    }

    /// The value of f at a point.
    pub fn value(&self, point: DVec3) -> f64 {
        point.dot(self.quadratic * point + self.linear) + self.constant
    }

    /// The gradient of f at a point, which is normal to the surface there.
    pub fn gradient(&self, point: DVec3) -> DVec3 {
        2.0 * (self.quadratic * point) + self.linear
    }

    /// Moves a point near the surface onto it, by Newton's method along the gradient. Each step doubles the number of
    /// correct digits.
    #[inline(always)]
    pub fn project(&self, mut point: DVec3) -> DVec3 {
        for _ in 0..2 {
            let gradient = self.gradient(point);
            let step = gradient * (self.value(point) / gradient.length_squared());
            if step.is_finite() {
                point -= step;
            }
        }
        point
    }

    /// The values of t, least first, at which a line meets the surface inside the box.
    pub fn crossings(&self, origin: DVec3, direction: DVec3) -> impl Iterator<Item = f64> {
        let min = self.clip.min.as_dvec3();
        let max = self.clip.max.as_dvec3();
        // From a far origin the discriminant cancels, so the equation is solved from the line's closest approach to the
        // box's centre.
        let shift = ((min + max) / 2.0 - origin).dot(direction) / direction.length_squared();
        let start = origin + shift * direction;
        let a = direction.dot(self.quadratic * direction);
        let roots = quadratic_roots(a, self.gradient(start).dot(direction), self.value(start));
        let is_in_box = move |&t: &f64| {
            let point = start + t * direction;
            point.cmpge(min).all() && point.cmple(max).all()
        };
        roots.into_iter().flatten().filter(is_in_box).map(move |t| t + shift)
    }
}

/// The real roots of at² + bt + c in order. If a is zero, one of them is infinite.
fn quadratic_roots(a: f64, b: f64, c: f64) -> Option<[f64; 2]> {
    let discriminant = b * b - 4.0 * a * c;
    if discriminant.is_nan() || discriminant < 0.0 {
        return None;
    }
    // Unlike the school formula, this form never subtracts nearly equal numbers.
    let q = -(b + discriminant.sqrt().copysign(b)) / 2.0;
    let first = q / a;
    let second = c / q;
    Some(if first <= second { [first, second] } else { [second, first] })
}
