//! Motion blur: how the objects, and the cameras and lights of their files, move while the shutter is open.

use glam::{DAffine3, Vec3};

use super::modifiers::RefinedMesh;
use super::objects::LoadedObjects;
use crate::base::{Result, Warnings};
use crate::io::Motion;
use crate::math::turn_between;

/// The shutter is cut into steps until nothing turns by more than this in one, or until there are so many.
const MOST_TURN: f64 = 5_f64.to_radians();
pub const MOST_STEPS: usize = 32;

/// Where everything stands at one time.
struct Places {
    of_meshes: Vec<Vec<DAffine3>>,
    of_shapes: Vec<DAffine3>,
    of_cameras: Vec<DAffine3>,
    of_lights: Vec<DAffine3>,
}

impl Places {
    /// What does not answer to something of the `first` objects stays where that is.
    fn new(first: &LoadedObjects, later: &LoadedObjects, warnings: &mut Warnings) -> Self {
        let mut is_whole = true;
        let of_meshes = first.placements.iter().enumerate().map(|(number, own)| {
            let other = later
                .placements
                .get(number)
                .filter(|other| other.object == own.object && other.transforms.len() == own.transforms.len());
            is_whole &= other.is_some();
            other.unwrap_or(own).transforms.clone()
        });
        let of_meshes = of_meshes.collect();
        let of_shapes = first.shapes.iter().enumerate().map(|(number, own)| {
            let other = later.shapes.get(number).filter(|other| other.kind == own.kind);
            is_whole &= other.is_some();
            other.unwrap_or(own).to_world
        });
        let of_shapes = of_shapes.collect();
        if !is_whole {
            warnings.push("a change in a quadric's form or in the number of copies is not blurred");
        }
        let or_first = |count: fn(&LoadedObjects) -> usize| if count(later) == count(first) { later } else { first };
        let cameras = &or_first(|own| own.hints.file_cameras.len()).hints.file_cameras;
        let of_lights = or_first(|own| own.file_lights.len()).file_lights.iter().map(|own| own.1.to_world).collect();
        Self { of_meshes, of_shapes, of_cameras: cameras.iter().map(|camera| camera.to_world).collect(), of_lights }
    }

    fn all(&self) -> impl Iterator<Item = &DAffine3> {
        self.of_meshes.iter().chain([&self.of_shapes, &self.of_cameras, &self.of_lights]).flatten()
    }
}

/// Where each of the `first` mesh's vertices lies in a `later` one, if that has the same faces, or points and lines.
fn later_positions(first: &RefinedMesh, later: &RefinedMesh) -> Option<Vec<Vec3>> {
    if let (Some(first), Some(later)) = (&first.capsules, &later.capsules) {
        let is_same = first.loose.segments == later.loose.segments
            && first.loose.vertices.positions.len() == later.loose.vertices.positions.len();
        return is_same.then(|| later.loose.vertices.positions.clone());
    }
    let first = &first.mesh;
    let later = &later.mesh;
    let mut positions = first.positions.clone();
    let pairs = || first.faces.corners.iter().zip(&later.faces.corners);
    pairs().for_each(|(&own, &other)| positions[own as usize] = later.position(other));
    let is_same = pairs().all(|(&own, &other)| positions[own as usize] == later.position(other));
    (is_same && first.faces.corners.len() == later.faces.corners.len()).then_some(positions)
}

impl LoadedObjects {
    /// `load` gives the objects at a share of the open shutter. A vertex that deforms goes by way of the middle.
    pub fn add_motion(&mut self, warnings: &mut Warnings, mut load: impl FnMut(f64) -> Result<Self>) -> Result<()> {
        let mut keys = vec![Places::new(self, self, warnings)];
        for later in [0.5, 1.0].map(&mut load) {
            let later = later?;
            keys.push(Places::new(self, &later, warnings));
            for (own, other) in
                self.meshes.iter_mut().zip(&later.meshes).filter(|own| own.0.motion == Motion::Deforming)
            {
                own.later_positions.extend(later_positions(own, other));
            }
        }
        for refined in self.meshes.iter_mut().filter(|own| own.motion == Motion::Deforming) {
            let is_whole = refined.later_positions.len() == 2 && refined.source.polish.is_none();
            if !is_whole {
                warnings.push(
                    "a mesh whose faces change, or that is polished, is blurred only as it moves and not as it deforms",
                );
            }
            let vertices = refined.capsules.as_ref().map_or(&*refined.mesh, |capsules| &capsules.loose.vertices);
            if !is_whole || refined.later_positions.iter().all(|later| *later == vertices.positions) {
                refined.later_positions.clear();
            }
        }

        let turns_far =
            |pair: &[Places]| pair[0].all().zip(pair[1].all()).any(|(from, to)| turn_between(from, to) > MOST_TURN);
        while keys.len() <= MOST_STEPS && keys.windows(2).any(turns_far) {
            let steps = 2 * (keys.len() - 1);
            for step in (1..steps).step_by(2) {
                keys.insert(step, Places::new(self, &load(step as f64 / steps as f64)?, warnings));
            }
        }
        for (number, placement) in self.placements.iter_mut().enumerate() {
            if keys.iter().any(|key| key.of_meshes[number] != placement.transforms) {
                placement.later = keys[1..].iter_mut().map(|key| std::mem::take(&mut key.of_meshes[number])).collect();
            }
        }
        for (number, shape) in self.shapes.iter().enumerate() {
            if keys.iter().any(|key| key.of_shapes[number] != shape.to_world) {
                self.shape_motions
                    .push((number as u32, keys.iter().map(|key| key.of_shapes[number] * shape.to_local).collect()));
            }
        }
        (self.hints.later_cameras, self.later_lights) =
            keys.into_iter().skip(1).map(|key| (key.of_cameras, key.of_lights)).unzip();
        Ok(())
    }
}
