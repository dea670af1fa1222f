//! The names by which a mask tells the parts of a model apart.
//!
//! A face goes by the names of the nodes above it, and by that of its part if its mesh has several, as one does that is
//! joined from many nodes or read from an OBJ file. Parts are marked only when a mask asks for them.

use std::sync::Arc;

use rustc_hash::FxHashMap;

use super::mesh_data::MeshData;
use super::node::{Content, NodeId};
use super::scene_graph::SceneGraph;
use super::time::Time;
use super::walk::{NodePath, Walker};
use crate::base::Result;
use crate::mesh::{Attribute, Mesh, Semantic};

/// Distinct names, numbered from 0 in the order in which they first came.
#[derive(Clone, Default)]
pub struct NameTable {
    pub names: Vec<Arc<str>>,
    numbers: FxHashMap<Arc<str>, u32>,
}

impl NameTable {
    /// The number of a name, which is added if it is new.
    pub fn number_of(&mut self, name: &str) -> u32 {
        if let Some(&number) = self.numbers.get(name) {
            return number;
        }
        let name: Arc<str> = name.into();
        self.numbers.insert(Arc::clone(&name), self.names.len() as u32);
        self.names.push(name);
        self.names.len() as u32 - 1
    }
}

/// The names that are not empty, with `/` between them.
pub fn joined_name<'a>(names: impl IntoIterator<Item = &'a str>) -> String {
    Vec::from_iter(names.into_iter().filter(|name| !name.is_empty())).join("/")
}

impl SceneGraph {
    /// The names of the nodes along a path, joined into one.
    pub fn name_of(&self, path: &NodePath) -> String {
        joined_name(path.nodes().filter_map(|node| self.node(node).name.as_deref()))
    }

    /// Prepares a graph that has just been read for a mask: its named runs of faces become parts, and no two children of
    /// a node keep the same name.
    pub fn mark_parts(&mut self) {
        for mesh in &mut self.meshes {
            mesh.value.mark_parts();
        }
        for parent in 0..self.nodes.len() {
            let mut namesakes = FxHashMap::<Arc<str>, Vec<NodeId>>::default();
            for child in self.nodes[parent].children.clone() {
                // A file whose nodes refer to missing ones is refused later.
                let Some(name) = self.nodes.get(child.index()).and_then(|node| node.name.clone()) else { continue };
                let earlier = namesakes.entry(Arc::clone(&name)).or_default();
                earlier.push(child);
                if earlier[0] != child {
                    self.nodes[child.index()].name = Some(format!("{name} ({})", earlier.len()).into());
                }
            }
        }
    }

    /// For each face of the mesh that joining the graph at a time gives, the number of its name in a `table`.
    pub fn parts_of_joined(&self, time: Time, table: &mut NameTable) -> Result<Vec<f32>> {
        let mut parts = Vec::new();
        Walker::new(self).walk(self.root, time, &mut |placed| {
            let Content::Mesh(mesh) = placed.content else { return };
            let mesh = &self.meshes[mesh.index()].value;
            if !mesh.has_faces() {
                return;
            }
            let above = self.name_of(placed.path);
            let mut number_of = |part: &str| table.number_of(&joined_name([&*above, part])) as f32;
            let mut numbers: Vec<f32> = mesh.part_names.iter().map(|part| number_of(part)).collect();
            if numbers.is_empty() {
                numbers.push(number_of(""));
            }
            parts.extend(parts_of_faces(&mesh.polygons).map(|part| numbers[part]));
        })?;
        Ok(parts)
    }
}

fn parts_of_faces(mesh: &Mesh) -> impl Iterator<Item = usize> {
    let parts = mesh.view::<f32>(Semantic::Part);
    let part_at = move |corner: usize| parts.map_or(0, |parts| parts.values[parts.indices[corner] as usize] as usize);
    mesh.faces.ranges().map(move |corners| part_at(corners.start))
}

impl MeshData {
    fn mark_parts(&mut self) {
        let runs = std::mem::take(&mut self.named_runs);
        let face_count = self.polygons.faces.len();
        let mut table = NameTable::default();
        let mut parts = Vec::new();
        let starts = runs.iter().map(|run| (&*run.name, run.first_face));
        let ends = runs.iter().map(|run| run.first_face).chain([face_count]);
        // The faces before the first run have no name of their own.
        for ((name, start), end) in std::iter::once(("", 0)).chain(starts).zip(ends) {
            if start < end && !runs.is_empty() {
                parts.resize(end, table.number_of(name) as f32);
            }
        }
        if table.names.len() > 1 {
            let polygons = Arc::make_mut(&mut self.polygons);
            polygons.set_attribute(Attribute::per_face(Semantic::Part, &parts, &polygons.faces));
        }
        self.part_names = table.names.into();
    }
}
