//! Tests of the readers and writers, and the helpers that they share.

mod appearance;
mod archives;
mod encodings;
mod images;
mod models;
mod mutation;
mod parts;
mod pcd;
mod round_trip;
mod samples;
mod scenes;

use std::path::Path;

use super::flatten::FlatModel;
use super::{Loader, ModelFile};
use crate::base::Result;
use crate::material::Input;
use crate::mesh::{Mesh, Survey};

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
    let model = file.and_then(|file| file.flatten(4, &mut loader.warnings));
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
fn constant(material: &super::FileMaterial, input: Input) -> glam::Vec3 {
    material.parameters[input].constant().expect("the input has no texture")
}
