//! Modifiers that move vertices and leave the faces as they are.

use glam::DVec3;

use super::Mesh;
use super::edges::EdgeKind;
use crate::base::units::counted;
use crate::base::{Result, bail, limits, stop_if_cancelled};

impl Mesh {
    /// Laplacian smoothing: x ← x + `factor` · (mean of the neighbours - x), all at once. Boundary vertices stay.
    pub fn smooth(&mut self, factor: f64, iterations: u32) -> Result<()> {
        if iterations > limits::SMOOTHING_ITERATIONS {
            bail!("{iterations} iterations of smoothing are too many; the limit is {}", limits::SMOOTHING_ITERATIONS);
        }
        let edges = self.edges();
        let valences = edges.valences(self.positions.len());
        let edges = edges.list;
        let mut rates: Vec<f64> = valences.iter().map(|&valence| factor / f64::from(valence.max(1))).collect();
        let boundary = edges.iter().filter(|edge| edge.kind == EdgeKind::Boundary);
        for end in boundary.flat_map(|edge| edge.ends) {
            rates[end as usize] = 0.0;
        }

        let mut points: Vec<DVec3> = self.positions.iter().map(|position| position.as_dvec3()).collect();
        for _ in 0..iterations {
            stop_if_cancelled();
            let before = points.clone();
            for [a, b] in edges.iter().map(|edge| edge.ends.map(|end| end as usize)) {
                points[a] += rates[a] * (before[b] - before[a]);
                points[b] += rates[b] * (before[a] - before[b]);
            }
        }
        self.move_to(points).map_err(|error| error.help("smoothing is stable for factors from 0 to 1"))
    }

    /// Blends towards a mesh of the same topology: (1 - `weight`) · this + `weight` · `target`.
    pub fn morph(&mut self, target: &Self, weight: f64) -> Result<()> {
        if let Some(difference) = self.difference_in_topology(target) {
            bail!("cannot morph between meshes of different topology: {difference}");
        }
        let pairs = self.positions.iter().zip(&target.positions);
        self.move_to(pairs.map(|(from, to)| from.as_dvec3().lerp(to.as_dvec3(), weight)).collect())
    }

    /// Moves some vertices by one offset.
    pub(crate) fn move_vertices(&mut self, vertices: &[u32], offset: DVec3) -> Result<()> {
        let mut points: Vec<DVec3> = self.positions.iter().map(|position| position.as_dvec3()).collect();
        for &vertex in vertices {
            let Some(position) = self.positions.get(vertex as usize) else {
                bail!("cannot move vertex {vertex}: there are only {}, counted from 0", points.len());
            };
            points[vertex as usize] = position.as_dvec3() + offset;
        }
        self.move_to(points)
    }

    /// The first way in which the vertices or faces of a `target` differ from this mesh's, in words.
    fn difference_in_topology(&self, target: &Self) -> Option<String> {
        let size = |mesh: &Self| {
            format!("{} and {}", counted(mesh.positions.len(), "vertex"), counted(mesh.faces.len(), "face"))
        };
        if size(self) != size(target) {
            return Some(format!("this one has {}, the target {}", size(self), size(target)));
        }
        let face = self.faces().zip(target.faces()).position(|(corners, in_target)| corners != in_target)?;
        Some(format!("face {face} has other corners"))
    }

    fn move_to(&mut self, points: Vec<DVec3>) -> Result<()> {
        let moved = Self { positions: points.iter().map(|point| point.as_vec3()).collect(), ..Self::default() };
        moved.check_positions()?;
        self.positions = moved.positions;
        self.drop_derived_attributes();
        Ok(())
    }
}

#[cfg(test)]
mod tests {
    use glam::{DAffine3, Vec3};

    use super::*;
    use crate::mesh::fixtures::{cube, grid, octahedron};

    #[test]
    fn an_octahedron_halves_with_each_half_step() {
        let mut smoothed = octahedron();
        smoothed.smooth(0.5, 2).unwrap();
        assert!(smoothed.positions.iter().zip(octahedron().positions).all(|(a, b)| *a == b / 4.0));
    }

    #[test]
    fn smoothing_flattens_a_bump_and_holds_the_boundary() {
        let mut bumpy = grid(2);
        bumpy.positions[4].z = 1.0;
        bumpy.smooth(1.0, 1).unwrap();
        assert_eq!(bumpy, grid(2));
    }

    #[test]
    fn a_smoothing_that_blows_up_is_refused_and_changes_nothing() {
        let mut mesh = octahedron();
        assert!(mesh.smooth(50.0, 100).is_err());
        assert_eq!(mesh, octahedron());
    }

    #[test]
    fn morphing_blends_positions_of_one_topology_only() {
        let mut mesh = cube();
        let mut large = cube();
        large.transform(&DAffine3::from_scale(DVec3::splat(5.0)));
        mesh.morph(&large, 0.25).unwrap();
        assert_eq!(mesh.positions[7], Vec3::splat(2.0));
        assert!(mesh.morph(&octahedron(), 0.5).unwrap_err().cause().contains("8 vertices and 6 faces"));
    }
}
