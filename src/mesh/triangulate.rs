//! Cutting polygons into triangles, each in its own plane.

use glam::{DVec2, DVec3};

use super::faces::Faces;
use super::{Mesh, monotone};

/// Ear clipping makes better triangles than a plane sweep, but beyond this many corners its quadratic time shows.
const MANY_CORNERS: usize = 5000;

impl Mesh {
    /// The same surface in triangles. Concave faces, collinear corners and keyholes are all allowed.
    #[must_use]
    pub fn triangulated(mut self) -> Self {
        self.triangulate();
        self
    }

    /// Cuts every face into triangles, and returns a mask for each. Bit i says that the side from corner i to the next
    /// is a diagonal of its polygon. The list is empty if there were only triangles.
    pub(crate) fn triangulate(&mut self) -> Vec<u8> {
        if self.faces.are_all(3) {
            return Vec::new();
        }
        let count = self.triangle_count();
        let mut picks = Vec::with_capacity(3 * count);
        let mut sources = Vec::new();
        let mut diagonals = Vec::with_capacity(count);
        let mut triangulator = Triangulator::default();
        for (range, face) in self.faces.ranges().zip(0..) {
            let vertices = &self.faces.corners[range.clone()];
            for &triangle in triangulator.cut(self, vertices) {
                // A polygon that visits a vertex twice can leave a triangle with no area and no proper edges.
                let [a, b, c] = triangle.map(|corner| vertices[corner]);
                if a == b || b == c || c == a {
                    continue;
                }
                picks.extend(triangle.map(|corner| (range.start + corner) as u32));
                let is_diagonal = |side: usize| (triangle[side] + 1) % vertices.len() != triangle[(side + 1) % 3];
                diagonals.push((0..3).map(|side| u8::from(is_diagonal(side)) << side).sum());
                if !self.materials.is_empty() {
                    sources.push(face);
                }
            }
        }
        self.pick_corners(Faces::uniform(3, picks), &sources);
        diagonals
    }
}

/// Cuts a flat polygon with holes into triangles that are wound as its outline is. `points` are the outline's and then
/// those of each hole, and `holes` says where these start.
pub fn triangulate_with_holes(points: &[DVec3], holes: &[usize]) -> Vec<[usize; 3]> {
    let outline = &points[..holes.first().copied().unwrap_or(points.len())];
    let Some(&origin) = outline.first() else { return Vec::new() };
    let normal: DVec3 = outline.windows(2).map(|pair| (pair[0] - origin).cross(pair[1] - origin)).sum();
    let Some((across, along)) = normal.try_normalize().map(|normal| normal.any_orthonormal_pair()) else {
        return Vec::new();
    };
    let mut corners = Vec::new();
    earcut::Earcut::new().earcut(
        points.iter().map(|&point| [(point - origin).dot(across), (point - origin).dot(along)]),
        holes,
        &mut corners,
    );
    let wind = |&[a, b, c]: &[usize; 3]| {
        if (points[b] - points[a]).cross(points[c] - points[a]).dot(normal) < 0.0 { [a, c, b] } else { [a, b, c] }
    };
    corners.as_chunks().0.iter().map(wind).collect()
}

/// Working memory for cutting one polygon after another.
#[derive(Default)]
struct Triangulator {
    /// The polygon in its own plane, counter-clockwise, with its first corner at the origin.
    outline: Vec<DVec2>,
    ears: earcut::Earcut<f64>,
    ear_corners: Vec<usize>,
    triangles: Vec<[usize; 3]>,
}
impl Triangulator {
    /// The triangles of a face, as indices into `face`, and wound as the face is.
    fn cut(&mut self, mesh: &Mesh, face: &[u32]) -> &[[usize; 3]] {
        self.triangles.clear();
        if face.len() > 3
            && let Some(normal) = mesh.face_normal(face).try_normalize()
        {
            self.project(mesh, face, normal);
            if !self.is_fan_enough() {
                self.cut_concave();
            }
        }
        if self.triangles.is_empty() {
            self.triangles.extend((2..face.len()).map(|corner| [0, corner - 1, corner]));
        }
        &self.triangles
    }

    fn project(&mut self, mesh: &Mesh, face: &[u32], normal: DVec3) {
        let origin = mesh.position(face[0]).as_dvec3();
        let x_axis = normal.any_orthonormal_vector();
        let y_axis = normal.cross(x_axis);
        let arms = face.iter().map(|&vertex| mesh.position(vertex).as_dvec3() - origin);
        self.outline.clear();
        self.outline.extend(arms.map(|arm| DVec2::new(arm.dot(x_axis), arm.dot(y_axis))));
    }

    /// Whether a fan from the first corner tiles the outline, as it does if that corner sees every side from within.
    fn is_fan_enough(&self) -> bool {
        let areas = || self.outline[1..].windows(2).map(|side| side[0].perp_dot(side[1]));
        // Rounding dents a convex outline of very many corners, and may even make it cross itself.
        let is_all_but_convex = self.outline.len() > MANY_CORNERS
            && -areas().map(|area| area.min(0.0)).sum::<f64>() < 1e-7 * areas().sum::<f64>();
        is_all_but_convex || areas().all(|area| area > 0.0)
    }

    fn cut_concave(&mut self) {
        if self.outline.len() > MANY_CORNERS
            && let Some(triangles) = monotone::triangulate(&self.outline)
        {
            self.triangles = triangles;
        } else {
            self.clip_ears();
        }
    }

    fn clip_ears(&mut self) {
        self.ears.earcut(self.outline.iter().map(|point| point.to_array()), &[], &mut self.ear_corners);

        // Ear clipping leaves out collinear corners. For each corner, find the next one that it has used.
        let Some(mut following) = self.ear_corners.iter().copied().min() else { return };
        let count = self.outline.len();
        let mut is_used = vec![false; count];
        for &corner in &self.ear_corners {
            is_used[corner] = true;
        }
        let mut next_used = vec![0; count];
        for corner in (0..count).rev() {
            next_used[corner] = following;
            if is_used[corner] {
                following = corner;
            }
        }

        // In the polygon's order, three corners are wound as it is.
        let mut pending = self.ear_corners.as_chunks::<3>().0.to_vec();
        for triangle in &mut pending {
            triangle.sort_unstable();
        }

        // A neighbouring face may end at a collinear corner, so a triangle whose side skips one is split there.
        let skips_a_corner = |&[from, to, _]: &[usize; 3]| next_used[from] == to && (from + 1) % count != to;
        while let Some([a, b, c]) = pending.pop() {
            if let Some([from, to, apex]) = [[a, b, c], [b, c, a], [c, a, b]].into_iter().find(skips_a_corner) {
                let skipped = (from + 1) % count;
                pending.extend([[from, skipped, apex], [skipped, to, apex]]);
            } else {
                self.triangles.push([a, b, c]);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use crate::math::area_normal;
    use crate::mesh::fixtures::mesh;

    /// The signed areas of the triangles of a polygon in the xy plane.
    fn areas(outline: &[[i32; 2]], face: &[u32]) -> Vec<f64> {
        let cut = mesh(&outline.iter().map(|&[x, y]| [x, y, 0]).collect::<Vec<_>>(), &[face]).triangulated();
        (0..cut.faces.len()).map(|triangle| area_normal(cut.triangle(triangle)).z / 2.0).collect()
    }

    #[test]
    fn a_concave_polygon_keeps_its_area_winding_and_collinear_corners() {
        let outline = [[0, 0], [1, 0], [2, 0], [3, 0], [3, 3], [2, 3], [2, 1], [1, 1], [1, 3], [0, 3], [0, 2]];
        for start in 0..11 {
            let face: Vec<u32> = (0..11).map(|corner| (corner + start) % 11).collect();
            let areas = areas(&outline, &face);
            assert_eq!((areas.len(), areas.iter().sum::<f64>()), (9, 7.0));
            assert!(areas.iter().all(|&area| area >= 0.0));
        }
    }

    #[test]
    fn a_keyhole_stays_open() {
        let outline = [[0, 0], [4, 0], [4, 4], [0, 4], [1, 1], [3, 1], [3, 3], [1, 3]];
        assert_eq!(areas(&outline, &[0, 1, 2, 3, 0, 4, 7, 6, 5, 4]).iter().map(|area| area.abs()).sum::<f64>(), 12.0);
    }
}
