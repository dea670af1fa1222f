//! Numbering the light groups that a scene's lights are in.

use crate::base::{Result, bail, limits};
use crate::graph::NameTable;
use crate::light::{LightGroupId, LocalLights};
use crate::mesh::NONE;
use crate::resolve::LightGroupPlan;
use crate::world::{LightGroups, World};

/// Gives a group its number when its first light comes, so that no group is empty but perhaps the environment's.
pub struct GroupNumbers<'a> {
    /// Without a plan, no layer shows the groups.
    plan: Option<&'a LightGroupPlan>,
    table: NameTable,
    of_objects: Vec<LightGroupId>,
}

impl<'a> GroupNumbers<'a> {
    /// Starts with the groups of the glowing objects, and records those for their `area_lights`.
    pub fn new(plan: Option<&'a LightGroupPlan>, world: &World, area_lights: &mut LocalLights) -> Self {
        let mut numbers = Self { plan, table: NameTable::default(), of_objects: Vec::new() };
        let Some(plan) = plan else { return numbers };
        numbers.table.number_of(&plan.environment);
        for (object, binding) in world.bindings.iter().enumerate() {
            let glows = world.materials[binding.materials.clone()].iter().any(|material| material.parameters.shines());
            let group = if glows { numbers.of(|plan| plan.of_emission(object)) } else { None };
            numbers.of_objects.push(group.unwrap_or_default());
        }
        numbers.record_area_lights(world, area_lights);
        numbers
    }

    /// The number of the group that `name` picks from the plan, or `None` if no layer shows the groups.
    pub fn of(&mut self, name: impl FnOnce(&'a LightGroupPlan) -> &'a str) -> Option<LightGroupId> {
        Some(LightGroupId(self.table.number_of(name(self.plan?)) as u8))
    }

    fn record_area_lights(&self, world: &World, lights: &mut LocalLights) {
        let groups = &mut lights.groups;
        groups.of_fixed.resize(lights.fixed.len(), LightGroupId::default());
        groups.of_instances.resize(lights.instances.len(), LightGroupId::default());
        let mut record_fixed = |light: u32, object: usize| {
            if light != NONE {
                groups.of_fixed[light as usize] = self.of_objects[object];
            }
        };
        for (&light, &object) in world.area_lights.of_shapes.iter().zip(&world.geometry.shape_objects) {
            record_fixed(light, object);
        }
        for (of_mesh, mesh_use) in world.area_lights.of_uses.iter().zip(&world.geometry.uses) {
            let Some(of_mesh) = of_mesh else { continue };
            if mesh_use.instances.is_empty() {
                for &light in &*of_mesh.of_triangles {
                    record_fixed(light, mesh_use.object);
                }
            } else {
                let instances = &mut groups.of_instances[of_mesh.first_instance as usize..][..mesh_use.instances.len()];
                instances.fill(self.of_objects[mesh_use.object]);
            }
        }
    }

    pub fn finish(self) -> Result<LightGroups> {
        let count = self.table.names.len();
        if count > limits::LIGHT_GROUPS {
            bail!("the scene has {count} light groups; the limit is {}", limits::LIGHT_GROUPS);
        }
        Ok(LightGroups { names: self.table.names, of_objects: self.of_objects })
    }
}
