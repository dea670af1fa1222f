//! Small meshes for tests.

use std::f32::consts::TAU;

use super::Mesh;

pub fn mesh(points: &[[i32; 3]], faces: &[&[u32]]) -> Mesh {
    Mesh::new(points.iter().map(|point| point.map(|coordinate| coordinate as f32)), faces).unwrap()
}

/// The cube from -1 to 1, in quads. Bit i of a vertex's number is its side along axis i.
pub fn cube() -> Mesh {
    let points: Vec<[i32; 3]> = (0..8).map(|vertex| [0, 1, 2].map(|axis| 2 * (vertex >> axis & 1) - 1)).collect();
    mesh(&points, &[&[0, 2, 3, 1], &[4, 5, 7, 6], &[0, 1, 5, 4], &[2, 6, 7, 3], &[0, 4, 6, 2], &[1, 3, 7, 5]])
}

pub fn tetrahedron() -> Mesh {
    mesh(&[[1, 1, 1], [1, -1, -1], [-1, 1, -1], [-1, -1, 1]], &[&[0, 1, 2], &[0, 3, 1], &[0, 2, 3], &[1, 3, 2]])
}

pub fn octahedron() -> Mesh {
    bipyramid(4)
}

/// A ring of `sides` vertices on the unit circle, then the two tips on the z axis.
pub fn bipyramid(sides: u32) -> Mesh {
    let snap = |value: f32| if value.abs() < 1e-6 { 0.0 } else { value };
    let ring =
        (0..sides).map(|i| TAU * i as f32 / sides as f32).map(|angle| [snap(angle.cos()), snap(angle.sin()), 0.0]);
    let faces = (0..sides).flat_map(|i| [[i, (i + 1) % sides, sides], [(i + 1) % sides, i, sides + 1]]);
    Mesh::new(ring.chain([[0.0, 0.0, 1.0], [0.0, 0.0, -1.0]]), faces).unwrap()
}

/// `cells` × `cells` unit squares in the xy plane.
pub fn grid(cells: u32) -> Mesh {
    let side = cells + 1;
    let corners = (0..cells * cells).map(|cell| cell / cells * side + cell % cells);
    let points = (0..side * side).map(|vertex| [(vertex % side) as f32, (vertex / side) as f32, 0.0]);
    Mesh::new(points, corners.map(|first| [first, first + 1, first + side + 1, first + side])).unwrap()
}

/// A torus of quads, with the radii 2 and 1.
pub fn torus(around: u32, across: u32) -> Mesh {
    let cells = || (0..around).flat_map(|i| (0..across).map(move |j| (i, j)));
    let point = |(i, j): (u32, u32)| {
        let u = TAU * i as f32 / around as f32;
        let v = TAU * j as f32 / across as f32;
        [(2.0 + v.cos()) * u.cos(), (2.0 + v.cos()) * u.sin(), v.sin()]
    };
    let vertex = |i: u32, j: u32| i % around * across + j % across;
    let quad = |(i, j)| [vertex(i, j), vertex(i + 1, j), vertex(i + 1, j + 1), vertex(i, j + 1)];
    Mesh::new(cells().map(point), cells().map(quad)).unwrap()
}

/// Two closed tetrahedra that share vertex 0.
pub fn bow_tie() -> Mesh {
    let points = [[0, 0, 0], [1, 0, 0], [0, 1, 0], [0, 0, 1], [-1, 0, 0], [0, -1, 0], [0, 0, -1]];
    mesh(&points, &[&[0, 2, 1], &[0, 1, 3], &[0, 3, 2], &[1, 2, 3], &[0, 4, 5], &[0, 6, 4], &[0, 5, 6], &[4, 6, 5]])
}

pub fn moebius_strip() -> Mesh {
    let points = [[2, 0, -1], [2, 0, 1], [-1, 2, -1], [-2, 3, 1], [-1, -1, 0], [-2, -3, 0]];
    mesh(&points, &[&[0, 2, 3, 1], &[2, 4, 5, 3], &[4, 1, 0, 5]])
}
