//! Playing a file's animations: making the parts of its graph that a clip changes functions of time.

use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use serde_json::Value;

use super::buffers::Buffers;
use super::cameras_and_lights::{read_camera, read_light};
use super::channels::{Owner, PlayedChannel, Property, Target, key_times};
use super::document::{Document, list};
use super::materials::{self, Images};
use super::meshes::MeshReader;
use super::nodes::{MeshSource, Sources};
use super::primitives::Pose;
use super::skeleton::{Trs, skin_of, transform_at_rest};
use crate::base::{Result, Warnings, printable};
use crate::graph::{Camera, Channel, Clip, Clips, Light, MaterialLibrary, MeshData, NodeTransform, SceneGraph, Time};

/// What is kept of a file for playing its clips.
pub struct Animations {
    document: Document,
    animations: Vec<Value>,
    /// The bytes of each buffer.
    data: Vec<Vec<u8>>,
    images: Images,
    sources: Sources,
    clips: Vec<Clip>,
}

impl Animations {
    pub fn new(mut document: Document, data: Vec<Vec<u8>>, images: Images, sources: Sources) -> Self {
        // The document is copied to animate its materials, so it is rid of the long lists that those do not need.
        let animations = std::mem::take(&mut document.animations);
        document.buffers.clear();
        document.images.clear();
        let mut file = Self { document, animations, data, images, sources, clips: Vec::new() };
        file.clips = (0..file.animations.len()).map(|number| file.clip(number)).collect();
        file
    }

    fn clip(&self, number: usize) -> Clip {
        let animation = &self.animations[number];
        let buffers = self.buffers();
        let last_times =
            list(&animation["samplers"]).iter().filter_map(|sampler| key_times(&buffers, sampler).ok()?.pop());
        let name = animation["name"].as_str().filter(|name| !name.is_empty());
        Clip {
            name: name.map_or(format!("animation_{number}"), str::to_owned),
            seconds: last_times.fold(0.0, f64::max),
        }
    }

    fn buffers(&self) -> Buffers<'_> {
        Buffers::new(&self.document, self.data.iter().map(|bytes| Cow::Borrowed(&bytes[..])).collect())
    }

    fn read_channels(&self, clip: usize, period: Option<f64>) -> Result<BTreeMap<Owner, Vec<PlayedChannel>>> {
        let animation = &self.animations[clip];
        let buffers = self.buffers();
        let mut channels = BTreeMap::<Owner, Vec<PlayedChannel>>::new();
        for (number, channel) in list(&animation["channels"]).iter().enumerate() {
            let Some(target) = Target::of(channel) else { continue };
            let played = PlayedChannel::read(&target, channel, animation, period, &self.document, &buffers);
            let name = &self.clips[clip].name;
            let played = played
                .map_err(|error| error.context(format!("channel {number} of the animation `{}`", printable(name))))?;
            channels.entry(target.owner).or_default().push(played);
        }
        Ok(channels)
    }
}

impl Clips for Animations {
    fn list(&self) -> &[Clip] {
        &self.clips
    }

    fn play(self: Arc<Self>, graph: &mut SceneGraph, clip: usize, period: Option<f64>) -> Result<()> {
        let player = Arc::new(Player { channels: self.read_channels(clip, period)?, file: self });
        player.animate_nodes(graph);
        player.animate_meshes(graph);
        player.animate_cameras_and_lights(graph);
        player.animate_materials(graph);
        Ok(())
    }
}

/// One clip of a file, which every animated part of the graph shares.
struct Player {
    file: Arc<Animations>,
    channels: BTreeMap<Owner, Vec<PlayedChannel>>,
}

impl Player {
    fn channels_of(&self, owner: Owner) -> &[PlayedChannel] {
        self.channels.get(&owner).map_or(&[], Vec::as_slice)
    }

    /// The channels of some owners, in the form in which the graph lists what drives a value.
    fn drivers(&self, owners: impl IntoIterator<Item = Owner>) -> Vec<Arc<Channel>> {
        owners.into_iter().flat_map(|owner| self.channels_of(owner)).map(|played| Arc::clone(&played.channel)).collect()
    }

    fn animate_nodes(self: &Arc<Self>, graph: &mut SceneGraph) {
        for (&owner, channels) in &self.channels {
            match (owner, channels.last()) {
                (Owner::NodeTransform(node), _) => {
                    let player = Arc::clone(self);
                    graph.nodes[node]
                        .transform
                        .animate(self.drivers([owner]), move |time| Ok(player.transform(node, time)));
                }
                (Owner::NodeVisibility(node), Some(channel)) => {
                    let channel = channel.clone();
                    graph.nodes[node].is_visible.animate(Vec::new(), move |time| Ok(channel.numbers(time) != [0.0]));
                }
                _ => {}
            }
        }
    }

    fn transform(&self, node: usize, time: Time) -> NodeTransform {
        let stated = &self.file.document.nodes[node];
        let channels = self.channels_of(Owner::NodeTransform(node));
        if channels.is_empty() {
            return transform_at_rest(stated);
        }
        // The specification forbids a matrix on a node that is animated, so any matrix is ignored.
        let mut trs = Trs::of(stated);
        for channel in channels {
            match channel.property {
                Property::Translation => trs.translation = channel.numbers(time),
                Property::Rotation => trs.rotation = Some(channel.numbers(time)),
                _ => trs.scale = Some(channel.numbers(time)),
            }
        }
        trs.transform()
    }

    fn animate_meshes(self: &Arc<Self>, graph: &mut SceneGraph) {
        for (number, source) in self.file.sources.meshes.iter().enumerate() {
            let drivers = self.drivers(self.owners_that_pose(source));
            if !drivers.is_empty() {
                let player = Arc::clone(self);
                graph.meshes[number]
                    .animate(drivers, move |time| player.mesh(&player.file.sources.meshes[number], time));
            }
        }
    }

    /// All that could deform a mesh: its weights, its joints, and the nodes above those.
    fn owners_that_pose(&self, source: &MeshSource) -> BTreeSet<Owner> {
        let Some(node) = source.node else { return BTreeSet::new() };
        let document = &self.file.document;
        let mut owners = BTreeSet::from([Owner::MeshWeights(source.mesh), Owner::NodeWeights(node)]);
        let joints = skin_of(document, &document.nodes[node]).map_or(&[][..], |skin| &document.skins[skin].joints);
        for &joint in joints {
            for node in self.file.sources.skeleton.ancestry(joint) {
                if !owners.insert(Owner::NodeTransform(node)) {
                    break;
                }
            }
        }
        owners
    }

    fn mesh(&self, source: &MeshSource, time: Time) -> Result<MeshData> {
        let Animations { document, sources, .. } = &*self.file;
        let buffers = &self.file.buffers();
        let mut weights = document.meshes[source.mesh].weights.clone();
        for channel in self.channels_of(Owner::MeshWeights(source.mesh)) {
            channel.set_weights(&mut weights, time);
        }

        let mut joints = Vec::new();
        if let Some(node) = source.node {
            weights = document.nodes[node].weights.clone().unwrap_or(weights);
            for channel in self.channels_of(Owner::NodeWeights(node)) {
                channel.set_weights(&mut weights, time);
            }
            if let Some(skin) = skin_of(document, &document.nodes[node]) {
                joints =
                    sources.skeleton.joint_maps(skin, document, buffers, |joint| self.transform(joint, time).map)?;
            }
        }

        // The mesh has given its warnings, and has been counted, when it was read at rest.
        let library = &sources.materials.library;
        let mut reader =
            MeshReader { document, buffers, library, warnings: &mut Warnings::default(), element_count: &mut 0 };
        reader.read(source.mesh, &source.materials, Pose { weights: &weights, joints: &joints })
    }

    fn animate_cameras_and_lights(self: &Arc<Self>, graph: &mut SceneGraph) {
        for (camera, &source) in graph.cameras.iter_mut().zip(&self.file.sources.cameras) {
            let drivers = self.drivers([Owner::Camera(source)]);
            if !drivers.is_empty() {
                let player = Arc::clone(self);
                let at_rest = camera.value.clone();
                camera.animate(drivers, move |time| Ok(player.camera(source, &at_rest, time)));
            }
        }
        for (light, &source) in graph.lights.iter_mut().zip(&self.file.sources.lights) {
            let drivers = self.drivers([Owner::Light(source)]);
            if !drivers.is_empty() {
                let player = Arc::clone(self);
                light.animate(drivers, move |time| player.light(source, time));
            }
        }
    }

    /// The shape of the frame stays as it is at rest, so the properties that give it are not played.
    fn camera(&self, number: usize, at_rest: &Camera, time: Time) -> Camera {
        let mut stated = self.file.document.cameras[number].clone();
        if let Some(lens) = stated.perspective.as_mut().or(stated.orthographic.as_mut()) {
            for channel in self.channels_of(Owner::Camera(number)) {
                let Property::Json(keys) = &channel.property else { continue };
                let [value] = channel.numbers(time);
                match keys[0].as_str() {
                    "yfov" => lens.yfov = value,
                    "ymag" => lens.ymag = value,
                    "znear" => lens.znear = value,
                    "zfar" => lens.zfar = Some(value),
                    _ => {}
                }
            }
        }
        let posed = read_camera(&stated, &at_rest.name, number).unwrap_or_else(|| at_rest.clone());
        Camera { aspect: at_rest.aspect, ..posed }
    }

    fn light(&self, number: usize, time: Time) -> Result<Light> {
        let mut stated = self.file.document.lights()[number].clone();
        for channel in self.channels_of(Owner::Light(number)) {
            channel.set_json(&mut stated, time);
        }
        read_light(&stated).map_err(|error| error.context(format!("light {number}")))
    }

    fn animated_materials(&self) -> impl Iterator<Item = usize> {
        self.channels.keys().filter_map(|owner| if let Owner::Material(number) = *owner { Some(number) } else { None })
    }

    fn animate_materials(self: &Arc<Self>, graph: &mut SceneGraph) {
        let drivers = self.drivers(self.animated_materials().map(Owner::Material));
        if !drivers.is_empty() {
            let player = Arc::clone(self);
            graph.materials.animate(drivers, move |time| player.materials(time));
        }
    }

    fn materials(&self, time: Time) -> Result<MaterialLibrary> {
        let table = &self.file.sources.materials;
        let mut library = table.library.clone();
        let mut posed = self.file.document.clone();
        for number in self.animated_materials() {
            for channel in self.channels_of(Owner::Material(number)) {
                channel.set_json(&mut posed.materials[number], time);
            }
            let material = materials::read(&posed, number, &self.file.images, &mut Warnings::default())?;
            for copy in table.copies_of(number).chain([number]) {
                library.materials[copy] = material.clone();
            }
        }
        Ok(library)
    }
}
