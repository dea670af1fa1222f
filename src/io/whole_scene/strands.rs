//! Curves with a thickness, such as hair and grass, as meshes.

use std::f32::consts::{PI, TAU};

use glam::{Vec2, Vec3, Vec4};

use crate::mesh::{Attribute, Mesh, Semantic};

/// The sides of a tube that is to look round.
const ROUND_SIDES: u8 = 12;
/// Up to this many points, round tubes and their joints have at most 2 million quads.
const FEW_POINTS: usize = 20_000;

/// A point on a strand's axis, with the radius there as its fourth number.
pub type StrandPoint = Vec4;

/// The control points of the Bézier curve that equals one span of a uniform cubic B-spline.
pub fn bezier_of_b_spline([a, b, c, d]: [StrandPoint; 4]) -> [StrandPoint; 4] {
    [(a + 4.0 * b + c) / 6.0, (2.0 * b + c) / 3.0, (b + 2.0 * c) / 3.0, (b + 4.0 * c + d) / 6.0]
}

/// Points along some cubic Bézier curves that follow one another, so dense that no chord strays by half a radius.
pub fn flatten(pieces: &[[StrandPoint; 4]]) -> Vec<StrandPoint> {
    let mut points = Vec::from_iter(pieces.first().map(|piece| piece[0]));
    for &[a, b, c, d] in pieces {
        // With n chords, a cubic strays by at most 3/4 of its greatest second difference over n².
        let bend = (a - 2.0 * b + c).length().max((b - 2.0 * c + d).length());
        let chords = ((1.5 * bend / a.w.max(d.w)).sqrt().ceil() as u8).clamp(1, 12);
        for chord in 1..=chords {
            let t = f32::from(chord) / f32::from(chords);
            let s = 1.0 - t;
            points.push(s * s * s * a + 3.0 * s * t * (s * b + t * c) + t * t * t * d);
        }
    }
    points
}

/// Gathers strands into one mesh. Its u runs along each strand, and its v across or around.
#[derive(Default)]
pub struct Strands {
    /// Whether the strands are so few that even the slender ones can be round.
    are_few: bool,
    mesh: Mesh,
    normals: Vec<Vec3>,
    uvs: Vec<Vec2>,
}

fn tangent_at(points: &[StrandPoint], index: usize) -> Vec3 {
    let after = points[(index + 1).min(points.len() - 1)];
    (after - points[index.saturating_sub(1)]).truncate().normalize_or(Vec3::Z)
}

impl Strands {
    pub fn for_point_count(count: usize) -> Self {
        Self { are_few: count <= FEW_POINTS, ..Self::default() }
    }

    /// Adds a tube with sharp bends. If the strands are few, a ball rounds each bend and each end.
    pub fn add_jointed_tube(&mut self, points: &[StrandPoint]) {
        if !self.are_few {
            return self.add_tube(points);
        }
        for segment in points.windows(2) {
            self.add_tube(segment);
        }
        for &point in points {
            self.add_ball(point);
        }
    }

    fn add_ball(&mut self, center: StrandPoint) {
        let rows = ROUND_SIDES / 2;
        for row in 0..=rows {
            for side in 0..=ROUND_SIDES {
                let uv = Vec2::new(f32::from(row) / f32::from(rows), f32::from(side) / f32::from(ROUND_SIDES));
                let normal = Vec3::NEG_Z.rotate_y(-PI * uv.x).rotate_z(TAU * uv.y);
                self.add_vertex(center.truncate() + center.w * normal, normal, uv);
            }
        }
        self.join_rows(u32::from(rows) + 1, u32::from(ROUND_SIDES) + 1);
    }

    /// Adds a tube. A slender one among many has only three sides, and is as wide as the round one on average.
    pub fn add_tube(&mut self, points: &[StrandPoint]) {
        if points.len() < 2 {
            return;
        }
        let length: f32 = points.windows(2).map(|pair| pair[0].truncate().distance(pair[1].truncate())).sum();
        let widest = points.iter().map(|point| point.w).fold(0.0, f32::max);
        let sides = if length > 40.0 * widest && !self.are_few { 3 } else { ROUND_SIDES };
        // The mean width of a convex outline is its perimeter over π (Cauchy).
        let half_angle = PI / f32::from(sides);
        let widening = half_angle / half_angle.sin();

        let mut across = tangent_at(points, 0).any_orthonormal_vector();
        for (index, point) in points.iter().enumerate() {
            let tangent = tangent_at(points, index);
            across = across.reject_from_normalized(tangent).normalize_or(tangent.any_orthonormal_vector());
            for side in 0..=sides {
                let (sine, cosine) = (TAU * f32::from(side % sides) / f32::from(sides)).sin_cos();
                let normal = cosine * across + sine * tangent.cross(across);
                let uv = Vec2::new(index as f32 / (points.len() - 1) as f32, f32::from(side) / f32::from(sides));
                self.add_vertex(point.truncate() + widening * point.w * normal, normal, uv);
            }
        }
        self.join_rows(points.len() as u32, u32::from(sides) + 1);
    }

    /// Adds a flat strip that faces a direction, which is given for each share of the way along it.
    pub fn add_ribbon(&mut self, points: &[StrandPoint], facing: impl Fn(f32) -> Vec3) {
        if points.len() < 2 {
            return;
        }
        for (index, point) in points.iter().enumerate() {
            let along = index as f32 / (points.len() - 1) as f32;
            let tangent = tangent_at(points, index);
            let across = tangent.cross(facing(along)).normalize_or(tangent.any_orthonormal_vector());
            for side in [0.0, 1.0] {
                let position = point.truncate() + (2.0 * side - 1.0) * point.w * across;
                self.add_vertex(position, across.cross(tangent), Vec2::new(along, side));
            }
        }
        self.join_rows(points.len() as u32, 2);
    }

    fn add_vertex(&mut self, position: Vec3, normal: Vec3, uv: Vec2) {
        self.mesh.positions.push(position);
        self.normals.push(normal);
        self.uvs.push(uv);
    }

    /// Puts quads between the last `rows` of vertices.
    fn join_rows(&mut self, rows: u32, width: u32) {
        let first = self.mesh.positions.len() as u32 - rows * width;
        for row in 0..rows - 1 {
            for vertex in (first + row * width..).take(width as usize - 1) {
                self.mesh.faces.push([vertex, vertex + 1, vertex + width + 1, vertex + width]);
            }
        }
    }

    pub fn into_mesh(mut self) -> Mesh {
        self.mesh.set_attribute(Attribute::per_vertex(Semantic::Normal, self.normals));
        self.mesh.set_attribute(Attribute::per_vertex(Semantic::TexCoord(0), self.uvs));
        self.mesh
    }
}
