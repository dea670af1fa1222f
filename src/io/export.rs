//! What the writers of meshes are given.

use glam::DVec3;

use super::materials::MaterialLibrary;
use crate::mesh::Mesh;

/// A mesh with what goes into its file beside it.
#[derive(Clone, Copy)]
pub struct Export<'a> {
    pub mesh: &'a Mesh,
    pub library: &'a MaterialLibrary,
    /// What its positions are measured from.
    pub origin: DVec3,
}
