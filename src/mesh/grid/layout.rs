//! Which vertices and triangles a tile has, and in what order. Tiles of one domain and rate share this.

use std::sync::LazyLock;

use glam::{DAffine2, IVec2, Vec3A, Vec3Swizzles};

use super::domain::Domain;

/// A tile stands for at most so many levels of subdivision.
pub const TILE_LEVELS: u8 = 4;

/// 2 × 2 quads, which are one vector's worth of triangles. On a triangle's long side it has half of them.
#[derive(Clone, Copy, Default)]
pub struct Block {
    /// The first vertex of each of its three rows.
    pub rows: [u16; 3],
    pub first_triangle: u16,
    pub triangles: u16,
}

pub struct GridLayout {
    pub domain: Domain,
    /// The segments along a side.
    pub rate: usize,
    /// Each vertex's column and row. They go row by row.
    pub points: Vec<IVec2>,
    /// Eight to a group of 4 × 2. Some are empty.
    pub blocks: [Block; 64],
    pub groups: usize,
    /// The corners of a block's triangles, each as 3 · column + row. The ninth vertex is only ever a third corner.
    pub pattern: [[u32; 8]; 3],
    /// Block by block.
    pub triangles: Vec<[u16; 3]>,
    /// For each vertex, its number in the layout that is not [turned](Self::turned).
    pub unturned: Vec<u16>,
    /// Counter-clockwise from the face's first corner.
    pub border: Vec<u16>,
    /// The corners of the faces, as subdivision numbers them.
    pub face_corners: Vec<u16>,
    /// For each triangle, its number among the triangles of those faces.
    pub numbers: Vec<u16>,
}

/// Loop subdivision has parallel diagonals. Those of quads lead from each old vertex to the new one in the middle.
const PATTERNS: [[[u32; 3]; 8]; 2] = [
    [[0, 3, 1], [3, 6, 4], [1, 4, 2], [3, 4, 1], [6, 7, 4], [4, 5, 2], [4, 7, 5], [5, 7, 8]],
    [[4, 0, 3], [4, 3, 6], [4, 6, 7], [4, 7, 8], [5, 4, 8], [4, 5, 2], [4, 2, 1], [4, 1, 0]],
];

/// For triangles with each of their turns, and for quads.
static LAYOUTS: LazyLock<[[GridLayout; TILE_LEVELS as usize]; 4]> = LazyLock::new(|| {
    [(Domain::Triangle, 0), (Domain::Triangle, 1), (Domain::Triangle, 2), (Domain::Quad, 0)]
        .map(|(domain, turns)| std::array::from_fn(|levels| GridLayout::new(domain, levels + 1, turns)))
});

impl GridLayout {
    /// For a tile that is at least one level finer than its face. Beyond [`TILE_LEVELS`] it is a part of that face.
    #[inline]
    pub fn of(domain: Domain, level: u8) -> &'static Self {
        Self::turned(domain, level, 0)
    }

    /// The same, but a triangle's rows and columns start at the corner so many further on.
    #[inline]
    pub fn turned(domain: Domain, level: u8, turns: u8) -> &'static Self {
        &LAYOUTS[3 * domain as usize + usize::from(turns)][usize::from(level.min(TILE_LEVELS)) - 1]
    }

    /// The turns with which a tile's blocks have the smallest boxes. A triangle's are parallelograms, and on one with a
    /// right angle only those at that corner are rectangles.
    pub fn best_turns(&self, points: &[Vec3A]) -> u8 {
        let corner = |corner: u8| points[usize::from(self.border[usize::from(corner) % 3 * self.rate])];
        let half_area = |&first: &u8| {
            let size = (corner(first + 1) - corner(first)).abs() + (corner(first + 2) - corner(first)).abs();
            size.dot(size.yzx()).to_bits()
        };
        (0..3).filter(|_| self.domain == Domain::Triangle).min_by_key(half_area).unwrap_or(0)
    }

    fn new(domain: Domain, levels: usize, turns: usize) -> Self {
        let rate = 1 << levels;
        let pattern = PATTERNS[domain as usize];
        let length = |row: i32| rate + 1 - if domain == Domain::Triangle { row } else { 0 };
        let mut layout = Self {
            domain,
            rate: rate as usize,
            points: (0..=rate).flat_map(|row| (0..length(row)).map(move |column| IVec2::new(column, row))).collect(),
            blocks: [Block::default(); 64],
            groups: 0,
            pattern: std::array::from_fn(|corner| pattern.map(|triangle| triangle[corner])),
            triangles: Vec::new(),
            unturned: Vec::new(),
            border: Vec::new(),
            face_corners: Vec::new(),
            numbers: Vec::new(),
        };
        for first in
            (0..rate).step_by(4).flat_map(|row| (0..length(row) - 1).step_by(8).map(move |x| IVec2::new(x, row)))
        {
            for lane in 0..8 {
                let at = first + 2 * IVec2::new(lane % 4, lane / 4);
                if at.y < rate && at.x + 2 < length(at.y) {
                    let rows = [0, 1, 2].map(|row| layout.vertex(at + row * IVec2::Y));
                    let triangles = if at.x + 2 < length(at.y + 2) { 8 } else { 4 };
                    layout.blocks[8 * layout.groups + lane as usize] =
                        Block { rows, first_triangle: layout.triangles.len() as u16, triangles };
                    let vertex = |corner: u32| rows[corner as usize % 3] + corner as u16 / 3;
                    layout.triangles.extend(pattern[..triangles.into()].iter().map(|corners| corners.map(vertex)));
                }
            }
            layout.groups += 1;
        }
        // From the face's own columns and rows to the layout's.
        let turn = |point: IVec2, turns: usize| (0..turns).fold(point, |at, _| IVec2::new(at.y, rate - at.x - at.y));
        layout.unturned = layout.points.iter().map(|&point| layout.vertex(turn(point, (3 - turns) % 3))).collect();
        let along = |side: usize, step: i32| domain.corner(side) * (rate - step) + domain.corner(side + 1) * step;
        layout.border = (0..domain.corners() as i32 * rate)
            .map(|at| layout.vertex(turn(along((at / rate) as usize, at % rate), turns)))
            .collect();
        layout.number_faces(levels, |point| turn(point, turns));
        layout
    }

    /// Each level adds a base-4 digit to a face's number.
    fn number_faces(&mut self, levels: usize, turned: impl Fn(IVec2) -> IVec2) {
        let domain = self.domain;
        let mut numbers = rustc_hash::FxHashMap::default();
        let sorted = |mut corners: [u16; 3]| {
            corners.sort_unstable();
            corners
        };
        for face in 0..self.rate * self.rate {
            let digits = (0..levels).rev().map(|level| face >> (2 * level) & 3);
            let map = digits.fold(DAffine2::IDENTITY, |map, digit| map * domain.child(digit));
            let place = |corner| (map.transform_point2(domain.corner(corner).as_dvec2()) * self.rate as f64).as_ivec2();
            let corners: Vec<u16> = (0..domain.corners()).map(|corner| self.vertex(turned(place(corner)))).collect();
            for side in corners[1..].windows(2) {
                numbers.insert(sorted([corners[0], side[0], side[1]]), numbers.len() as u16);
            }
            self.face_corners.extend(corners);
        }
        self.numbers = self.triangles.iter().map(|&corners| numbers[&sorted(corners)]).collect();
    }

    #[inline]
    pub fn vertex(&self, IVec2 { x, y }: IVec2) -> u16 {
        (y * (self.rate as i32 + 1) + x - if self.domain == Domain::Triangle { y * (y - 1) / 2 } else { 0 }) as u16
    }

    #[inline]
    pub fn contains(&self, point: IVec2) -> bool {
        let reach = if self.domain == Domain::Triangle { point.element_sum() } else { point.max_element() };
        point.min_element() >= 0 && reach <= self.rate as i32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_triangles_cover_the_domain_once_and_counter_clockwise() {
        for layout in LAYOUTS.as_flattened() {
            let cells = layout.rate * layout.rate * (layout.domain.corners() - 2);
            let area = |corners: &[u16; 3]| {
                let [a, b, c] = corners.map(|corner| layout.points[usize::from(corner)]);
                (b - a).perp_dot(c - a)
            };
            assert!(layout.triangles.iter().all(|corners| area(corners) == 1));
            let mut numbers = layout.numbers.clone();
            numbers.sort_unstable();
            assert!(numbers.into_iter().eq(0..cells as u16));
            assert!(layout.points.iter().zip(0..).all(|(&point, vertex)| layout.vertex(point) == vertex));
        }
    }
}
