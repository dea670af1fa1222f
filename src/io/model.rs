//! What mesh files hold, whatever their format.

pub mod gaps;

use std::collections::BTreeMap;
use std::sync::Arc;

use glam::{DAffine3, DMat3, DVec3};

use super::materials::MaterialLibrary;
use crate::base::{Result, Warnings};
use crate::math::Rgb;
use crate::mesh::{Convention, Loose, Mesh};

/// Meshes and the tree of nodes that places them, as the file has them.
#[derive(Clone, Default)]
pub struct Model {
    pub meshes: Vec<Mesh>,
    /// The points and lines that stand wherever the mesh of each number does.
    pub loose: BTreeMap<usize, Loose>,
    /// The last is the root.
    pub nodes: Vec<Node>,
    pub library: MaterialLibrary,
    /// Where the format states a unit and an up axis, those that the root node leads to.
    pub convention: Option<Convention>,
    pub rig: Option<Arc<dyn Rig>>,
    /// For each mesh, what the clip that is played does to it. Empty if none is.
    pub motions: Vec<Motion>,
}

/// What changes of a mesh from frame to frame.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub enum Motion {
    #[default]
    Still,
    /// Only where it stands.
    Rigid,
    Deforming,
}

/// One of a model's animations.
#[derive(Clone, Debug, PartialEq, serde::Serialize)]
pub struct Clip {
    pub name: String,
    pub seconds: f64,
}

/// What it takes to pose a model.
pub trait Rig: Send + Sync {
    fn clips(&self) -> &[Clip];
    /// Moves the model that was read with it to a time of a clip.
    fn pose(&self, model: &mut Model, clip: usize, time: f64, warnings: &mut Warnings) -> Result<()>;
}

impl Model {
    /// Adds what lies loose beside its one mesh. Without faces, every vertex is seen.
    pub fn with_loose(mut self, loose: Option<Loose>) -> Self {
        let loose = match (loose, &mut self.meshes[..]) {
            (None, [mesh]) if mesh.faces.len() == 0 => Some(Loose::points(std::mem::take(mesh))),
            (Some(mut loose), [mesh]) if mesh.faces.len() == 0 => {
                *mesh = Mesh::default();
                loose.add_lone_vertices();
                Some(loose)
            }
            (loose, _) => loose,
        };
        self.loose.extend(loose.map(|loose| (0, loose)));
        self
    }

    /// One mesh, whose positions are measured from `origin`.
    pub fn at(origin: DVec3, mesh: Mesh) -> Self {
        let root = Node { meshes: vec![(0, DAffine3::from_translation(origin))], ..Node::default() };
        Self { meshes: vec![mesh], nodes: vec![root], ..Self::default() }
    }
}

#[derive(Clone, Default)]
pub struct Node {
    pub transform: DAffine3,
    /// Its rotation, where a scale of zero has taken that out of the transform.
    pub lost_rotation: Option<DMat3>,
    /// A node may be the child of several.
    pub children: Vec<usize>,
    /// The model's meshes that stand here, each with a transform of its own.
    pub meshes: Vec<(usize, DAffine3)>,
    /// A mesh that joints have posed in the model's space, so that no node's transform applies to it.
    pub skinned_mesh: Option<usize>,
    pub camera: Option<Box<FileCamera>>,
    pub light: Option<Box<FileLight>>,
    /// The meshes and lights of a hidden node and of all below it are not there.
    pub is_hidden: bool,
}

/// A camera that looks along its own -Z, with +Y up.
#[derive(Clone, Debug, PartialEq)]
pub struct FileCamera {
    pub name: String,
    pub to_world: DAffine3,
    pub projection: Projection,
    /// How far along the axis it begins and ends to see.
    pub clip: [f64; 2],
    /// The frame's width over its height.
    pub aspect: Option<f64>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Projection {
    /// The vertical field of view in degrees.
    Perspective(f64),
    /// The height of the view.
    Orthographic(f64),
}

/// A light that shines along its own -Z.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct FileLight {
    pub to_world: DAffine3,
    pub shape: LightShape,
    /// Per steradian, or the irradiance of a directional one.
    pub intensity: Rgb,
    /// The distance at which it has faded to nothing.
    pub range: f32,
}

impl FileLight {
    /// It keeps its irradiance on a model that is scaled.
    pub fn moved(self, map: &DAffine3) -> Self {
        let size = map.matrix3.determinant().abs().cbrt() as f32;
        let gain = if self.shape == LightShape::Directional { 1.0 } else { size * size };
        Self { to_world: *map * self.to_world, intensity: self.intensity * gain, range: self.range * size, ..self }
    }
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum LightShape {
    Point,
    /// Dark outside the first cosine about its axis, and full inside the second.
    Spot([f32; 2]),
    Directional,
}
