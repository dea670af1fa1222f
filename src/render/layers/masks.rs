//! Numbering the objects, the nodes of their files, and the materials. The number 0 is the background's.

use std::sync::Arc;

use crate::accel::Primitive;
use crate::graph::{NameTable, joined_name};
use crate::scene::description::Layer;
use crate::world::{MeshUse, SurfaceInteraction, World};

const BACKGROUND: &str = "background";

/// The numbers of all that a world's masks can show. A list that no layer needs is empty.
pub struct Masks<'w> {
    world: &'w World,
    node_names: NameTable,
    /// For each use of a mesh, the place among the names of each part of its first copy, then of its second, and so on.
    nodes_of_uses: Vec<Vec<u32>>,
    nodes_of_shapes: Vec<u32>,
    material_names: NameTable,
    /// The place among the names of each of the world's materials.
    materials: Vec<u32>,
}

impl<'w> Masks<'w> {
    pub fn new(world: &'w World, layers: &[Layer]) -> Self {
        let mut material_names = NameTable::default();
        let shown_materials = world.names.of_materials.iter().zip(&world.materials);
        let materials = shown_materials.map(|(name, material)| match name {
            Some(name) if !material.is_catcher => material_names.number_of(name),
            _ => 0,
        });
        let mut masks = Self {
            world,
            node_names: NameTable::default(),
            nodes_of_uses: Vec::new(),
            nodes_of_shapes: Vec::new(),
            materials: materials.collect(),
            material_names,
        };
        if layers.iter().any(|layer| layer.needs_nodes()) {
            masks.number_nodes();
        }
        masks
    }

    /// A node goes by its object's name, followed by those on the way down to it.
    fn number_nodes(&mut self) {
        let World { geometry, names, .. } = self.world;
        let table = &mut self.node_names;
        let mut number_of = |object: usize, node: Option<&Arc<str>>, part: Option<&Arc<str>>| {
            let below = [node, part].into_iter().flatten().map(|name| &**name);
            table.number_of(&joined_name([names.of_objects[object].as_str()].into_iter().chain(below)))
        };

        for mesh_use in &geometry.uses {
            let part_names = &geometry.meshes[mesh_use.mesh].source.part_names;
            let mut numbers = Vec::new();
            for copy in 0..mesh_use.copies() {
                let node = mesh_use.node_names.get(copy);
                let parts = 0..part_names.len().max(1);
                numbers.extend(parts.map(|part| number_of(mesh_use.object, node, part_names.get(part))));
            }
            self.nodes_of_uses.push(numbers);
        }
        for shape in 0..self.world.shape_count() as u32 {
            let is_catcher = self.world.material(self.world.material_of_shape(shape)).is_catcher;
            let node = geometry.shape_node_names.get(shape as usize);
            let number = if is_catcher { 0 } else { number_of(self.world.object_of_shape(shape), node, None) };
            self.nodes_of_shapes.push(number);
        }
    }

    /// The name for each number of a layer, or `None` if that is no mask of numbers.
    pub fn names(&self, layer: Layer) -> Option<Vec<&str>> {
        let mut names = vec![BACKGROUND];
        match layer {
            Layer::Object => names.extend(self.world.names.of_objects.iter().map(String::as_str)),
            Layer::Node => names.extend(self.node_names.names.iter().map(|name| &**name)),
            Layer::Material => names.extend(self.material_names.names.iter().map(|name| &**name)),
            _ => return None,
        }
        Some(names)
    }

    /// The number that a point of a `primitive` has in one of the three masks.
    pub fn number(&self, layer: Layer, primitive: Primitive, point: &SurfaceInteraction<'_>) -> u32 {
        1 + match layer {
            Layer::Node => self.node(primitive, point),
            Layer::Material => self.materials[point.material_id.0 as usize],
            _ => point.object as u32,
        }
    }

    fn node(&self, primitive: Primitive, point: &SurfaceInteraction<'_>) -> u32 {
        match primitive {
            Primitive::Shape(number) => self.nodes_of_shapes[number as usize],
            Primitive::Triangle { number, instance } => {
                let geometry = &self.world.geometry;
                let use_index = geometry.use_of(number, instance);
                let MeshUse { mesh, instances, .. } = &geometry.uses[use_index];
                let part_count = geometry.meshes[*mesh].source.part_names.len().max(1);
                let copy = instance.map_or(0, |instance| instance - instances.start) as usize;
                let part = point.triangle().map_or(0, |triangle| triangle.part()).min(part_count - 1);
                self.nodes_of_uses[use_index][copy * part_count + part]
            }
        }
    }
}
