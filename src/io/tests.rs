//! Tests of the readers and writers, and the helpers that they share.

mod appearance;
mod archives;
mod encodings;
mod grids;
mod images;
mod models;
mod mutation;
mod parts;
mod pcd;
mod round_trip;
mod samples;
mod scenes;
mod whole_scenes;

use std::path::Path;

use glam::{DAffine3, DVec3};

use super::model_file::placed_surfaces;
use super::{Loader, ModelFile};
use crate::base::Result;
use crate::graph::{Camera, FileMaterial, MaterialLibrary, PlacedMeshes, SceneGraph, Time, Walker};
use crate::material::Input;
use crate::mesh::{Mesh, Survey};

/// A model at rest, in the form that is easiest to examine.
struct FlatModel {
    graph: SceneGraph,
    placed: PlacedMeshes,
    meshes: Vec<Mesh>,
    library: MaterialLibrary,
    origin: DVec3,
}

impl FlatModel {
    fn new(graph: SceneGraph) -> Result<Self> {
        let placed = placed_surfaces(graph.clone())?;
        let meshes = placed.meshes.iter().map(|mesh| Mesh::clone(&mesh.polygons)).collect();
        Ok(Self { library: graph.materials.value.clone(), origin: placed.origin(), meshes, placed, graph })
    }

    fn into_mesh(self) -> Result<Mesh> {
        self.placed.join(self.origin)
    }

    /// The model's first camera, and where it stands.
    fn first_camera(&self) -> (&Camera, DAffine3) {
        let (camera, path) = &self.graph.camera_paths()[0];
        let place = Walker::new(&self.graph).follow(path, Time::START).unwrap();
        (&self.graph.cameras[camera.index()].value, place.frame().unwrap())
    }
}

impl From<Mesh> for FlatModel {
    fn from(mesh: Mesh) -> Self {
        Self::new(SceneGraph::of_mesh(mesh.into(), DVec3::ZERO)).unwrap()
    }
}

/// The outcome of reading a model.
struct Reading {
    model: Result<FlatModel>,
    /// The warnings, one on each line.
    warnings: String,
}

/// Reads bytes as a file called `name` in `folder`.
fn read_in(folder: &Path, name: &str, bytes: impl AsRef<[u8]>) -> Reading {
    let mut loader = Loader::default();
    let file = ModelFile::parse(bytes.as_ref(), &folder.join(name), &mut loader);
    let model = file.and_then(|file| file.into_graph(4, &mut loader.warnings)).and_then(FlatModel::new);
    Reading { model, warnings: loader.warnings.as_slice().join("\n") }
}

fn read(name: &str, bytes: impl AsRef<[u8]>) -> Reading {
    read_in(Path::new("no such folder"), name, bytes)
}

#[track_caller]
fn mesh(name: &str, bytes: impl AsRef<[u8]>) -> Mesh {
    read(name, bytes).model.and_then(FlatModel::into_mesh).unwrap_or_else(|error| panic!("{error}"))
}

#[track_caller]
fn survey(name: &str, bytes: impl AsRef<[u8]>) -> Survey {
    mesh(name, bytes).survey()
}

#[track_caller]
fn assert_refused(name: &str, bytes: impl AsRef<[u8]>, line: Option<usize>, words: &str) {
    let error = read(name, bytes).model.err().unwrap_or_else(|| panic!("{name} was accepted"));
    assert!(error.line() == line && error.to_string().contains(words), "{name}: {error}");
}

#[track_caller]
fn constant(material: &FileMaterial, input: Input) -> glam::Vec3 {
    material.parameters[input].constant().expect("the input has no texture")
}
