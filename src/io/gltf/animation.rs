//! Playing a file's animations. A channel is read only when it is played, so a damaged one spoils no still.

use std::borrow::Cow;
use std::collections::BTreeSet;

use rustc_hash::FxHashSet;
use serde_json::Value;

use super::buffers::Buffers;
use super::document::{Document, entry, index, list};
use super::materials::{self, Images};
use super::nodes::{self, Sources, skin_of};
use super::targets::Target;
use crate::base::{Error, Result, Warnings, bail, printable};
use crate::io::model::{Clip, Model, Motion, Rig};
use crate::math::{Interpolation, Keyframes};

pub struct Animations {
    /// Without the lists that no pose needs, since it is copied for each.
    document: Document,
    animations: Vec<Value>,
    data: Vec<Vec<u8>>,
    images: Images,
    sources: Sources,
    clips: Vec<Clip>,
}

impl Animations {
    pub fn new(mut document: Document, data: Vec<Vec<u8>>, images: Images, sources: Sources) -> Self {
        let animations = std::mem::take(&mut document.animations);
        document.buffers.clear();
        document.images.clear();
        let mut result = Self { document, animations, data, images, sources, clips: Vec::new() };
        let buffers = result.buffers();
        let clip = |(number, animation): (usize, &Value)| {
            let ends = list(&animation["samplers"]).iter().filter_map(|sampler| times(&buffers, sampler).ok()?.pop());
            let name = animation["name"].as_str().filter(|name| !name.is_empty());
            Clip { name: name.map_or(format!("animation_{number}"), str::to_owned), seconds: ends.fold(0.0, f64::max) }
        };
        result.clips = result.animations.iter().enumerate().map(clip).collect();
        result
    }

    fn buffers(&self) -> Buffers<'_> {
        Buffers::new(&self.document, self.data.iter().map(|bytes| Cow::Borrowed(&bytes[..])).collect())
    }

    /// For each node, whether it is at or below one of the `roots`.
    fn subtrees(&self, roots: impl Iterator<Item = usize>) -> Vec<bool> {
        let mut pending: Vec<usize> = roots.collect();
        let mut is_inside = vec![false; self.document.nodes.len()];
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut is_inside[node], true) {
                pending.extend(&self.document.nodes[node].children);
            }
        }
        is_inside
    }

    /// For each of a model's meshes, what these targets do to it.
    fn motions(&self, model: &Model, targets: &[Target]) -> Vec<Motion> {
        let document = &self.document;
        let moves = self.subtrees(targets.iter().filter_map(|target| match *target {
            Target::Translation(node) | Target::Rotation(node) | Target::Scale(node) => Some(node),
            _ => None,
        }));
        let blinks = self.subtrees(targets.iter().filter_map(|target| match *target {
            Target::Visibility(node) => Some(node),
            _ => None,
        }));
        let morphed: FxHashSet<usize> = targets.iter().flat_map(|target| target.morphed_nodes(document)).collect();
        let deforms = |node: usize| {
            let skin = skin_of(document, &document.nodes[node]).map(|skin| &document.skins[skin]);
            morphed.contains(&node) || skin.is_some_and(|skin| skin.joints.iter().any(|&joint| moves[joint]))
        };
        let at_least = |node: &Option<usize>| if node.is_some_and(deforms) { Motion::Deforming } else { Motion::Still };
        let mut motions: Vec<Motion> = self.sources.nodes.iter().map(at_least).collect();
        for (number, node) in model.nodes.iter().enumerate().take(document.nodes.len()) {
            let placed = node.meshes.iter().map(|&(mesh, _)| mesh);
            if blinks[number] {
                // What comes and goes cannot be kept from one frame to the next.
                placed.chain(node.skinned_mesh).for_each(|mesh| motions[mesh] = Motion::Deforming);
            } else if moves[number] {
                placed.for_each(|mesh| motions[mesh] = motions[mesh].max(Motion::Rigid));
            }
        }
        motions
    }

    /// Reads the materials again that the targets have changed in the `posed` document.
    fn update_materials(
        &self,
        posed: &Document,
        targets: &[Target],
        model: &mut Model,
        warnings: &mut Warnings,
    ) -> Result<()> {
        let changed: BTreeSet<usize> = targets
            .iter()
            .filter_map(|target| if let Target::Material(number, _) = *target { Some(number) } else { None })
            .collect();
        model.library.is_animated = !changed.is_empty();
        for number in changed {
            let material = materials::read(posed, number, &self.images, warnings)?;
            for copy in self.sources.copies_of_material(number).chain([number]) {
                model.library.materials[copy] = material.clone();
            }
        }
        Ok(())
    }
}

impl Rig for Animations {
    fn clips(&self) -> &[Clip] {
        &self.clips
    }

    fn pose(&self, model: &mut Model, clip: usize, time: f64, warnings: &mut Warnings) -> Result<()> {
        let animation = &self.animations[clip];
        let buffers = self.buffers();
        let mut posed = self.document.clone();
        let mut targets = Vec::new();
        for (number, channel) in list(&animation["channels"]).iter().enumerate() {
            let Some(target) = Target::of(channel) else { continue };
            let sampler = entry(list(&animation["samplers"]), index(&channel["sampler"]).unwrap_or(0), "sampler");
            let played = sampler
                .and_then(|sampler| keyframes(&self.document, &buffers, sampler, &target))
                .and_then(|keyframes| target.set(&mut posed, &keyframes.at(time)));
            played.map_err(|error| {
                error.context(format!("channel {number} of the animation `{}`", printable(&self.clips[clip].name)))
            })?;
            targets.push(target);
        }
        model.motions = self.motions(model, &targets);
        self.update_materials(&posed, &targets, model, warnings)?;
        nodes::repose(&posed, &buffers, &self.sources, model)
    }
}

fn accessor(sampler: &Value, key: &str) -> Result<usize> {
    index(&sampler[key]).ok_or_else(|| Error::new(format!("its sampler has no `{key}`")))
}

fn times(buffers: &Buffers<'_>, sampler: &Value) -> Result<Vec<f64>> {
    let times = buffers.read::<1>(accessor(sampler, "input")?)?.into_flattened();
    if times.is_empty() || !times.is_sorted() || !times.iter().all(|time| time.is_finite()) {
        bail!("its times are missing or not in order");
    }
    Ok(times)
}

/// Weights have one of the accessor's elements for each morph target, and all else has one for each time.
fn keyframes(document: &Document, buffers: &Buffers<'_>, sampler: &Value, target: &Target) -> Result<Keyframes> {
    let times = times(buffers, sampler)?;
    let output = accessor(sampler, "output")?;
    let (values, width) = match entry(&document.accessors, output, "accessor")?.r#type.as_str() {
        "VEC2" => (buffers.read::<2>(output)?.into_flattened(), 2),
        "VEC3" => (buffers.read::<3>(output)?.into_flattened(), 3),
        "VEC4" => (buffers.read::<4>(output)?.into_flattened(), 4),
        _ => (buffers.read::<1>(output)?.into_flattened(), 1),
    };
    let kind = sampler["interpolation"].as_str().unwrap_or("LINEAR");
    let count = times.len() * if kind == "CUBICSPLINE" { 3 } else { 1 };
    let each = values.len() / count;
    if each == 0 || each * count != values.len() || (width > 1 && each != width) {
        bail!("it has {} times but {} values", times.len(), values.len() / width);
    }
    let (values, interpolation) = match kind {
        "STEP" => (values, Interpolation::Step),
        "LINEAR" if matches!(target, Target::Visibility(_)) => (values, Interpolation::Step),
        "LINEAR" if width == 4 && matches!(target, Target::Rotation(_)) => (values, Interpolation::Spherical),
        "LINEAR" => (values, Interpolation::Linear),
        "CUBICSPLINE" => {
            let [arriving, own, leaving] =
                [0, 1, 2].map(|part| values.chunks(each).skip(part).step_by(3).flatten().copied().collect());
            (own, Interpolation::Hermite([arriving, leaving]))
        }
        _ => bail!("`{}` is no interpolation", printable(kind)),
    };
    Ok(Keyframes { times, values, interpolation })
}
