//! Subdividing a face whose corners are all regular, on a plain array.
//!
//! There Catmull-Clark is a bicubic B-spline and Loop a quartic box spline, so no topology is needed.

use glam::{DAffine2, IVec2, Vec3A};

use crate::mesh::grid::Domain;
use crate::surface::masks::SmoothScheme;

/// The points of `rate` × `rate` cells, and of one more cell all round. A triangular patch uses only those up to its
/// long side.
#[derive(Clone)]
pub struct RegularPatch {
    domain: Domain,
    rate: i32,
    points: Vec<Vec3A>,
}

/// A point of the limit surface, with a normal of any length.
pub struct LimitVertex {
    pub point: Vec3A,
    pub normal: Vec3A,
}
impl RegularPatch {
    pub fn zeroed(domain: Domain, rate: i32) -> Self {
        Self { domain, rate, points: vec![Vec3A::ZERO; (rate as usize + 3).pow(2)] }
    }

    #[inline(always)]
    fn index(&self, at: IVec2) -> usize {
        ((at.y + 1) * (self.rate + 3) + at.x + 1) as usize
    }

    pub fn set(&mut self, at: IVec2, point: Vec3A) {
        let index = self.index(at);
        self.points[index] = point;
    }

    /// A function that gives the point so many columns and rows away from `at`.
    #[inline(always)]
    fn near(&self, at: IVec2) -> impl Fn(i32, i32) -> Vec3A {
        let center = self.index(at) as i32;
        let stride = self.rate + 3;
        move |x, y| self.points[(center + x + y * stride) as usize]
    }

    #[inline(always)]
    pub fn point(&self, at: IVec2) -> Vec3A {
        self.points[self.index(at)]
    }

    /// One step of subdivision. On a regular grid the domain decides the weights, so all that matters of `rule` is
    /// whether there is one. Without one, points are only interpolated.
    pub fn refined(&self, rule: Option<SmoothScheme>) -> Self {
        let mut finer = Self::zeroed(self.domain, 2 * self.rate);
        let pull = f32::from(rule.is_some()) / 8.0;
        let last = finer.rate + 1;
        // Loop's edge mask is (3, 3, 1, 1) / 8, and a cubic B-spline's vertex mask is (1, 6, 1) / 8.
        let edge = |a: Vec3A, b: Vec3A, wings: Vec3A| (a + b) * (0.5 - pull) + wings * pull;
        let spline = |before: Vec3A, middle: Vec3A, after: Vec3A| middle * (1.0 - 2.0 * pull) + (before + after) * pull;
        for y in -1..=last {
            let last_column = if self.domain == Domain::Triangle { last.min(last - y) } else { last };
            for x in -1..=last_column {
                // An even coordinate lies on the old grid, and an odd one between two of its lines.
                let p = self.near(IVec2::new(x >> 1, y >> 1));
                let row = |y| if x & 1 == 0 { spline(p(-1, y), p(0, y), p(1, y)) } else { p(0, y).midpoint(p(1, y)) };
                let point = match (self.domain, x & 1, y & 1) {
                    // Catmull-Clark is the B-spline along the rows, and then across them.
                    (Domain::Quad, _, 0) => spline(row(-1), row(0), row(1)),
                    (Domain::Quad, ..) => row(0).midpoint(row(1)),
                    // Loop has a vertex point, and an edge point for each of three directions.
                    (_, 0, 0) => {
                        let ring = p(1, 0) + p(0, 1) + p(-1, 1) + (p(-1, 0) + p(0, -1) + p(1, -1));
                        p(0, 0) * (1.0 - 3.0 * pull) + ring * (pull / 2.0)
                    }
                    (_, _, 0) => edge(p(0, 0), p(1, 0), p(0, 1) + p(1, -1)),
                    (_, 0, _) => edge(p(0, 0), p(0, 1), p(1, 0) + p(-1, 1)),
                    _ => edge(p(1, 0), p(0, 1), p(0, 0) + p(1, 1)),
                };
                finer.set(IVec2::new(x, y), point);
            }
        }
        finer
    }

    /// The point that `map` takes the parameters `at` to.
    fn mapped_point(&self, map: DAffine2, at: IVec2) -> Vec3A {
        self.point((map.transform_point2(at.as_dvec2()) * f64::from(self.rate)).as_ivec2())
    }

    /// The first corner of a [`Self::cell`].
    pub fn cell_origin(&self, map: DAffine2) -> Vec3A {
        self.mapped_point(map, IVec2::ZERO)
    }

    /// One cell as a patch of its own, measured from its first corner. `map` leads from its parameters to this patch's.
    pub fn cell(&self, map: DAffine2) -> Self {
        let mut cell = Self::zeroed(self.domain, 1);
        let origin = self.cell_origin(map);
        for y in -1..3 {
            for x in -1..3 {
                if self.domain == Domain::Quad || (-1..3).contains(&(x + y)) {
                    let at = IVec2::new(x, y);
                    cell.set(at, self.mapped_point(map, at) - origin);
                }
            }
        }
        cell
    }

    /// The limit of a vertex. Its mask is 1/2 and six times 1/12 for Loop, and (1, 4, 1) / 6 along each axis for
    /// Catmull-Clark.
    #[inline]
    pub fn limit(&self, at: IVec2) -> LimitVertex {
        let p = self.near(at);
        match self.domain {
            Domain::Triangle => {
                let ring = p(1, 0) + p(0, 1) + p(-1, 1) + (p(-1, 0) + p(0, -1) + p(1, -1));
                let [a, b, c] = [p(1, 0) - p(-1, 0), p(0, 1) - p(0, -1), p(-1, 1) - p(1, -1)];
                LimitVertex { point: p(0, 0) / 2.0 + ring / 12.0, normal: (2.0 * a + b - c).cross(b + c) }
            }
            Domain::Quad => {
                let rows = [-1, 0, 1].map(|y| p(-1, y) + 4.0 * p(0, y) + p(1, y));
                let columns = [-1, 0, 1].map(|x| p(x, -1) + 4.0 * p(x, 0) + p(x, 1));
                LimitVertex {
                    point: (rows[0] + 4.0 * rows[1] + rows[2]) / 36.0,
                    normal: (columns[2] - columns[0]).cross(rows[2] - rows[0]),
                }
            }
        }
    }

    /// The sum of the normals of a vertex's triangles, each as long as its area.
    #[inline]
    pub fn area_normal(&self, at: IVec2) -> Vec3A {
        let p = self.near(at);
        // The sum is the vector area of the polygon around the vertex. That is cut into quads, and a quad's vector area
        // is proportional to the cross product of its diagonals.
        let quad = |a: Vec3A, b: Vec3A, c: Vec3A, d: Vec3A| (c - a).cross(d - b);
        match self.domain {
            Domain::Triangle => {
                quad(p(1, 0), p(0, 1), p(-1, 1), p(-1, 0)) + quad(p(-1, 0), p(0, -1), p(1, -1), p(1, 0))
            }
            // Every other vertex is the end of no diagonal, and so has only four triangles.
            Domain::Quad if at.element_sum() & 1 == 1 => quad(p(1, 0), p(0, 1), p(-1, 0), p(0, -1)),
            Domain::Quad => {
                quad(p(1, 0), p(1, 1), p(0, 1), p(-1, 1))
                    + quad(p(1, 0), p(-1, 1), p(-1, 0), p(-1, -1))
                    + quad(p(1, 0), p(-1, -1), p(0, -1), p(1, -1))
            }
        }
    }
}
