//! Playing a file's animations. A channel is read only when it is played, so a damaged one spoils no still.

use std::borrow::Cow;

use serde_json::Value;

use super::buffers::Buffers;
use super::document::{Document, entry, index, list};
use super::nodes::{self, Sources, skin_of};
use crate::base::{Error, Result, Warnings, bail, printable};
use crate::io::model::{Clip, Model, Motion, Rig};
use crate::math::{Interpolation, Keyframes};

pub struct Animations {
    document: Document,
    data: Vec<Vec<u8>>,
    sources: Sources,
    clips: Vec<Clip>,
}

impl Animations {
    pub fn new(document: Document, data: Vec<Vec<u8>>, sources: Sources) -> Self {
        let mut animations = Self { document, data, sources, clips: Vec::new() };
        let buffers = animations.buffers();
        let clip = |(number, animation): (usize, &Value)| {
            let ends = list(&animation["samplers"]).iter().filter_map(|sampler| times(&buffers, sampler).ok()?.pop());
            let name = animation["name"].as_str().filter(|name| !name.is_empty());
            Clip { name: name.map_or(format!("animation_{number}"), str::to_owned), seconds: ends.fold(0.0, f64::max) }
        };
        animations.clips = animations.document.animations.iter().enumerate().map(clip).collect();
        animations
    }

    fn buffers(&self) -> Buffers<'_> {
        Buffers::new(&self.document, self.data.iter().map(|bytes| Cow::Borrowed(&bytes[..])).collect())
    }

    /// For each of a model's meshes, what it does when these nodes move, and those have their weights changed.
    fn motions(&self, model: &Model, mut pending: Vec<usize>, morphed: &[usize]) -> Vec<Motion> {
        let (document, mut moves) = (&self.document, vec![false; self.document.nodes.len()]);
        while let Some(node) = pending.pop() {
            if !std::mem::replace(&mut moves[node], true) {
                pending.extend(&document.nodes[node].children);
            }
        }
        let deforms = |node: &usize| {
            let skin = skin_of(document, &document.nodes[*node]).map(|skin| &document.skins[skin]);
            morphed.contains(node) || skin.is_some_and(|skin| skin.joints.iter().any(|&joint| moves[joint]))
        };
        let own = |node: &Option<usize>| if node.iter().any(deforms) { Motion::Deforming } else { Motion::Still };
        let mut motions: Vec<Motion> = self.sources.nodes.iter().map(own).collect();
        for &(mesh, _) in model.nodes.iter().zip(&moves).filter(|own| *own.1).flat_map(|own| &own.0.meshes) {
            motions[mesh] = motions[mesh].max(Motion::Rigid);
        }
        motions
    }
}

impl Rig for Animations {
    fn clips(&self) -> &[Clip] {
        &self.clips
    }

    fn pose(&self, model: &mut Model, clip: usize, time: f64, warnings: &mut Warnings) -> Result<()> {
        let (animation, buffers, mut posed) =
            (&self.document.animations[clip], self.buffers(), self.document.nodes.clone());
        let (name, mut moved, mut morphed) = (printable(&self.clips[clip].name), Vec::new(), Vec::new());
        let mut play = |channel: &Value| {
            let (target, path) = (&channel["target"], channel["target"]["path"].as_str().unwrap_or_default());
            let width = [("translation", 3), ("scale", 3), ("rotation", 4), ("weights", 1)]
                .into_iter()
                .find(|own| own.0 == path);
            let Some((number, (_, width))) = index(&target["node"]).zip(width) else {
                warnings.push(format!("the animation `{name}` changes more than nodes and weights; that was left out"));
                return Ok(());
            };
            entry(&posed, number, "node")?;
            let sampler = entry(list(&animation["samplers"]), index(&channel["sampler"]).unwrap_or(0), "sampler")?;
            let (node, value) = (&mut posed[number], keyframes(&buffers, sampler, width)?.at(time));
            match (path, &value[..]) {
                ("weights", _) => node.weights = Some(value),
                ("translation", &[x, y, z]) => node.translation = [x, y, z],
                ("scale", &[x, y, z]) => node.scale = Some([x, y, z]),
                (_, &[x, y, z, w]) => node.rotation = Some([x, y, z, w]),
                _ => bail!("it has more values than times"),
            }
            if path == "weights" {
                morphed.push(number);
            } else {
                // The specification forbids a matrix here.
                node.matrix = None;
                moved.push(number);
            }
            Ok(())
        };
        for (number, channel) in list(&animation["channels"]).iter().enumerate() {
            play(channel)
                .map_err(|error: Error| error.context(format!("channel {number} of the animation `{name}`")))?;
        }
        model.motions = self.motions(model, moved, &morphed);
        nodes::repose(&self.document, &buffers, &posed, &self.sources, model)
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

/// `width` is that of the accessor's elements. Weights have one element for each morph target.
fn keyframes(buffers: &Buffers<'_>, sampler: &Value, width: usize) -> Result<Keyframes> {
    let (times, output) = (times(buffers, sampler)?, accessor(sampler, "output")?);
    let values = match width {
        1 => buffers.read::<1>(output)?.into_flattened(),
        3 => buffers.read::<3>(output)?.into_flattened(),
        _ => buffers.read::<4>(output)?.into_flattened(),
    };
    let kind = sampler["interpolation"].as_str().unwrap_or("LINEAR");
    let count = times.len() * if kind == "CUBICSPLINE" { 3 } else { 1 };
    let each = values.len() / count;
    if each == 0 || each * count != values.len() || (width > 1 && each != width) {
        bail!("it has {} times but {} values", times.len(), values.len() / width);
    }
    let (values, interpolation) = match kind {
        "STEP" => (values, Interpolation::Step),
        "LINEAR" if width == 4 => (values, Interpolation::Spherical),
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
