//! Subdividing a face whose corners are all regular, on a plain array.
//!
//! There Catmull-Clark is a bicubic B-spline and Loop a quartic box spline, so no topology is needed.

use glam::{DAffine2, IVec2, Vec3A};

use crate::mesh::grid::Domain;

/// The points of `rate` × `rate` cells, and of one more all round. A triangle's are those up to its long side.
#[derive(Clone)]
pub struct RegularPatch {
    domain: Domain,
    rate: i32,
    points: Vec<Vec3A>,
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

    /// The point that lies so far from another.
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

    /// Unless it `is_smooth`, points are only interpolated.
    pub fn refined(&self, is_smooth: bool) -> Self {
        let mut finer = Self::zeroed(self.domain, 2 * self.rate);
        let pull = f32::from(is_smooth) / 8.0;
        let last = finer.rate + 1;
        let edge = |a: Vec3A, b: Vec3A, wings: Vec3A| (a + b) * (0.5 - pull) + wings * pull;
        let spline = |before: Vec3A, own: Vec3A, after: Vec3A| own * (1.0 - 2.0 * pull) + (before + after) * pull;
        for y in -1..=last {
            for x in -1..=if self.domain == Domain::Triangle { last.min(last - y) } else { last } {
                let p = self.near(IVec2::new(x >> 1, y >> 1));
                let row = |y| if x & 1 == 0 { spline(p(-1, y), p(0, y), p(1, y)) } else { p(0, y).midpoint(p(1, y)) };
                let point = match (self.domain, x & 1, y & 1) {
                    (Domain::Quad, _, 0) => spline(row(-1), row(0), row(1)),
                    (Domain::Quad, ..) => row(0).midpoint(row(1)),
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

    /// The cell that `map` leads to, measured from its first corner, and that corner.
    pub fn cell(&self, map: DAffine2) -> (Self, Vec3A) {
        let place = |at: IVec2| (map.transform_point2(at.as_dvec2()) * f64::from(self.rate)).as_ivec2();
        let mut cell = Self::zeroed(self.domain, 1);
        let origin = self.point(place(IVec2::ZERO));
        for at in (-1..3).flat_map(|y| (-1..3).map(move |x| IVec2::new(x, y))) {
            if self.domain == Domain::Quad || (-1..3).contains(&at.element_sum()) {
                cell.set(at, self.point(place(at)) - origin);
            }
        }
        (cell, origin)
    }

    /// Where a vertex ends up, and a normal there.
    #[inline]
    pub fn limit(&self, at: IVec2) -> [Vec3A; 2] {
        let p = self.near(at);
        let (point, tangents) = match self.domain {
            Domain::Triangle => {
                let ring = p(1, 0) + p(0, 1) + p(-1, 1) + (p(-1, 0) + p(0, -1) + p(1, -1));
                let [a, b, c] = [p(1, 0) - p(-1, 0), p(0, 1) - p(0, -1), p(-1, 1) - p(1, -1)];
                (p(0, 0) / 2.0 + ring / 12.0, [2.0 * a + b - c, b + c])
            }
            Domain::Quad => {
                let [rows, columns] = [
                    [-1, 0, 1].map(|y| p(-1, y) + 4.0 * p(0, y) + p(1, y)),
                    [-1, 0, 1].map(|x| p(x, -1) + 4.0 * p(x, 0) + p(x, 1)),
                ];
                ((rows[0] + 4.0 * rows[1] + rows[2]) / 36.0, [columns[2] - columns[0], rows[2] - rows[0]])
            }
        };
        [point, tangents[0].cross(tangents[1])]
    }

    /// The sum of the normals of a vertex's triangles, each as long as its area.
    #[inline]
    pub fn area_normal(&self, at: IVec2) -> Vec3A {
        let p = self.near(at);
        // That is the area of the polygon around it, which is a sum of quads, each the product of its diagonals.
        let quad = |a: Vec3A, b: Vec3A, c: Vec3A, d: Vec3A| (c - a).cross(d - b);
        match self.domain {
            Domain::Triangle => {
                quad(p(1, 0), p(0, 1), p(-1, 1), p(-1, 0)) + quad(p(-1, 0), p(0, -1), p(1, -1), p(1, 0))
            }
            Domain::Quad if at.element_sum() & 1 == 1 => quad(p(1, 0), p(0, 1), p(-1, 0), p(0, -1)),
            Domain::Quad => {
                quad(p(1, 0), p(1, 1), p(0, 1), p(-1, 1))
                    + quad(p(1, 0), p(-1, 1), p(-1, 0), p(-1, -1))
                    + quad(p(1, 0), p(-1, -1), p(0, -1), p(1, -1))
            }
        }
    }
}
