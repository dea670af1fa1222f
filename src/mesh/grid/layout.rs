//! Which vertices and triangles a tile has, and in what order. Tiles of one domain and rate share this.

use std::sync::LazyLock;

use glam::{DAffine2, IVec2, Vec3A, Vec3Swizzles};

use super::domain::Domain;

/// The most levels of subdivision that one tile stands for.
pub const TILE_LEVELS: u8 = 4;

/// 2 × 2 quads, whose eight triangles a ray meets in one vector test. A block on a triangular tile's long side has only
/// four.
#[derive(Clone, Copy, Default)]
pub struct Block {
    /// The first vertex of each of the block's three rows.
    pub rows: [u16; 3],
    pub first_triangle: u16,
    pub triangles: u16,
}

/// The connectivity of a tile.
pub struct GridLayout {
    pub domain: Domain,
    /// The number of segments along a side.
    pub rate: usize,
    /// Each vertex's column and row. Vertices are numbered row by row.
    pub points: Vec<IVec2>,
    /// The blocks, in groups of 4 × 2. Those that lie outside the tile have no triangles.
    pub blocks: [Block; 64],
    /// The number of groups of blocks that are in use.
    pub groups: usize,
    /// The corners of a block's triangles, each as 3 · column + row. The ninth vertex is only ever a third corner.
    pub pattern: [[u32; 8]; 3],
    /// The vertices of each triangle, block by block.
    pub triangles: Vec<[u16; 3]>,
    /// For each vertex, its number in the layout that is not [turned](Self::turned).
    pub unturned: Vec<u16>,
    /// The vertices of the tile's border, counter-clockwise from the face's first corner.
    pub border: Vec<u16>,
    /// The vertex at each corner of the tile's small faces, in the order in which subdivision numbers those corners.
    pub face_corners: Vec<u16>,
    /// For each triangle, its number among the triangles that the faces of `face_corners` are cut into.
    pub numbers: Vec<u16>,
}

/// The triangles of a block, for each [`Domain`]. Loop subdivision has parallel diagonals. The diagonals of quads lead
/// from each old vertex to the new one in the middle.
const PATTERNS: [[[u32; 3]; 8]; 2] = [
    [[0, 3, 1], [3, 6, 4], [1, 4, 2], [3, 4, 1], [6, 7, 4], [4, 5, 2], [4, 7, 5], [5, 7, 8]],
    [[4, 0, 3], [4, 3, 6], [4, 6, 7], [4, 7, 8], [5, 4, 8], [4, 5, 2], [4, 2, 1], [4, 1, 0]],
];

/// Every layout, by level: for triangles with each of their three turns, and then for quads.
static LAYOUTS: LazyLock<[[GridLayout; TILE_LEVELS as usize]; 4]> = LazyLock::new(|| {
    [(Domain::Triangle, 0), (Domain::Triangle, 1), (Domain::Triangle, 2), (Domain::Quad, 0)]
        .map(|(domain, turns)| std::array::from_fn(|levels| GridLayout::new(domain, levels + 1, turns)))
});

impl GridLayout {
    /// The layout of a tile that is `level` levels finer than its face, which must be 1 or more. Beyond [`TILE_LEVELS`]
    /// the tile is only a part of the face.
    #[inline]
    pub fn of(domain: Domain, level: u8) -> &'static Self {
        Self::turned(domain, level, 0)
    }

    /// Like [`Self::of`], but a triangle's rows and columns start `turns` corners further on.
    #[inline]
    pub fn turned(domain: Domain, level: u8, turns: u8) -> &'static Self {
        &LAYOUTS[3 * domain as usize + usize::from(turns)][usize::from(level.min(TILE_LEVELS)) - 1]
    }

    /// The turns that give a tile's blocks the smallest boxes. The blocks of a triangular tile are parallelograms, and
    /// if the tile has a right angle they are rectangles only when the rows start at that corner.
    pub fn best_turns(&self, points: &[Vec3A]) -> u8 {
        if self.domain == Domain::Quad {
            return 0;
        }
        let corner = |corner: u8| points[usize::from(self.border[usize::from(corner) % 3 * self.rate])];
        let half_area = |&first: &u8| {
            let size = (corner(first + 1) - corner(first)).abs() + (corner(first + 2) - corner(first)).abs();
            size.dot(size.yzx()).to_bits()
        };
        (0..3).min_by_key(half_area).unwrap_or(0)
    }

    fn new(domain: Domain, levels: usize, turns: usize) -> Self {
        let rate = 1 << levels;
        let pattern = PATTERNS[domain as usize];
        let mut layout = Self {
            domain,
            rate: rate as usize,
            points: Vec::new(),
            blocks: [Block::default(); 64],
            groups: 0,
            pattern: std::array::from_fn(|corner| pattern.map(|triangle| triangle[corner])),
            triangles: Vec::new(),
            unturned: Vec::new(),
            border: Vec::new(),
            face_corners: Vec::new(),
            numbers: Vec::new(),
        };
        for row in 0..=rate {
            layout.points.extend((0..layout.row_length(row)).map(|column| IVec2::new(column, row)));
        }
        for row in (0..rate).step_by(4) {
            for column in (0..layout.row_length(row) - 1).step_by(8) {
                layout.add_group(IVec2::new(column, row));
            }
        }

        // A turn leads from the face's own columns and rows to the layout's.
        let turn = |point: IVec2, turns: usize| (0..turns).fold(point, |at, _| IVec2::new(at.y, rate - at.x - at.y));
        layout.unturned = layout.points.iter().map(|&point| layout.vertex(turn(point, (3 - turns) % 3))).collect();
        for side in 0..domain.corner_count() {
            for step in 0..rate {
                let point = domain.corner(side) * (rate - step) + domain.corner(side + 1) * step;
                layout.border.push(layout.vertex(turn(point, turns)));
            }
        }
        layout.number_faces(levels, |point| turn(point, turns));
        layout
    }

    /// The number of vertices in a row.
    fn row_length(&self, row: i32) -> i32 {
        match self.domain {
            Domain::Triangle => self.rate as i32 + 1 - row,
            Domain::Quad => self.rate as i32 + 1,
        }
    }

    /// Adds the group of 4 × 2 blocks that starts at a column and row, with their triangles.
    fn add_group(&mut self, first: IVec2) {
        for lane in 0..8 {
            let at = first + 2 * IVec2::new(lane % 4, lane / 4);
            if at.y >= self.rate as i32 || at.x + 2 >= self.row_length(at.y) {
                continue;
            }
            let rows = [0, 1, 2].map(|row| self.vertex(at + row * IVec2::Y));
            let triangles = if at.x + 2 < self.row_length(at.y + 2) { 8 } else { 4 };
            self.blocks[8 * self.groups + lane as usize] =
                Block { rows, first_triangle: self.triangles.len() as u16, triangles };
            let vertex = |corner: u32| rows[corner as usize % 3] + corner as u16 / 3;
            let pattern = &PATTERNS[self.domain as usize][..triangles.into()];
            self.triangles.extend(pattern.iter().map(|corners| corners.map(vertex)));
        }
        self.groups += 1;
    }

    /// Fills in `face_corners` and `numbers`. Each level of subdivision adds a base-4 digit to a face's number, which
    /// says which child of its parent it is.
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
            let corners: Vec<u16> =
                (0..domain.corner_count()).map(|corner| self.vertex(turned(place(corner)))).collect();
            for side in corners[1..].windows(2) {
                numbers.insert(sorted([corners[0], side[0], side[1]]), numbers.len() as u16);
            }
            self.face_corners.extend(corners);
        }
        self.numbers = self.triangles.iter().map(|&corners| numbers[&sorted(corners)]).collect();
    }

    /// The number of the vertex at a column and row.
    #[inline]
    pub fn vertex(&self, IVec2 { x, y }: IVec2) -> u16 {
        // Each row of a triangle is one vertex shorter than the one before.
        let missing = if self.domain == Domain::Triangle { y * (y - 1) / 2 } else { 0 };
        (y * (self.rate as i32 + 1) + x - missing) as u16
    }

    /// Whether the tile has a vertex at a column and row.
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
            let cells = layout.rate * layout.rate * (layout.domain.corner_count() - 2);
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
