//! UsdSkel: blend shapes, and linear blend skinning.

use std::sync::Arc;

use glam::{DAffine3, DVec3, Vec3};

use super::bindings::Inherited;
use super::prim::{Prim, PrimAt, Stage, quaternion};
use super::transforms::{self, Lineage};
use crate::base::{Result, bail, printable};
use crate::graph::Channel;

/// All that poses one mesh.
pub struct Rig {
    skeleton: Arc<Prim>,
    animation: Option<Arc<Prim>>,
    /// One for each name in the mesh's `skel:blendShapes`, unless it is not there.
    blend_shapes: Vec<Option<Arc<Prim>>>,
    of_skeleton: Lineage,
    of_mesh: Lineage,
}

fn matrices(at: PrimAt<'_>, name: &str) -> Vec<DAffine3> {
    at.numbers(name).as_chunks().0.iter().map(transforms::matrix).collect()
}

impl Rig {
    pub fn of(stage: &Stage, mesh: &Prim, inherited: &Inherited) -> Option<Self> {
        let skeleton = inherited.target(stage, "skel:skeleton")?;
        let animation =
            stage.target(skeleton, "skel:animationSource").or(inherited.target(stage, "skel:animationSource"));
        Some(Self {
            skeleton: Arc::clone(skeleton),
            animation: animation.cloned(),
            blend_shapes: mesh.targets("skel:blendShapeTargets").iter().map(|path| stage.prim(path).cloned()).collect(),
            of_skeleton: Lineage::of(stage, skeleton),
            of_mesh: Lineage::of(stage, mesh),
        })
    }

    pub fn channels(&self) -> Vec<Arc<Channel>> {
        let of_animation = self.animation.iter().flat_map(|animation| animation.content_channels());
        of_animation.chain(self.of_skeleton.channels()).chain(self.of_mesh.channels()).collect()
    }

    /// Poses the `points` of a mesh, which stay in its own space.
    pub fn pose(&self, mesh: PrimAt<'_>, points: &mut [Vec3]) -> Result<()> {
        if let Some(animation) = &self.animation {
            self.blend(mesh, mesh.of(animation), points)?;
        }
        self.skin(mesh, points)
    }

    fn blend(&self, mesh: PrimAt<'_>, animation: PrimAt<'_>, points: &mut [Vec3]) -> Result<()> {
        let weights = animation.numbers("blendShapeWeights");
        for (name, shape) in mesh.texts("skel:blendShapes").iter().zip(&self.blend_shapes) {
            let number = animation.texts("blendShapes").iter().position(|animated| animated == name);
            let (Some(shape), Some(&weight)) = (shape, number.and_then(|number| weights.get(number))) else { continue };
            let moved = shape.at_rest().indices("pointIndices", points.len())?;
            for (number, offset) in shape.at_rest().points("offsets").into_iter().enumerate() {
                let vertex = moved.get(number).map_or(number, |&vertex| vertex as usize);
                if let Some(point) = points.get_mut(vertex) {
                    *point += weight as f32 * offset;
                }
            }
        }
        Ok(())
    }

    /// For each joint of the skeleton, the map from the bind pose to the present pose in the skeleton's space.
    fn joint_maps(&self, at: PrimAt<'_>) -> Result<Vec<DAffine3>> {
        let skeleton = at.of(&self.skeleton);
        let joints = skeleton.texts("joints");
        let bound = matrices(skeleton, "bindTransforms");
        let mut posed = matrices(skeleton, "restTransforms");
        if bound.len() != joints.len() {
            bail!("its skeleton has {} joints, but {} `bindTransforms`", joints.len(), bound.len());
        }
        posed.resize(joints.len(), DAffine3::IDENTITY);

        if let Some(animation) = self.animation.as_ref().map(|animation| at.of(animation)) {
            let [translations, rotations, scales] =
                ["translations", "rotations", "scales"].map(|name| animation.numbers(name));
            let poses = translations.chunks_exact(3).zip(rotations.chunks_exact(4)).zip(scales.chunks_exact(3));
            for (name, ((translation, rotation), scale)) in animation.texts("joints").iter().zip(poses) {
                if let Some(joint) = joints.iter().position(|joint| joint == name) {
                    let [scale, translation] = [scale, translation].map(DVec3::from_slice);
                    posed[joint] = DAffine3::from_scale_rotation_translation(scale, quaternion(rotation), translation);
                }
            }
        }
        // A joint is named by its path, and comes after those above it.
        for (joint, name) in joints.iter().enumerate() {
            let is_above = |other: &String| name.strip_prefix(other.as_str()).is_some_and(|rest| rest.starts_with('/'));
            if let Some(parent) = joints[..joint].iter().rposition(is_above) {
                posed[joint] = posed[parent] * posed[joint];
            }
        }
        Ok(posed.into_iter().zip(bound).map(|(posed, bound)| posed * bound.inverse()).collect())
    }

    fn skin(&self, mesh: PrimAt<'_>, points: &mut [Vec3]) -> Result<()> {
        let Some(influences) = mesh.prim.attributes.get("primvars:skel:jointIndices") else { return Ok(()) };
        let mut maps = self.joint_maps(mesh)?;
        // A mesh may number the joints in an order of its own.
        if let joints_of_mesh @ [_, ..] = mesh.texts("skel:joints") {
            let joints = self.skeleton.at_rest().texts("joints");
            let map_of = |name: &String| match joints.iter().position(|joint| joint == name) {
                Some(joint) => Ok(maps[joint]),
                None => bail!("its skeleton has no joint `{}`", printable(name)),
            };
            maps = joints_of_mesh.iter().map(map_of).collect::<Result<_>>()?;
        }

        let joints = mesh.indices("primvars:skel:jointIndices", maps.len())?;
        let weights = mesh.numbers("primvars:skel:jointWeights");
        let per_point = influences.element_size;
        let is_rigid = joints.len() == per_point;
        if weights.len() != joints.len() || !(is_rigid || joints.len() == per_point * points.len()) {
            bail!("its `jointIndices` and `jointWeights` do not fit its {} points", points.len());
        }
        let to_bind_pose = matrices(mesh, "primvars:skel:geomBindTransform").first().copied().unwrap_or_default();
        let to_mesh = self.of_mesh.to_stage(mesh)?.inverse() * self.of_skeleton.to_stage(mesh)?;
        for (vertex, point) in points.iter_mut().enumerate() {
            let first = if is_rigid { 0 } else { vertex * per_point };
            let bound = to_bind_pose.transform_point3(point.as_dvec3());
            let pulls = (first..first + per_point)
                .map(|slot| weights[slot] * maps[joints[slot] as usize].transform_point3(bound));
            let total: f64 = weights[first..first + per_point].iter().sum();
            *point = to_mesh.transform_point3(if total > 0.0 { pulls.sum::<DVec3>() / total } else { bound }).as_vec3();
        }
        Ok(())
    }
}
