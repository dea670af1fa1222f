//! A scene's description over time: each part of it is a typed value that tracks may animate.

use std::collections::BTreeMap;
use std::ops::RangeInclusive;
use std::sync::Arc;

use serde::de::DeserializeOwned;
use toml::Value;

use super::assets::AssetResolver;
use super::fitting::FitDesc;
use super::sequence::Sequence;
use super::track::Track;
use super::tracked_part::{ObjectPart, Part, TrackedPart, blame, under_track};
use crate::base::{Error, Result, limits};
use crate::graph::{Animated, Channel, Shutter, Time, frame_at};
use crate::io::{Cache, Loader};
use crate::math::debug_hash;
use crate::scene::description::{
    AnimationDesc, AppearanceDesc, CameraDesc, EnvironmentDesc, FieldDesc, FogDesc, Grid, LightDesc, MaterialDesc,
    NameOrNumber, ObjectDesc, OutputSettings, RefinementDesc, RenderSettings, RowDesc, SceneDesc, SourceDesc,
    TrackDesc, TransformDesc, ViewsDesc,
};
use crate::scene::{Scene, read_value};

/// Evaluates one tracked part at a time, only to see whether its value is allowed.
type Trial = Box<dyn Fn(Time) -> Result<()> + Send + Sync>;

pub struct Timeline {
    pub render: Animated<RenderSettings>,
    pub output: Animated<OutputSettings>,
    pub camera: Animated<CameraDesc>,
    pub environment: Option<Animated<EnvironmentDesc>>,
    pub fog: Option<Animated<FogDesc>>,
    pub row: Option<Animated<RowDesc>>,
    pub views: Option<ViewsDesc>,
    pub materials: BTreeMap<String, Animated<MaterialDesc>>,
    pub lights: Vec<Animated<LightDesc>>,
    pub objects: Vec<ObjectTimeline>,
    /// The `[animation]` table. Its `frame` is only the one that was first asked for.
    pub animation: AnimationDesc,
    /// A hash of the objects, the camera, the row and the animation, over all frames. A still has none.
    pub key: Option<u128>,
    channels: Vec<Arc<Channel>>,
    trials: Vec<Trial>,
}

/// The parts of one object.
pub struct ObjectTimeline {
    pub name: Option<String>,
    pub transform: Animated<TransformDesc>,
    pub fit: FitDesc,
    pub instances: Option<Vec<Animated<TransformDesc>>>,
    pub grid: Option<Animated<Grid>>,
    pub source: Animated<SourceDesc>,
    pub refinement: Animated<RefinementDesc>,
    pub field: Option<Box<Animated<FieldDesc>>>,
    pub appearance: Animated<AppearanceDesc>,
    /// The numbered files that the object's `file` stands for, if it does.
    pub sequence: Option<Sequence>,
}

impl From<ObjectDesc> for ObjectTimeline {
    fn from(ObjectDesc { name, field, placement, appearance, geometry }: ObjectDesc) -> Self {
        Self {
            name,
            transform: placement.transform.into(),
            fit: FitDesc { size: placement.fit.map(|size| size.0), on_floor: placement.on_floor },
            instances: placement.instances.map(|instances| instances.into_iter().map(Animated::from).collect()),
            grid: placement.grid.map(Animated::from),
            source: geometry.source.into(),
            refinement: geometry.refinement.into(),
            field: field.map(|field| Box::new(Animated::from(*field))),
            appearance: appearance.into(),
            sequence: None,
        }
    }
}

impl ObjectTimeline {
    /// Whether tracks move the object or any of its copies.
    pub fn moves(&self) -> bool {
        self.transform.changes()
            || self.grid.as_ref().is_some_and(Animated::changes)
            || self.instances.iter().flatten().any(Animated::changes)
    }

    /// Whether the object's geometry has to be made anew for each frame.
    pub fn is_reloaded(&self) -> bool {
        self.sequence.is_some()
            || self.source.changes()
            || self.refinement.changes()
            || self.field.as_deref().is_some_and(Animated::changes)
    }
}

/// Keeps the timeline of an animation from one frame to the next.
#[derive(Clone, Default)]
pub struct TimelineCache(Cache<u128, Arc<Timeline>>);

impl TimelineCache {
    /// The scene's timeline, and the frame that the scene asks for. A still has no frame.
    pub fn get(&mut self, scene: &Scene, loader: &mut Loader) -> Result<(Arc<Timeline>, Option<Shutter>)> {
        let Some(frame) = scene.frame()? else { return Ok((Timeline::new(scene, None, loader)?.into(), None)) };
        let table_hashes = scene.table_hashes();
        let key = debug_hash(&(&table_hashes, &scene.folder));
        let staging_key = debug_hash(&["objects", "camera", "row", "animation"].map(|name| table_hashes.get(name)));

        self.0.retain(|&kept, _| kept == key);
        let load = |loader: &mut Loader| Timeline::new(scene, Some(staging_key), loader).map(Arc::new);
        let timeline = self.0.get_or_load(key, loader, load)?;
        let shutter = timeline.shutter(frame);
        Ok((timeline, Some(shutter)))
    }
}

impl Timeline {
    fn new(scene: &Scene, key: Option<u128>, loader: &mut Loader) -> Result<Self> {
        let resolver = &mut AssetResolver { folder: &scene.folder, loader };
        let mut timeline = match scene.value("animation.tracks") {
            Some(tracks) => Self::with_tracks(scene, tracks, resolver)?,
            None => Self::constant(scene.describe_unexplained()?),
        };
        for object in &mut timeline.objects {
            object.sequence = object.source.value.shape.file().and_then(|name| Sequence::find(name, resolver));
        }
        Ok(Self { key, ..timeline })
    }

    fn constant(desc: SceneDesc) -> Self {
        Self {
            render: desc.render.into(),
            output: desc.output.into(),
            camera: desc.camera.into(),
            environment: desc.environment.map(Animated::from),
            fog: desc.fog.map(Animated::from),
            row: desc.row.map(Animated::from),
            views: desc.views,
            materials: desc.materials.into_iter().map(|(name, material)| (name, material.into())).collect(),
            lights: desc.lights.into_iter().map(Animated::from).collect(),
            objects: desc.objects.into_iter().map(ObjectTimeline::from).collect(),
            animation: desc.animation,
            key: None,
            channels: Vec::new(),
            trials: Vec::new(),
        }
    }

    /// A track may add a key that the scene lacks, so the scene is described with each track's first value put in.
    fn with_tracks(scene: &Scene, written: &Value, resolver: &mut AssetResolver<'_>) -> Result<Self> {
        // A mistake that the scene has without its tracks is the one to report.
        let unless_scene_is_wrong = |error: Error| scene.describe_unexplained().err().unwrap_or(error);
        let descs: Vec<TrackDesc> = read_value(written).map_err(unless_scene_is_wrong)?;
        let mut posed = scene.clone();
        let tracks = put_first_values(&descs, &mut posed, resolver).map_err(unless_scene_is_wrong)?;
        let desc = posed.describe_unexplained().map_err(|error| match scene.describe_unexplained() {
            Ok(_) => blame(error, &tracks),
            Err(error) => error,
        })?;

        let mut timeline = Self::constant(desc);
        let mut parts = BTreeMap::new();
        for track in tracks {
            let Some((part, depth)) = Part::of(&track.keys) else {
                return Err(under_track(Error::new("this key cannot be animated").under("key"), track.number));
            };
            timeline.channels.push(Arc::clone(&track.channel));
            let new_part = |part: &Part| TrackedPart::new(&posed, part, &track.keys[..depth]);
            parts.entry(part).or_insert_with_key(new_part).tracks.push(track);
        }
        for (part, tracked) in parts {
            let trial = timeline.animate(part, tracked)?;
            timeline.trials.push(trial);
        }
        Ok(timeline)
    }

    fn animate(&mut self, part: Part, tracked: TrackedPart) -> Result<Trial> {
        match part {
            Part::Render => drive(tracked, Some(&mut self.render)),
            Part::Output => drive(tracked, Some(&mut self.output)),
            Part::Camera => drive_checked(tracked, Some(&mut self.camera), CameraDesc::check),
            Part::Environment => drive_checked(tracked, self.environment.as_mut(), EnvironmentDesc::check),
            Part::Fog => drive(tracked, self.fog.as_mut()),
            Part::Row => drive(tracked, self.row.as_mut()),
            Part::Material(name) => drive(tracked, self.materials.get_mut(&name)),
            Part::Light(number) => drive(tracked, self.lights.get_mut(number)),
            Part::Object(number, part) => {
                let object = &mut self.objects[number];
                match part {
                    ObjectPart::Transform => drive(tracked, Some(&mut object.transform)),
                    ObjectPart::Instance(copy) => {
                        drive(tracked, object.instances.as_mut().and_then(|instances| instances.get_mut(copy)))
                    }
                    ObjectPart::Grid => drive(tracked, object.grid.as_mut()),
                    ObjectPart::Field => drive_checked(tracked, object.field.as_deref_mut(), FieldDesc::check),
                    ObjectPart::Appearance => drive(tracked, Some(&mut object.appearance)),
                    ObjectPart::Refinement => drive(tracked, Some(&mut object.refinement)),
                    ObjectPart::Source => drive(tracked, Some(&mut object.source)),
                }
            }
        }
    }

    pub fn shutter(&self, frame: u32) -> Shutter {
        Shutter { frame, fps: self.animation.fps(), open_share: self.animation.open_share() }
    }

    /// The number of the object that a name or a number stands for.
    pub fn find_object(&self, choice: &NameOrNumber) -> Option<usize> {
        choice.find(self.objects.iter().map(|object| object.name.as_deref()))
    }

    /// Whether a track sets a key such as `output.exposure`.
    pub fn animates(&self, key: &str) -> bool {
        let is_the_key = |track: &TrackDesc| track.key.split('.').map(str::trim).eq(key.split('.'));
        self.animation.tracks.iter().any(is_the_key)
    }

    /// The first frame from which on no track or sequence changes any more.
    pub fn last_frame(&self) -> u32 {
        let last_times = self.channels.iter().filter_map(|channel| channel.keyframes.times.last());
        let of_tracks = last_times.map(|&seconds| frame_at(seconds, self.animation.fps()));
        let of_sequences = self.objects.iter().flat_map(|object| &object.sequence).map(Sequence::last_frame);
        of_tracks.chain(of_sequences).max().unwrap_or(0).min(limits::FRAME)
    }

    /// The frames on either side of each track's keys, where a motion may turn round.
    pub fn key_frames(&self) -> impl Iterator<Item = u32> {
        let times = self.channels.iter().flat_map(|channel| &channel.keyframes.times);
        let frames = times.map(|&seconds| frame_at(seconds, self.animation.fps()));
        frames.flat_map(|frame| [frame.saturating_sub(1), frame])
    }

    /// Checks that the tracks give their keys allowed values in some frames.
    pub fn check_frames(&self, frames: &RangeInclusive<u32>) -> Result<()> {
        for frame in *frames.start()..=self.last_frame().min(*frames.end()) {
            let time = self.shutter(frame).opening();
            self.trials.iter().try_for_each(|trial| trial(time))?;
        }
        Ok(())
    }
}

/// Reads the tracks, and gives each one's key its first value in the `scene`.
fn put_first_values(descs: &[TrackDesc], scene: &mut Scene, resolver: &mut AssetResolver<'_>) -> Result<Vec<Track>> {
    let mut tracks = Vec::new();
    let mut numbers_by_key = BTreeMap::new();
    for (number, desc) in descs.iter().enumerate() {
        let mut read = || {
            let written: Vec<&str> = desc.key.split('.').map(str::trim).collect();
            let keys = scene.numbered_keys(&written).map_err(|error| error.under("key"))?;
            if let Some(earlier) = numbers_by_key.insert(keys.clone(), number) {
                return Err(Error::new(format!("track {earlier} has this key already")).under("key"));
            }
            let track = Track::new(number, keys, desc, resolver)?;
            scene.put(&written, track.value_at_seconds(f64::NEG_INFINITY))?;
            Ok(track)
        };
        tracks.push(read().map_err(|error| under_track(error, number))?);
    }
    Ok(tracks)
}

fn drive<T>(tracked: TrackedPart, animated: Option<&mut Animated<T>>) -> Result<Trial>
where
    T: DeserializeOwned + Clone + Send + Sync + 'static,
{
    drive_checked(tracked, animated, |_| Ok(()))
}

/// Lets the tracks of a part animate its value, which must also pass a `check` that concerns several keys.
fn drive_checked<T>(
    tracked: TrackedPart,
    animated: Option<&mut Animated<T>>,
    check: fn(&T) -> Result<()>,
) -> Result<Trial>
where
    T: DeserializeOwned + Clone + Send + Sync + 'static,
{
    let Some(animated) = animated else { return Err(blame(Error::new("there is no such table"), &tracked.tracks)) };
    tracked.drive(animated, check)?;
    let animated = animated.clone();
    Ok(Box::new(move |time| animated.at(time).map(drop)))
}
