//! Objects whose model is a sequence of numbered files, one for each frame.

use std::path::{Path, PathBuf};
use std::sync::Arc;

use glam::DAffine3;

use super::assets::AssetResolver;
use crate::base::{Result, Warnings, printable};
use crate::graph::{MeshData, MeshId, PlacedMeshes, SceneGraph, Time};
use crate::io::NumberedPath;
use crate::mesh::Loose;

pub struct Sequence {
    /// The files as the scene names them.
    files: NumberedPath,
    /// The numbers of the files that there are, in rising order. There is at least one.
    numbers: Vec<u32>,
}

impl Sequence {
    /// The sequence that a name with a run of `#` stands for, if there is one.
    pub fn find(name: &str, resolver: &mut AssetResolver<'_>) -> Option<Self> {
        let files = NumberedPath::of(Path::new(name))?;
        let numbers = NumberedPath::of_input(&resolver.folder.join(name))?.numbers;
        if let Some([before_gap, _]) = numbers.array_windows().find(|[number, next]| number + 1 != *next) {
            let missing = before_gap + 1;
            let name = printable(name);
            resolver.warn(format!("`{name}` has no number {missing}; a frame without a file shows the one before it"));
        }
        Some(Self { files, numbers })
    }

    pub fn last_frame(&self) -> u32 {
        self.numbers[self.numbers.len() - 1]
    }

    /// The file of a frame's number, or else the last before it, or else the first.
    pub fn file_at(&self, frame: u32) -> PathBuf {
        let files_up_to_frame = self.numbers.partition_point(|&number| number <= frame);
        self.files.at(self.numbers[files_up_to_frame.saturating_sub(1)])
    }

    /// The file that the model moves towards during a frame, if the next frame has one.
    pub fn file_after(&self, frame: u32) -> Option<PathBuf> {
        let has_next = frame >= self.numbers[0] && self.numbers.binary_search(&(frame + 1)).is_ok();
        has_next.then(|| self.files.at(frame + 1))
    }
}

/// Lets each vertex of a model move in a straight line to where the `next` file has it, arriving with the next frame.
pub fn move_towards(graph: &mut SceneGraph, next: &SceneGraph, warnings: &mut Warnings) -> Result<()> {
    let placed = graph.at_rest().placed_meshes(Time::START)?;
    let next = next.at_rest().placed_meshes(Time::START)?;
    for (index, animated) in graph.meshes.iter_mut().enumerate() {
        let mesh = MeshId::new(index);
        let Some(place) = first_place(&placed, mesh) else { continue };
        let target = first_place(&next, mesh).map(|next_place| {
            // Each file's positions are measured from an origin of its own.
            let mut target = next.meshes[index].clone();
            target.transform(&(place.inverse() * next_place));
            target
        });
        let Some(target) = target.filter(|target| blend(&animated.value, target, 0.0).is_some()) else {
            warnings.push(if animated.value.has_faces() {
                "a sequence whose faces change from file to file is not blurred; give all files the same faces"
            } else {
                "a sequence whose number of points changes from file to file is not blurred"
            });
            continue;
        };

        let start = animated.clone();
        animated.animate(start.channels().to_vec(), move |time| {
            let mesh = start.at(time)?;
            // The frame's own mesh keeps the normals of its file.
            let moved = if time.delay > 0.0 { blend(&mesh, &target, time.delay) } else { None };
            Ok(moved.unwrap_or_else(|| mesh.into_owned()))
        });
    }
    Ok(())
}

fn first_place(placed: &PlacedMeshes, mesh: MeshId) -> Option<DAffine3> {
    placed.placements.iter().find(|(placed_mesh, _)| *placed_mesh == mesh).map(|&(_, place)| place)
}

/// The mesh a `share` of the way to a `target`. Returns `None` if the two have other faces or numbers of points.
fn blend(mesh: &MeshData, target: &MeshData, share: f64) -> Option<MeshData> {
    let mut blended = mesh.clone();
    if mesh.has_faces() {
        Arc::make_mut(&mut blended.polygons).morph(&target.polygons, share).ok()?;
    }
    if let Some(loose) = &mut blended.loose {
        move_points(Arc::make_mut(loose), target.loose.as_deref()?, share as f32)?;
    }
    Some(blended)
}

fn move_points(loose: &mut Loose, target: &Loose, share: f32) -> Option<()> {
    if loose.vertices.positions.len() != target.vertices.positions.len() {
        return None;
    }
    for (position, end) in loose.vertices.positions.iter_mut().zip(&target.vertices.positions) {
        *position = position.lerp(*end, share);
    }
    Some(())
}
