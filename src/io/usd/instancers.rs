//! Where a `PointInstancer` puts the copies of one of its prototypes.

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};
use rustc_hash::FxHashSet;

use super::prim::PrimAt;
use crate::base::{Result, bail};
use crate::graph::Copies;

struct Instance {
    position: Vec3,
    scale: Vec3,
    /// A quaternion, with its real part first.
    rotation: [f32; 4],
}

impl Instance {
    fn to_instancer(&self) -> DAffine3 {
        // Pixar's library does not normalise the quaternion, so one of another length also stretches the instance.
        let [real, x, y, z] = self.rotation.map(f64::from);
        let imaginary = DVec3::new(x, y, z);
        let turned = |axis: DVec3| axis + 2.0 * imaginary.cross(imaginary.cross(axis) + real * axis);
        let [x_axis, y_axis, z_axis] = DVec3::AXES.map(|axis| turned(axis * self.scale.as_dvec3()));
        DAffine3::from_cols(x_axis, y_axis, z_axis, self.position.as_dvec3())
    }
}

/// The copies of the prototype with some number.
pub fn copies(at: PrimAt<'_>, prototype: usize) -> Result<Copies> {
    let prototypes = at.numbers("protoIndices");
    let prototype_count = at.prim.targets("prototypes").len();
    if let Some(wrong) = prototypes.iter().find(|&number| !(0.0..prototype_count as f64).contains(number)) {
        bail!("`protoIndices` has the number {wrong}, but there are {prototype_count} prototypes, counted from 0");
    }
    let listed = |name: &str, width: usize, is_needed: bool| {
        let numbers = at.numbers(name);
        if numbers.len() != width * prototypes.len() && (is_needed || !numbers.is_empty()) {
            bail!("it has {} `{name}` for {} instances", numbers.len() / width, prototypes.len());
        }
        Ok(numbers)
    };
    let positions = listed("positions", 3, true)?;
    let scales = listed("scales", 3, false)?;
    let rotations =
        listed(if at.numbers("orientationsf").is_empty() { "orientations" } else { "orientationsf" }, 4, false)?;
    let ids = listed("ids", 1, false)?;

    let mut removed: FxHashSet<i64> = at.numbers("invisibleIds").iter().map(|&id| id as i64).collect();
    removed.extend(&at.prim.inactive_ids);
    let is_shown = |&number: &usize| {
        prototypes[number] as usize == prototype
            && !removed.contains(&ids.get(number).map_or(number as i64, |&id| id as i64))
    };
    let instance = |number: usize| Instance {
        position: DVec3::from_slice(&positions[3 * number..]).as_vec3(),
        scale: scales.get(3 * number..3 * number + 3).map_or(Vec3::ONE, |scale| DVec3::from_slice(scale).as_vec3()),
        rotation: rotations
            .get(4 * number..4 * number + 4)
            .map_or([1.0, 0.0, 0.0, 0.0], |parts| std::array::from_fn(|part| parts[part] as f32)),
    };
    let instances: Vec<Instance> = (0..prototypes.len()).filter(is_shown).map(instance).collect();
    let count = instances.len() as u64;
    let transform = move |copy: u64| instances[copy as usize].to_instancer();
    Ok(Copies { count, transform: Arc::new(transform) })
}
