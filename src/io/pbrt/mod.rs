//! The scenes of pbrt, versions 3 and 4.
//!
//! A file is a list of statements, each of which changes the graphics state or adds to the scene. The `lexer` finds them
//! with their `parameters`, `statements` carries them out, and the other modules translate one category each.

mod camera;
mod curved_shapes;
mod lexer;
mod lights;
mod materials;
mod media;
mod parameters;
mod reader;
mod shapes;
mod spectra;
mod statements;
mod textures;

use std::path::Path;

use super::loader::Loader;
use super::text;
use super::whole_scene::{SourceText, unzipped};
use crate::base::Result;
use crate::graph::SceneGraph;
use reader::{Reader, Version};

pub fn read(bytes: &[u8], path: &Path, loader: &mut Loader) -> Result<SceneGraph> {
    let bytes = unzipped(bytes)?;
    let source = SourceText { path: path.to_owned(), text: text::decode(&bytes) };
    Reader::new(path, version_of(&source.text), loader).read_scene(&source)
}

/// Only version 3 ends with `WorldEnd`.
fn version_of(text: &str) -> Version {
    let mut lines = text.rsplit(['\n', '\r']).map(|line| line.split('#').next().unwrap_or_default().trim());
    if lines.find(|line| !line.is_empty()).is_some_and(|line| line.ends_with("WorldEnd")) {
        Version::Three
    } else {
        Version::Four
    }
}
